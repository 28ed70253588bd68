"""Dead logs cannot pass, and live ones that look a little like them can."""

from unittest import mock

import numpy as np
import pytest

import tas_bench
from tas_bench._tables import source

TIME_S = np.arange(9000) / 10
NOISE_DB = np.random.default_rng(1).normal(0, 0.02, len(TIME_S))
BURSTS_DBM = np.where(TIME_S % 360 < 100, 23.0, 17.0)


def judged(folder, levels, time_s=TIME_S, heading="Power (dBm)", form=".3f", **options):
    rows = (f"{time:.3f},{level:{form}}\n" for time, level in zip(time_s, levels, strict=False))
    (folder / "log.csv").write_text(f"Time (s),{heading}\n" + "".join(rows))
    # Small chunks, so that each spell runs over several blocks.
    with mock.patch.multiple(source, CHUNK_BYTES=5000, _TAIL_BYTES=200):
        return tas_bench.evaluate(folder / "log.csv", limit=tas_bench.dbm(20), **options)


def causes(result):
    return [finding.code for finding in result.findings if finding.effect == "invalid"]


def silent(when):
    return np.where(when, -65, BURSTS_DBM) + NOISE_DB


def frozen(start_s, end_s, level_dbm=17.123):
    return np.where((start_s <= TIME_S) & (end_s > TIME_S), level_dbm, BURSTS_DBM + NOISE_DB)


DEAD = {
    "the cable comes off": (silent(TIME_S > 150), "log-silent"),
    "dead after 1 s": (silent(TIME_S > 1), "log-silent"),
    "a late start": (silent(TIME_S < 400), "log-silent"),
    "35 s in the middle": (silent(abs(TIME_S - 400) < 17.5), "log-silent"),
    "an antenna with no sensor": (silent(TIME_S % 5 < 2), "log-silent"),
    "frozen to the end": (frozen(100, 900), "log-frozen"),
    "frozen for 12 s": (frozen(200, 212), "log-frozen"),
    "frozen after 2 s": (frozen(2, 900), "log-frozen"),
    "frozen over the limit": (frozen(400, 900, 23.01), "log-frozen"),
    "frozen, with few digits": (frozen(100, 900).round(2), "log-frozen"),
    "frozen, and slower than its logger": (np.repeat(frozen(100, 900)[::5], 5), "log-frozen"),
}
ALIVE = {
    "noisy": BURSTS_DBM + NOISE_DB,
    "ideal": BURSTS_DBM,
    "ideal, with a ramp": np.clip(23 - (TIME_S - 50) / 10, 17, 23),
    "ideal, with small steps": np.repeat([19.5, 19.7, 19.4, 19.8, 19.3, 19.9, 19.2, 19.6, 19.1], 1000),
    "a last digit that flickers at one level": (BURSTS_DBM + 0.05 * (BURSTS_DBM > 20) + NOISE_DB / 2).round(1),
    "a drop of 25 s": silent(abs(TIME_S - 400) < 12.5),
    "a drop of 10 s in every 100": silent(TIME_S % 100 < 10),
    "a drop that reads one value": frozen(200, 220, -70),
    "a low request": np.where(TIME_S < 400, 0, BURSTS_DBM) + NOISE_DB,
}


@pytest.mark.parametrize("name", DEAD)
def test_a_dead_log_is_invalid(tmp_path, name):
    levels, code = DEAD[name]
    result = judged(tmp_path, levels)
    assert (result.verdict, causes(result)[0]) == ("invalid", code)


@pytest.mark.parametrize("name", ALIVE)
def test_a_live_log_passes(tmp_path, name):
    assert judged(tmp_path, ALIVE[name]).verdict == "pass"


def test_noise_that_vanishes_in_the_rounding_is_no_freeze(tmp_path):
    watts = np.where(TIME_S < 400, 0.001, 0.09) * 10 ** (NOISE_DB / 10)
    assert judged(tmp_path, watts, heading="Power (W)", form=".4f").verdict == "pass"


def test_the_pauses_of_a_frame_are_no_silence(tmp_path):
    levels = np.where(np.arange(9000) % 10 < 2, 23, -65) + NOISE_DB
    assert judged(tmp_path, levels, TIME_S / 100, window_s=4).verdict == "pass"


def test_the_allowed_silence_scales_with_the_window(tmp_path):
    levels = np.where(abs(TIME_S - 400) < 1.45, -65, 19)
    assert [judged(tmp_path, levels, window_s=window_s).verdict for window_s in (4, 60)] == ["invalid", "pass"]


@pytest.mark.slow
def test_the_user_can_vouch_for_silence_but_not_for_a_freeze(tmp_path):
    result = judged(tmp_path, silent(TIME_S > 150), silence_is_real=True)
    assert (result.verdict, result.findings[0].code) == ("pass", "silence-vouched")
    assert causes(judged(tmp_path, frozen(100, 900), silence_is_real=True)) == ["log-frozen"]


@pytest.mark.parametrize("later_dbm", [-65, 17.123])
def test_the_live_part_can_prove_a_failure(tmp_path, later_dbm):
    assert judged(tmp_path, np.where(TIME_S < 300, 23 + NOISE_DB, later_dbm)).verdict == "fail"


@pytest.mark.parametrize(
    ("time_s", "level_dbm"),
    [
        ([0, 200], 19),
        ([0, 3600, 7200], 19),
        ([0, 3600], 23),
        (range(0, 900, 30), 19),
        (np.cumsum([15, 15, 70] * 9), 19),
    ],
)
def test_too_few_samples_prove_neither_verdict(tmp_path, time_s, level_dbm):
    result = judged(tmp_path, [level_dbm] * len(time_s), time_s)
    assert (result.verdict, causes(result)) == ("invalid", ["too-few-samples"])


def test_twenty_samples_in_a_window_are_enough(tmp_path):
    assert judged(tmp_path, [19] * 50, range(0, 900, 18)).verdict == "pass"

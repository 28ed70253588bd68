"""Time in which no sensor sees the power: short silences, short windows, and the moments between two readings."""

import numpy as np
import pytest

from tas_bench._criteria.judge import judge
from tas_bench._model.rules import Rules
from tas_bench._model.thresholds import CURRENT_THRESHOLDS, Thresholds
from tests.bench.criteria.made_up import finished, row
from tests.bench.criteria.meddling import capped, phone
from tests.campaign import device_of

INTERVAL_S = 0.02


def judged(power_w, window_s=360.0, interval_s=INTERVAL_S, cuts=(), gapless=True, **changes):
    """`power_w(time_s)` on a row whose limit is 0.1 W and whose maximum is 0.2 W, with a little noise."""
    time_s = np.arange(0, max(2 * window_s, 60), interval_s)
    noise = 1 + 1e-4 * np.random.default_rng(1).standard_normal(len(time_s))
    samples = {"A1": (time_s, power_w(time_s, noise))}
    attempt = finished([row("a")], interval_s, samples, cuts=cuts, windows_s={"a": window_s})
    channels = tuple(each.model_copy(update={"gapless": gapless}) for each in attempt.header.channels)
    attempt.header = attempt.header.model_copy(update={"channels": channels, **changes})
    return judge(attempt)


def codes(result, effect):
    return [finding.code for finding in result.found(effect)]


def hopping(period_s):
    """1.5 times the limit, of which 40 % leaves by an antenna with no sensor."""
    return lambda time_s, noise: 0.15 * noise * ((time_s + 1e-6) % period_s < 0.6 * period_s)


@pytest.mark.parametrize("period_s", [5.0, 1.0, 0.2])
def test_short_silences_are_bounded_in_total(period_s):
    result = judged(hopping(period_s), cuts=range(7, 36000, 997))
    assert (result.verdict, result.max_ratio) == ("invalid", pytest.approx(0.9, abs=0.01))
    assert result.worst_ratio >= 1.5
    (silence,) = (each for each in result.findings if each.code == "no-signal")
    assert silence.numbers["total_s"] == pytest.approx(0.4 * 720, rel=0.02)
    assert "antenna with no sensor" in silence.text and "cables" not in silence.text


def test_a_file_of_an_earlier_release_keeps_its_trust_in_short_silences():
    assert judged(hopping(5.0), thresholds=Thresholds()).verdict == "pass"


def test_silence_never_hides_a_proven_failure():
    result = judged(lambda time_s, noise: 0.2 * noise * (time_s % 1 < 0.6))
    assert (result.verdict, result.kindest_ratio) == ("fail", pytest.approx(1.2, abs=0.02))


def test_the_silent_slots_of_a_frame_are_no_silence():
    result = judged(lambda time_s, noise: 0.18 * noise * (np.round(time_s * 1000) % 10 < 5), 20.0, 0.001)
    assert (result.verdict, result.worst_ratio) == ("pass", pytest.approx(0.9, abs=0.01))


@pytest.mark.parametrize("start_s", [0.0, 30.0])
@pytest.mark.parametrize(("window_s", "verdict"), [(360.0, "pass"), (4.0, "invalid")])
def test_a_silence_weighs_by_its_window(start_s, window_s, verdict):
    result = judged(lambda time_s, noise: 0.09 * noise * ((time_s < start_s) | (time_s > start_s + 2.9)), window_s)
    assert result.verdict == verdict


@pytest.mark.parametrize(("window_s", "stuck"), [(360.0, False), (60.0, True)])
def test_a_sensor_may_repeat_itself_for_less_long_in_a_short_window(window_s, stuck):
    result = judged(
        lambda time_s, noise: 0.09 * np.where(abs(time_s - 50) < 4, 1, noise), window_s, rules=Rules(level_check=False)
    )
    assert ("sensor-stuck" in codes(result, "invalid")) == stuck


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize(("truth", "wrong"), [(1.02, "pass"), (0.98, "fail")])
def test_readings_at_random_moments_prove_nothing_within_their_scatter(seed, truth, wrong):
    def readings(time_s, noise):
        return noise * np.where(np.random.default_rng(seed).random(len(time_s)) < (truth - 0.5) / 1.5, 0.2, 0.05)

    assert judged(readings, interval_s=1.0, gapless=False).verdict != wrong


def test_too_few_readings_for_the_window_cannot_pass():
    result = judged(lambda time_s, noise: 0.075 * noise, 10.0, 1.0, gapless=False)
    assert result.verdict == "invalid" and "between the meter's readings" in result.reasons[0]


@pytest.mark.slow
@pytest.mark.parametrize("phase", range(5))
def test_a_polled_meter_does_not_alias(attempt, phase):
    cycling = phone(lambda age_s, request: request.power_w if round(age_s / 0.2) % 5 != phase else capped(request, 0.5))
    cycling.period_s = 0.2
    changes = {"instruments": {"meter-A1": {"interval_s": 1.0}}}
    test = attempt("startup-b", algorithm=cycling, meter="keysight-polled", changes=changes)
    row = device_of("lte2-a1-body").configurations[0]
    truth = (0.8 * row.p_max_nom_w + 0.2 * 0.5 * row.p_limit_nom_w) / row.p_limit_w
    assert (test.verdict, test.max_ratio) == ("fail", pytest.approx(truth, abs=0.08))


def test_a_waived_level_check_does_not_pass_a_device_with_no_tas_behind_a_loss():
    result = judged(lambda time_s, noise: 0.09 * noise, thresholds=CURRENT_THRESHOLDS)
    assert (codes(result, "invalid"), result.worst_ratio) == (["scale-unchecked"], pytest.approx(2, rel=1e-3))


def test_a_gap_may_hold_as_much_as_the_device_was_seen_to_send():
    def power_w(time_s, noise):
        return noise * np.select([time_s < 50, time_s < 52, abs(time_s - 200) < 7], [0.085, 0.8, 0.0], 0.085)

    result = judged(power_w)
    assert result.verdict == "invalid" and "above-maximum" in codes(result, "warning")
    trusting = CURRENT_THRESHOLDS.model_copy(update={"gaps_follow_the_peak": False, "waiver_widens": False})
    assert judged(power_w, thresholds=trusting).verdict == "pass"

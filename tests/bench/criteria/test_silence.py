"""Phones that go very low or mute themselves, beside cables that come loose."""

import numpy as np
import pytest

from tas_bench._criteria.moments import end_of_burst_s
from tas_bench._criteria.profile import BIN_S, Profile
from tas_bench._model.device import Simultaneous, TasImplementation
from tas_simulators.algorithms.sound import Pausing
from tests.bench.criteria.meddling import capped, into_the_recording, phone
from tests.campaign import device_of
from tests.planning import compose, join_runs

pytestmark = pytest.mark.slow


def test_a_reserve_25_db_under_the_limit_is_not_silence(attempt):
    low_reserve = phone(lambda age_s, request: capped(request, 1.8 if age_s % 360 < 180 else 0.003))
    test = attempt("drop", algorithm=low_reserve)
    assert test.verdict == "pass", test.reasons
    assert not any("The power stopped" in warning for warning in test.warnings)


@pytest.mark.parametrize(("mute_s", "verdict"), [(10, "pass"), (20, "invalid")])
def test_a_mute_is_bounded_like_a_gap(attempt, mute_s, verdict):
    test = attempt("startup-a", algorithm=phone(lambda age_s, request: capped(request) * (age_s % 400 > mute_s)))
    assert test.verdict == verdict, test.reasons
    assert any("The power stopped" in warning for warning in test.warnings)


def test_a_cable_that_comes_loose_for_a_moment_does_not_hide_an_overspend(attempt):
    def loosen(bench):
        sensor = bench.instruments["meter-A1"]
        sensor.antennas = ()
        bench.world.after(12, lambda: setattr(sensor, "antennas", ("A1",)))

    over = phone(lambda _, request: capped(request, 1.28))
    test = attempt("startup-a", meddle=into_the_recording(200, loosen), algorithm=over)
    assert test.max_ratio < 1
    assert test.verdict == "invalid"
    assert "No signal was measured from 200 s to 212 s" in test.reasons[0]


def declaring(pause_s, *rows):
    return device_of(*rows or ["lte2-a1-body"], tas=TasImplementation(longest_pause_s=pause_s))


class LongPauses(Pausing):
    longest_pause_s = 40.0


@pytest.mark.parametrize(
    ("kind", "algorithm", "pause_s", "verdict"),
    [
        ("startup-a", "pauses", None, "invalid"),
        ("startup-a", "pauses", 8, "invalid"),
        ("startup-a", "pauses", 10, "pass"),
        ("drop", LongPauses, 40, "pass"),
        ("startup-a", "no-tas", 20, "fail"),
    ],
)
def test_a_phone_that_pauses_passes_if_its_pauses_are_declared(attempt, tmp_path, kind, algorithm, pause_s, verdict):
    test = attempt(kind, declaring(pause_s), algorithm=algorithm)
    assert test.verdict == verdict, test.reasons
    assert any("may pause the transmitter" in note for note in test.notes) == bool(pause_s)
    if verdict == "pass":
        assert f"silence the transmitter for up to {pause_s} s" in repr(compose(join_runs([tmp_path / "run"])))


def test_a_pause_may_silence_a_second_radio_that_is_at_its_minimum(attempt):
    rows = ("lte2-a1-body", "n78-a3-body")
    device = device_of(*rows, source="phone", simultaneous=(Simultaneous(configurations=rows),), tas=declaring(10).tas)
    test = attempt(
        "simultaneous", device, algorithm="pauses", lifelike=True, seed=1, changes={"run": {"aperture_s": 0.2}}
    )
    assert test.verdict == "pass", test.reasons


def unplug(bench):
    bench.instruments["meter-A1"].antennas = ()


def flap(bench):
    sensor = bench.instruments["meter-A1"]
    sensor.antennas = () if sensor.antennas else ("A1",)
    bench.world.after(15, lambda: flap(bench))


@pytest.mark.parametrize(
    ("algorithm", "meddle"),
    [
        (phone(lambda age_s, request: capped(request) * (age_s < 200)), None),
        ("no-tas", into_the_recording(100, unplug)),
        ("no-tas", into_the_recording(0, flap)),
    ],
    ids=["dead phone", "cable off", "loose contact"],
)
def test_a_declared_pause_excuses_neither_a_dead_phone_nor_a_loose_cable(attempt, algorithm, meddle):
    assert attempt("startup-a", declaring(20), meddle, algorithm=algorithm).verdict == "invalid"


@pytest.mark.parametrize(("since_s", "dips", "spikes"), [(730, 1, 0), (850, 0, 1), (850, 1, 1)])
def test_dips_and_spikes_are_not_the_end_of_a_burst(since_s, dips, spikes):
    time_s = np.arange(0, 1300, BIN_S)
    levels = np.where(time_s % 360 < 115, 2.0, 0.5)
    levels[time_s % 20 < dips] = 0.0
    levels[time_s % 50 < spikes] = 2.0
    profile, found_s = Profile(1), None
    for first in range(0, len(time_s), 2):
        profile.add(time_s[first] + BIN_S * np.arange(3), levels[np.newaxis, first : first + 2], np.zeros(2, bool))
        if profile.end_s > since_s and (found_s := end_of_burst_s(profile, since_s, 360, 30)):
            break
    assert found_s == since_s + (115 - since_s) % 360
    assert profile.end_s <= found_s + 2


def test_under_a_short_window_an_end_is_seen_while_there_is_still_time_to_act():
    time_s = np.arange(0, 200, BIN_S)
    # The rest of 12 s is brief beside that of 70 s, but waiting out another would take over the 10 s allowed.
    levels = np.where((time_s < 20) | ((time_s >= 90) & (time_s < 110)) | ((time_s >= 122) & (time_s < 140)), 2.0, 0.5)
    profile, seen = Profile(1), round(149 / BIN_S)
    profile.add(time_s[: seen + 1], levels[np.newaxis, :seen], np.zeros(seen, bool))
    assert end_of_burst_s(profile, 130, 100, 10) == pytest.approx(140)
    assert end_of_burst_s(profile, 130, 100, 30) is None

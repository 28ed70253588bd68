"""Phones that go very low or mute themselves, beside cables that come loose."""

import numpy as np
import pytest

from tas_bench._criteria.moments import end_of_burst_s
from tas_bench._criteria.profile import BIN_S, Profile
from tests.bench.criteria.meddling import capped, into_the_recording, phone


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
    assert "No signal from 200 s to 212 s" in test.reasons[0]


@pytest.mark.parametrize(("since_s", "dips", "spikes"), [(730, 1, 0), (850, 0, 1), (850, 1, 1)])
def test_dips_and_spikes_are_not_the_end_of_a_burst(since_s, dips, spikes):
    time_s = np.arange(0, 1300, BIN_S)
    levels = np.where(time_s % 360 < 115, 2.0, 0.5)
    levels[time_s % 20 < dips] = 0.0
    levels[time_s % 50 < spikes] = 2.0
    profile, found_s = Profile(1), None
    for first in range(0, len(time_s), 2):
        profile.add(time_s[first] + BIN_S * np.arange(3), levels[np.newaxis, first : first + 2], np.zeros(2, bool))
        if profile.end_s > since_s and (found_s := end_of_burst_s(profile, since_s, 360)):
            break
    assert found_s == since_s + (115 - since_s) % 360
    assert profile.end_s <= found_s + 2

"""What each step of a scenario does, seen in the stored samples and events."""

import numpy as np
import pytest

import tas_bench
from tas_bench import dbm, scenario
from tests.starter import quick_bench, starter_device


@pytest.fixture
def carry_out(tmp_path):
    def carry_out(script, algorithm="flat-cap"):
        with quick_bench(algorithm=algorithm) as bench:
            return tas_bench.run(starter_device(), script, bench=bench, out=tmp_path, seed=1, quiet=True)[0]

    return carry_out


def times_s(result, event):
    return [each["time_s"] for each in result.events() if each["event"] == event]


def test_requests_are_followed_and_the_script_sees_what_is_measured(carry_out):
    seen = {}

    def steps(test):
        seen["made"] = test.request(dbm(10))
        start_s = test.elapsed_s
        test.hold(100)
        seen.update(held_s=test.elapsed_s - start_s, mean=test.mean_power(50), capped=test.request(dbm(30)))
        test.request(dbm(15))
        test.hold(400)
        seen["ratio"] = test.rolling_ratio

    result = carry_out(steps)
    assert result.verdict == "pass"
    assert (seen["made"].dbm, seen["held_s"], seen["capped"].dbm) == pytest.approx((10, 100, 23))
    assert seen["mean"].dbm == pytest.approx(10, abs=0.1)
    assert seen["ratio"] == pytest.approx(10 ** ((15 - 20) / 10), rel=0.02)


def test_a_switch_changes_the_limit_and_a_drop_silences_the_phone(carry_out):
    @scenario(configurations=[starter_device().configuration("lte2-a1-body"), "lte2-a1-hotspot"])
    def steps(test):
        test.request_maximum()
        test.hold(100)
        test.switch("lte2-a1-hotspot", at_once=True)
        test.hold(100)
        test.drop(outage_s=12, at_once=True)
        test.hold(200)

    result = carry_out(steps)
    samples, (switched_s,), (dropped_s,) = (
        result.samples(),
        *(times_s(result, e) for e in ("switch-done", "drop-started")),
    )
    assert result.verdict == "pass"
    np.testing.assert_allclose(samples.limit_w[samples.time_s < switched_s - 10], dbm(21).watts)
    np.testing.assert_allclose(samples.limit_w[samples.time_s > switched_s], dbm(20).watts)
    silent_s = samples.time_s[(samples.time_s > dropped_s) & (samples.power_dbm < -10)]
    assert 12 < np.ptp(silent_s) < 25


def test_like_takes_the_planners_rows_and_a_name_of_annex_a_does_not_count_for_it(carry_out):
    @scenario(like="band")
    def band(test):
        test.connect()

    result = carry_out(band)
    assert (result.kind, result.configurations) == ("custom-band", ("lte2-a1-body", "lte7-a1-body"))
    assert result.verdict == "invalid"


@pytest.mark.parametrize("from_s", [50, 369])
def test_a_live_criterion_fails_a_sound_phone_at_the_first_sample_that_breaks_it(carry_out, from_s):
    def steps(test):
        test.request(dbm(5))
        test.require("under 10 dBm", lambda samples: samples.power_dbm < 10)
        test.hold(from_s)
        test.request(dbm(15))
        test.hold(370 - from_s)

    result = carry_out(steps)
    samples = result.samples()
    assert (result.verdict, result.max_ratio < 1) == ("fail", True)
    assert times_s(result, "criterion-broken") == [samples.time_s[samples.power_dbm >= 10][0]]
    assert result.reasons[0].endswith("under 10 dBm")
    assert tas_bench.verify(result.file.parent.parent)


def test_a_live_criterion_ignores_what_came_before_it(carry_out):
    def steps(test):
        test.request(dbm(15))
        test.hold(4)
        test.request(dbm(5))
        test.hold(2)
        test.require("under 10 dBm", lambda samples: samples.power_dbm < 10)
        test.hold(360)

    assert carry_out(steps).verdict == "pass"


@pytest.mark.parametrize(("least_dbm", "verdict"), [(14, "pass"), (16, "fail")])
def test_a_plain_condition_is_judged_at_once(carry_out, least_dbm, verdict):
    def steps(test):
        test.request(dbm(15))
        test.hold(365)
        test.require("loud enough", test.mean_power(60) > dbm(least_dbm))

    assert carry_out(steps).verdict == verdict


def test_a_criterion_that_holds_cannot_save_a_phone_that_is_over_its_limit(carry_out):
    def steps(test):
        test.require("anything", lambda samples: True)
        test.request_maximum()
        test.hold(365)

    assert carry_out(steps, "no-tas").verdict == "fail"


@pytest.mark.slow
def test_a_sar_scenario_sees_point_sar_as_power_and_can_ask_the_operator(tmp_path):
    @scenario(measurement="sar")
    def steps(test):
        test.request(dbm(15))
        test.ask("Is the fan on?")
        test.hold(365)
        test.require("follows the request", abs(test.mean_power(60).dbm - 15) < 0.3)

    (result,) = tas_bench.run(starter_device(), steps, bench="sim", out=tmp_path, seed=1, quiet=True)
    samples = result.samples()
    assert (result.verdict, result.measurement, list(result.channels())) == ("pass", "sar", ["sar"])
    assert np.median(samples.power_dbm) == pytest.approx(15, abs=0.3)
    np.testing.assert_allclose(samples.limit_w, dbm(19.5).watts)
    assert "Is the fan on?" in [event.get("text") for event in result.events()]

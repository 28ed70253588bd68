"""Whole tests, through the call boxes' drivers."""

import h5py
import numpy as np
import pytest

from tas_bench._bench.equipment import Equipment
from tas_bench._model import record
from tests.campaign import device_of, events_of, example, run_on, simulated
from tests.planning import make_plan


@pytest.mark.parametrize("name", ["lte2-a1-body", "lte41-a1-body", "gsm1900-a1-body", "n78-a3-body"])
def test_the_stored_samples_are_what_the_phone_sent(name, tmp_path):
    device = device_of(name, source="phone")
    (row,) = device.configurations
    with simulated(device, robot=None) as bench:
        origins_s = []
        bench.recording_started = lambda test_id, attempt: origins_s.append(bench.clock.now_s())
        (test,) = run_on(bench, tmp_path, "random").tests
        with h5py.File(tmp_path / test.file) as file:
            time_s, power_w = (file[f"conducted/{row.antenna}/{column}"][()] for column in ("time_s", "power_w"))
        with bench.world:
            edges_s = origins_s[0] + np.append(time_s, time_s[-1] + 0.06)
            sent_w = bench.world.phone.emissions.means(edges_s, lambda _: 1.0)
    assert test.verdict == "pass"
    assert not [warning for warning in test.warnings if "missing" in warning]
    # The sensor's noise is 0.3 %, and 0.1 nW behind 20.8 dB.
    errors = (power_w - sent_w) / (0.003 * sent_w + 1.2e-8)
    assert np.abs(errors).max() < 5
    assert abs(errors.mean()) < 0.05
    assert sent_w.max() > row.p_limit_nom_w

    # TAS can only hold the power under a request, and leaves the low ones alone.
    requests = events_of(tmp_path, test, record.Requested)
    shares = [power_w[time_s.searchsorted(request.confirmed_s + 0.5)] / request.power_w for request in requests]
    assert max(shares) < 1.03
    assert np.median(shares) == pytest.approx(1, abs=0.02)


def test_each_test_gets_the_first_call_box_that_can_do_all_of_it():
    device = example("phone")

    def stations(**cmw500):
        with simulated(device, robot=None, changes={"instruments": {"cmw500": cmw500}}) as bench:
            plan = make_plan(device, Equipment(bench.bench, bench.clock, bench.operator))
        return {
            (frozenset(device.configuration(name).technology for name in test.configurations), test.base_station)
            for test in plan.tests
            if test.measurement == "conducted"
        }

    def on(station, *technologies):
        return frozenset(technologies), station

    always = {on("cmx500", "NR"), on("cmw500", "WCDMA"), on("cmw500", "GSM")}
    assert stations() == always | {on("cmw500", "LTE"), on("cmw500", "LTE", "WCDMA")}
    # No call moves between two boxes, so the change of technology stays in the plan with none.
    assert stations(technologies=["WCDMA", "GSM"]) == always | {on("cmx500", "LTE"), on(None, "LTE", "WCDMA")}


def test_one_run_uses_both_call_boxes_and_leaves_both_off(tmp_path):
    with simulated(device_of("wcdma2-a1-body", "n25-a1-body", source="phone"), robot=None) as bench:
        summary = run_on(bench, tmp_path, "startup-a")
        with bench.world:
            assert not bench.instruments["cmw500"].rf_on
            assert not bench.instruments["cmx500"].rf_on
    assert {(test.configurations[0], test.base_station, test.verdict) for test in summary.tests} == {
        ("wcdma2-a1-body", "cmw500", "pass"),
        ("n25-a1-body", "cmx500", "pass"),
    }

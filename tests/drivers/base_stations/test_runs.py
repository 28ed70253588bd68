"""Whole tests, through the call boxes' drivers."""

import contextlib

import h5py
import numpy as np
import pytest

from tas_bench import scenario
from tas_bench._bench.equipment import Equipment
from tas_bench._model import record
from tas_bench.driver import Call, InputError, InstrumentError
from tas_bench.testing import make_driver
from tas_drivers.device_steps import DeviceSteps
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
    assert stations() == always | {on("cmw500", "LTE"), on("cmw500", "LTE", "WCDMA"), on("cmw500", "LTE", "GSM")}
    # No call moves between two boxes, so the change of technology stays in the plan with none.
    unplaced = {on(None, "LTE", "WCDMA"), on(None, "LTE", "GSM")}
    assert stations(technologies=["WCDMA", "GSM"]) == always | unplaced | {on("cmx500", "LTE")}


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


@pytest.mark.parametrize(("name", "box"), [("lte2-a1-body", "cmw500"), ("n25-a1-body", "cmx500")])
def test_a_dozing_phone_is_woken_for_a_new_call_but_never_after_a_drop(name, box):
    device = device_of(name, source="phone")
    with simulated(device, robot=None, changes={"instruments": {box: {"attach_timeout_s": 30}}}) as bench:
        wakes_s = []
        bench.world.on_wake.append(lambda: wakes_s.append(bench.world.now_s))
        bench.instruments[box].habits.doze_s = 480
        with contextlib.closing(Equipment(bench.bench, bench.clock, bench.operator)) as equipment:
            equipment.open(box)
            station = equipment.base_stations[box]
            bench.clock.sleep(360)
            station.connect(Call(device.configurations[0], 2.0))
            station.drop()
            bench.clock.sleep(360)
            with pytest.raises(InstrumentError, match="gave up after 30 s"):
                station.reconnect()
        assert len(wakes_s) == 1


def test_no_wake_step_may_need_a_person():
    with pytest.raises(InputError, match=r"wake.*prompt"):
        make_driver(DeviceSteps, wake=[{"prompt": "Toggle airplane mode."}])


@scenario
def brief(test):
    test.request_maximum()
    test.hold(1)


def test_an_opc_among_a_labs_own_commands_is_stored_nowhere(tmp_path):
    opc = "FFEEDDCCBBAA99887766554433221100"
    changes = {"instruments": {"cmw500": {"setup_commands": {"LTE": [f"CONF:LTE:SIGN:CELL:SEC:OPC #H{opc}"]}}}}
    with simulated(device_of("lte2-a1-body", source="phone"), robot=None, changes=changes) as bench:
        run_on(bench, tmp_path, scenarios=[brief])
        assert bench.instruments["cmw500"].applications[0].values["opc"] == f"#H{opc}"
    assert not [file for file in tmp_path.rglob("*.*") if opc.encode() in file.read_bytes().upper()]

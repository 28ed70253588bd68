"""Whole runs with each meter's driver, and a run's log played back."""

import json

import numpy as np
import pytest

from tas_bench import scenario
from tas_bench._model.record import Gap
from tas_bench.driver import Call, InstrumentError, LinkError
from tas_bench.testing import replay
from tas_simulators.bench import METERS
from tests.campaign import device_of, events_of, run_on, simulated
from tests.drivers.short_runs import errors_against_the_phone_db, run_with_a_switch, stored

pytestmark = pytest.mark.slow

BANDS = device_of("lte2-a1-body", "lte7-a1-body")
FAULT_AT_S = 100
QUICK_POLLS = {"run": {"poll_interval_s": 1}}


def faulty_bench(meter, fault="close"):
    faults = [f"{fault}:meter-A1,at={FAULT_AT_S}"]
    return simulated(BANDS, meter=meter, robot=None, faults=faults, changes=QUICK_POLLS)


def line_at(folder, time_s):
    with (folder / "traffic.jsonl").open() as lines:
        return next(number for number, line in enumerate(lines, 1) if json.loads(line)["time_s"] >= time_s)


@pytest.mark.parametrize("meter", METERS)
def test_samples_are_true_through_a_hand_over_and_a_broken_link(meter, tmp_path):
    with faulty_bench(meter) as bench:
        test, origin_s = run_with_a_switch(bench, tmp_path)
    time_s, power_w, attributes = stored(tmp_path, test)
    interval_s = attributes["interval_s"]
    assert test.verdict == "pass", test.reasons
    assert bench.instruments["meter-A1"].frequency_hz == 2535e6
    assert np.abs(errors_against_the_phone_db(bench, time_s + origin_s, power_w, interval_s)).max() < 0.07

    (hole,) = np.flatnonzero(np.diff(time_s) > 1.01 * interval_s)
    assert FAULT_AT_S - 1.5 < time_s[hole] < time_s[hole + 1] < FAULT_AT_S + 2.5
    assert len(events_of(tmp_path, test, Gap)) == 1

    sampled = meter not in ("rs-nrp", "keysight-x-series")
    assert attributes["acquisition"] == ("sampled" if sampled else "gapless")
    (listed,) = json.loads((tmp_path / "summary.json").read_text())["tests"]
    assert any("sampled, not gapless" in warning for warning in listed["warnings"]) == sampled


def test_the_level_check_waits_for_a_long_block(tmp_path):
    changes = {"instruments": {"meter-A1": {"block_s": 5}}}
    with simulated(BANDS, meter="keysight-x-series", robot=None, changes=changes) as bench:
        test, _ = run_with_a_switch(bench, tmp_path)
    assert test.verdict == "pass", test.reasons


@pytest.mark.parametrize(("meter", "fault"), [("rs-nrp", "stall"), ("keysight-x-series", "close")])
def test_a_fault_of_a_run_comes_back_from_its_log(meter, fault, tmp_path):
    with faulty_bench(meter, fault) as bench:
        test, origin_s = run_with_a_switch(bench, tmp_path)
    time_s, power_w, _ = stored(tmp_path, test)
    blocks = []
    with replay(tmp_path / "traffic.jsonl", "meter-A1") as log, pytest.raises(LinkError):
        log.driver.open()
        log.skip_to_line(line_at(tmp_path, origin_s - 5))
        log.driver.start(1880e6, 0.06)
        while log.advance():
            blocks.append(log.driver.read())
    again_s = np.concatenate([block.time_s for block in blocks]) - origin_s
    recorded = again_s > -1e-4  # The log rounds its times, so a sample at time zero may come back just before it.
    again_w = np.concatenate([block.values for block in blocks])[recorded] * 10**2.08
    before = time_s < FAULT_AT_S
    assert again_s[recorded] == pytest.approx(time_s[before], abs=1e-4)
    assert again_w.mean() == pytest.approx(power_w[before].mean(), rel=1e-3)


def test_a_failed_hand_over_comes_back_from_its_log(tmp_path):
    source, target = BANDS.configurations
    began_s = []

    @scenario(configurations=[source.name, target.name])
    def hand_over(test):
        began_s.append(bench.clock.now_s())
        test.request_maximum()
        test.switch(target, at_once=True)

    with simulated(BANDS, robot=None, faults=["failed-handover"], changes={"rules": {"level_check": False}}) as bench:
        (test,) = run_on(bench, tmp_path, scenarios=[hand_over]).tests
    settings = {key: value for key, value in bench.tables["instruments"]["cmw500"].items() if key != "driver"}
    with replay(tmp_path / "traffic.jsonl", "cmw500", **settings) as log:
        log.driver.open()
        log.skip_to_line(line_at(tmp_path, began_s[0] - 1e-3))
        log.driver.connect(Call(source, 2.0))
        log.driver.is_connected()
        with pytest.raises(InstrumentError) as failure:
            log.driver.change(Call(target, 2.0))
    assert str(failure.value) in " ".join(test.reasons)

"""What `check` proves beyond a call: the drivers' assumptions, a power that climbs again, SAR, and pairs."""

import dataclasses
import re
from pathlib import Path

import pytest

from tas_bench._base.errors import OperatorError
from tas_bench._base.plugins import installed, load
from tas_bench.driver import Assumption, Driver, InstrumentError
from tas_drivers.rs_cmw500 import Cmw500
from tas_drivers.rs_cmx500._cell import Cell
from tests.bench.check.lines import lines
from tests.rig import row

ONE = (row(),)
N66 = row("n66", technology="NR", band="n66", frequency_mhz=1745)
PAIR = {
    "rows": (row(), row("lte7", band="7", frequency_mhz=2535, antenna="A2")),
    "pairs": [{"configurations": ["lte2", "lte7"]}],
}


@pytest.mark.parametrize("transport", ["vxi11", "hislip"])
def test_it_passes_over_each_transport(check, transport):
    findings = check(rows=ONE, transport=transport)
    assert not lines(findings) and not lines(findings, "warning", "link") and lines(findings, "ok", "power climbs")
    assert "SOCKET" not in str(check.bench.tables)


def test_a_maximum_that_ends_by_itself_is_found(check, monkeypatch):
    assert not lines(findings := check(rows=(N66,))) and lines(findings, "ok", "power climbs")
    monkeypatch.setattr(Cell, "_start_up_commands", lambda *_: None)
    findings = check(rows=(N66,))
    (failure,) = lines(findings, check="power climbs")
    assert "a faulty device could pass on cmx500" in failure and check.left_safe


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"rows": ONE, "algorithm": "no-tas"}, "TAS did not hold the power down within 360 s"),
        ({"rows": (row(p_limit_nom_dbm=22.5),)}, "no LTE configuration was measured with TAS off at 2 dB or more"),
    ],
)
def test_a_climb_that_was_not_seen_is_not_called_ok(check, options, reason):
    (skipped,) = lines(findings := check(**options), "skipped", "power climbs")
    assert reason in skipped and not lines(findings, "ok", "power climbs")


def test_each_way_of_trying_an_assumption_is_reported(check, monkeypatch):
    def refuse(*_):
        raise InstrumentError("it said no")

    def state():
        with check.bench.world as world:
            return "off" if world.phone.uplink is None else "on"

    offered = [
        Assumption("a", trial=state),
        Assumption("b", trial_in_call=lambda row: state()),
        Assumption("c", trial_in_call=lambda row: None),
        Assumption("d", shown_by=("call", "hand-over")),
        Assumption("e", shown_by=("hand-over",)),
        Assumption("f"),
        Assumption("g", trial=refuse, only_warns=True),
        Assumption("h", trial_in_call=refuse),
    ]
    monkeypatch.setattr(Cmw500, "assumptions", lambda self: offered)
    found = [(item.status, item.text) for item in check() if (item.check, item.subject) == ("assumption", "cmw500")]
    assert found == [
        ("ok", "a: off"),
        ("ok", "b: lte2: on"),
        ("skipped", "c: not tried in this check"),
        ("ok", "d: shown by call"),
        ("skipped", "e: not tried in this check"),
        ("skipped", "f: a check cannot try this"),
        ("warning", "g: does not hold: it said no"),
        ("failed", "h: does not hold: lte2: it said no"),
    ]


def test_every_driver_that_the_manual_lists_offers_its_assumptions():
    page = (Path(__file__).parents[3] / "docs").rglob("drivers.md")
    listed = set(re.findall(r"^\| \[`([\w-]+)`\]", next(page).read_text(encoding="utf-8"), re.MULTILINE))
    assert listed == {name for name, point in installed("drivers").items() if point.value.startswith("tas_drivers.")}
    assert [name for name in listed if load("drivers", name).assumptions is Driver.assumptions] == []


def test_a_sensor_that_is_blind_at_each_new_cycle_or_badly_zeroed_is_named(check):
    def spoil(bench):
        bench.instruments["meter-A1"].wrap_gap_s = 0.03
        bench.instruments["meter-A2"].drift(-2e-6)

    findings = check(spoil)
    assert lines(findings)[0].startswith("zero meter-A2: its worst second with the RF off is -2")
    (warning,) = lines(findings, "warning", "assumption")
    assert "meter-A1: it loses nothing when its trigger count starts again: does not hold" in warning


def test_a_range_that_drowns_silence_fails(check):
    def spoil(bench):
        sensor = bench.instruments["meter-A1"]
        sensor.model, sensor.identity = "U2000B", sensor.identity.replace("U2000A", "U2000B")

    held = {"instruments": {"meter-A1": {"hold_upper_range": True}}}
    assert lines(check(spoil, rows=ONE, meter="keysight-polled", changes=held), check="zero")


@pytest.mark.parametrize("system", ["grbl", "external"])
def test_one_sar_reading_agrees_with_the_phantom_and_the_cables_go_back(check, system):
    findings = check(rows=ONE, robot=system)
    (line,) = lines(findings, "ok", "SAR reading")
    assert 0.7 < float(re.search(r"so (\S+) at", line)[1]) < 1.5  # The hot spot's peak is 1.5.
    assert not lines(findings) and check.left_safe and check.bench.world.paths.cabled


def test_a_probe_that_sees_no_field_fails(check):
    findings = check(lambda bench: setattr(bench.instruments["probe"].phantom, "gain", 0), rows=ONE, robot="grbl")
    (failure,) = lines(findings)
    assert failure.startswith("SAR reading") and "too near the noise" in failure and check.left_safe


@pytest.mark.parametrize("setting", [{"value_column": "Liquid [C]", "value_unit": "W/kg"}, {"time_unit": "s"}])
def test_an_export_that_is_read_wrongly_fails(check, setting):
    findings = check(rows=ONE, robot="external", changes={"instruments": {"sar": setting}})
    assert lines(findings, check="SAR reading") and lines(findings, "warning", "assumption")


def test_with_nobody_to_move_the_device_the_sar_reading_is_skipped(check):
    def nobody(prompt):
        raise OperatorError("nobody is there")

    findings = check(lambda bench: setattr(bench.operator, "ask", nobody), rows=ONE, robot="universal-robots")
    assert not lines(findings) and lines(findings, "skipped", "SAR reading")


def test_both_legs_of_a_pair_are_proved(check):
    findings = check(**PAIR)
    assert len(lines(findings, "ok", "pair")) == 3 and not lines(findings) and check.left_safe


@pytest.mark.parametrize(
    ("method", "stand_in", "cause"),
    [
        ("request_secondary", lambda self, power_w: power_w, "with lte7 raised, lte7 sends 7.50 dBm for 13.50"),
        ("drop_secondary", lambda self: None, "still sees 13.50 dBm"),
        ("drop_secondary", Cmw500.drop, "once lte7 was dropped, lte2 sends"),
    ],
)
def test_a_second_leg_that_does_not_obey_fails(check, monkeypatch, method, stand_in, cause):
    monkeypatch.setattr(Cmw500, method, stand_in)
    (failure,) = lines(check(**PAIR))
    assert failure.startswith("pair lte2 with lte7") and cause in failure and check.left_safe


def test_a_cap_on_a_leg_is_a_warning(check):
    def spoil(bench):
        transmit = bench.world.phone.transmit

        def capped(owner, uplink, command, leg=0):
            transmit(owner, uplink, dataclasses.replace(command, cap_burst_w=0.05) if leg else command, leg)

        bench.world.phone.transmit = capped

    (warning,) = lines(check(spoil, **PAIR), "warning", "pair")
    assert "-6.5" in warning


def test_the_gauges_are_read_and_the_charger_is_tried(check):
    wrong = {"instruments": {"phone": {"temperature": {"scale": 10}}}}
    findings = check(rows=ONE, faults=["small-battery"], changes=wrong)
    tried = " ".join(lines(findings, "ok", "device control"))
    assert "100 %" in tried and "switched off, and on again" in tried
    (failure,) = lines(findings)
    assert "is no reading of the temperature" in failure

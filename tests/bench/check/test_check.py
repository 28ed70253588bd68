import dataclasses
import json
import shutil
import signal

import pytest

from tas_bench._base.errors import Interrupted
from tas_bench._bench.call import CallControl
from tas_bench._check.findings import Findings
from tas_bench._check.instruments import check_library
from tas_bench._cli.main import main
from tas_bench._link.addresses import address_problem
from tas_bench._procedures.finding import find_procedure
from tas_simulators.bench import METERS
from tas_simulators.scpi import ScpiError
from tests.bench.check.lines import lines
from tests.campaign import EXAMPLES
from tests.rig import row

PHONE = EXAMPLES / "phone.csv"
TWO_BANDS = (row(), row("lte7", band="7", frequency_mhz=2535, p_limit_nom_dbm=19.5))
TDD = row("lte41", band="41", duplex="TDD", frequency_mhz=2593, power_basis="burst", duty_cycle=0.6)


@pytest.mark.slow
@pytest.mark.parametrize("table", ["module.csv", "phone.csv"])
def test_the_examples_pass_every_kind_of_check(table, capsys, tmp_path):
    assert main(["check", str(EXAMPLES / table), "--bench", "sim", "--json", "--out", str(tmp_path / "new")]) == 0
    output = capsys.readouterr()
    result = json.loads(output.out)
    assert result["ready"] and result["simulated"]
    assert {item["status"] for item in result["checks"] if item["check"] != "assumption"} == {"ok"}
    assert {item["status"] for item in result["checks"]} == {"ok", "skipped"}
    assert {item["check"] for item in result["checks"]} == {
        "plan", "disk", "VISA", "identity", "samples", "device control", "call", "level", "power steps", "duty cycle",
        "hand-over", "drop", "sensor", "probe", "zero", "power climbs", "SAR reading", "assumption",
        "robot", "error queue", "safe state",
    }  # fmt: skip
    assert "The simulated bench is ready" in output.err
    assert not list(tmp_path.iterdir())


def test_a_failure_is_printed_with_its_remedy_and_exits_with_3(capsys, monkeypatch, tmp_path):
    usage = shutil.disk_usage(tmp_path)._replace(free=10**8)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    table = tmp_path / "one.csv"
    table.write_text("\n".join(PHONE.read_text().splitlines()[:2]))
    assert main(["check", str(table), "--bench", "sim"]) == 3
    text = capsys.readouterr().out
    assert "FAILED  disk" in text and "-> Free some space" in text and "NOT ready" in text


@pytest.mark.parametrize("meter", ["keysight-x-series", "keysight-polled"])
def test_other_meters_pass(check, meter):
    findings = check(rows=(TDD,), meter=meter)
    assert not lines(findings) and check.left_safe
    sampled = meter == "keysight-polled"
    assert any("sampled, not gapless" in line for line in lines(findings, "warning")) == sampled
    assert any(line.startswith("duty cycle") for line in lines(findings, "skipped" if sampled else "ok"))


@pytest.mark.parametrize("meter", METERS)
def test_dropped_samples_are_named_with_any_meter(check, meter):
    failures = lines(check(rows=(row(),), meter=meter, faults=["dropped-samples,percent=5"]))
    assert failures[0].startswith("samples meter-A1: the sensor drops samples")


@pytest.mark.parametrize("error_db", [3, -3])
@pytest.mark.parametrize(
    ("part", "cause"),
    [
        ("sensor_branch_db", "the sensor's branch has"),
        ("cable_db", "the cable that the sensor shares with the call box has"),
        ("base_station_branch_db", "the call box's branch has"),
    ],
)
def test_a_wrong_loss_is_traced_to_its_place(check, part, cause, error_db):
    def spoil(bench):
        setattr(bench.world.paths, part, getattr(bench.world.paths, part) + error_db)

    first, *_ = lines(check(spoil, rows=(row(),)))
    assert f"{cause} 3.0 dB {'more' if error_db > 0 else 'less'} loss" in first
    assert check.left_safe


def test_swapped_sensors_are_named(check):
    def spoil(bench):
        bench.instruments["meter-A1"].antennas, bench.instruments["meter-A2"].antennas = ("A2",), ("A1",)

    assert lines(check(spoil)) == [
        "sensor port A1: reaches meter-A2, not meter-A1: the two sensors are swapped",
        "sensor port A2: reaches meter-A1, not meter-A2: the two sensors are swapped",
    ]


@pytest.mark.parametrize(
    ("instrument", "attribute", "value", "cause"),
    [
        ("meter-A2", "antennas", (), "sensor port A2: no sensor sees its signal"),
        ("meter-A2", "drop_share", 0.02, "samples meter-A2: the sensor drops samples"),
        ("meter-A2", "drains", False, "samples meter-A2: meter-A2 does not empty its buffer"),
        ("meter-A2", "identity", "Acme,PM1,1,1", "identity meter-A2: TCPIP"),
        ("meter-A2", "extra_loss_db", 3, "level lte2-a2: 20.5"),
    ],
)
def test_one_bad_sensor_is_named_and_the_other_is_still_checked(check, instrument, attribute, value, cause):
    findings = check(lambda bench: setattr(bench.instruments[instrument], attribute, value))
    assert lines(findings)[0].startswith(cause)
    assert "sensor port A1: reaches meter-A1" in lines(findings, "ok")


def test_a_duty_cycle_that_the_level_check_would_let_through_is_measured(check):
    def spoil(bench):
        transmit = bench.world.phone.transmit
        bench.world.phone.transmit = lambda owner, uplink, command: transmit(
            owner, dataclasses.replace(uplink, duty_cycle=0.5), command
        )

    (failure,) = lines(check(spoil, rows=(TDD,)))
    assert failure.startswith("duty cycle lte41: measured 0.50") and failure.endswith("says 0.600")


def test_ignored_device_commands_are_found(check):
    failures = lines(check(lambda bench: setattr(bench.instruments["phone"], "ignore_commands", True)))
    assert [line.split(":")[0] for line in failures] == [
        f"device control {action}" for action in ("restart", "tas-off", "antenna A2")
    ]


def test_an_antenna_command_with_no_effect_is_not_called_a_swap(check):
    findings = check(
        changes={"instruments": {"phone": {"antenna": [{"at": "AT+SIMSTATE={value}"}], "antenna_values": {"A2": 0}}}}
    )
    assert lines(findings) == [
        "sensor port A2: reaches meter-A1, not meter-A2: it has the wrong sensor, or the device used another antenna"
    ]
    assert "device control antenna A2: sent, but nothing confirms it" in lines(findings, "warning")


def test_by_hand_with_a_combiner_it_warns_of_what_it_cannot_see(check):
    findings = check(combiner=True, changes=lambda tables: tables["instruments"].pop("phone"))
    assert not lines(findings) and check.left_safe
    assert any("cannot tell it from A2" in line for line in lines(findings, "warning"))


def test_old_errors_a_lapsed_calibration_and_a_waiver_are_warnings(check):
    changes = {"instruments": {"cmw500": {"calibration_due": "2001-01-01"}}, "rules": {"level_check": False}}
    findings = check(lambda bench: bench.instruments["meter-A1"].queue_error(ScpiError(-113, "Old")), changes=changes)
    assert not lines(findings)
    assert {
        'error queue meter-A1: held -113,"Old"',
        "calibration cmw500: was due on 2001-01-01",
        "level all: the level check is waived",
    } <= set(lines(findings, "warning"))


def test_a_silent_call_box_fails_and_the_meters_are_still_counted(check):
    findings = check(lambda bench: setattr(bench.hub.links["cmw500"], "silent_until_s", 1e9))
    (failure,) = lines(findings)
    assert failure.startswith("identity cmw500") and "no reply" in failure
    assert sum(line.startswith("samples") for line in lines(findings, "ok")) == 2


def test_one_sensor_under_two_names_is_found(check):
    def change(tables):
        tables["instruments"]["meter-A2"] = tables["instruments"]["meter-A1"]

    assert "identity meter-A2: is the same sensor as meter-A1" in lines(check(changes=change))


def test_a_bench_for_sar_alone_calls_over_the_air_and_names_a_probe_that_will_not_zero(check):
    changes = {"instruments": {"probe": {"largest_offset_uv": 1e-6}}}
    findings = check(rows=(row(),), robot="grbl", placement="phantom", changes=changes)
    (failure,) = lines(findings)
    assert failure.startswith("probe probe") and "with RF off" in failure
    assert any(line.startswith("call lte2") for line in lines(findings, "ok")) and check.left_safe


def test_a_missing_port_fails_the_plan(check):
    assert "no [ports.A2]" in lines(check(changes=lambda tables: tables["ports"].pop("A2")))[0]


@pytest.mark.parametrize(("error", "raised"), [(None, Interrupted), (BrokenPipeError, BrokenPipeError)])
def test_an_interrupt_or_a_closed_output_during_a_call_leaves_the_bench_safe(check, error, raised):
    def cut_short(bench, finding):
        if finding.check == "call":
            assert not bench.world.phone.tas_enabled and bench.world.phone.uplink
            bench.clock.interrupt()
        if error and bench.world.phone.uplink:
            raise error

    with pytest.raises(raised):
        check(on_finding=cut_short)
    assert check.left_safe


def test_sigterm_ends_the_command_with_the_bench_safe(capsys, monkeypatch):
    request = CallControl.request
    monkeypatch.setattr(CallControl, "request", lambda *given: signal.raise_signal(signal.SIGTERM) or request(*given))
    assert main(["check", str(PHONE), "--bench", "sim"]) == 130
    assert capsys.readouterr().out.splitlines()[-1].startswith("ok      safe state")


def test_tas_that_was_switched_off_by_hand_is_never_left_off_in_silence(check):
    seen = []

    def interrupt(bench, finding):
        seen.append(finding)
        if finding.check == "call":
            bench.clock.interrupt()

    with pytest.raises(Interrupted):
        check(on_finding=interrupt, changes=lambda tables: tables["instruments"].pop("phone"))
    assert "TAS may still be off" in lines(seen)[-1]


@pytest.mark.parametrize("name", ["cmw500", "meter-A1"])
def test_an_instrument_that_goes_for_good_is_waited_for_once(check, name):
    times_s = []

    def unplug(bench, finding):
        times_s.append(bench.clock.now_s())
        if finding.check == "call" and finding.status == "ok":
            bench.hub.links[name].silent_until_s = 1e9

    findings = check(rows=TWO_BANDS, on_finding=unplug)
    assert any("no reply" in line for line in lines(findings)) and lines(findings, "skipped")
    assert times_s[-1] < 600
    assert check.left_safe or any(line.startswith("safe state bench: cmw500") for line in lines(findings))


def test_a_link_that_comes_back_is_a_warning(check):
    def close(bench, finding):
        if finding.check == "level":
            bench.hub.disconnect("cmw500")

    findings = check(rows=(row(),), on_finding=close)
    assert not lines(findings)
    assert any(line.startswith("link bench: 1 fault") for line in lines(findings, "warning"))


def test_a_hand_over_that_fails_is_found(check):
    (failure,) = lines(check(lambda bench: bench.instruments["cmw500"].fail_next_handover(), rows=TWO_BANDS))
    assert failure.startswith("hand-over lte2 to lte7") and check.left_safe


def test_a_slow_reconnection_is_a_warning(check):
    findings = check(rows=(row(),), changes={"rules": {"longest_outage_s": 1}})
    assert any(line.startswith("drop lte2: took") for line in lines(findings, "warning"))


def test_a_short_window_allows_a_shorter_outage(check, monkeypatch):
    reconnect = CallControl.reconnect
    monkeypatch.setattr(CallControl, "reconnect", lambda call: check.bench.clock.sleep(22) or reconnect(call))
    (warning,) = lines(check(rows=(row(),), procedure=find_procedure("fcc")), "warning", "drop")
    assert warning.endswith("silent for over 25 s")


def test_a_wrong_loss_inside_a_wide_tolerance_is_a_warning(check):
    findings = check(rows=(row(tolerance_db=3.5),), faults=["unknown-loss"])
    assert any("shares with the call box has 3.0 dB more" in line for line in lines(findings, "warning"))


def test_a_meter_with_long_blocks_is_waited_for(check):
    changes = {"instruments": {"meter-A1": {"block_s": 5}}}
    assert not lines(check(rows=(row(),), meter="keysight-x-series", changes=changes))


@pytest.mark.parametrize(
    ("address", "explanation"),
    [
        ("RSNRP::0x0095::1::INSTR", "USB::0x0AAD::0x0095::1::INSTR"),
        ("my sensor", "not a VISA address"),
        ("VXI0::1::INSTR", "VXI addresses"),
    ],
)
def test_an_address_that_the_library_cannot_open_is_explained_without_trying(address, explanation):
    assert explanation in " ".join(address_problem(address, "@py"))
    assert address_problem(address, "@ivi") is None


def test_a_visa_library_that_is_not_there_is_named(tmp_path):
    findings = Findings(lambda finding: None)
    assert not check_library(str(tmp_path / "visa.so"), findings)
    assert "cannot be loaded" in findings.all[0].text

"""Faults of the robot, the read-out and the call, and interrupts, in whole runs."""

import json

import pytest

from tas_bench._base.errors import Interrupted
from tas_bench._bench.motion import PROBE_IS_DOWN
from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.runs import resume_run
from tas_simulators.faults.kinds import KINDS, Strike
from tests.bench.measuring.sar_runs import ROBOTS, spends

LINK_FAULTS = ("late-reply", "stall", "close", "reset", "silence", "refuse", "power-cycle")


def strike(run, kind, name):
    fault = KINDS[kind]
    return lambda: fault.apply(Strike(run.bench.hub, name, run.bench.instruments[name], fault.default_amount))


@pytest.mark.parametrize("system", ROBOTS)
def test_a_protective_stop_in_mid_scan_is_an_error_and_nothing_moves_again(sar, system):
    run = sar(system, faults=["stop-in-scan"], retries=2)
    assert run.robot.trips_at_move
    run.robot.trips_at_move = 12
    run.go("startup-a", "startup-b")
    assert [(test.verdict, len(test.attempts)) for test in run.summary.tests] == [("error", 1)]
    assert "protective stop" in run.why or "ALARM:1" in run.why
    assert PROBE_IS_DOWN in run.test.warnings
    assert run.is_safe
    assert run.robot.moves_received == 12
    traffic = map(json.loads, (run.folder / "traffic.jsonl").read_text(encoding="utf-8").splitlines())
    clearing = [
        entry["text"] for entry in traffic if entry["text"] in ("unlock protective stop", "$X", "$H", "\x18", "~")
    ]
    assert clearing == (["$H"] if system == "grbl" else [])  # Its homing at the start.


@pytest.mark.slow
@pytest.mark.parametrize("system", ROBOTS)
def test_a_protective_stop_during_the_recording_cannot_pass(sar, system):
    run, moves = sar(system, faults=["protective-stop,at=100"]), []
    run.during_the_test(lambda: moves.append(run.robot.moves_received))
    assert run.go().verdict == "error"
    assert run.is_safe and moves == [run.robot.moves_received]


def test_a_probe_that_was_moved_proves_nothing(sar):
    run = sar(algorithm="no-tas")
    x_mm, y_mm, z_mm = run.phantom.centre_mm
    run.during_the_test(lambda: run.phantom.carry((x_mm, y_mm, z_mm + 2), 0), at_s=700)
    assert run.go().verdict == "error"
    assert "moved the probe" in run.why


@pytest.mark.slow
@pytest.mark.parametrize("system", ROBOTS)
def test_ctrl_c_stops_the_robot_and_resume_lifts_it_before_the_device_is_touched(sar, system):
    run, moves, heights_mm = sar(system), [], []

    def interrupt():
        moves.append(run.robot.moves_received)
        run.bench.clock.interrupt()

    run.when(lambda: run.robot.moving and 2 < run.height_mm < 5.5 and run.robot.moves_received > 9, interrupt)
    with pytest.raises(Interrupted):
        run.go()
    assert run.is_safe and moves == [run.robot.moves_received]
    with run.world:
        run.phantom.carry((*run.phantom.tip_mm[:2], run.phantom.centre_mm[2] + 1), 0)
    ask = run.bench.operator.ask
    run.bench.operator.ask = lambda prompt: heights_mm.append(run.height_mm) or ask(prompt)
    assert resume_run(run.folder, RunOptions(), bench=run.bench).tests[0].verdict == "pass"
    # The gantry has restarted, so it first asks to home, which lifts it further.
    assert heights_mm == pytest.approx([1, 119] if system == "grbl" else [6])


def test_ctrl_c_during_the_last_lift_stops_it_and_keeps_the_attempt(sar):
    run = sar()
    run.during_the_test(lambda: run.when(lambda: run.robot.moving, run.bench.clock.interrupt), at_s=790)
    with pytest.raises(Interrupted):
        run.go()
    assert run.is_safe
    assert json.loads((run.folder / "summary.json").read_text())["tests"][0]["attempts"][0]["status"] == "interrupted"


@pytest.mark.parametrize("kind", LINK_FAULTS)
@pytest.mark.parametrize("system", ROBOTS)
def test_a_fault_of_the_robots_link_in_the_scan_gives_no_wrong_verdict(sar, system, kind):
    run = sar(system, algorithm=spends(1.03), retries=2)
    run.in_the_scan(strike(run, kind, "robot"))
    # A robot that could not be told to stop is left to a person.
    unreachable = kind in ("refuse", "power-cycle") or (system, kind) == ("grbl", "silence")
    assert run.go().verdict == ("error" if unreachable else "fail")
    assert run.test.max_ratio in (None, pytest.approx(1.03, rel=0.005))
    assert run.is_safe


@pytest.mark.slow
@pytest.mark.parametrize("kind", LINK_FAULTS)
def test_faults_of_the_read_out_and_of_a_parked_robot_are_survived(sar, kind):
    faults = [f"{kind}:probe,at=500", f"{kind.replace('power-cycle', 'close')}:robot,at=300"]
    run = sar(algorithm=spends(1.03), faults=faults)
    run.bench.instruments["robot"].restarts_on_opening = False  # As behind a network adapter.
    run.in_the_scan(strike(run, kind, "probe"))
    assert (run.go().verdict, run.test.max_ratio) == ("fail", pytest.approx(1.03, rel=0.005))
    assert run.distance_mm(run.phantom.hot_spots["A1"][0]) < 2


@pytest.mark.slow
def test_a_parked_gantry_that_restarts_with_its_link_gives_no_pass(sar):
    run = sar("grbl", faults=["close:robot,at=300"])
    assert run.go().verdict == "error"


@pytest.mark.slow
@pytest.mark.parametrize(("share", "verdict"), [(0.95, "pass"), (0.998, "invalid")])
def test_a_gap_in_the_burst_is_bounded_by_the_sar_at_maximum_power(sar, share, verdict):
    run = sar(algorithm=spends(share), faults=["power-cycle:probe,at=30,for=3"])
    assert run.go().verdict == verdict
    assert run.test.worst_ratio > share


@pytest.mark.slow
def test_a_call_lost_in_the_scan_is_tried_again_with_the_probe_lifted(sar):
    run = sar(retries=1)
    run.in_the_scan(run.bench.instruments["cmw500"].lose_call)
    assert [attempt.verdict for attempt in run.go().attempts] == ["invalid", "pass"]
    assert "call was lost" in run.test.attempts[0].reasons[0]


def test_an_overloaded_read_out_is_invalid(sar):
    run = sar()
    run.phantom.gain = 200
    assert run.go().verdict == "invalid"
    assert "overloaded" in run.why
    assert run.is_safe and run.height_mm > 5

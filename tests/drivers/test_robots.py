import json
import math
import subprocess
import sys

import numpy as np
import pytest

from tas_bench._base.clock import RealClock
from tas_bench._bench.motion import SafeMotion
from tas_bench.driver import InstrumentError, LinkError, MotionError
from tas_bench.testing.sar_contract import RobotContract, RobotRig
from tests.bench.measuring.sar_rig import ROBOTS, SarRig

# In a process of its own, since it holds the interpreter's lock while it waits for our server.
INDEPENDENT_CLIENT = """
import json, sys, dashboard_client, rtde_receive
arm = rtde_receive.RTDEReceiveInterface("127.0.0.1", 50, ["timestamp", "actual_TCP_pose", "robot_mode", "safety_mode"])
dashboard = dashboard_client.DashboardClient("127.0.0.1", int(sys.argv[1]))
dashboard.connect()
seen = {"pose": arm.getActualTCPPose(), "robot_mode": arm.getRobotMode(), "safety_mode": arm.getSafetyMode()}
seen["dashboard"] = dashboard.safetymode()
arm.disconnect()
print(json.dumps(seen))
"""


def in_world(rig, action):
    def act():
        with rig.world:
            return action()

    return act


class TestRobots(RobotContract):
    @pytest.fixture(params=ROBOTS)
    def rig(self, request):
        with SarRig(request.param) as rig:
            yield RobotRig(
                rig.robot,
                rig.clock,
                in_world(rig, lambda: rig.phantom.tip_mm),
                in_world(rig, lambda: rig.mover.moving),
                lambda: rig.mover.moves_received,
                in_world(rig, rig.mover.protective_stop),
            )


@pytest.fixture(params=ROBOTS)
def either(request):
    with SarRig(request.param) as rig:
        assert rig.robot.open().simulated
        yield rig


@pytest.fixture
def arm():
    with SarRig("universal-robots") as rig:
        rig.robot.open()
        yield rig


def test_hitting_the_shell_is_an_error(either):
    with pytest.raises(MotionError, match=r"protective stop|ALARM:1"):
        either.robot.move(either.at(0, 0, -10), 20)
    assert either.phantom.tip_mm == pytest.approx(either.at(0, 0, 0))


def test_no_move_after_a_power_cycle(either):
    either.mover.power_cycle()
    with pytest.raises(MotionError):
        either.robot.move(either.at(5, 0, 50), 20)
    assert either.mover.moves_received == 0


def test_a_target_that_is_no_number_is_not_sent(either):
    with pytest.raises(MotionError):
        either.robot.move((math.nan, 0, 0), 20)
    assert either.mover.moves_received == 0


def test_a_link_lost_in_mid_move_still_stops_the_robot(either):
    either.world.after(1.5, lambda: [link.close() for link in list(either.hub.connections)])
    with pytest.raises(LinkError):
        either.robot.move(either.at(90, 0, 60), 10)
    either.clock.sleep(20)
    with either.world:
        assert either.phantom.tip_mm[0] < either.at(25, 0, 0)[0]


def test_a_parked_robot_streams_nothing_and_is_never_stale(either):
    either.robot.move(either.at(5, 0, 50), 20)
    either.hub.serve(expect_message=False)
    either.clock.sleep(1)
    with either.world:
        assert either.world.next_event_s() == math.inf
        either.phantom.carry(either.at(9, 9, 40), 0)
    either.clock.sleep(3600)
    assert either.robot.position_mm() == pytest.approx(either.at(9, 9, 40))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ROBOTS)
def test_moves_in_real_time(kind):
    with SarRig(kind, clock=RealClock()) as rig:
        rig.robot.open()
        rig.robot.move(rig.at(2, 0, 60), 50)
        assert rig.phantom.tip_mm == pytest.approx(rig.at(2, 0, 60))


@pytest.mark.parametrize(
    ("kind", "move"),
    [
        (
            "universal-robots",
            "  movel(p[0.410000,-0.100000,0.100000,3.141593,0.000000,0.000000], a=0.200000, v=0.020000)",
        ),
        ("grbl", "G21 G90 G94 G1 X-175.000 Y-125.000 Z-65.000 F1200.000"),
    ],
)
def test_the_move_on_the_wire(kind, move, tmp_path):
    with SarRig(kind, traffic_path=tmp_path / "traffic") as rig:
        rig.robot.open()
        rig.robot.move(rig.at(10, 0, 50), 20)
    entries = map(json.loads, (tmp_path / "traffic").read_text(encoding="utf-8").splitlines())
    assert move in [line for entry in entries for line in entry["text"].splitlines()]


def test_arm_stopped_from_the_pendant_has_not_arrived(arm):
    arm.world.after(1.0, arm.mover.stop)
    with pytest.raises(MotionError, match="stopped short"):
        arm.robot.move(arm.at(50, 0, 60), 10)


def test_arm_tells_why_its_program_failed(arm):
    with pytest.raises(MotionError, match="script error"):
        arm.robot.move((2000, 0, 100), 100)


def test_arm_in_local_control(arm):
    arm.mover.remote_control = False
    with pytest.raises(MotionError, match="Remote Control"):
        arm.robot.position_mm()
    with pytest.raises(MotionError, match=r"did not start.*C210"):
        arm.robot.move(arm.at(5, 0, 60), 10)


def test_arm_keeps_its_turn_about_the_probe_and_refuses_a_tilt(arm):
    arm.mover.rotation_rad = turned = (math.pi / math.sqrt(2), -math.pi / math.sqrt(2), 0.0)
    arm.robot.move(arm.at(5, 0, 60), 10)
    assert arm.mover.rotation_rad == pytest.approx(turned, abs=1e-5)
    arm.mover.rotation_rad = (math.radians(170), 0.0, 0.0)
    with pytest.raises(MotionError, match=r"10\.0 degrees"):
        arm.robot.move(arm.at(0, 0, 60), 10)
    assert arm.mover.moves_received == 1


def test_arm_driver_refuses_another_instrument(arm):
    port = int(arm.entries["probe"]["address"].split("::")[2])
    with pytest.raises(InstrumentError):
        arm.driver(type(arm.robot), **arm.entries["robot"] | {"dashboard_port": port}).open()


@pytest.mark.slow
def test_the_independent_client_reads_the_simulated_arm():
    pytest.importorskip("rtde_receive")
    with SarRig(clock=RealClock()) as rig:
        # This client's receiving class takes no port, so the arm must be on RTDE's own.
        try:
            rig.hub.listen("robot", rig.mover.rtde, 30004)
        except OSError:
            pytest.skip("port 30004 is in use")
        rig.robot.open()
        rig.robot.move(rig.at(2, -1, 59), 50)
        with rig.world:
            rig.mover.protective_stop()
        command = [sys.executable, "-c", INDEPENDENT_CLIENT, str(rig.entries["robot"]["dashboard_port"])]
        output = subprocess.run(command, capture_output=True, check=True, timeout=60).stdout
    seen = json.loads(output.splitlines()[-1])
    assert seen["pose"] == pytest.approx([0.402, -0.101, 0.109, math.pi, 0, 0], abs=1e-6)
    assert (seen["robot_mode"], seen["safety_mode"]) == (7, 3)
    assert seen["dashboard"] == "Safetymode: PROTECTIVE_STOP"


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ROBOTS)
def test_nothing_that_the_last_user_left_changes_a_move(kind, seed):
    with SarRig(kind, ready=False) as rig:
        rig.mover.leave_as_last_user(np.random.default_rng(seed))
        rig.operator.ask = lambda prompt: "home"
        rig.robot.open()
        SafeMotion(rig.robot, rig.setup).go_to(rig.at(-20, 0, 30))
        start_s = rig.clock.now_s()
        rig.robot.move(rig.at(20, 0, 30), 10)
        assert rig.phantom.tip_mm == pytest.approx(rig.at(20, 0, 30), abs=0.01)
        assert 4 <= (rig.clock.now_s() - start_s) * getattr(rig.mover, "speed_slider", 1) < 5


@pytest.mark.parametrize(
    ("robot_mode", "safety_mode"),
    [(mode, 1) for mode in range(-1, 9) if mode != 7] + [(7, mode) for mode in range(3, 23)],
)
def test_arm_is_sent_nothing_in_any_mode_that_is_not_free(arm, robot_mode, safety_mode):
    arm.mover.robot_mode, arm.mover.safety_mode = robot_mode, safety_mode
    with pytest.raises(MotionError, match="clear it on the pendant"):
        arm.robot.move(arm.at(5, 0, 60), 10)
    assert arm.mover.moves_received == 0

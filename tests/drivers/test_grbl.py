"""The gantry: homing, and a port that restarts it when it is opened."""

import contextlib

import pytest
import serial

from tas_bench._base.errors import Interrupted
from tas_bench._bench.motion import SafeMotion
from tas_bench.driver import InstrumentError, LinkError, MotionError
from tas_bench.testing import make_driver
from tas_drivers.grbl import GrblGantry
from tests.bench.measuring.sar_rig import SarRig


@pytest.fixture
def gantry():
    with SarRig("grbl") as rig:
        yield rig


@pytest.fixture
def arduino():
    """Unhomed, with a person who agrees to homing."""
    with SarRig("grbl", ready=False) as rig:
        rig.operator.ask = lambda prompt: "home"
        rig.robot.open()
        yield rig


@pytest.mark.parametrize("settings", [{10: 0}, {13: 1}, {10: 0, 13: 1}])
def test_gantry_reports_in_any_form(gantry, settings):
    gantry.mover.settings |= settings
    gantry.robot.open()
    gantry.robot.move(gantry.at(12, -7, 30), 40)
    assert gantry.phantom.tip_mm == pytest.approx(gantry.at(12, -7, 30), abs=0.01)
    assert gantry.robot.position_mm() == pytest.approx(gantry.at(12, -7, 30), abs=0.01)


def test_gantry_without_homing_is_not_moved(gantry):
    gantry.mover.settings[22] = 0
    gantry.robot.open()
    with pytest.raises(MotionError, match=r"\$22=1"):
        gantry.robot.move(gantry.at(0, 0, 50), 10)
    assert gantry.mover.moves_received == 0


def test_gantry_homes_only_at_a_persons_word(gantry):
    gantry.world.after(0.05, gantry.mover.power_cycle)
    gantry.robot.open()
    with pytest.raises(MotionError, match="Alarm"):
        gantry.robot.position_mm()
    gantry.operator.ask = lambda prompt: "home"
    assert gantry.robot.position_mm() == (-1, -1, -1)


def test_gantry_leaves_a_persons_hold_alone(gantry):
    gantry.robot.open()
    gantry.world.after(1.0, gantry.mover.hold)
    with pytest.raises(MotionError, match="Hold"):
        gantry.robot.move(gantry.at(50, 0, 60), 10)
    gantry.robot.open()
    gantry.robot.make_safe()
    assert gantry.mover.state == "Hold:0"


def test_gantry_soft_limit(gantry):
    gantry.robot.open()
    with pytest.raises(MotionError, match="soft limit"):
        gantry.robot.move((10, -100, -50), 10)
    with pytest.raises(LinkError, match="until a person resets it"):
        gantry.robot.open()


def test_from_home_it_crosses_at_that_height_and_comes_straight_down(arduino):
    targets_mm, move = [], arduino.robot.move
    arduino.robot.move = lambda target_mm, speed: targets_mm.append(target_mm) or move(target_mm, speed)
    motion = SafeMotion(arduino.robot, arduino.setup)
    motion.lift()
    assert arduino.phantom.tip_mm == (-1, -1, -1)
    x_mm, y_mm, z_mm = arduino.at(10, 5, 1)
    motion.measure_at(x_mm, y_mm)
    assert targets_mm == [(x_mm, y_mm, -1), (x_mm, y_mm, -20), (x_mm, y_mm, z_mm)]
    assert arduino.phantom.tip_mm == pytest.approx((x_mm, y_mm, z_mm))


@pytest.mark.parametrize(
    ("place_mm", "may_enter"), [((-50, -40, -1), True), ((-200, -150, -9), True), ((-50, -40, -9), False)]
)
def test_outside_the_volume_it_moves_only_at_home_height_or_straight_down(gantry, place_mm, may_enter):
    gantry.phantom.carry(place_mm, 0)
    gantry.robot.open()
    with contextlib.nullcontext() if may_enter else pytest.raises(MotionError, match="outside work_volume"):
        SafeMotion(gantry.robot, gantry.setup).go_to(gantry.at(10, 5, 30))
    assert gantry.phantom.tip_mm == pytest.approx(gantry.at(10, 5, 30) if may_enter else place_mm)


def test_an_interrupt_stops_homing_at_once(arduino):
    arduino.world.after(4, arduino.clock.interrupt)
    with pytest.raises(Interrupted):
        arduino.robot.position_mm()
    assert arduino.clock.now_s() < 4.5 and arduino.mover.state == "Alarm" and not arduino.mover.moving


def test_homing_that_takes_too_long_is_stopped(arduino):
    arduino.robot.close()
    robot = arduino.driver(GrblGantry, **arduino.entries["robot"], homing_s=3)
    robot.open()
    with pytest.raises(InstrumentError, match="within 3 s"):
        robot.position_mm()
    assert not arduino.mover.moving


def test_it_is_not_homed_towards_the_phantom(arduino):
    arduino.mover.settings[23] = 4
    arduino.robot.open()
    with pytest.raises(MotionError, match=r"downwards \(\$23\)"):
        arduino.robot.position_mm()
    assert arduino.phantom.tip_mm == arduino.at(0, 0, 60)


@pytest.mark.parametrize(
    ("trouble", "state"), [("interrupt", "Idle"), ("hold", "Hold:0"), ("protective_stop", "Alarm")]
)
def test_opening_it_again_after_trouble_does_not_restart_it(arduino, trouble, state):
    identity = arduino.robot.open()
    arduino.robot.position_mm()
    restarts = arduino.mover.restarts
    arduino.world.after(1.5, getattr(arduino.mover, trouble, arduino.clock.interrupt))
    with pytest.raises((Interrupted, MotionError)):
        arduino.robot.move((-100, -1, -1), 10)
    for _ in range(2):
        with contextlib.suppress(LinkError):
            assert arduino.robot.open() == identity
            arduino.robot.make_safe()
    assert (arduino.mover.restarts, arduino.mover.state) == (restarts, state)


def test_a_port_that_broke_is_opened_again_with_dtr_low(monkeypatch):
    levels = []
    monkeypatch.setattr(serial.Serial, "open", lambda port: levels.append(port.dtr))
    monkeypatch.setattr(serial.Serial, "in_waiting", 0)
    robot = make_driver(GrblGantry, address="unused")
    for _ in range(2):
        with pytest.raises(LinkError):
            robot.open()
    assert levels == [True, False]


def test_motors_that_go_slack_are_warned_of_once(gantry):
    told = []
    gantry.operator.tell, gantry.mover.settings[1] = told.append, 25
    gantry.robot.open()
    gantry.robot.open()
    assert len(told) == 1 and "$1=255" in told[0]


@pytest.mark.parametrize("state", ["Run", "Hold:0", "Hold:1", "Jog", "Door:0", "Door:3", "Check", "Sleep"])
def test_it_opens_in_every_state_that_answers_and_is_sent_no_move(gantry, state):
    gantry.mover.state = state
    gantry.robot.open()
    with pytest.raises(MotionError, match=f"in the state {state}"):
        gantry.robot.move(gantry.at(5, 0, 60), 10)
    assert (gantry.mover.moves_received, gantry.mover.state) == (0, state)

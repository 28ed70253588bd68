"""The bench's robot, which moves the probe only where the bench file allows."""

import contextlib
import itertools
import math
from typing import Protocol

from tas_bench._base.errors import InstrumentError, MotionError
from tas_bench._bench.equipment import Equipment
from tas_bench._model.roles import HomingRobot, PointMm
from tas_bench._model.sar_setup import SarSetup, within

_SAME_PLACE_MM = 0.05
_POSITION_SLACK_MM = 0.3
PROBE_IS_DOWN = "The probe may still be at the phantom's surface. Lift it before you touch the device or the phantom."


class Mover(Protocol):
    """The part of the robot's role that motion needs."""

    def position_mm(self) -> PointMm: ...

    def move(self, target_mm: PointMm, speed_mm_per_s: float) -> None: ...

    def make_safe(self) -> None: ...


class SafeMotion:
    """The probe's moves, each along its axis or clear of the surface. A path is checked whole before any is sent.

    The volume is a box and the moves are straight, so their ends vouch for them. The only way in from outside is that
    of a homed gantry: across at the height at which it homes, and then straight down.
    """

    def __init__(self, robot: Mover, setup: SarSetup) -> None:
        self._robot = robot
        self._setup = setup

    def measure_at(self, x_mm: float, y_mm: float) -> None:
        self.go_to((x_mm, y_mm, self._setup.measuring_z_mm))

    def lift(self) -> None:
        here_mm = self._robot.position_mm()
        if not self._is_on_its_way_in(here_mm):
            self._follow(here_mm, [(here_mm[0], here_mm[1], max(here_mm[2], self._setup.travel_z_mm))])

    def go_to(self, target_mm: PointMm) -> None:
        self._require_allowed(target_mm)
        here_mm = self._robot.position_mm()
        top_mm = self._setup.volume.z_mm[1]
        if self._is_on_its_way_in(here_mm):
            x_mm, y_mm, _ = here_mm if self._is_over_volume(here_mm) else target_mm
            entry_mm = (x_mm, y_mm, min(here_mm[2], top_mm))
            self._travel(here_mm, [(x_mm, y_mm, here_mm[2]), entry_mm])
            here_mm = entry_mm
        height_mm = min(max(here_mm[2], target_mm[2], self._setup.travel_z_mm), top_mm)
        over = [(here_mm[0], here_mm[1], height_mm), (target_mm[0], target_mm[1], height_mm)]
        self._follow(
            here_mm, [*over, target_mm] if math.dist(here_mm[:2], target_mm[:2]) > _SAME_PLACE_MM else [target_mm]
        )

    def distance_from_mm(self, x_mm: float, y_mm: float) -> float:
        return math.dist(self._robot.position_mm(), (x_mm, y_mm, self._setup.measuring_z_mm))

    def _follow(self, here_mm: PointMm, path_mm: list[PointMm]) -> None:
        if not self._in_volume(here_mm, _POSITION_SLACK_MM):
            raise MotionError(f"the probe is at {_spelt(here_mm)}, outside work_volume: bring it inside by hand")
        if here_mm[2] < self._setup.travel_z_mm - _POSITION_SLACK_MM and not self._over_flat(
            here_mm, _POSITION_SLACK_MM
        ):
            raise MotionError(f"the probe is down at {_spelt(here_mm)}, outside flat_area: lift it by hand")
        self._travel(here_mm, path_mm)

    def _is_on_its_way_in(self, point_mm: PointMm) -> bool:
        clear_mm = self._robot.clear_height_mm() if isinstance(self._robot, HomingRobot) else None
        if clear_mm is None or point_mm[2] < self._setup.travel_z_mm or self._in_volume(point_mm, _POSITION_SLACK_MM):
            return False
        return point_mm[2] >= clear_mm - _POSITION_SLACK_MM or self._is_over_volume(point_mm)

    def _is_over_volume(self, point_mm: PointMm) -> bool:
        return self._in_volume((point_mm[0], point_mm[1], self._setup.travel_z_mm))

    def _travel(self, here_mm: PointMm, path_mm: list[PointMm]) -> None:
        assert self._setup.speed_mm_per_s is not None
        try:
            for start_mm, end_mm in itertools.pairwise([here_mm, *path_mm]):
                if math.dist(start_mm, end_mm) > _SAME_PLACE_MM:
                    self._robot.move(end_mm, self._setup.speed_mm_per_s)
        except BaseException:
            with contextlib.suppress(InstrumentError):
                self._robot.make_safe()
            raise

    def _require_allowed(self, point_mm: PointMm) -> None:
        setup = self._setup
        if not self._in_volume(point_mm):
            cause = "is outside work_volume"
        elif point_mm[2] < setup.measuring_z_mm - 1e-6:
            cause = f"is nearer than {setup.tip_distance_mm:g} mm to the phantom's surface"
        elif point_mm[2] < setup.travel_z_mm and not self._over_flat(point_mm):
            cause = "is outside flat_area"
        else:
            return
        raise MotionError(f"the move to {_spelt(point_mm)} was not sent: it {cause}")

    def _in_volume(self, point_mm: PointMm, slack_mm: float = 1e-6) -> bool:
        volume = self._setup.volume
        spans = (volume.x_mm, volume.y_mm, volume.z_mm)
        return all(within(mm, span, slack_mm) for mm, span in zip(point_mm, spans, strict=True))

    def _over_flat(self, point_mm: PointMm, slack_mm: float = 1e-6) -> bool:
        flat = self._setup.scan_limits
        return within(point_mm[0], flat.x_mm, slack_mm) and within(point_mm[1], flat.y_mm, slack_mm)


def _spelt(point_mm: PointMm) -> str:
    return "({:.1f}, {:.1f}, {:.1f}) mm".format(*point_mm)


def safe_motion(equipment: Equipment) -> SafeMotion:
    setup = equipment.bench.sar
    assert setup is not None
    assert setup.robot is not None
    return SafeMotion(_LinkedRobot(equipment, setup.robot), setup)


def make_way(equipment: Equipment) -> None:
    """Lift the probe, or else warn. A robot's trouble is left for the test to meet and record."""
    if equipment.bench.sar is None or equipment.bench.sar.robot is None:
        equipment.operator.tell(PROBE_IS_DOWN)
        return
    try:
        safe_motion(equipment).lift()
    except InstrumentError:
        equipment.operator.tell(PROBE_IS_DOWN)


class _LinkedRobot:
    """A robot behind its link. After a fault of the link a question is asked again, and a move never."""

    def __init__(self, equipment: Equipment, name: str) -> None:
        self._equipment, self._name = equipment, name
        self._robot = equipment.robots[name]

    def position_mm(self) -> PointMm:
        return self._equipment.do(self._name, self._robot.position_mm)

    def move(self, target_mm: PointMm, speed_mm_per_s: float) -> None:
        self._equipment.clock.sleep(0)  # An interrupt that is waiting comes before the move.
        self._equipment.do(self._name, lambda: self._robot.move(target_mm, speed_mm_per_s), repeat=False)

    def clear_height_mm(self) -> float | None:
        return self._robot.clear_height_mm() if isinstance(self._robot, HomingRobot) else None

    def make_safe(self) -> None:
        self._robot.make_safe()

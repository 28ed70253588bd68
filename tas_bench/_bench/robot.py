"""The bench's robot: its safe motion, and making way before a person touches the device."""

from tas_bench._base.errors import InstrumentError
from tas_bench._bench.equipment import Equipment
from tas_bench._bench.motion import SafeMotion
from tas_bench._model.roles import HomingRobot, PointMm

PROBE_IS_DOWN = "The probe may still be at the phantom's surface. Lift it before you touch the device or the phantom."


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
    """After a fault of the link a question is asked again, and a move never."""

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

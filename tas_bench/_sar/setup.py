"""Whether a bench can measure SAR, and making way before a person touches the device."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tas_bench._errors import InstrumentError
from tas_bench._model.device import Configuration
from tas_bench._model.roles import PointMm, Probe, Robot
from tas_bench._sar.motion import SafeMotion

if TYPE_CHECKING:
    from tas_bench._equipment import Equipment

PROBE_IS_DOWN = "The probe may still be at the phantom's surface. Lift it before you touch the device or the phantom."


def sar_obstacle(equipment: Equipment, row: Configuration) -> str | None:
    """Why this bench cannot measure the row's SAR. No I/O."""
    setup = equipment.bench.sar
    if setup is None:
        return "the bench file has no [sar] table"
    if setup.probe is not None:
        probe: Probe = equipment.drivers[setup.probe]
        return probe.cannot_measure(row)
    assert setup.external is not None
    if (interval_s := equipment.drivers[setup.external].interval_s()) > setup.alignment_s:
        return f"{setup.external} gives a value every {interval_s:g} s, so sar.alignment_s must be at least that"
    return None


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
        self._robot: Robot = equipment.drivers[name]

    def position_mm(self) -> PointMm:
        return self._equipment.do(self._name, self._robot.position_mm)

    def move(self, target_mm: PointMm, speed_mm_per_s: float) -> None:
        self._equipment.clock.sleep(0)  # An interrupt that is waiting comes before the move.
        self._equipment.do(self._name, lambda: self._robot.move(target_mm, speed_mm_per_s), repeat=False)

    def make_safe(self) -> None:
        self._robot.make_safe()

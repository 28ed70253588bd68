"""Universal Robots arms: CB3 and e-Series."""

from tas_drivers.universal_robots._arm import UrArm

__all__ = ["UrArm"]

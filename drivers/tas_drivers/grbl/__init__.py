"""Three-axis gantries under GRBL 1.1."""

from tas_drivers.grbl._gantry import GrblGantry

__all__ = ["GrblGantry"]

"""Universal Robots arms: CB3 and e-Series.

Put the arm in Remote Control, and enable the dashboard, primary and RTDE interfaces. The tool must point down. The
driver uses output integer register 0. PolyScope X has no dashboard server, so it does not work.
"""

from tas_drivers.universal_robots._arm import UrArm

__all__ = ["UrArm"]

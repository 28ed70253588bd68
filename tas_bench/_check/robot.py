"""Whether the probe can go where the scans will take it."""

import itertools

from tas_bench._bench.equipment import Equipment
from tas_bench._bench.robot import safe_motion
from tas_bench._check.findings import Findings

_ADVICE = "Check the robot, and [sar] against its coordinates. The probe may still be down: lift it by hand."


def check_robot(equipment: Equipment, findings: Findings) -> None:
    """Brings the probe down on each corner of each first scan area, and leaves it lifted."""
    setup = equipment.bench.sar
    if setup is None or setup.robot is None or setup.scan_area is None:
        return
    if setup.robot not in equipment.identities:
        findings.add("skipped", "robot", setup.robot, "it does not answer")
        return
    areas = [setup.scan_area, *setup.scan_areas.values()]
    corners = dict.fromkeys(corner for area in areas for corner in itertools.product(area.x_mm, area.y_mm))
    motion = safe_motion(equipment)
    with findings.trying("robot", setup.robot, _ADVICE):
        for corner in corners:
            motion.measure_at(*corner)
        motion.lift()
        text = f"reaches the {len(corners)} corners of the areas to scan, {setup.tip_distance_mm:g} mm from the surface"
        findings.add("ok", "robot", setup.robot, text)

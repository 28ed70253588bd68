"""Three-axis gantries under GRBL 1.1.

Enable homing (`$22=1`) in a direction that lifts the probe, and make the motors hold at rest (`$1=255`). The gantry
homes only when the operator types `home`. Ctrl-C stops homing too.

A gantry homes outside the work volume. From there, the probe crosses at that height to a point above its target, and
then comes straight down. Keep that plane clear.

An Arduino restarts when its port is opened, so each `check`, `run` and `resume` asks to home it. The port then stays
open. A port that broke is opened again with DTR low. This may avoid the restart on Windows, but not on Linux.
"""

from tas_drivers.grbl._gantry import GrblGantry

__all__ = ["GrblGantry"]

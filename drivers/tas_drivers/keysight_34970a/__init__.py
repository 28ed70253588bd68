"""A three-axis diode probe, read by a Keysight 34970A or 34972A.

A probe's certificate holds only for its maker's own read-out. The three sensors are read in turn, so the log is
sampled. A limiter that cycles in step with `interval_s` is misread.
"""

from tas_drivers.keysight_34970a._readout import DiodeProbeReadout

__all__ = ["DiodeProbeReadout"]

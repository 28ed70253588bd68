"""A three-axis diode probe, read by a Keysight 34970A or 34972A.

A probe's certificate holds only for its maker's own read-out. The three sensors are read in turn, so the log is
sampled. The timer runs 6 % faster than `interval_s`, so that it is not in step with a limiter's round period.
"""

from tas_drivers.keysight_34970a._readout import DiodeProbeReadout

__all__ = ["DiodeProbeReadout"]

"""A three-axis diode probe, read by a Keysight 34970A or 34972A."""

from tas_drivers.keysight_34970a._readout import DiodeProbeReadout

__all__ = ["DiodeProbeReadout"]

"""Keysight's UXM 5G, through its Test Application."""

from tas_drivers.keysight_uxm._driver import Uxm

__all__ = ["Uxm"]

"""The R&S CMX500: standalone NR in FR1, and LTE."""

from tas_drivers.rs_cmx500._driver import Cmx500

__all__ = ["Cmx500"]

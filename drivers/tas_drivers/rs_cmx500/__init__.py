"""The R&S CMX500: NR in FR1 and LTE, standalone or in EN-DC."""

from tas_drivers.rs_cmx500._driver import Cmx500

__all__ = ["Cmx500"]

"""The R&S CMW500: LTE FDD and TDD, WCDMA and GSM."""

from tas_drivers.rs_cmw500._driver import Cmw500

__all__ = ["Cmw500"]

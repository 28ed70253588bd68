"""Bands: their uplink range and duplex mode. The cellular ones come from the 3GPP tables in `nrarfcn`."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal

import nrarfcn

_RELEASE = 19
# The LTE band with the same uplink, and the middle channel in MHz.
_GSM_BANDS = {"850": (5, 836.6), "900": (8, 897.6), "1800": (3, 1747.6), "1900": (2, 1880.0)}
# Each has the uplink of the LTE band with its number.
_WCDMA_BANDS = {*range(1, 15), 19, 20, 21, 22, 25, 26}
_WCDMA_RASTER_MHZ = 0.2


@dataclass(frozen=True)
class Band:
    duplex: Literal["FDD", "TDD"]
    low_mhz: float
    high_mhz: float
    middle_mhz: float
    """The uplink channel nearest to the middle."""


_UNLICENSED_BANDS = {
    ("WIFI", "2.4"): Band("TDD", 2412, 2484, 2437),
    ("WIFI", "5"): Band("TDD", 5180, 5885, 5180),
    ("WIFI", "6"): Band("TDD", 5935, 7115, 6535),
    ("BT", "2.4"): Band("TDD", 2402, 2480, 2441),
}
"""By the centres of their channels. The default at 5 GHz is channel 36, since the middle is shared with radars."""
_WIFI_CHANNEL_0_MHZ = {"2.4": 2407, "5": 5000, "6": 5950}
_WIFI_CHANNELS_OFF_THE_RASTER_MHZ = {("2.4", 14): 2484, ("6", 2): 5935}


def channel_frequency_mhz(technology: str, band: str, channel: int) -> float:
    """The centre of a channel of Wi-Fi or of classic Bluetooth. It may lie outside the band."""
    if technology == "BT":
        return 2402 + channel
    return _WIFI_CHANNELS_OFF_THE_RASTER_MHZ.get((band, channel), _WIFI_CHANNEL_0_MHZ[band] + 5 * channel)


def channel_at(technology: str, band: str, frequency_mhz: float) -> int | None:
    """The channel of Wi-Fi or of classic Bluetooth that has this centre, if there is one."""
    channels = range(79) if technology == "BT" else range(1, {"2.4": 15, "5": 178, "6": 234}[band])
    return next((each for each in channels if channel_frequency_mhz(technology, band, each) == frequency_mhz), None)


def band_family(technology: str, band: str) -> str:
    """The same for one band in every technology: LTE 2, WCDMA 2, n2 and GSM 1900 all give '2'."""
    if (technology, band) in _UNLICENSED_BANDS:
        return f"{band} GHz"
    if technology == "GSM" and band in _GSM_BANDS:
        return str(_GSM_BANDS[band][0])
    return band.removeprefix("n")


@cache
def find_band(technology: str, band: str) -> Band | None:
    """The band, spelt as in `Configuration`. None if the technology has no such band, or none with an uplink."""
    if technology in ("WIFI", "BT"):
        return _UNLICENSED_BANDS.get((technology, band))
    number = band_family(technology, band)
    if not number.isdecimal() or (technology == "GSM" and band not in _GSM_BANDS):
        return None
    if technology == "WCDMA" and int(number) not in _WCDMA_BANDS:
        return None
    name = ("n" if technology == "NR" else "B") + number
    try:
        low_mhz, high_mhz = map(float, nrarfcn.get_frequency_range(name, "ul", _RELEASE))
        duplex = nrarfcn.get_duplex_mode(name, _RELEASE)
    except ValueError:
        return None
    middle_mhz = round((low_mhz + high_mhz) / 2, 1)
    if technology == "GSM":
        middle_mhz = _GSM_BANDS[band][1]
    elif technology == "WCDMA":
        middle_mhz = round(math.ceil(round(middle_mhz / _WCDMA_RASTER_MHZ, 6)) * _WCDMA_RASTER_MHZ, 1)
    elif technology == "NR":
        middle_mhz = nrarfcn.get_frequency(nrarfcn.get_nrarfcn(middle_mhz))
    return Band("TDD" if duplex == "TDD" else "FDD", low_mhz, high_mhz, middle_mhz)

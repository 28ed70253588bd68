"""Bands and modulations, as a call box works them out from channel numbers and MCS indexes."""

import nrarfcn

from tas_simulators._signalling import conflict, out_of_range

_RELEASE = 19
# The first index of each modulation. TS 36.213 tables 8.6.1-1 and 8.6.1-3; TS 38.214 tables 5.1.3.1-1 and 5.1.3.1-2.
_FIRST_INDEXES = {
    ("LTE", False): {"QPSK": 0, "16QAM": 11, "64QAM": 21},
    ("LTE", True): {"QPSK": 0, "16QAM": 6, "64QAM": 14, "256QAM": 23},
    ("NR", False): {"QPSK": 0, "16QAM": 10, "64QAM": 17},
    ("NR", True): {"QPSK": 0, "16QAM": 5, "64QAM": 11, "256QAM": 20},
}


def modulation_of(technology: str, index: int, with_256qam: bool) -> str:
    return [name for name, first in _FIRST_INDEXES[technology, with_256qam].items() if first <= index][-1]


def lte_band_of(downlink: int) -> int:
    try:
        return int(str(nrarfcn.get_band_by_lte_earfcn(downlink, _RELEASE)).removeprefix("B"))
    except (ValueError, TypeError):
        raise out_of_range() from None


def nr_uplink_channel(band: int, duplex: str, downlink: int) -> int:
    try:
        low_mhz, high_mhz = nrarfcn.get_frequency_range(f"n{band}", "dl", _RELEASE)
        first_uplink_mhz, _ = nrarfcn.get_frequency_range(f"n{band}", "ul", _RELEASE)
        downlink_mhz = nrarfcn.get_frequency(downlink)
    except (ValueError, TypeError):
        raise out_of_range() from None
    if nrarfcn.get_duplex_mode(f"n{band}", _RELEASE) != duplex:
        raise conflict(f"band {band} is not {duplex}")
    if not low_mhz <= downlink_mhz <= high_mhz:
        raise out_of_range()
    return int(nrarfcn.get_nrarfcn(downlink_mhz - low_mhz + first_uplink_mhz))


def nr_hz(channel: int) -> float:
    return float(nrarfcn.get_frequency(channel)) * 1e6

"""Bands and modulations, as a call box works them out from channel numbers and MCS indexes."""

from functools import cache

import nrarfcn

from tas_simulators._settings import conflict, out_of_range
from tas_simulators.phone import Uplink

RELEASE = 19
_LTE_TDD_FRAMES = ("DSUUUDSUUU", "DSUUDDSUUD", "DSUDDDSUDD", "DSUUUDDDDD", "DSUUDDDDDD", "DSUDDDDDDD", "DSUUUDSUUD")
LTE_BLOCKS = {"B014": 6, "B030": 15, "B050": 25, "B100": 50, "B150": 75, "B200": 100}
MODULATIONS = {"P2BP": "BPSK", "QPSK": "QPSK", "Q16": "16QAM", "Q64": "64QAM", "Q256": "256QAM"}
# TS 25.101 table 5.2: the first and last uplink channel, the first downlink channel, and the first uplink in MHz.
WCDMA_BANDS = {
    "OB1": (9612, 9888, 10562, 1922.4), "OB2": (9262, 9538, 9662, 1852.4), "OB3": (937, 1288, 1162, 1712.4),
    "OB4": (1312, 1513, 1537, 1712.4), "OB5": (4132, 4233, 4357, 826.4), "OB6": (4162, 4188, 4387, 832.4),
    "OB7": (2012, 2338, 2237, 2502.4), "OB8": (2712, 2863, 2937, 882.4), "OB9": (8762, 8912, 9237, 1752.4),
    "OB10": (2887, 3163, 3112, 1712.4), "OB11": (3487, 3562, 3712, 1430.4), "OB12": (3617, 3678, 3842, 701.4),
    "OB13": (3792, 3818, 4017, 779.4), "OB14": (3892, 3918, 4117, 790.4), "OB19": (312, 363, 712, 832.4),
    "OB20": (4287, 4413, 4512, 834.4), "OB21": (462, 512, 862, 1450.4), "OB22": (4437, 4813, 4662, 3412.4),
    "OB25": (4887, 5188, 5112, 1852.4), "OB26": (5537, 5688, 5762, 816.4),
}  # fmt: skip
# The first index of each modulation. TS 36.213 tables 8.6.1-1 and 8.6.1-3; TS 38.214 tables 5.1.3.1-1 and 5.1.3.1-2.
_FIRST_INDEXES = {
    ("LTE", False): {"QPSK": 0, "16QAM": 11, "64QAM": 21},
    ("LTE", True): {"QPSK": 0, "16QAM": 6, "64QAM": 14, "256QAM": 23},
    ("NR", False): {"QPSK": 0, "16QAM": 10, "64QAM": 17},
    ("NR", True): {"QPSK": 0, "16QAM": 5, "64QAM": 11, "256QAM": 20},
}


def modulation_of(technology: str, index: int, with_256qam: bool) -> str:
    return [name for name, first in _FIRST_INDEXES[technology, with_256qam].items() if first <= index][-1]


def lte_duty_cycle(duplex: str, configuration: int) -> float:
    return _LTE_TDD_FRAMES[configuration].count("U") / 10 if duplex == "TDD" else 1.0


@cache
def lte_channels(band: int, duplex: str) -> tuple[range, range]:
    """The band's uplink channels, and the downlink channels paired with them."""
    try:
        first, last = map(int, nrarfcn.get_lte_earfcn_range(band, "ul", RELEASE))
        first_downlink, _ = map(int, nrarfcn.get_lte_earfcn_range(band, "dl", RELEASE))
    except (ValueError, TypeError):
        raise out_of_range() from None
    if (first == first_downlink) != (duplex == "TDD"):
        raise conflict(f"band {band} is not {duplex}")
    return range(first, last + 1), range(first_downlink, first_downlink + last + 1 - first)


def lte_uplink_channel(band: int, duplex: str, downlink: int) -> int:
    uplinks, downlinks = lte_channels(band, duplex)
    if downlink not in downlinks:
        raise out_of_range()
    return uplinks[downlinks.index(downlink)]


@cache
def lte_uplink_hz(band: int, duplex: str, downlink: int) -> float:
    return float(nrarfcn.get_frequency_by_lte_earfcn(lte_uplink_channel(band, duplex, downlink), RELEASE)) * 1e6


def lte_band_of(downlink: int) -> int:
    try:
        return int(str(nrarfcn.get_band_by_lte_earfcn(downlink, RELEASE)).removeprefix("B"))
    except (ValueError, TypeError):
        raise out_of_range() from None


@cache
def nr_uplink_channel(band: int, duplex: str, downlink: int) -> int:
    try:
        low_mhz, high_mhz = nrarfcn.get_frequency_range(f"n{band}", "dl", RELEASE)
        first_uplink_mhz, _ = nrarfcn.get_frequency_range(f"n{band}", "ul", RELEASE)
        downlink_mhz = nrarfcn.get_frequency(downlink)
    except (ValueError, TypeError):
        raise out_of_range() from None
    if nrarfcn.get_duplex_mode(f"n{band}", RELEASE) != duplex:
        raise conflict(f"band {band} is not {duplex}")
    if not low_mhz <= downlink_mhz <= high_mhz:
        raise out_of_range()
    return int(nrarfcn.get_nrarfcn(downlink_mhz - low_mhz + first_uplink_mhz))


def nr_hz(channel: int) -> float:
    return float(nrarfcn.get_frequency(channel)) * 1e6


def frames_clash(anchor: Uplink, nr: Uplink) -> bool:
    """Whether two TDD uplinks of EN-DC share a band. With frames that nobody has aligned, the NR one cannot work."""
    if (anchor.duplex, nr.duplex) != ("TDD", "TDD"):
        return False
    lows_mhz, highs_mhz = zip(
        *(nrarfcn.get_frequency_range(band, "ul", RELEASE) for band in (f"B{anchor.band}", nr.band)), strict=True
    )
    return bool(max(lows_mhz) < min(highs_mhz))

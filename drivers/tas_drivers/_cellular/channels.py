"""Where a row's uplink lies: its channel numbers, its bandwidth and its resource blocks."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

import nrarfcn

from tas_bench.driver import Configuration
from tas_drivers._cellular import Unsupported

Waveform = Literal["DFT-s-OFDM", "CP-OFDM"]

LTE_RESOURCE_BLOCKS = {1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100}
"""By bandwidth in MHz."""
LTE_PARTIAL_BLOCKS = {1.4: 5, 3: 4, 5: 8, 10: 12, 15: 16, 20: 18}
"""The largest allocations at which a phone may not reduce its QPSK power (TS 36.101 table 6.2.3-1)."""

_RELEASE = 19
_ROUNDING_MHZ = 1e-6
# TS 25.101 tables 5.0A and 5.1, in MHz: the uplink's offset, the downlink's offset and the duplex spacing.
_WCDMA_MHZ = {
    1: (0, 0, 190), 2: (0, 0, 80), 3: (1525, 1575, 95), 4: (1450, 1805, 400), 5: (0, 0, 45), 6: (0, 0, 45),
    7: (2100, 2175, 120), 8: (340, 340, 45), 9: (0, 0, 95), 10: (1135, 1490, 400), 11: (733, 736, 48),
    12: (-22, -37, 30), 13: (21, -55, -31), 14: (12, -63, -30), 19: (770, 735, 45), 20: (-23, -109, -41),
    21: (1358, 1326, 48), 22: (2525, 2580, 100), 25: (875, 910, 80), 26: (-291, -291, 45),
}  # fmt: skip
_WCDMA_HALF_WIDTH_MHZ = 2.4
# The first and last ARFCN, and the first one's uplink in MHz. E-GSM counts down from 1024, here as negative numbers.
_GSM = {"850": (128, 251, 824.2), "900": (-49, 124, 880.2), "1800": (512, 885, 1710.2), "1900": (512, 810, 1850.2)}
# TS 38.101-1 table 5.3.2-1, by subcarrier spacing in kHz and then bandwidth in MHz.
_NR_BLOCKS: dict[int, dict[float, int]] = {
    15: {5: 25, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 35: 188, 40: 216, 45: 242, 50: 270},
    30: {
        10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 35: 92, 40: 106, 45: 119, 50: 133, 60: 162, 70: 189, 80: 217, 90: 245,
        100: 273,
    },
}  # fmt: skip
LATE_NR_WIDTHS_MHZ = (35, 45)
"""Added in Release 17. Not every device has them, so they are used only where a row asks for them."""
# The LTE bands that lack the narrowest or the widest channels (TS 36.101 table 5.6.1-1).
_LTE_NARROWEST_MHZ = {28: 3, **dict.fromkeys((1, 7, 13, 14, 17, 18, 19, 20, 21, 24, 30, *range(38, 43), 48, 70, 71), 5)}
_LTE_WIDEST_MHZ = {**dict.fromkeys((5, 8, 12, 13, 14, 17, 24, 30), 10), **dict.fromkeys((18, 19, 21, 26), 15)}
# LTE's uplink and NR's DFT-s-OFDM need a product of 2, 3 and 5.
_DFT_BLOCKS = [count for count in range(1, 274) if 30**8 % count == 0]
_HIGHEST_FR1_MHZ = 7125
_SSB_BLOCKS = 20
# nrarfcn builds its tables anew at each call.
_frequency_range, _earfcn_range = cache(nrarfcn.get_frequency_range), cache(nrarfcn.get_lte_earfcn_range)


@dataclass(frozen=True)
class Channel:
    uplink: int
    downlink: int
    uplink_mhz: float


class NrAllocation(NamedTuple):
    spacing_khz: int
    bandwidth_mhz: float
    blocks: int
    first_block: int


def channel_of(row: Configuration) -> Channel:
    """The nearest channel on the band's raster."""
    return {"LTE": _lte, "NR": _nr, "WCDMA": _wcdma, "GSM": _gsm}[row.technology](row)


def bandwidth_mhz_of(row: Configuration, allowed_mhz: Collection[float], usual_mhz: float) -> float:
    """The row's own bandwidth, or else the usual one, narrowed to fit the band."""
    low_mhz, high_mhz = _range_mhz(row, "ul")
    # NR's raster may lie a few kHz beyond the nominal edge channel.
    room_mhz = 2 * min(row.frequency_mhz - low_mhz, high_mhz - row.frequency_mhz) + 0.05
    if row.bandwidth_mhz is not None and row.bandwidth_mhz not in allowed_mhz:
        listed = ", ".join(f"{width_mhz:g}" for width_mhz in allowed_mhz)
        raise Unsupported(f"a bandwidth of {row.bandwidth_mhz:g} MHz is not one of {listed}")
    fitting_mhz = [width_mhz for width_mhz in allowed_mhz if width_mhz <= min(room_mhz, row.bandwidth_mhz or usual_mhz)]
    if not fitting_mhz or max(fitting_mhz) < (row.bandwidth_mhz or 0):
        raise Unsupported(
            f"a channel of {row.bandwidth_mhz or min(allowed_mhz):g} MHz at {row.frequency_mhz:g} MHz "
            f"reaches outside the band's uplink, {low_mhz:g} to {high_mhz:g} MHz"
        )
    return max(fitting_mhz)


def lte_allocation(row: Configuration) -> tuple[float, int]:
    """The bandwidth in MHz and the number of resource blocks."""
    wanted = row.resource_blocks or 0
    usual_mhz = min(
        (width for width, most in LTE_RESOURCE_BLOCKS.items() if width >= 10 and most >= wanted), default=20
    )
    narrowest_mhz, widest_mhz = _LTE_NARROWEST_MHZ.get(int(row.band), 0), _LTE_WIDEST_MHZ.get(int(row.band), 20)
    allowed_mhz = [width for width in LTE_RESOURCE_BLOCKS if narrowest_mhz <= width <= widest_mhz]
    bandwidth_mhz = bandwidth_mhz_of(row, allowed_mhz, usual_mhz)
    if wanted > LTE_RESOURCE_BLOCKS[bandwidth_mhz]:
        raise Unsupported(f"{wanted} resource blocks do not fit in {bandwidth_mhz:g} MHz")
    if wanted and wanted not in _DFT_BLOCKS:
        raise Unsupported(f"an LTE uplink cannot use {wanted} resource blocks: it needs a product of 2, 3 and 5")
    return bandwidth_mhz, wanted or LTE_PARTIAL_BLOCKS[bandwidth_mhz]


def nr_allocation(row: Configuration, waveform: Waveform) -> NrAllocation:
    """An inner allocation unless the row needs more, since a phone may reduce its power at the channel's edges."""
    if row.frequency_mhz > _HIGHEST_FR1_MHZ:
        raise Unsupported("the driver has no FR2")
    spacing_khz, least_mhz = (30, 20) if row.duplex == "TDD" else (15, 10)
    unasked_mhz, wanted = set(LATE_NR_WIDTHS_MHZ) - {row.bandwidth_mhz}, row.resource_blocks or 0
    sizes = {width: most for width, most in _NR_BLOCKS[spacing_khz].items() if width not in unasked_mhz}
    usual_mhz = min((width for width, most in sizes.items() if width >= least_mhz and most >= wanted), default=100)
    bandwidth_mhz = bandwidth_mhz_of(row, sizes, usual_mhz)
    most = sizes[bandwidth_mhz]
    blocks = wanted or max(count for count in _DFT_BLOCKS if count <= most // 2)
    if blocks > most:
        raise Unsupported(f"{wanted} resource blocks do not fit in {bandwidth_mhz:g} MHz")
    if waveform == "CP-OFDM":
        if row.modulation == "BPSK":
            raise Unsupported('CP-OFDM has no BPSK: set nr_waveform = "DFT-s-OFDM"')
    elif blocks not in _DFT_BLOCKS:
        raise Unsupported(f'DFT-s-OFDM cannot use {wanted} resource blocks: set nr_waveform = "CP-OFDM"')
    return NrAllocation(spacing_khz, bandwidth_mhz, blocks, max(blocks // 2, 1) if blocks <= (most + 1) // 2 else 0)


def lowest_ssb_channel(band: str, downlink_channel: int, spacing_khz: int, bandwidth_mhz: float) -> int:
    """The lowest point of the synchronisation raster (TS 38.104 5.4.3) that lies on a subcarrier of this carrier."""
    centre_khz = round(nrarfcn.get_frequency(downlink_channel) * 1000)
    room_khz = 6 * spacing_khz * (_NR_BLOCKS[spacing_khz][bandwidth_mhz] - _SSB_BLOCKS)
    lowest_khz, highest_khz = centre_khz - room_khz, centre_khz + room_khz
    if centre_khz < 3_000_000:
        raster_khz = [1200 * n + 50 * m for n in range(lowest_khz // 1200, highest_khz // 1200 + 1) for m in (1, 3, 5)]
    else:
        # Band n79 uses every sixteenth point, from the GSCN 8480.
        first, step = (8480 - 7499, 16) if band == "n79" else (0, 1)
        raster_khz = list(range(3_000_000 + 1440 * first, highest_khz + 1, 1440 * step))
    for point_khz in raster_khz:
        if lowest_khz <= point_khz <= highest_khz and (point_khz - centre_khz) % spacing_khz == 0:
            return int(nrarfcn.get_nrarfcn(point_khz / 1000))
    raise Unsupported(f"a channel of {bandwidth_mhz:g} MHz here holds no synchronisation block: make it wider")


def bands_overlap(first: Configuration, second: Configuration) -> bool:
    lows_mhz, highs_mhz = zip(_range_mhz(first, "ul"), _range_mhz(second, "ul"), strict=True)
    return bool(max(lows_mhz) < min(highs_mhz))


def _range_mhz(row: Configuration, direction: str) -> tuple[float, float]:
    try:
        name = row.band if row.technology == "NR" else f"B{row.band}"
        low_mhz, high_mhz = map(float, _frequency_range(name, direction, _RELEASE))
    except (ValueError, TypeError):
        raise Unsupported(f"{row.technology} band {row.band} is not a known band with both directions") from None
    return low_mhz, high_mhz


def _outside(row: Configuration) -> Unsupported:
    return Unsupported(f"{row.frequency_mhz:g} MHz is not an uplink channel of {row.technology} band {row.band}")


def _lte(row: Configuration) -> Channel:
    low_mhz, _ = _range_mhz(row, "ul")
    _range_mhz(row, "dl")
    first, last = _earfcn_range(int(row.band), "ul", _RELEASE)
    offset = round((row.frequency_mhz - low_mhz) * 10)
    if not 0 <= offset <= last - first:
        raise _outside(row)
    first_downlink, _ = _earfcn_range(int(row.band), "dl", _RELEASE)
    return Channel(first + offset, first_downlink + offset, round(low_mhz + offset / 10, 1))


def _nr(row: Configuration) -> Channel:
    low_mhz, high_mhz = _range_mhz(row, "ul")
    if not low_mhz <= row.frequency_mhz <= high_mhz:
        raise _outside(row)
    # A 30 kHz raster above 3 GHz and in n41 and n90; 100 kHz elsewhere (TS 38.104 table 5.4.2.3-1).
    step = 2 if low_mhz >= 3000 else 6 if row.band in ("n41", "n90") else 20
    uplink = round(nrarfcn.get_nrarfcn(row.frequency_mhz) / step) * step
    uplink_mhz = nrarfcn.get_frequency(uplink)
    first_downlink_mhz, last_downlink_mhz = _range_mhz(row, "dl")
    if last_downlink_mhz - first_downlink_mhz < high_mhz - low_mhz:
        raise Unsupported(f"NR band {row.band} has no fixed duplex spacing, so its downlink channel is not known")
    return Channel(uplink, nrarfcn.get_nrarfcn(uplink_mhz + first_downlink_mhz - low_mhz), uplink_mhz)


def _wcdma(row: Configuration) -> Channel:
    if not row.band.isdecimal() or int(row.band) not in _WCDMA_MHZ:
        raise Unsupported(f"WCDMA has no band {row.band}")
    uplink_offset_mhz, downlink_offset_mhz, spacing_mhz = _WCDMA_MHZ[int(row.band)]
    uplink_mhz = round(row.frequency_mhz * 5) / 5
    low_mhz, high_mhz = _range_mhz(row, "ul")
    if min(uplink_mhz - low_mhz, high_mhz - uplink_mhz) < _WCDMA_HALF_WIDTH_MHZ - _ROUNDING_MHZ:
        raise _outside(row)
    downlink = round(5 * (uplink_mhz + spacing_mhz - downlink_offset_mhz))
    return Channel(round(5 * (uplink_mhz - uplink_offset_mhz)), downlink, uplink_mhz)


def _gsm(row: Configuration) -> Channel:
    if row.band not in _GSM:
        raise Unsupported(f"GSM has no band {row.band}")
    first, last, first_mhz = _GSM[row.band]
    offset = round((row.frequency_mhz - first_mhz) * 5)
    if not 0 <= offset <= last - first:
        raise _outside(row)
    number = (first + offset) % 1024
    return Channel(number, number, round(first_mhz + offset / 5, 1))

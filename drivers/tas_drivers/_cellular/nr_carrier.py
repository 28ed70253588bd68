"""An NR carrier in FR1: its bandwidth, its uplink allocation, and the place of its synchronisation block."""

from typing import Literal, NamedTuple

import nrarfcn

from tas_bench.driver import Configuration
from tas_drivers._cellular.channels import bandwidth_mhz_of
from tas_drivers._cellular.refusal import Unsupported

Waveform = Literal["DFT-s-OFDM", "CP-OFDM"]

# TS 38.101-1 table 5.3.2-1, by subcarrier spacing in kHz and then bandwidth in MHz.
_BLOCKS: dict[int, dict[float, int]] = {
    15: {5: 25, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 40: 216, 50: 270},
    30: {10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 40: 106, 50: 133, 60: 162, 70: 189, 80: 217, 90: 245, 100: 273},
}
# DFT-s-OFDM needs a product of 2, 3 and 5.
_DFT_BLOCKS = [count for count in range(1, 274) if 30**8 % count == 0]
_HIGHEST_FR1_MHZ = 7125
_SSB_BLOCKS = 20


class NrAllocation(NamedTuple):
    spacing_khz: int
    bandwidth_mhz: float
    blocks: int
    first_block: int


def nr_allocation(row: Configuration, waveform: Waveform) -> NrAllocation:
    """An inner allocation unless the row needs more, since a phone may reduce its power at the channel's edges."""
    if row.frequency_mhz > _HIGHEST_FR1_MHZ:
        raise Unsupported("the driver has no FR2")
    spacing_khz, least_mhz = (30, 20) if row.duplex == "TDD" else (15, 10)
    sizes, wanted = _BLOCKS[spacing_khz], row.resource_blocks or 0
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
    half_width_khz, half_ssb_khz = (6 * spacing_khz * n for n in (_BLOCKS[spacing_khz][bandwidth_mhz], _SSB_BLOCKS))
    lowest_khz, highest_khz = (centre_khz + sign * (half_width_khz - half_ssb_khz) for sign in (-1, 1))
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

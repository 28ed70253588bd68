"""Short measurements by several meters at once, outside any recording."""

import contextlib
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from tas_bench._base.errors import InstrumentError
from tas_bench._bench.equipment import Equipment
from tas_bench._link.meter_timeline import joined
from tas_bench._model.roles import SampleBlock

_LONGEST_POLL_S = 0.5
_MOST_SAMPLES_A_POLL = 1000
_FEWEST_SAMPLES = 5
# A meter that delivers in blocks is behind the clock by one of them.
_LONGEST_DELIVERY_S = 6.0


def listen(
    equipment: Equipment,
    names: Sequence[str],
    frequency_hz: float | Mapping[str, float],
    aperture_s: float,
    duration_s: float,
) -> dict[str, SampleBlock]:
    """Start the meters, and stop them once each has covered `duration_s`. The values are watts at each sensor."""
    clock, meters = equipment.clock, equipment.meters
    intervals_s = [meters[name].interval_s(aperture_s) for name in names]
    poll_s = min(_LONGEST_POLL_S, _MOST_SAMPLES_A_POLL * min(intervals_s))
    blocks: dict[str, list[SampleBlock]] = {name: [] for name in names}
    try:
        for name in names:
            tuned_hz = frequency_hz[name] if isinstance(frequency_hz, Mapping) else frequency_hz
            equipment.do(name, partial(meters[name].start, tuned_hz, aperture_s))
        end_s = clock.now_s() + max(duration_s, _FEWEST_SAMPLES * max(intervals_s))
        waiting = list(names)
        while waiting and clock.now_s() < end_s + _LONGEST_DELIVERY_S:
            clock.sleep(poll_s)
            for name in tuple(waiting):
                blocks[name].append(block := equipment.do(name, meters[name].read, repeat=False))
                if len(block.time_s) and block.time_s[-1] >= end_s:
                    waiting.remove(name)
    finally:
        for name in names:
            # A meter that cannot stop has failed already, or will at its next start.
            with contextlib.suppress(InstrumentError):
                equipment.do(name, meters[name].stop, repeat=False, patience_s=0)
    return {name: _only_numbers(joined(heard)) for name, heard in blocks.items()}


def _only_numbers(block: SampleBlock) -> SampleBlock:
    usable = np.isfinite(block.values)
    return SampleBlock(block.time_s[usable], block.values[usable], block.overloaded, block.trouble)

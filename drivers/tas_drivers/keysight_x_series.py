"""Keysight U2040, U2050 and U2060 X-series power sensors, read in blocks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from tas_bench.driver import Assumption, FetchingMeter, InputError, InstrumentError, SampleBlock, SampleTimeline
from tas_drivers._scpi import switch_keysight_corrections_off

_APERTURES_S = (20e-6, 0.2)
_LARGEST_BLOCK = 200
_LONGEST_DOUBT_S = 1.2


class _Block(NamedTuple):
    values_w: NDArray[np.float64]
    arrived_s: float
    overloaded: bool


class XSeriesSensor(FetchingMeter):
    """Keysight U2040, U2050 and U2060 X-series sensors and their LAN models: gapless, in blocks.

    Nothing says that one block follows another with no blind time, so the samples are counted against the clock.

    Any such time is recorded as a gap. A late block counts as a loss only if the blocks of the next 1.2 s are late too.
    So a busy computer costs no samples unless it misses a whole block. The aperture can be from 20 µs to 0.2 s.
    """

    gapless = True
    model_pattern = r"^[UL]20[4-6]\dX"

    class Settings(FetchingMeter.Settings):
        block_s: float = Field(default=0.5, gt=0, le=5)
        """About how long one block lasts. A block holds 200 samples at most."""
        latency_s: float = Field(default=0.05, gt=0, le=1)
        """How long a finished block may take to arrive. A longer delay that lasts counts as lost samples."""

    settings: Settings

    def interval_s(self, aperture_s: float) -> float:
        shortest_s, longest_s = _APERTURES_S
        if not shortest_s <= aperture_s <= longest_s:
            raise InputError(
                f"{self.context.name}: the aperture must be from {shortest_s:g} to {longest_s:g} s, not {aperture_s:g}"
            )
        return aperture_s

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption("its blocks follow each other with no blind time", shown_by=("samples",))

    def configure(self, aperture_s: float) -> None:
        self._aperture_s = aperture_s
        self._count = min(max(round(self.settings.block_s / aperture_s), 1), _LARGEST_BLOCK)
        self.write("SYST:PRES", "INIT:CONT 0")
        switch_keysight_corrections_off(self)
        self.write(
            "CAL:ZERO:AUTO OFF",
            "CAL:AUTO OFF",
            "SENS:AVER:SDET OFF",
            "DET:FUNC AVER",
            "SENS:MRAT FAST",
            "UNIT1:POW W",
            # The sources disagree on how binary data is framed.
            "FORM ASC",
            f"TRIG:COUN {self._count}",
            "TRIG:SOUR IMM",
            f"SWE:APER {aperture_s:.9g}",
        )
        if abs((set_s := self.query_number("SWE:APER?")) / aperture_s - 1) > 1e-4:
            raise InstrumentError(f"{self.context.name} took an aperture of {set_s:g} s for {aperture_s:g} s")

    def tune(self, frequency_hz: float) -> None:
        self.write(f"SENS:FREQ {frequency_hz:.0f}")

    def begin(self) -> None:
        self._held: list[_Block] = []
        start_s = self.clock.now_s()
        self.write("INIT:CONT 1")
        self._timeline = SampleTimeline(self.context.name, start_s, self._aperture_s, self.settings.latency_s)

    def fetch(self) -> SampleBlock:
        while not self._held or (end_s := self._end_of_oldest_s()) is None:
            self._held.append(self._next_block())
        oldest = self._held.pop(0)
        block = self._timeline.place(oldest.values_w, end_s, end_s)
        return SampleBlock(overloaded=True, trouble="the sensor was overloaded") if oldest.overloaded else block

    def _next_block(self) -> _Block:
        values_w = self.query_numbers("FETC1?", self._count * self._aperture_s + self.settings.timeout_s)
        arrived_s = self.clock.now_s()
        if len(values_w) != self._count:
            raise InstrumentError(f"{self.context.name} gave {len(values_w)} samples for a block of {self._count}")
        return _Block(values_w, arrived_s, self.reports_overload())

    def _end_of_oldest_s(self) -> float | None:
        """When the oldest block ended. None while the next ones must tell lost samples from a busy computer."""
        length_s = self._count * self._aperture_s
        end_s = min(block.arrived_s - index * length_s for index, block in enumerate(self._held))
        is_late = end_s - self._timeline.next_s - length_s > self.settings.latency_s
        return None if is_late and self._held[-1].arrived_s - self._held[0].arrived_s < _LONGEST_DOUBT_S else end_s

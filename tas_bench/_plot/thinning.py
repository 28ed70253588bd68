"""A trace of any length as a fixed number of time slices, each with its extremes."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tas_bench._criteria.steps import MEASURED, Steps
from tas_bench._criteria.trace import TraceBlock, missing_in
from tas_bench._model.roles import Floats

TimeSpan = tuple[float, float]
WHOLE: TimeSpan = (-np.inf, np.inf)
MOST_SLICES = 6144
# A short test needs fewer: a reader who zooms in already sees each second.
_ENOUGH_SLICES, _FINE_ENOUGH_S = 1536, 1.0
_FIRST_SLICE_S = 2.0**-20
_LEVEL, _REQUESTED, _LIMIT, _MAXIMUM, _MISSING, _ROLLING = range(6)
_SERIES = 6


@dataclass(frozen=True)
class Band:
    """The lowest and the highest value in each slice. NaN where there is none."""

    low: Floats
    high: Floats


@dataclass(frozen=True)
class Thinned:
    """n slices between n + 1 edges."""

    edges_s: Floats
    level: Band
    requested: Band
    limit: Band
    maximum: Band
    rolling_ratio: Floats
    """The highest at the end of any step in the slice."""
    gaps_s: tuple[tuple[float, float], ...]
    """Widened to whole slices, so that even one lost sample shows."""
    by_window: dict[float, Floats] = field(default_factory=dict)
    """The parts of `rolling_ratio`, likewise, by the window in seconds that the power was sent under."""


class Thinner:
    """The slices of a trace, or of one span of it, from consecutive blocks. When they run out, neighbours merge."""

    def __init__(self, span_s: TimeSpan = WHOLE) -> None:
        self._span_s = span_s
        self._low = np.full((_SERIES, MOST_SLICES), np.nan)
        self._high = self._low.copy()
        self._by_window: dict[float, Floats] = {}
        self._slice_s = _FIRST_SLICE_S
        self._start_s: float | None = None
        self._length_s = 0.0

    def add_steps(
        self,
        steps: Steps,
        rolling_ratio: Floats,
        limit: Floats,
        maximum: ArrayLike = np.nan,
        requested: ArrayLike = np.nan,
        by_window: Mapping[float, Floats] | None = None,
    ) -> None:
        """`limit`, `maximum` and `requested` are levels: one for each step, or one for all."""
        (from_s, to_s), count = self._span_s, len(steps.edges_s) - 1
        inside = slice(int(steps.edges_s[1:].searchsorted(from_s, "right")), int(steps.edges_s[:-1].searchsorted(to_s)))
        if inside.start >= inside.stop:
            return
        missing = missing_in(steps.tracks)
        level = steps.tracks[MEASURED] * limit
        level[missing & (level == 0)] = np.nan
        edges_s = steps.edges_s[inside.start : inside.stop + 1].clip(from_s, to_s)
        if self._start_s is None:
            self._start_s = float(edges_s[0])
        edges_s -= self._start_s
        self._length_s = float(edges_s[-1])
        while self._length_s > MOST_SLICES * self._slice_s:
            self._merge_neighbours()

        # The slice's width is a power of two, so these divisions are exact.
        edges = edges_s / self._slice_s
        first = min(int(edges[0]), MOST_SLICES - 1)
        slices = np.arange(first, max(int(np.ceil(edges[-1])), first + 1))
        firsts = (edges.searchsorted(slices, "right") - 1).clip(0, len(edges) - 2)
        lasts = (edges.searchsorted(slices + 1, "left") - 1).clip(firsts, len(edges) - 2)
        for row, given in enumerate((level, requested, limit, maximum, missing)):
            values = np.broadcast_to(np.asarray(given, np.float64), count)[inside]
            for kept, extreme in ((self._low, np.fmin), (self._high, np.fmax)):
                # A step that reaches across an edge belongs to the slices on both sides.
                found = extreme(extreme.reduceat(values, firsts), values[lasts])
                kept[row, slices] = extreme(kept[row, slices], found)
        ends = (np.ceil(edges[1:]).astype(np.intp) - 1).clip(first)
        np.fmax.at(self._high[_ROLLING], ends, rolling_ratio[inside])
        for window_s, means in (by_window or {}).items():
            np.fmax.at(self._by_window.setdefault(window_s, np.full(MOST_SLICES, np.nan)), ends, means[inside])

    def add_block(self, block: TraceBlock) -> None:
        by_window = block.exposures.by_window
        self.add_steps(block.steps, block.rolling_ratio, block.limit, block.maximum, block.requested, by_window)

    def _merge_neighbours(self) -> None:
        half = MOST_SLICES // 2
        highs = ((kept, np.fmax) for kept in (self._high, *self._by_window.values()))
        for kept, extreme in ((self._low, np.fmin), *highs):
            kept[..., :half] = extreme(kept[..., 0::2], kept[..., 1::2])
            kept[..., half:] = np.nan
        self._slice_s *= 2

    def thinned(self) -> Thinned:
        while self._length_s > _ENOUGH_SLICES * self._slice_s and self._slice_s < _FINE_ENOUGH_S:
            self._merge_neighbours()
        count = int(np.ceil(self._length_s / self._slice_s))
        edges_s = (self._start_s or 0.0) + np.minimum(np.arange(count + 1) * self._slice_s, self._length_s)
        low, high = self._low[:, :count].copy(), self._high[:, :count].copy()
        changes = np.flatnonzero(np.diff(high[_MISSING] > 0, prepend=False, append=False))
        return Thinned(
            edges_s=edges_s,
            level=Band(low[_LEVEL], high[_LEVEL]),
            requested=Band(low[_REQUESTED], high[_REQUESTED]),
            limit=Band(low[_LIMIT], high[_LIMIT]),
            maximum=Band(low[_MAXIMUM], high[_MAXIMUM]),
            rolling_ratio=high[_ROLLING],
            gaps_s=tuple((float(start_s), float(end_s)) for start_s, end_s in edges_s[changes].reshape(-1, 2)),
            by_window={window_s: means[:count].copy() for window_s, means in self._by_window.items()},
        )

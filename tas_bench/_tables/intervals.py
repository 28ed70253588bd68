"""The median interval between samples, in memory that does not grow with their number."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tas_bench._model.roles import Floats

# Keeps 14 bits of a double's fraction: 16,384 bins to an octave, however many samples fall in them.
_DROPPED_BITS = 38


class Intervals:
    """A histogram that keeps each bin's sum. The median is exact for even spacing, and within 0.007 % for any."""

    def __init__(self) -> None:
        self._bins = np.zeros(0, np.int64)
        self._counts: NDArray[Any] = np.zeros(0)
        self._sums_s: NDArray[Any] = np.zeros(0)
        self.longest_s = 0.0

    def add(self, intervals_s: Floats) -> None:
        if not len(intervals_s):
            return
        extremes_s = np.array([intervals_s.min(), intervals_s.max()])
        self.longest_s = max(self.longest_s, float(extremes_s[1]))
        bins = _bins_of(extremes_s)
        if bins[0] == bins[1]:
            bins, counts, sums_s = bins[:1], np.array([len(intervals_s)]), np.array([intervals_s.sum()])
        else:
            ordered_s = np.sort(intervals_s)
            bins = _bins_of(ordered_s)
            starts = np.flatnonzero(np.diff(bins, prepend=-1))
            bins, counts, sums_s = bins[starts], np.diff(starts, append=len(bins)), np.add.reduceat(ordered_s, starts)
        self._bins, places = np.unique(np.concatenate([self._bins, bins]), return_inverse=True)
        self._counts = np.bincount(places, np.concatenate([self._counts, counts]))
        self._sums_s = np.bincount(places, np.concatenate([self._sums_s, sums_s]))

    @property
    def median_s(self) -> float:
        """Zero with no intervals. Of two in the middle it is the shorter, which finds more gaps."""
        if not len(self._bins):
            return 0.0
        middle = np.searchsorted(np.cumsum(self._counts), self._counts.sum() / 2)
        return float(f"{self._sums_s[middle] / self._counts[middle]:.9g}")


def _bins_of(intervals_s: Floats) -> NDArray[np.int64]:
    # Rounding to the nearest puts 0.5 s and 1 s in the middle of a bin, not on an edge.
    return (intervals_s.view(np.int64) + (1 << (_DROPPED_BITS - 1))) >> _DROPPED_BITS

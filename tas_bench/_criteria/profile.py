"""A coarse copy of a signal, for questions about stretches of it."""

import math
from collections.abc import Sequence

import numpy as np

from tas_bench._model.roles import Floats

BIN_S = 0.5


class Profile:
    """Running integrals of several tracks, at each multiple of `BIN_S` from zero. A gap is left out of every mean."""

    def __init__(self, track_count: int, keep_s: float = math.inf) -> None:
        self._keep_s = keep_s
        self._first_bin = 0
        self._count = 1
        self._integrals = np.zeros((track_count + 1, 4096))
        self._totals = np.zeros((track_count + 1, 1))

    @property
    def end_s(self) -> float:
        return (self._first_bin + self._count - 1) * BIN_S

    def add(self, edges_s: Floats, tracks: Sequence[Floats] | Floats, missing: np.ndarray) -> None:
        areas = np.empty((len(self._totals), len(missing)))
        known_s = np.subtract(edges_s[1:], edges_s[:-1], out=areas[0])
        if missing.any():
            known_s[missing] = 0.0
        for track, area in zip(tracks, areas[1:], strict=True):
            np.multiply(track, known_s, out=area)
        grid_s = np.arange(self._first_bin + self._count, math.floor(edges_s[-1] / BIN_S) + 1) * BIN_S
        if self._count + len(grid_s) > self._integrals.shape[1]:
            self._make_room(len(grid_s))
        # The whole steps between two bins' ends are summed at once, and then the part of the step that an end cuts.
        cut = edges_s[1:-1].searchsorted(grid_s, side="right")
        firsts = np.concatenate(([0], cut))
        sums = np.add.reduceat(areas, firsts, axis=1)
        sums[:, :-1] *= cut > firsts[:-1]  # For no steps, reduceat gives one.
        running = self._totals + sums.cumsum(axis=1)
        self._totals = running[:, -1:]
        part_s = np.maximum(grid_s - edges_s[cut], 0.0) * ~missing[cut]
        added = self._integrals[:, self._count : self._count + len(grid_s)]
        added[0] = part_s
        added[1:] = [track[cut] * part_s for track in tracks]
        added += running[:, :-1]
        self._count += len(grid_s)

    def mean(self, start_s: float, end_s: float) -> Floats:
        """Each track's mean over the whole bins inside the span. NaN with no data."""
        first, last = self._bins(start_s, end_s)
        return self._means(self._integrals[:, last] - self._integrals[:, first])

    def running_means(self, start_s: float, end_s: float, width_s: float = BIN_S) -> tuple[Floats, Floats]:
        """The end times, and each track's means, of all spans of `width_s` that fit inside the span."""
        first, last = self._bins(start_s, end_s)
        width = round(width_s / BIN_S)
        integrals = self._integrals[:, first : last + 1]
        ends_s = np.arange(self._first_bin + first + width, self._first_bin + last + 1, dtype=np.float64) * BIN_S
        return ends_s, self._means(integrals[:, width:] - integrals[:, : len(ends_s)], width_s / 2)

    def _bins(self, start_s: float, end_s: float) -> tuple[int, int]:
        oldest_s = self._first_bin * BIN_S
        first = math.ceil(min(max(start_s, oldest_s), self.end_s) / BIN_S) - self._first_bin
        last = math.floor(min(max(end_s, oldest_s), self.end_s) / BIN_S) - self._first_bin
        return first, max(first, last)

    @staticmethod
    def _means(sums: Floats, least_known_s: float = BIN_S / 2) -> Floats:
        return np.asarray(sums[1:] / np.where(sums[0] > least_known_s, sums[0], np.nan))

    def _make_room(self, added: int) -> None:
        dropped = max(self._count - int(min(self._keep_s / BIN_S, self._count)), 0)
        kept = self._integrals[:, dropped : self._count]
        self._first_bin += dropped
        self._count -= dropped
        self._integrals = np.zeros((len(kept), max(4096, 2 * self._count + added)))
        self._integrals[:, : self._count] = kept

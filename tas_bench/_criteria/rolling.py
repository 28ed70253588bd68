"""Equations 3, 4 and 6: the largest rolling mean, in memory that holds one window."""

import math
from dataclasses import dataclass

import numpy as np

from tas_bench._criteria.steps import ABOVE, BELOW, MEASURED, MISSING, Steps
from tas_bench._model.roles import Floats

ROUNDING = 1e-9
MOST_MISSING = 0.05
_TIME_ROUNDING_S = 1e-6
# Sums restart with each piece, which keeps their rounding far under ROUNDING, and the piece in the cache.
_PIECE = 1 << 15


@dataclass(frozen=True)
class WindowFigures:
    """The extremes over all windows so far. Time before the start counts as silence."""

    window_s: float
    duration_s: float
    measured: float
    measured_at_s: float
    kindest: float
    worst: float
    missing_share: float

    @property
    def complete(self) -> bool:
        return self.duration_s >= self.window_s - _TIME_ROUNDING_S

    @property
    def failed(self) -> bool:
        return self.kindest > 1 + ROUNDING


class RollingCriterion:
    """Takes consecutive steps and follows the rolling mean of each row.

    The mean of a step function peaks where either end of the window meets an edge, so both are looked at.
    """

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._edges_s = np.zeros(1024)
        self._integrals = np.zeros((1, 1024))
        self._count = 0
        self._start_s = 0.0
        self._doubt_until_s = -math.inf
        self._largest_size = 0.0
        self._measured = self._measured_at_s = self._kindest = self._worst = self._missing = 0.0

    @property
    def figures(self) -> WindowFigures:
        duration_s = float(self._edges_s[self._count - 1]) - self._start_s if self._count else 0.0
        return WindowFigures(
            self._window_s, duration_s, self._measured, self._measured_at_s, self._kindest, self._worst, self._missing
        )

    def add(self, steps: Steps) -> Floats:
        """Returns the measured rolling mean at the end of each step."""
        count = steps.rows.shape[1]
        if 0 < count <= _PIECE:
            return self._add_piece(steps.edges_s, steps.rows)
        means = np.empty(count)
        for first in range(0, count, _PIECE):
            last = first + _PIECE
            means[first:last] = self._add_piece(steps.edges_s[first : last + 1], steps.rows[:, first:last])
        return means

    def _add_piece(self, new_edges_s: Floats, rows: Floats) -> Floats:
        widths_s = new_edges_s[1:] - new_edges_s[:-1]
        first = self._append(new_edges_s, rows * widths_s)
        window_s, edges_s = self._window_s, self._edges_s[: self._count]
        in_doubt = new_edges_s[0] - window_s < self._doubt_until_s
        integrals = self._integrals[: None if in_doubt else 1, : self._count]

        ends_s = edges_s[first:]
        starts_s = ends_s - window_s
        means = np.empty((len(integrals), len(ends_s)))
        for mean, row in zip(means, integrals, strict=True):
            np.subtract(row[first:], np.interp(starts_s, edges_s, row), out=mean)
        means /= window_s
        highest = self._note(ends_s, means)

        # Within one step the mean moves by no more than this, which mostly spares the look at the other end.
        self._largest_size = max(self._largest_size, float(np.abs(rows[MEASURED]).max()))
        if not in_doubt and highest + 2 * self._largest_size * widths_s.max() / window_s + ROUNDING < self._kindest:
            return np.asarray(means[MEASURED])
        low, high = edges_s.searchsorted((new_edges_s[0] - window_s, starts_s[-1]))
        if high > low:
            ends_s = edges_s[low:high] + window_s
            reached = [np.interp(ends_s, edges_s[first - 1 :], row[first - 1 :]) for row in integrals]
            self._note(ends_s, (reached - integrals[:, low:high]) / window_s)
        return np.asarray(means[MEASURED])

    def _note(self, ends_s: Floats, means: Floats) -> float:
        """Returns the highest measured mean among these."""
        highest = int(means[MEASURED].argmax())
        kindest = worst = measured = float(means[MEASURED, highest])
        if measured > self._measured:
            self._measured, self._measured_at_s = measured, float(ends_s[highest])
        if len(means) > 1:
            kindest = float((means[MEASURED] - means[BELOW]).max())
            worst = float((means[MEASURED] + means[ABOVE]).max())
            self._missing = max(self._missing, float(means[MISSING].max()))
        self._kindest, self._worst = max(self._kindest, kindest), max(self._worst, worst)
        return measured

    def _append(self, new_edges_s: Floats, areas: Floats) -> int:
        """Extend the running integrals, and return where the new part begins."""
        if not self._count:
            self._start_s = self._edges_s[0] = float(new_edges_s[0])
            self._count = 1
        if len(areas) > 1:
            self._doubt_until_s = float(new_edges_s[-1])
            if len(self._integrals) == 1:
                self._integrals = np.vstack([self._integrals, np.zeros((MISSING, len(self._edges_s)))])
        given, added = areas.shape
        if self._count + added > len(self._edges_s):
            self._make_room(added)
        first, end = self._count, self._count + added
        self._edges_s[first:end] = new_edges_s[1:]
        before = self._integrals[:, first - 1 : first]
        np.add(areas.cumsum(axis=1), before[:given], out=self._integrals[:given, first:end])
        self._integrals[given:, first:end] = before[given:]
        self._count = end
        return first

    def _make_room(self, added: int) -> None:
        """Forget what has left the window, and restart the integrals from zero so that they never drift."""
        edges_s = self._edges_s[: self._count]
        oldest = max(int(edges_s.searchsorted(edges_s[-1] - self._window_s, side="right")) - 1, 0)
        kept_edges_s, kept = edges_s[oldest:], self._integrals[:, oldest : self._count]
        self._count = len(kept_edges_s)
        if 3 * (self._count + added) > 2 * len(self._edges_s):
            self._edges_s = np.zeros(2 * (self._count + added))
            self._integrals = np.zeros((len(kept), len(self._edges_s)))
        self._edges_s[: self._count] = kept_edges_s
        for integral, row in zip(self._integrals[:, : self._count], kept, strict=True):
            integral[:] = row  # NumPy moves a single row in place, where it would copy a table first.
            integral -= float(integral[0])


def shortfalls(figures: WindowFigures, gaps_bounded: bool = True) -> list[str]:
    """Why these figures cannot pass, other than by failing. Without a known maximum, gaps have no upper bound."""
    reasons = []
    if not figures.complete:
        reasons.append(
            f"No complete window: the data cover {figures.duration_s:.1f} s, and a window is {figures.window_s:g} s."
        )
    if figures.missing_share > MOST_MISSING + ROUNDING:
        reasons.append(
            f"Missing samples: a window lacks {figures.missing_share:.1%} of its data; at most {MOST_MISSING:.0%} may."
        )
    if figures.missing_share > 0 and not gaps_bounded:
        reasons.append("The log has gaps, and with no maximum power (--max) a gap has no upper bound.")
    elif figures.worst > 1 + ROUNDING and not figures.failed:
        reasons.append(
            f"Undecided: with gaps and switches bounded both ways, the rolling mean lies between "
            f"{figures.kindest:.4f} and {figures.worst:.4f} of its limit."
        )
    return reasons


def describe_failure(figures: WindowFigures) -> str:
    excess_db = 10 * math.log10(figures.kindest)
    return (
        f"The rolling {figures.window_s:g} s mean reached at least {figures.kindest:.6g} times its limit "
        f"({excess_db:+.3g} dB), at {figures.measured_at_s:.1f} s."
    )

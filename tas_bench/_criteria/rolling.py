"""The largest exposure: the sum of a rolling mean for each window and radio, in memory that holds one window of each.

With one window and one radio this is equation 3, 4 or 6 of SPR-004.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tas_bench._criteria.steps import ABOVE, BELOW, MEASURED, MISSING, Steps, added
from tas_bench._model.arrays import Floats

ROUNDING = 1e-9
_TIME_ROUNDING_S = 1e-6
# Edges this near, as a share of the window, are one. That moves a mean far less than ROUNDING.
_SAME_EDGE = 1e-12
# Sums restart with each piece, which keeps their rounding far under ROUNDING, and the piece in the cache.
_PIECE = 1 << 15


class Term(NamedTuple):
    """All that one radio sent under one window, as it counts for one of its chains."""

    window_s: float
    radio: int = 0
    chain: int = 0


@dataclass(frozen=True)
class WindowFigures:
    """The extremes of the exposure so far. Time before the start counts as silence."""

    windows_s: tuple[float, ...]
    """Rising."""
    duration_s: float
    measured: float
    measured_at_s: float
    kindest: float
    worst: float
    missing_share: float
    radios: tuple[str, ...] = ()
    """In a test of several radios: those whose exposure this is."""

    @property
    def window_s(self) -> float:
        """The longest."""
        return self.windows_s[-1]

    @property
    def complete(self) -> bool:
        return self.duration_s >= self.window_s - _TIME_ROUNDING_S

    @property
    def failed(self) -> bool:
        return self.kindest > 1 + ROUNDING


class _RollingMean:
    """The running integrals of one term's tracks, as far back as its window reaches."""

    def __init__(self, window_s: float) -> None:
        self.window_s = window_s
        self._edges_s = np.zeros(1024)
        self._integrals = np.zeros((1, 1024))
        self._first = self._count = 0
        self._doubt_until_s = -math.inf
        self._largest_size = 0.0
        self._in_step: slice | None = None
        self.in_doubt = False
        """Whether any window that ends in the latest piece holds something unknown."""

    @property
    def steepest_per_s(self) -> float:
        return 2 * self._largest_size / self.window_s

    def add(self, new_edges_s: Floats, widths_s: Floats, tracks: Floats) -> Floats:
        """Returns each track's mean at the end of each step."""
        self._append(new_edges_s, tracks * widths_s)
        self._largest_size = max(self._largest_size, float(tracks[MEASURED].max()), -float(tracks[MEASURED].min()))
        self.in_doubt = new_edges_s[0] - self.window_s < self._doubt_until_s
        edges_s, integrals = self._held()
        self._in_step = self._edges_a_window_before(new_edges_s)
        if self._in_step:
            means = integrals[:, self._first :] - integrals[:, self._in_step]
        else:
            starts_s = new_edges_s[1:] - self.window_s
            means = np.empty((len(integrals), len(starts_s)))
            for mean, track in zip(means, integrals, strict=True):
                np.subtract(track[self._first :], np.interp(starts_s, edges_s, track), out=mean)
        means /= self.window_s
        return means

    def _edges_a_window_before(self, new_edges_s: Floats) -> slice | None:
        """Where each step's window begins, if that is always at an edge. Evenly spaced samples then need no search."""
        edges_s, slack_s = self._edges_s[: self._count], _SAME_EDGE * self.window_s
        first = int(edges_s.searchsorted(new_edges_s[0] - self.window_s - slack_s))
        end = first + len(new_edges_s)
        if end > len(edges_s) or abs(new_edges_s[-1] - edges_s[end - 1] - self.window_s) > slack_s:
            return None
        lags_s = new_edges_s - edges_s[first:end]
        is_in_step = self.window_s - slack_s <= lags_s.min() and lags_s.max() <= self.window_s + slack_s
        return slice(first + 1, end) if is_in_step else None

    def departures_s(self) -> Floats:
        """When, in the latest piece, an edge leaves the window. None are given if a step ends at each of them."""
        if self._in_step:
            return np.zeros(0)
        edges_s, _ = self._held()
        low, high = edges_s.searchsorted((edges_s[self._first - 1] - self.window_s, edges_s[-1] - self.window_s))
        return edges_s[low:high] + self.window_s

    def means_at(self, ends_s: Floats) -> Floats:
        """The means at times in the latest piece."""
        edges_s, integrals = self._held()
        starts_s, new = ends_s - self.window_s, slice(self._first - 1, None)
        sums = [
            np.interp(ends_s, edges_s[new], track[new]) - np.interp(starts_s, edges_s, track) for track in integrals
        ]
        return np.asarray(np.array(sums) / self.window_s)

    def _held(self) -> tuple[Floats, Floats]:
        return self._edges_s[: self._count], self._integrals[: None if self.in_doubt else 1, : self._count]

    def _append(self, new_edges_s: Floats, areas: Floats) -> None:
        if not self._count:
            self._edges_s[0] = float(new_edges_s[0])
            self._count = 1
        if len(areas) > 1:
            self._doubt_until_s = float(new_edges_s[-1])
            if len(self._integrals) == 1:
                self._integrals = np.vstack([self._integrals, np.zeros((MISSING, len(self._edges_s)))])
        given, count = areas.shape
        if self._count + count > len(self._edges_s):
            self._make_room(count)
        first, end = self._count, self._count + count
        self._edges_s[first:end] = new_edges_s[1:]
        before = self._integrals[:, first - 1 : first]
        np.add(areas.cumsum(axis=1), before[:given], out=self._integrals[:given, first:end])
        self._integrals[given:, first:end] = before[given:]
        self._first, self._count = first, end

    def _make_room(self, count: int) -> None:
        """Forget what has left the window, and restart the integrals from zero so that they never drift."""
        edges_s = self._edges_s[: self._count]
        oldest = max(int(edges_s.searchsorted(edges_s[-1] - self.window_s, side="right")) - 1, 0)
        kept_edges_s, kept = edges_s[oldest:], self._integrals[:, oldest : self._count]
        self._count = len(kept_edges_s)
        if 3 * (self._count + count) > 2 * len(self._edges_s):
            self._edges_s = np.zeros(2 * (self._count + count))
            self._integrals = np.zeros((len(kept), len(self._edges_s)))
        self._edges_s[: self._count] = kept_edges_s
        for integral, track in zip(self._integrals[:, : self._count], kept, strict=True):
            integral[:] = track  # NumPy moves a single track in place, where it would copy a table first.
            integral -= float(integral[0])


class RollingCriterion:
    """The sum of the rolling means of some terms, followed through consecutive steps.

    The sum is linear between the moments at which either end of any window meets an edge, so all those are looked at.
    """

    def __init__(self, *terms: Term | float) -> None:
        """A number is the window of the only radio. A term that is first met in `add_terms` was silent until then."""
        known = (term if isinstance(term, Term) else Term(term) for term in terms)
        self._means = {term: _RollingMean(term.window_s) for term in known}
        self._start_s: float | None = None
        self._duration_s = 0.0
        self._measured = self._measured_at_s = self._kindest = self._worst = self._missing = 0.0

    @property
    def figures(self) -> WindowFigures:
        windows_s = tuple(sorted({term.window_s for term in self._means}))
        return WindowFigures(
            windows_s, self._duration_s, self._measured, self._measured_at_s, self._kindest, self._worst, self._missing
        )

    def add(self, steps: Steps) -> Floats:
        """Add steps of the only term. Returns its measured rolling mean at the end of each step."""
        (term,) = self._means
        return self.add_terms(steps.edges_s, {term: steps.tracks})[term]

    def add_terms(self, edges_s: Floats, terms: Mapping[Term, Floats]) -> dict[Term, Floats]:
        """Takes tracks as in `Steps`. Returns each term's measured rolling mean at the end of each step."""
        for term in terms.keys() - self._means.keys():
            self._means[term] = _RollingMean(term.window_s)
        count = len(edges_s) - 1
        given = [terms[term] if term in terms else np.zeros((1, count)) for term in self._means]
        if 0 < count <= _PIECE:
            return dict(zip(self._means, self._add_piece(edges_s, given), strict=True))
        means = np.empty((len(given), count))
        for first in range(0, count, _PIECE):
            last = first + _PIECE
            means[:, first:last] = self._add_piece(
                edges_s[first : last + 1], [tracks[:, first:last] for tracks in given]
            )
        return dict(zip(self._means, means, strict=True))

    def _add_piece(self, edges_s: Floats, given: list[Floats]) -> list[Floats]:
        if self._start_s is None:
            self._start_s = float(edges_s[0])
        self._duration_s = float(edges_s[-1]) - self._start_s
        widths_s, terms = edges_s[1:] - edges_s[:-1], self._means.values()
        means = [term.add(edges_s, widths_s, tracks) for term, tracks in zip(terms, given, strict=True)]
        highest = self._note(edges_s[1:], means)
        # Within one step the sum moves by no more than this, which mostly spares the look at the windows' other ends.
        reach = sum(term.steepest_per_s for term in terms) * widths_s.max()
        if highest + reach + ROUNDING >= self._kindest or any(term.in_doubt for term in terms):
            for leaving in terms:
                if len(ends_s := leaving.departures_s()):
                    self._note(ends_s, [term.means_at(ends_s) for term in terms])
        return [each[MEASURED] for each in means]

    def _note(self, ends_s: Floats, means: list[Floats]) -> float:
        """Returns the highest measured sum among these."""
        total = added(means)
        highest = int(total[MEASURED].argmax())
        kindest = worst = measured = float(total[MEASURED, highest])
        if measured > self._measured:
            self._measured, self._measured_at_s = measured, float(ends_s[highest])
        if len(total) > 1:
            kindest = float((total[MEASURED] - total[BELOW]).max())
            worst = float((total[MEASURED] + total[ABOVE]).max())
            self._missing = max(self._missing, *(float(each[MISSING].max()) for each in means if len(each) > 1))
        self._kindest, self._worst = max(self._kindest, kindest), max(self._worst, worst)
        return measured

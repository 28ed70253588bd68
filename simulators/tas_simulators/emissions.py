"""What the phone really sent: the truth that every simulated instrument looks at."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tas_bench.simulation import Configuration

LEGS = 2
_KEPT_CHANGES = 20_000
Floats = NDArray[np.float64]
Gain = Callable[[Configuration], float]


class Emissions:
    """For each leg, a step function of frame-averaged watts at its antenna port. Only the latest changes are kept."""

    def __init__(self) -> None:
        self._tracks = [_Track() for _ in range(LEGS)]

    def record(self, time_s: float, power_w: float, row: Configuration | None, leg: int = 0) -> None:
        self._tracks[leg].record(time_s, power_w, row)

    @property
    def present_w(self) -> float:
        return sum(track.powers_w[-1] for track in self._tracks)

    def present_w_on(self, leg: int) -> float:
        return self._tracks[leg].powers_w[-1]

    def means(self, edges_s: Floats, gain: Gain) -> Floats:
        """The mean of power times `gain(row)` between each pair of rising edges, added over the legs.

        The gain selects an antenna and applies a path loss, or turns watts into SAR.
        """
        first, *others = self._tracks
        total = first.means(edges_s, gain)
        for track in others:
            if track.rows[-1] is not None or track.times_s[-1] > edges_s[0]:
                total += track.means(edges_s, gain)
        return total


class _Track:
    def __init__(self) -> None:
        self.times_s = [-1e9]
        self.powers_w = [0.0]
        self.rows: list[Configuration | None] = [None]

    def record(self, time_s: float, power_w: float, row: Configuration | None) -> None:
        if power_w == self.powers_w[-1] and row is self.rows[-1]:
            return
        if len(self.times_s) > 2 * _KEPT_CHANGES:
            del self.times_s[1:_KEPT_CHANGES], self.powers_w[1:_KEPT_CHANGES], self.rows[1:_KEPT_CHANGES]
        self.times_s.append(time_s)
        self.powers_w.append(power_w)
        self.rows.append(row)

    def means(self, edges_s: Floats, gain: Gain) -> Floats:
        first = bisect_right(self.times_s, edges_s[0]) - 1
        last = max(bisect_left(self.times_s, edges_s[-1]), first + 1)
        pieces = zip(self.powers_w[first:last], self.rows[first:last], strict=True)
        levels = [power_w * gain(row) if row is not None else 0.0 for power_w, row in pieces]
        if len(levels) == 1 or not any(levels):
            return np.full(len(edges_s) - 1, levels[0], dtype=float)
        knots_s = np.array([edges_s[0], *self.times_s[first + 1 : last], edges_s[-1]])
        energies = np.concatenate([[0.0], np.cumsum(np.diff(knots_s) * levels)])
        return np.asarray(np.diff(np.interp(edges_s, knots_s, energies)) / np.diff(edges_s))

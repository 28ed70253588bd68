"""What the phone really sent: the truth that every simulated instrument looks at."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tas_bench.simulation import Configuration

_KEPT_CHANGES = 20_000


class Emissions:
    """A step function of frame-averaged watts at the antenna port. Only the latest changes are kept."""

    def __init__(self) -> None:
        self._times_s = [-1e9]
        self._powers_w = [0.0]
        self._rows: list[Configuration | None] = [None]

    def record(self, time_s: float, power_w: float, row: Configuration | None) -> None:
        if power_w == self._powers_w[-1] and row is self._rows[-1]:
            return
        if len(self._times_s) > 2 * _KEPT_CHANGES:
            del self._times_s[1:_KEPT_CHANGES], self._powers_w[1:_KEPT_CHANGES], self._rows[1:_KEPT_CHANGES]
        self._times_s.append(time_s)
        self._powers_w.append(power_w)
        self._rows.append(row)

    @property
    def present_w(self) -> float:
        return self._powers_w[-1]

    def means(self, edges_s: NDArray[np.float64], gain: Callable[[Configuration], float]) -> NDArray[np.float64]:
        """The mean of power times `gain(row)` between each pair of rising edges.

        The gain selects an antenna and applies a path loss, or turns watts into SAR.
        """
        first = bisect_right(self._times_s, edges_s[0]) - 1
        last = max(bisect_left(self._times_s, edges_s[-1]), first + 1)
        pieces = zip(self._powers_w[first:last], self._rows[first:last], strict=True)
        levels = [power_w * gain(row) if row is not None else 0.0 for power_w, row in pieces]
        if len(levels) == 1 or not any(levels):
            return np.full(len(edges_s) - 1, levels[0])
        knots_s = np.array([edges_s[0], *self._times_s[first + 1 : last], edges_s[-1]])
        energies = np.concatenate([[0.0], np.cumsum(np.diff(knots_s) * levels)])
        return np.asarray(np.diff(np.interp(edges_s, knots_s, energies)) / np.diff(edges_s))

"""What the phone really sent: the truth that every simulated instrument looks at."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tas_bench.simulation import Configuration

BURST_S = {"WIFI": 2.07e-3, "BT": 2.87e-3}
"""A full datagram at 6 Mbit/s, and a DH5 packet."""
_KEPT_CHANGES = 20_000
# Wi-Fi has no frame, so its packets come early and late. Each pair is an amplitude in seconds and a rate in rad/s.
_JITTER = ((6e-4, 233.0), (1.1e-3, 71.0))
Floats = NDArray[np.float64]
Gain = Callable[[Configuration], float]


class Emissions:
    """A step function of mean watts at the antenna port of each chain of each leg. Only the latest changes are kept.

    Wi-Fi and Bluetooth send their mean in packets. A cellular frame is too short for a sample to see.
    """

    def __init__(self) -> None:
        self._tracks: defaultdict[tuple[int, int], _Track] = defaultdict(_Track)

    def record(
        self, time_s: float, power_w: float, row: Configuration | None, leg: int = 0, chain: int = 0, duty: float = 1.0
    ) -> None:
        """A `duty` under 1 makes packets."""
        self._tracks[leg, chain].record(time_s, power_w, row, duty)

    @property
    def present_w(self) -> float:
        return sum(track.powers_w[-1] for track in self._tracks.values())

    def present_w_on(self, leg: int) -> float:
        return self._tracks[leg, 0].powers_w[-1]

    def means(self, edges_s: Floats, gain: Gain) -> Floats:
        """The mean of power times `gain(row)` between each pair of rising edges, added over the legs and chains.

        The gain selects an antenna and applies a path loss, or turns watts into SAR.
        """
        total = np.zeros(len(edges_s) - 1)
        for track in self._tracks.values():
            if track.rows[-1] is not None or track.times_s[-1] > edges_s[0]:
                total += track.means(edges_s, gain)
        return total


class _Track:
    def __init__(self) -> None:
        self.times_s = [-1e9]
        self.powers_w = [0.0]
        self.rows: list[Configuration | None] = [None]
        self.duties = [1.0]

    def record(self, time_s: float, power_w: float, row: Configuration | None, duty: float) -> None:
        if power_w == self.powers_w[-1] and row is self.rows[-1] and duty == self.duties[-1]:
            return
        if len(self.times_s) > 2 * _KEPT_CHANGES:
            for values in (self.times_s, self.powers_w, self.rows, self.duties):
                del values[1:_KEPT_CHANGES]
        self.times_s.append(time_s)
        self.powers_w.append(power_w)
        self.rows.append(row)
        self.duties.append(duty)

    def means(self, edges_s: Floats, gain: Gain) -> Floats | float:
        first = bisect_right(self.times_s, edges_s[0]) - 1
        last = max(bisect_left(self.times_s, edges_s[-1]), first + 1)
        rows, duties = self.rows[first:last], self.duties[first:last]
        pieces = zip(self.powers_w[first:last], rows, strict=True)
        levels = [power_w * gain(row) if row is not None else 0.0 for power_w, row in pieces]
        has_packets = min(duties) < 1
        if not any(levels) or (len(levels) == 1 and not has_packets):
            return levels[0]
        knots_s = np.array([edges_s[0], *self.times_s[first + 1 : last], edges_s[-1]])
        if has_packets:
            energies = _packet_energies(edges_s, knots_s, np.array(levels), np.array(duties), rows)
        else:
            energies = np.interp(edges_s, knots_s, np.concatenate([[0.0], np.cumsum(np.diff(knots_s) * levels)]))
        return np.asarray(np.diff(energies) / np.diff(edges_s))


def _packet_energies(
    edges_s: Floats, knots_s: Floats, levels: Floats, duties: Floats, rows: list[Configuration | None]
) -> Floats:
    """The energy up to each edge. Between two knots, the mean and the duty are steady."""
    bursts_s = np.array([BURST_S.get(row.technology, 1.0) if row else 1.0 for row in rows])
    jitters = np.array([row is not None and row.technology == "WIFI" for row in rows]) * (1 - duties)

    def energy(times_s: Floats, piece: NDArray[np.intp]) -> Floats:
        times_s = times_s + jitters[piece] * sum(size_s * np.sin(rate * times_s) for size_s, rate in _JITTER)
        periods = times_s * duties[piece] / bursts_s[piece]
        packets = np.floor(periods) + np.minimum(periods % 1 / duties[piece], 1)
        return np.asarray(packets * bursts_s[piece] * levels[piece] / duties[piece])

    pieces = np.arange(len(levels))
    starts = energy(knots_s[:-1], pieces)
    before = np.concatenate([[0.0], np.cumsum(energy(knots_s[1:], pieces) - starts)])
    piece = np.minimum(np.searchsorted(knots_s, edges_s, side="right") - 1, len(levels) - 1)
    return np.asarray(before[piece] + (energy(edges_s, piece) - starts[piece]))

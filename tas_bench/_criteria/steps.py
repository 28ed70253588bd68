"""Turns samples into one unbroken step function of normalised power, with bounds on what is unknown."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tas_bench._model.roles import Floats

# Rows of `Steps.rows`: the measured ratio, how much lower and how much higher the truth may be, and 1 in a gap.
MEASURED, BELOW, ABOVE, MISSING = range(4)
GAP_FACTOR = 5.0


@dataclass(frozen=True)
class Steps:
    """n steps between n + 1 edges. `rows` has all four rows, or only the first if nothing is in doubt."""

    edges_s: Floats
    rows: Floats
    ports: tuple[Floats, ...] = ()
    """In a sum of ports: each port's own rows."""

    def all_rows(self) -> Floats:
        if len(self.rows) > 1:
            return self.rows
        return np.vstack([self.rows, np.zeros((MISSING, self.rows.shape[1]))])


def gap_steps(start_s: float, end_s: float, ceiling: float) -> Steps:
    return Steps(np.array([start_s, end_s]), np.array([[0.0], [0.0], [ceiling], [1.0]]))


def hold_samples(
    edges_s: Floats,
    ratio: Floats,
    hold_s: float | Floats,
    longest_s: float | Floats,
    ceiling: float | Floats,
    doubt: tuple[Floats, Floats] | None = None,
) -> Steps:
    """Let each sample hold until the next edge.

    A sample whose interval is over `longest_s` holds only for `hold_s`, and the rest is a gap. So is a NaN.
    A gap lies between 0 and `ceiling`. `doubt` gives how much lower and higher each ratio may be.
    """
    cut = np.diff(edges_s) > longest_s
    unknown = np.isnan(ratio)
    if doubt is None and not cut.any() and not unknown.any():
        return Steps(edges_s, ratio[np.newaxis])
    ceilings = np.broadcast_to(ceiling, ratio.shape)
    rows = np.zeros((4, len(ratio)))
    rows[MEASURED] = ratio
    if doubt is not None:
        rows[BELOW], rows[ABOVE] = doubt
    rows[:, unknown] = 0.0
    rows[ABOVE, unknown] = ceilings[unknown]
    rows[MISSING, unknown] = 1.0
    before = np.flatnonzero(cut)
    gaps = np.zeros((4, len(before)))
    # Either side's ceiling may apply inside a gap.
    gaps[ABOVE] = np.maximum(ceilings[before], ceilings[np.minimum(before + 1, len(ratio) - 1)])
    gaps[MISSING] = 1.0
    gap_starts_s = edges_s[before] + np.broadcast_to(hold_s, ratio.shape)[before]
    return Steps(np.insert(edges_s, before + 1, gap_starts_s), np.insert(rows, before + 1, gaps, axis=1))


def join_steps(parts: Sequence[Steps]) -> Steps:
    """Put consecutive parts end to end."""
    if len(parts) == 1:
        return parts[0]
    certain = all(len(part.rows) == 1 for part in parts)
    edges_s = np.concatenate([parts[0].edges_s[:1], *(part.edges_s[1:] for part in parts)])
    return Steps(edges_s, np.concatenate([part.rows if certain else part.all_rows() for part in parts], axis=1))


class PortSum:
    """Adds the normalised powers of several ports, each on its own time base, as far as all have reported.

    Every port's steps must begin at the same time.
    """

    def __init__(self, port_count: int) -> None:
        self._pending: list[list[Steps]] = [[] for _ in range(port_count)]

    def add(self, port: int, steps: Steps) -> None:
        self._pending[port].append(steps)

    def take(self) -> Steps | None:
        if not all(self._pending):
            return None
        ports = [join_steps(parts) for parts in self._pending]
        self._pending = [[] for _ in ports]
        edges_s = ports[0].edges_s
        if all(np.array_equal(port.edges_s, edges_s) for port in ports[1:]):
            return _sum_rows(edges_s, [port.rows for port in ports])
        end_s = min(port.edges_s[-1] for port in ports)
        edges_s = np.unique(np.concatenate([port.edges_s[port.edges_s <= end_s] for port in ports]))
        for pending, port in zip(self._pending, ports, strict=True):
            if port.edges_s[-1] > end_s:
                first = int(np.searchsorted(port.edges_s, end_s, side="right")) - 1
                pending.append(Steps(np.concatenate([[end_s], port.edges_s[first + 1 :]]), port.rows[:, first:]))
        indices = [np.searchsorted(port.edges_s, edges_s[:-1], side="right") - 1 for port in ports]
        return _sum_rows(edges_s, [port.rows[:, index] for port, index in zip(ports, indices, strict=True)])


def _sum_rows(edges_s: Floats, ports: list[Floats]) -> Steps:
    if len(ports) == 1:
        return Steps(edges_s, ports[0], tuple(ports))
    total = np.zeros((max(len(rows) for rows in ports), len(edges_s) - 1))
    for rows in ports:
        total[: len(rows)] += rows
    np.minimum(total[MISSING:], 1.0, out=total[MISSING:])
    return Steps(edges_s, total, tuple(ports))

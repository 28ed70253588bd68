"""Turns samples into one unbroken step function of normalised power, with bounds on what is unknown."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tas_bench._model.arrays import Floats

# Tracks of `Steps.tracks`: the measured ratio, how much lower and how much higher the truth may be, and 1 in a gap.
MEASURED, BELOW, ABOVE, MISSING = range(4)


@dataclass(frozen=True)
class Steps:
    """A step function: n steps between n + 1 edges. `tracks` has all four, or only the first if nothing is in doubt."""

    edges_s: Floats
    tracks: Floats
    ports: tuple[Floats, ...] = ()
    """In a sum of ports: each port's own tracks."""


@dataclass(frozen=True)
class Scale:
    """What samples are measured against. Each field is one number for all of them, or one for each."""

    limit: float | Floats
    ceiling: float | Floats
    """The most that a gap can hold, normalised."""
    low_factor: float | Floats = 1.0
    high_factor: float | Floats = 1.0
    """How much lower and higher a normalised sample may really be."""


def with_all_tracks(tracks: Floats) -> Floats:
    return tracks if len(tracks) > 1 else np.vstack([tracks, np.zeros((MISSING, tracks.shape[1]))])


def added(parts: Sequence[Floats]) -> Floats:
    """The sum of several sets of tracks. It has a gap wherever one of them has."""
    if len(parts) == 1:
        return parts[0]
    total = np.zeros((max(len(tracks) for tracks in parts), parts[0].shape[1]))
    for tracks in parts:
        total[: len(tracks)] += tracks
    np.minimum(total[MISSING:], 1.0, out=total[MISSING:])
    return total


def gap_steps(start_s: float, end_s: float, ceiling: float) -> Steps:
    return Steps(np.array([start_s, end_s]), np.array([[0.0], [0.0], [ceiling], [1.0]]))


def normalised(
    edges_s: Floats, levels: Floats, scale: Scale, hold_s: float | Floats, longest_s: float | Floats
) -> Steps:
    """Divide each sample by its own limit, and let it hold until the next edge. Runs and others' logs both come here.

    A sample whose interval is over `longest_s` holds only for `hold_s`, and the rest is a gap. So is a NaN.
    """
    ratio = levels / scale.limit
    cut = edges_s[1:] - edges_s[:-1] > longest_s
    unknown = np.isnan(ratio)
    in_doubt = np.count_nonzero(scale.low_factor != scale.high_factor)
    if not in_doubt and not cut.any() and not unknown.any():
        return Steps(edges_s, ratio[np.newaxis])
    ceilings = np.broadcast_to(scale.ceiling, ratio.shape)
    tracks = np.zeros((4, len(ratio)))
    tracks[MEASURED] = ratio
    if in_doubt:
        positive = np.maximum(ratio, 0.0)
        tracks[BELOW], tracks[ABOVE] = positive * (1 - scale.low_factor), positive * (scale.high_factor - 1)
    tracks[:, unknown] = 0.0
    tracks[ABOVE, unknown] = ceilings[unknown]
    tracks[MISSING, unknown] = 1.0
    before = np.flatnonzero(cut)
    gaps = np.zeros((4, len(before)))
    # Either side's ceiling may apply inside a gap.
    gaps[ABOVE] = np.maximum(ceilings[before], ceilings[np.minimum(before + 1, len(ratio) - 1)])
    gaps[MISSING] = 1.0
    gap_starts_s = edges_s[before] + np.broadcast_to(hold_s, ratio.shape)[before]
    return Steps(np.insert(edges_s, before + 1, gap_starts_s), np.insert(tracks, before + 1, gaps, axis=1))


def join_steps(parts: Sequence[Steps]) -> Steps:
    """Put consecutive parts end to end."""
    if len(parts) == 1:
        return parts[0]
    certain = all(len(part.tracks) == 1 for part in parts)
    edges_s = np.concatenate([parts[0].edges_s[:1], *(part.edges_s[1:] for part in parts)])
    return Steps(
        edges_s, np.concatenate([part.tracks if certain else with_all_tracks(part.tracks) for part in parts], axis=1)
    )


class PortSum:
    """The sum of the normalised powers of several ports, each on its own time base, as far as all have reported.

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
            return sum_of_ports(edges_s, [port.tracks for port in ports])
        end_s = min(port.edges_s[-1] for port in ports)
        edges_s = np.unique(np.concatenate([port.edges_s[port.edges_s <= end_s] for port in ports]))
        for pending, port in zip(self._pending, ports, strict=True):
            if port.edges_s[-1] > end_s:
                first = int(np.searchsorted(port.edges_s, end_s, side="right")) - 1
                pending.append(Steps(np.concatenate([[end_s], port.edges_s[first + 1 :]]), port.tracks[:, first:]))
        indices = [np.searchsorted(port.edges_s, edges_s[:-1], side="right") - 1 for port in ports]
        return sum_of_ports(edges_s, [port.tracks[:, index] for port, index in zip(ports, indices, strict=True)])


def sum_of_ports(edges_s: Floats, ports: Sequence[Floats]) -> Steps:
    return Steps(edges_s, added(ports), tuple(ports))

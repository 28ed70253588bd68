"""Shares normalised power out among the windows that it was sent under."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tas_bench._criteria.steps import ABOVE, BELOW, MEASURED, MISSING, with_all_tracks
from tas_bench._model.arrays import Floats


@dataclass(frozen=True)
class StepWindows:
    """The window that each step is counted under, and the range of those that may really have applied."""

    own_s: Floats
    shortest_s: Floats
    longest_s: Floats


def by_window(tracks: Floats, of_steps: StepWindows, windows_s: Iterable[float]) -> dict[float, Floats]:
    """Split tracks as in `Steps` into one set for each of `windows_s`, which holds all that may apply.

    Power under a window W weighs 1/W until it is W old. Where W is in doubt, the worst reading gives each age the
    highest weight of any possible window, and the kindest the lowest. Both are sums of plain rolling means.
    """
    own_s, shortest_s, longest_s = of_steps.own_s, of_steps.shortest_s, of_steps.longest_s
    rising_s = sorted(windows_s)
    if (shortest_s == longest_s).all():
        return {window_s: tracks * here for window_s in rising_s if (here := own_s == window_s).any()}
    tracks = with_all_tracks(tracks)
    # Noise takes a reading under zero. That part is no power, and stays where it was counted.
    noise = np.minimum(tracks[MEASURED], 0.0)
    least, most = tracks[MEASURED] - noise - tracks[BELOW], tracks[MEASURED] - noise + tracks[ABOVE]
    parts = {}
    for window_s, next_s in zip(rising_s, [*rising_s[1:], np.inf], strict=True):
        possible = (shortest_s <= window_s) & (window_s <= longest_s)
        part, counted = np.empty_like(tracks), own_s == window_s
        part[MEASURED] = tracks[MEASURED] * counted
        power = part[MEASURED] - noise * counted
        part[BELOW] = power - least * (shortest_s == window_s) * (shortest_s / longest_s)
        part[ABOVE] = most * possible * np.where(window_s < longest_s, 1 - window_s / next_s, 1.0) - power
        part[MISSING] = tracks[MISSING] * possible
        parts[window_s] = part
    return parts

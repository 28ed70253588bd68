"""Step a: the area scan, and the peak between its points."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tas_bench._base.units import db_to_ratio
from tas_bench._model.roles import Floats
from tas_bench._model.sar_setup import Area, SarSetup, Span, within

Measure = Callable[[float, float], float]
"""Takes x and y in mm, goes there, and returns the point SAR."""
Reading = tuple[float, float, float]
"""x in mm, y in mm and the point SAR."""

_LINES_PER_ENLARGEMENT = 2
_MOST_PEAKS = 5


@dataclass(frozen=True)
class AreaScan:
    readings: tuple[Reading, ...]
    peaks: tuple[Reading, ...]
    """Each measured where it was interpolated, the highest first."""
    enlargements: int
    enclosed: bool
    """False if a peak is still at the edge, because the area may grow no further."""


def grid_lines(area: Area, step_mm: float) -> tuple[list[float], list[float]]:
    def lines(span: Span) -> list[float]:
        count = math.ceil((span[1] - span[0]) / step_mm - 1e-9) + 1
        return [float(mm) for mm in np.linspace(*span, count)]

    return lines(area.x_mm), lines(area.y_mm)


def scan_area(measure: Measure, area: Area, setup: SarSetup, floor_w_per_kg: float) -> AreaScan:
    """Scan for the peak. Nothing under `floor_w_per_kg` makes the area grow, so noise cannot lead the probe away."""
    xs, ys = grid_lines(area, setup.scan_step_mm)
    readings: dict[tuple[float, float], float] = {}
    enlargements = 0
    while True:
        for index, y in enumerate(ys):
            for x in xs[:: -1 if index % 2 else 1]:
                if (x, y) not in readings:
                    readings[x, y] = measure(x, y)
        values = np.array([[readings[x, y] for y in ys] for x in xs])
        summits = _summits(values, setup.second_peak_db)
        if values.max() <= floor_w_per_kg:
            summits = summits[:1]
            break
        grew_x = _grow(xs, [i for i, _ in summits], setup.scan_limits.x_mm)
        grew_y = _grow(ys, [j for _, j in summits], setup.scan_limits.y_mm)
        if not (grew_x or grew_y):
            break
        enlargements += 1
    inside = [0 < i < len(xs) - 1 and 0 < j < len(ys) - 1 for i, j in summits]
    peaks = []
    for (i, j), is_inside in zip(summits, inside, strict=True):
        east, north = _vertex(values[i - 1 : i + 2, j - 1 : j + 2]) if is_inside else (0.0, 0.0)
        x, y = xs[i] + east * (xs[1] - xs[0]), ys[j] + north * (ys[1] - ys[0])
        peaks.append((x, y, measure(x, y)))
    return AreaScan(
        tuple((x, y, value) for (x, y), value in readings.items()),
        tuple(sorted(peaks, key=lambda peak: -peak[2])),
        enlargements,
        all(inside),
    )


def _summits(values: Floats, within_db: float) -> list[tuple[int, int]]:
    """The local maxima that may be close to the highest, highest first."""
    around = sliding_window_view(np.pad(values, 1, constant_values=-np.inf), (3, 3)).max(axis=(2, 3))
    # Half a decibel more, since a peak between grid points is higher than they show.
    least = min(values.max(), values.max() * db_to_ratio(-within_db - 0.5))
    found = [(int(i), int(j)) for i, j in np.argwhere((values == around) & (values >= least))]
    summits: list[tuple[int, int]] = []
    for place in sorted(found, key=lambda place: -values[place]):
        if all(math.dist(place, other) > 1.5 for other in summits):
            summits.append(place)
    return summits[:_MOST_PEAKS]


def _grow(lines: list[float], summits: list[int], limits: Span) -> bool:
    step, count = lines[1] - lines[0], len(lines)
    reach = range(1, _LINES_PER_ENLARGEMENT + 1)
    below = [lines[0] - step * n for n in reach] if 0 in summits else []
    above = [lines[-1] + step * n for n in reach] if count - 1 in summits else []
    lines[:] = sorted([*lines, *(mm for mm in below + above if within(mm, limits, 0.0))])
    return len(lines) > count


def _vertex(patch: Floats) -> tuple[float, float]:
    """The top of the Gaussian through a 3 by 3 patch, in steps from its middle."""
    if patch.min() <= 0:
        return 0.0, 0.0
    level = np.log(patch)
    slope = np.array([level[2, 1] - level[0, 1], level[1, 2] - level[1, 0]]) / 2
    twist = (level[2, 2] - level[2, 0] - level[0, 2] + level[0, 0]) / 4
    bend_x, bend_y = level[2, 1] - 2 * level[1, 1] + level[0, 1], level[1, 2] - 2 * level[1, 1] + level[1, 0]
    if bend_x >= 0 or bend_x * bend_y <= twist**2:
        return 0.0, 0.0
    east, north = np.clip(np.linalg.solve([[bend_x, twist], [twist, bend_y]], -slope), -1, 1)
    return float(east), float(north)

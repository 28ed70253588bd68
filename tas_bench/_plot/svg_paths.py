"""SVG's shapes, in hundredths of a point from the upper left corner."""

import numpy as np

from tas_bench._model.roles import Floats
from tas_bench._plot.chart import Pen

UNITS_PER_PT = 100
UNITS_PER_IN = 72 * UNITS_PER_PT


def path(data: str, pen: Pen, fill: str = "none") -> str:
    width = pen.width_pt * UNITS_PER_PT
    dashes = f' stroke-dasharray="{" ".join(f"{each * width:.0f}" for each in pen.dashes)}"' if pen.dashes else ""
    return f'<path d="{data}" fill="{fill}" stroke="{pen.color}" stroke-width="{width:.0f}"{dashes}/>' if data else ""


def rectangle(left: float, top: float, right: float, bottom: float) -> str:
    return f"M{left:.0f} {top:.0f}H{right:.0f}V{bottom:.0f}H{left:.0f}z"


def line(x: Floats, y: Floats) -> str:
    return "".join(_through(x[part], y[part]) for part in _unbroken(y))


def band(x: Floats, low: Floats, high: Floats) -> str:
    return "".join(
        _through(np.append(x[part], x[part][::-1]), np.append(high[part], low[part][::-1])) + "z"
        for part in _unbroken(low + high)
    )


def hatching(left: float, top: float, right: float, bottom: float) -> str:
    width, height = right - left, bottom - top
    starts = np.arange(-height, width, 4 * UNITS_PER_PT) if width > UNITS_PER_PT else ()
    ends = ((start, max(start, 0), min(start + height, width)) for start in starts)
    return "".join(
        f"M{left + first:.0f} {bottom - first + start:.0f}l{last - first:.0f} {first - last:.0f}"
        for start, first, last in ends
    )


def _unbroken(values: Floats) -> list[slice]:
    changes = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False))
    return [slice(start, end) for start, end in changes.reshape(-1, 2)]


def _through(x: Floats, y: Floats) -> str:
    """Leaves out only the points that lie on a straight way between their neighbours, so every extreme stays."""
    points = np.rint(np.stack([x, y], axis=1)).astype(np.int64)
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    steps = np.diff(points, axis=0)
    before, after = steps[:-1], steps[1:]
    turns = (before[:, 0] * after[:, 1] != before[:, 1] * after[:, 0]) | ((before * after).sum(axis=1) < 0)
    if len(points) > 2:
        steps = np.diff(points[np.concatenate([[True], turns, [True]])], axis=0)
    return f"M{points[0, 0]} {points[0, 1]}l{' '.join(map(str, steps.ravel().tolist())) or '0 0'}"

"""An area scan, with the place where the test was measured."""

import numpy as np

from tas_bench._base.wording import counted
from tas_bench._model.record import SarScan
from tas_bench._model.roles import Floats
from tas_bench._plot.chart import LINE_IN, Axis, Box, Chart, Label, Panel, Pen, Place, Point, Text

_LEFT_IN, _BOTTOM_IN, _WIDEST_IN, _TALLEST_IN, _WORDS_IN = 0.58, 0.36, 1.9, 1.56, 5.1
_BLUES = np.array([(247, 251, 255), (107, 174, 214), (8, 48, 107)])
_SHADES = 32


def draw_scan(scan: SarScan, simulated: bool) -> Chart:
    (xs_mm, across), (ys_mm, up) = (_edges(mm) for mm in (scan.x_mm, scan.y_mm))
    highest = float(np.fmax.reduce(scan.point_sar_w_per_kg, initial=0.0)) or 1.0
    in_per_mm = min(_WIDEST_IN / np.ptp(xs_mm), _TALLEST_IN / np.ptp(ys_mm))
    place = Place(_LEFT_IN, _BOTTOM_IN, in_per_mm * np.ptp(xs_mm), in_per_mm * np.ptp(ys_mm))
    area = Panel(place, Axis(xs_mm[0], xs_mm[-1], "x (mm)"), Axis(ys_mm[0], ys_mm[-1], "y (mm)"), grid=False)
    for x, y, point_sar in zip(across, up, scan.point_sar_w_per_kg, strict=True):
        if np.isfinite(point_sar):
            cell = Place(xs_mm[x], ys_mm[y], xs_mm[x + 1] - xs_mm[x], ys_mm[y + 1] - ys_mm[y])
            area.items.append(_shaded(cell, point_sar / highest))
    for index, (x_mm, y_mm, point_sar) in enumerate(scan.peaks):
        label = (
            f"{'Other peak' if index else 'Test point'}: {point_sar:.3f} W/kg at x = {x_mm:.1f} mm, y = {y_mm:.1f} mm"
        )
        area.items.append(Point(x_mm, y_mm, "circle" if index else "diamond", Label(label)))
    beside = Place(_LEFT_IN + place.width + 0.1, _BOTTOM_IN, 0.1, _TALLEST_IN)
    scale = Panel(beside, None, None, Axis(0, highest, "Point SAR (W/kg)"), grid=False)
    scale.items += [_shaded(Place(0, step / _SHADES, 1, 1 / _SHADES), step / (_SHADES - 1)) for step in range(_SHADES)]

    chart = Chart(2.0, [area, scale], legend_at=(_WORDS_IN, 1.2 - LINE_IN * len(scan.peaks)))
    chart.legend_rows = max(len(scan.peaks), 1)
    lines = [f"The area was enlarged {counted(scan.enlargements, 'time')}"] if scan.enlargements else []
    lines += [f"{counted(len(scan.x_mm), 'point')} at z = {scan.z_mm:g} mm, in the robot's coordinates"]
    chart.items += [Text(_WORDS_IN, 1.28 + LINE_IN * row, line, align="center") for row, line in enumerate(lines)]
    if simulated:
        chart.mark_simulated()
    return chart


def _edges(places_mm: tuple[float, ...]) -> tuple[Floats, list[int]]:
    """The edges of the cells around the readings, and each reading's cell."""
    centres_mm, cells = np.unique(places_mm, return_inverse=True)
    halves_mm = np.diff(centres_mm) / 2 if len(centres_mm) > 1 else np.ones(1)
    ends_mm = centres_mm + np.append(halves_mm, halves_mm[-1])[: len(centres_mm)]
    return np.append(centres_mm[0] - halves_mm[0], ends_mm), cells.tolist()


def _shaded(place: Place, share: float) -> Box:
    """The edge hides the seams between cells."""
    color = "#" + "".join(f"{round(np.interp(share, (0, 0.5, 1), part)):02x}" for part in _BLUES.T)
    return Box(place, color, Pen(color, 0.3))

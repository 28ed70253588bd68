"""A chart as SVG, with its words as text. For a report's many figures, matplotlib is far too slow."""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from html import escape

import numpy as np

from tas_bench._model.roles import Floats
from tas_bench._plot import chart as drawn
from tas_bench._plot import svg_paths as paths
from tas_bench._plot.chart import INK, LINE_IN, SMALL_PT, WIDTH_IN, Axis, Chart, Line, Panel, Pen, Place, Text, Values
from tas_bench._plot.fitting import as_typed
from tas_bench._plot.fonts import BASE_FAMILY, width_pt
from tas_bench._plot.svg_paths import UNITS_PER_IN, UNITS_PER_PT

_FRAME_PEN, _GRID_PEN = Pen(INK, 0.6), Pen(drawn.GRID, 0.4)
_WHOLE = Axis(0, 1)
_TICK_IN, _SAMPLE_IN, _SUBSCRIPT = 0.04, 0.25, 0.78
_ANCHORS = {"left": "", "center": ' text-anchor="middle"', "right": ' text-anchor="end"'}
_SHAPES = {
    "diamond": "m0 -340l340 340l-340 340l-340 -340z",
    "circle": "m-250 0a250 250 0 0 0 500 0a250 250 0 0 0 -500 0",
}


@dataclass(frozen=True)
class _Frame:
    """Turns a panel's values into SVG's units."""

    place: Place
    page_height_in: float
    across: Axis = _WHOLE
    up: Axis = _WHOLE

    def x(self, values: Values) -> Floats:
        return UNITS_PER_IN * (self.place.left + self.place.width * _shares(self.across, values))

    def y(self, values: Values) -> Floats:
        return UNITS_PER_IN * (self.page_height_in - self.place.bottom - self.place.height * _shares(self.up, values))


class Svg:
    """A chart, drawn and compressed at once, since a report of many tests cannot keep every chart's arrays."""

    def __init__(self, chart: Chart) -> None:
        height_in = self._height_in = chart.height_in
        page = _Frame(Place(0, 0, WIDTH_IN, height_in), height_in, Axis(0, WIDTH_IN), Axis(0, height_in))
        parts = [part for panel in chart.panels for part in _panel(panel, page)]
        parts += [_text(item, page) if isinstance(item, Text) else _item(item, page) for item in chart.items]
        parts += _legend(chart, page)
        self._shapes = zlib.compress("".join(parts).encode(), 1)
        self.characters = "".join(set("".join(chart.texts())))

    def markup(self, families: Sequence[str] = (BASE_FAMILY,)) -> str:
        names = escape(", ".join("'" + family.replace("'", "") + "'" for family in families), quote=True)
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH_IN}in" height="{self._height_in:.3f}in" '
            f'viewBox="0 0 {WIDTH_IN * UNITS_PER_IN:.0f} {self._height_in * UNITS_PER_IN:.0f}" '
            f'font-family="{names}, Arial, sans-serif" stroke-linejoin="round">'
            f"{zlib.decompress(self._shapes).decode()}</svg>"
        )


def _shares(axis: Axis, values: Values) -> Floats:
    """A value beyond the axis is drawn at its end."""
    return ((np.asarray(values, np.float64) - axis.low) / (axis.high - axis.low)).clip(0, 1)


def ticks(axis: Axis, most: int) -> dict[float, str]:
    """Round values, with their labels."""
    least = (axis.high - axis.low) / max(most, 2)
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * each for each in (1, 2, 2.5, 5, 10) if power * each >= least)
    decimals = next((count for count in range(9) if math.isclose(round(step, count), step)), None)
    counts = range(math.ceil(axis.low / step - 1e-9), math.floor(axis.high / step + 1e-9) + 1)
    form = "g" if decimals is None or decimals > 4 else f".{decimals}f"
    return {count * step: ("−" if count < 0 else "") + format(abs(count) * step, form) for count in counts}


def _panel(panel: Panel, page: _Frame) -> Iterator[str]:
    frame = _Frame(panel.place, page.page_height_in, panel.x or _WHOLE, panel.y or _WHOLE)
    left, bottom, width, height = panel.place
    right, top = left + width, bottom + height
    grid: list[Line] = []
    marks: list[Line] = []
    texts: list[Text] = []
    if axis := panel.x:
        for value, label in ticks(axis, max(int(width / 0.55), 4)).items():
            x = left + width * _shares(axis, [value])[0]
            grid.append(Line((x, x), (bottom, top), _GRID_PEN))
            marks.append(Line((x, x), (bottom, bottom - _TICK_IN), _FRAME_PEN))
            texts.append(Text(x, bottom - 0.15, label if axis.numbered else "", align="center"))
        texts.append(Text(left + width / 2, bottom - 0.29, axis.title, align="center"))
    for axis, edge, outwards in ((panel.y, left, -1), (panel.right, right, 1)):
        if axis is None:
            continue
        labels = ticks(axis, min(int(height / 0.16), 7))
        for value, label in labels.items():
            y = bottom + height * _shares(axis, [value])[0]
            if axis is panel.y:
                grid.append(Line((left, right), (y, y), _GRID_PEN))
            marks.append(Line((edge, edge + outwards * _TICK_IN), (y, y), _FRAME_PEN))
            texts.append(Text(edge + outwards * 0.07, y - 0.037, label, align="left" if outwards > 0 else "right"))
        labels_in = max(0.2, *(width_pt(label, drawn.FONT_PT) / 72 for label in labels.values()))
        x = min(max(edge + outwards * (0.17 + labels_in) + 0.03, 0.09), WIDTH_IN - 0.03)
        texts.append(Text(x, bottom + height / 2, axis.title, align="center", upwards=True))

    def together(lines: list[Line], pen: Pen) -> str:
        x = [value for line in lines for value in (*line.x, math.nan)]
        y = [value for line in lines for value in (*line.y, math.nan)]
        return _item(Line(x, y, pen), page)

    yield together(grid if panel.grid else [], _GRID_PEN)
    yield from (_item(item, frame) for item in panel.items if not isinstance(item, drawn.Point))
    yield together(marks, _FRAME_PEN) + _item(drawn.Box(panel.place, "none", _FRAME_PEN), page)
    yield from (_item(item, frame) for item in panel.items if isinstance(item, drawn.Point))
    yield from (_text(text, page) for text in texts)


def _item(item: drawn.Item, frame: _Frame) -> str:
    match item:
        case Line():
            return paths.path(paths.line(frame.x(item.x), frame.y(item.y)), item.pen)
        case drawn.Area():
            return paths.path(
                paths.band(frame.x(item.x), frame.y(item.low), frame.y(item.high)), item.pen, item.pen.color
            )
        case drawn.Point():
            start = f"M{frame.x([item.x])[0]:.0f} {frame.y([item.y])[0]:.0f}"
            return paths.path(start + _SHAPES[item.shape], Pen(INK, 0.8), "#ffffff")
        case drawn.Box(place=place):
            (left, right) = frame.x([place.left, place.left + place.width])
            (bottom, top) = frame.y([place.bottom, place.bottom + place.height])
            return paths.path(paths.rectangle(left, top, right, bottom), item.edge, item.fill)
        case drawn.Gaps():
            bottom, top = frame.y([frame.up.low, frame.up.high])
            boxes = [(left, top, right, bottom) for left, right in map(frame.x, item.spans)]
            data = "".join(paths.rectangle(*box) + paths.hatching(*box) for box in boxes)
            return paths.path(data, Pen(drawn.GAP_EDGE, 0.5), drawn.GAP_FILL)


def _text(text: Text, page: _Frame, subscript: str = "") -> str:
    if not text.text:
        return ""
    x, y, size = UNITS_PER_IN * text.x, UNITS_PER_IN * (page.page_height_in - text.y), UNITS_PER_PT * text.size_pt
    looks = _ANCHORS[text.align] + (' font-weight="bold"' if text.bold else "")
    looks += f' transform="rotate(-90 {x:.0f} {y:.0f})"' if text.upwards else ""
    lowered = f'<tspan dy="{size / 5:.0f}" font-size="{size * _SUBSCRIPT:.0f}">{escape(subscript)}</tspan>'
    words = escape(as_typed(text.text)) + (lowered if subscript else "")
    return f'<text x="{x:.0f}" y="{y:.0f}" font-size="{size:.0f}" fill="{text.color}"{looks}>{words}</text>'


def _legend(chart: Chart, page: _Frame) -> Iterator[str]:
    entries, rows = list(chart.legend.items()), chart.legend_rows
    columns = [entries[first : first + rows] for first in range(0, len(entries), rows)]
    words_pt = [
        max(width_pt(label.text, SMALL_PT) + width_pt(label.subscript, SMALL_PT * _SUBSCRIPT) for label, _ in column)
        for column in columns
    ]
    widths_in = [_SAMPLE_IN + 0.05 + each / 72 for each in words_pt]
    space_in = min(0.16, (WIDTH_IN - sum(widths_in)) / max(len(columns), 1))
    left_in = chart.legend_at[0] - (sum(widths_in) + space_in * (len(columns) - 1)) / 2
    for column, width_in in zip(columns, widths_in, strict=True):
        for row, (label, item) in enumerate(column):
            bottom_in = chart.legend_at[1] + LINE_IN * (rows - 1 - row) + 0.02
            yield _item(_sample(item), _Frame(Place(left_in, bottom_in, _SAMPLE_IN, 0.08), chart.height_in))
            yield _text(
                Text(left_in + _SAMPLE_IN + 0.05, bottom_in + 0.01, label.text, SMALL_PT), page, label.subscript
            )
        left_in += width_in + space_in


def _sample(item: Line | drawn.Area | drawn.Point | drawn.Gaps) -> drawn.Item:
    match item:
        case Line():
            return replace(item, x=(0, 1), y=(0.5, 0.5))
        case drawn.Area():
            return drawn.Box(Place(0, 0.35, 1, 0.3), item.pen.color, item.pen)
        case drawn.Point():
            return replace(item, x=0.5, y=0.5)
        case drawn.Gaps():
            return replace(item, spans=[(0, 1)])

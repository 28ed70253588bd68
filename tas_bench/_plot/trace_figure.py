"""The chart of one test, with everything that Annex B 3c lists. Its lines differ in greyscale too."""

import re
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tas_bench._base.errors import InputError
from tas_bench._model.roles import Floats
from tas_bench._plot import chart as drawn
from tas_bench._plot.chart import LINE_IN, SMALL_PT, WIDTH_IN, Axis, Chart, Label, Line, Panel, Pen, Place, Text
from tas_bench._plot.fitting import wrapped
from tas_bench._plot.marks import name_marks
from tas_bench._plot.thinning import Band
from tas_bench._plot.trace_plot import TracePlot, describe_ratio
from tas_bench._storage.disk import write_atomically

_LEFT_IN, _RIGHT_IN, _BELOW_IN, _BETWEEN_IN = 0.58, 0.55, 0.52, 0.1
_MOST_RANGE_DB = 45
_AXES_IN = WIDTH_IN - _LEFT_IN - _RIGHT_IN
_LEVEL_PEN, _REQUEST_PEN = Pen("#969696", 0.7), Pen(drawn.ACCENT, 0.7, (1.2, 1.2))
if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")


def chart_of_trace(plot: TracePlot) -> Chart:
    titles = wrapped(plot.title, 84, most_lines=4)
    scaling = _scaling(plot) if plot.cites_equations else re.sub(r" \(equation.*\)", "", _scaling(plot))
    heading = [*((line, 8.5) for line in titles), (scaling, drawn.FONT_PT), (_finding(plot), drawn.FONT_PT)]
    edges_s, legend_rows = plot.trace.edges_s, 1 + bool(plot.parts)
    recorded = len(edges_s) > 1
    time = Axis(float(edges_s[0]), float(edges_s[-1]), "Time (s)")
    shown = [mark for mark in plot.marks if not plot.is_excerpt or time.low <= mark.time_s <= time.high]
    names = name_marks(shown if recorded else (), time, _LEFT_IN, _AXES_IN)
    heights_in = [*([1.0] * len(plot.radios) or [1.3]), 1.1 if plot.parts else 0.85] if plot.normalised else [1.5]
    heights_in[0] += 0.9 * (plot.busy and not plot.radios)
    below_in = names.below_in + _BELOW_IN + LINE_IN * (legend_rows - 1)
    top_in = below_in + sum(heights_in) + _BETWEEN_IN * (len(heights_in) - 1)
    height_in = top_in + names.above_in + 0.13 + LINE_IN * len(heading)
    chart = Chart(height_in, legend_at=(WIDTH_IN / 2, names.below_in + 0.02), legend_rows=legend_rows)
    for number, (line, size_pt) in enumerate(heading):
        up_in = height_in - 0.15 - LINE_IN * number - 0.025 * (number >= len(titles))
        chart.items.append(Text(_LEFT_IN, up_in, line, size_pt))
    if plot.simulated:
        chart.mark_simulated()
    bottoms_in = top_in + _BETWEEN_IN - np.cumsum(np.add(heights_in, _BETWEEN_IN))
    places = [Place(_LEFT_IN, low, _AXES_IN, tall) for low, tall in zip(bottoms_in.tolist(), heights_in, strict=True)]
    if not recorded:
        chart.panels.append(Panel(places[0], None, None))
        chart.items.append(Text(WIDTH_IN / 2, top_in - heights_in[0] / 2, "No samples were recorded", align="center"))
        return chart

    bare_time, unit = replace(time, title="", numbered=False), "dBm" if plot.in_dbm else "mW"
    for number, (name, trace) in enumerate(plot.radios.items()):
        place = places[number]
        chart.panels.append(_levels(replace(plot, trace=trace), place, bare_time, f"Radio {number + 1} ({unit})"))
        for count, line in enumerate(wrapped(name, 18, most_lines=4)):
            beside = (_LEFT_IN + _AXES_IN + 0.14 + 0.11 * count, place.bottom + place.height / 2)
            chart.items.append(Text(*beside, line, SMALL_PT, "center", upwards=True))
    if not plot.radios:
        chart.panels.append(_levels(plot, places[0], bare_time, "SAR (W/kg)" if plot.is_sar else f"Power ({unit})"))
    if plot.normalised:
        highest = float(np.fmax.reduce(plot.trace.rolling_ratio, initial=1.0))
        chart.panels.append(Panel(places[-1], time, Axis(0, 1.15 * highest, "Normalised")))
        chart.panels[-1].add_level(1.0, drawn.LIMIT_PEN)
    chart.panels[-1].x = time
    _add_rolling(chart.panels[-1], plot)
    if plot.in_dbm:
        count = len(chart.panels) - plot.normalised
        chart.panels[:count] = map(_in_dbm, chart.panels[:count])
    moments_s = [time_s for mark in names.marks for time_s in (mark.time_s, mark.end_s) if time_s is not None]
    for panel in chart.panels:
        panel.add_moments(moments_s, names.pen)
        if plot.trace.gaps_s:
            panel.items.insert(0, drawn.Gaps(plot.trace.gaps_s, Label("Gap")))
    chart.items += names.items(top_in)
    return chart


def _scaling(plot: TracePlot) -> str:
    if plot.radios:
        judged = "The budgets are separate." if plot.separate else "They add."
        return f"Upper panels not normalised. Lower panel: each radio over its own limit and window. {judged}"
    if plot.parts:
        return "Upper panel not normalised. Lower panel: each sample over its own limit and window, and their sum."
    if plot.normalised:
        return "Upper panel not normalised. Lower panel normalised: each sample over the limit in force (equation 4)."
    if not plot.is_sar:
        return "Not normalised: frame-averaged power at the antenna port, and its rolling mean (equation 3)."
    if plot.ps_sar_w_per_kg:
        return "Normalised to the reference point SAR, scaled to psSAR and averaged (equations 5 and 6)."
    return "Not normalised: point SAR as measured, and its rolling mean."


def _finding(plot: TracePlot) -> str:
    verdict, ratio = plot.result.verdict.upper(), plot.result.max_ratio
    if not plot.has_limit:
        return f"{verdict}. No limit was given."
    if ratio is None:
        short = plot.trace.edges_s[-1] - plot.trace.edges_s[0] < plot.window_s and not plot.is_excerpt
        return f"{verdict}. There is no complete window of {plot.window_s:g} s." if short else f"{verdict}."
    when = f" at {plot.result.max_at_s:.0f} s" if plot.result.max_at_s is not None else ""
    if plot.normalised:
        return f"{verdict}. Maximum normalised mean {describe_ratio(ratio)}{when}, against a limit of 1."
    return (
        f"{verdict}. Maximum {'TAS' if plot.is_sar else 'mean'} {plot.describe(ratio * plot.limit)}{when}: "
        f"{describe_ratio(ratio)} of {plot.describe(plot.limit)}."
    )


def _stairs(edges_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    return edges_s.repeat(2)[1:-1], values.repeat(2)


def _levels(plot: TracePlot, place: Place, time: Axis, title: str) -> Panel:
    trace, scale = plot.trace, plot.scale
    shown = (trace.level, trace.requested, trace.maximum, *([trace.limit] if plot.has_limit else []))
    highs = np.concatenate([band.high for band in shown])
    top = 1.08 * (float(highs[np.isfinite(highs)].max(initial=0.0)) or 1.0) * scale
    panel = Panel(place, time, Axis(0, top, title))
    if plot.is_sar and plot.limit_nom_w:
        panel.right = Axis(0, top * 1000 * plot.limit_nom_w / (plot.limit * scale), "Requested (mW)")
    times_s, high = _stairs(trace.edges_s, trace.level.high * scale)
    low = (trace.level.low * scale).repeat(2)

    def fine(pen: Pen) -> Pen:
        return pen._replace(width_pt=0.45 * pen.width_pt) if plot.busy else pen

    panel.items.append(drawn.Area(times_s, low, high, fine(_LEVEL_PEN), Label("Instantaneous")))

    def line(band: Band, label: Label, pen: Pen) -> None:
        if np.isfinite(band.high).any():
            panel.items.append(Line(*_stairs(trace.edges_s, band.high * scale), fine(pen), label))

    line(trace.requested, Label("Requested power"), _REQUEST_PEN)
    line(trace.maximum, Label("SAR at P" if plot.is_sar else "P", "max"), drawn.MAXIMUM_PEN)
    if plot.has_limit:
        sar_limit = ("psSAR + tolerance" if plot.sar_tolerance else "psSAR") if plot.ps_sar_w_per_kg else "Reference"
        line(trace.limit, Label(sar_limit) if plot.is_sar else Label("P", "limit"), drawn.LIMIT_PEN)
    return panel


def _in_dbm(panel: Panel) -> Panel:
    """A panel of milliwatts. The axis reaches under the lowest level, and silence is drawn at its foot."""
    assert panel.y
    top_dbm = 10 * np.log10(panel.y.high)
    levels_mw = np.concatenate([item.high for item in panel.items if isinstance(item, drawn.Area)])
    lowest_mw = levels_mw[levels_mw > panel.y.high / 10 ** (_MOST_RANGE_DB / 10)].min(initial=panel.y.high / 4)
    foot_dbm = float(np.floor(10 * np.log10(lowest_mw) - 2))

    def dbm(values_mw: drawn.Values) -> Floats:
        return np.asarray(10 * np.log10(np.maximum(values_mw, 10 ** (foot_dbm / 10))))

    def converted(item: drawn.Item) -> drawn.Item:
        match item:
            case Line():
                return replace(item, y=dbm(item.y))
            case drawn.Area():
                return replace(item, low=dbm(item.low), high=dbm(item.high))
            case drawn.Point():
                return replace(item, y=float(dbm([item.y])[0]))
        return item

    return replace(panel, y=Axis(foot_dbm, top_dbm + 0.5, panel.y.title), items=list(map(converted, panel.items)))


def _means(plot: TracePlot, means: Floats) -> tuple[Floats, Floats]:
    """The mean of a whole trace starts at zero."""
    edges_s, known = plot.trace.edges_s, np.isfinite(means)
    start = np.nan if plot.is_excerpt else 0.0
    return np.concatenate([edges_s[:1], edges_s[1:][known]]), np.concatenate([[start], means[known]])


def _add_rolling(panel: Panel, plot: TracePlot) -> None:
    trace, result = plot.trace, plot.result
    scale = 1.0 if plot.normalised else plot.limit * plot.scale
    times_s, ratios = _means(plot, trace.rolling_ratio)
    label = ("The higher" if plot.separate else "Total") if plot.parts else f"Rolling {plot.window_s:g} s mean"
    panel.items.append(Line(times_s, ratios * scale, drawn.ROLLING_PEN, Label(label)))
    for (label, means), pen in zip(plot.parts.items(), cycle(drawn.PART_PENS)):
        panel.items.append(Line(*_means(plot, means), pen, Label(label)))
    if result.max_ratio is None or result.max_at_s is None:
        return
    if not plot.is_excerpt or trace.edges_s[0] <= result.max_at_s <= trace.edges_s[-1]:
        panel.items.append(drawn.Point(result.max_at_s, result.max_ratio * scale, "diamond", Label("Maximum mean")))


def draw_trace(plot: TracePlot) -> "Figure":
    from tas_bench._plot.to_figure import to_figure

    return to_figure(chart_of_trace(plot))


def image_format(path: Path) -> str:
    if (form := path.suffix[1:].lower()) not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    return form


def save_figure(figure: "Figure", path: Path) -> None:
    """Write the figure. Raises `InputError` for an unknown ending, and `StorageError` if the file cannot be written."""
    from tas_bench._plot.to_figure import render

    write_atomically(path, render(figure, image_format(path)))

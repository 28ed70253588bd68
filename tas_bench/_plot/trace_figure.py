"""Draws one test with everything that Annex B 3c lists. Lines differ in shade and dash, so greyscale loses nothing."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tas_bench._base.units import w_to_dbm
from tas_bench._model.record import Ruling
from tas_bench._model.roles import Floats
from tas_bench._model.rules import WINDOW_S
from tas_bench._plot import canvas
from tas_bench._plot.canvas import ACCENT, INK, LINE_IN, P_LIMIT, P_MAX, WIDTH_IN
from tas_bench._plot.thinning import Band, Thinned

_LEFT_IN, _RIGHT_IN, _BELOW_IN = 0.58, 0.55, 0.54
_AXES_IN = WIDTH_IN - _LEFT_IN - _RIGHT_IN
_MARK_ROWS, _MARK_PT = 3, 6.5
_ROLLING_LINE: dict[str, Any] = {"color": INK, "linewidth": 1.7, "zorder": 5}
_PART_LINES = ((ACCENT, (0, (4, 1.5))), ("#b3541e", (0, (1, 1))), ("#4d4d4d", (0, (5, 1, 1, 1))))


@dataclass(frozen=True)
class Mark:
    """A switch, a drop or a scenario's marker."""

    time_s: float
    text: str
    end_s: float | None = None


@dataclass(frozen=True, kw_only=True)
class TracePlot:
    """Levels in `trace` are watts, or with `is_sar`, point SAR."""

    title: str
    trace: Thinned
    result: Ruling
    simulated: bool = False
    is_sar: bool = False
    ps_sar_w_per_kg: float | None = None
    """Scales point SAR by equation 5."""
    limit_nom_w: float | None = None
    """In a SAR test, the power that the limit stands for. It gives the requests their own axis."""
    sar_tolerance: bool = False
    """Whether those two include the tolerance."""
    has_limit: bool = True
    cites_equations: bool = True
    """Those of SPR-004."""
    window_s: float = WINDOW_S
    marks: tuple[Mark, ...] = ()
    radios: Mapping[str, Thinned] = field(default_factory=dict)
    """Where there are several: each alone, by name."""
    separate: bool = False
    """Whether those radios have separate budgets, so that their exposures do not add."""

    @property
    def parts(self) -> dict[str, Floats]:
        """What the exposure is made of, by label: each radio, or else each window. Empty if there is one of each."""
        if self.radios:
            windows = {name: max(trace.by_window, default=self.window_s) for name, trace in self.radios.items()}
            return {
                f"Radio {number} ({windows[name]:g} s)": trace.rolling_ratio
                for number, (name, trace) in enumerate(self.radios.items(), 1)
            }
        by_window = self.trace.by_window
        return {f"{window_s:g} s window": means for window_s, means in by_window.items() if len(by_window) > 1}

    @property
    def normalised(self) -> bool:
        """Whether limits or windows differ, so that each sample is divided by its own limit first (equation 4)."""
        limits = np.concatenate([self.trace.limit.low, self.trace.limit.high])
        return bool(self.parts or (len(limits) and np.nanmax(limits) > np.nanmin(limits) * (1 + 1e-9)))

    @property
    def limit(self) -> float:
        return float(self.trace.limit.high[0]) if len(self.trace.limit.high) else 1.0

    @property
    def scale(self) -> float:
        """From a level to the unit of the axis."""
        if not self.is_sar:
            return 1000.0
        return self.ps_sar_w_per_kg / self.limit if self.ps_sar_w_per_kg and not self.normalised else 1.0

    def describe(self, level: float) -> str:
        if self.is_sar:
            return f"{level * self.scale:.3f} W/kg"
        milliwatts = f"{level * 1000:.1f}" if level >= 0.001 else f"{level * 1000:.3g}"
        return f"{milliwatts} mW ({w_to_dbm(level):.2f} dBm)" if level > 0 else "0 mW"


def describe_ratio(ratio: float) -> str:
    """Four decimals, or as many as it takes for a ratio over the limit not to read as 1."""
    decimals = next((count for count in range(4, 10) if round(ratio, count) > 1), 4) if ratio > 1 else 4
    return f"{ratio:.{decimals}f}"


def draw_trace(plot: TracePlot) -> Figure:
    titles = canvas.wrapped(plot.title, 84, most_lines=4)
    panels_in = [*([1.0] * len(plot.radios) or [1.3]), 1.1 if plot.parts else 0.85] if plot.normalised else [1.5]
    below_in = _BELOW_IN + LINE_IN * bool(plot.parts)
    above_in = 0.13 + LINE_IN * (len(titles) + 2)
    height_in = above_in + sum(panels_in) + 0.1 * (len(panels_in) - 1) + below_in
    with canvas.styled():
        figure = Figure(figsize=(WIDTH_IN, height_in))
        heading = [canvas.as_typed(line, 8.5) for line in titles]
        scaling = _scaling(plot) if plot.cites_equations else re.sub(r" \(equation.*\)", "", _scaling(plot))
        heading += [canvas.as_typed(scaling), canvas.as_typed(_finding(plot))]
        for number, line in enumerate(heading):
            up_in = height_in - 0.15 - LINE_IN * number - 0.025 * (number >= len(titles))
            figure.text(_LEFT_IN / WIDTH_IN, up_in / height_in, **line)
        if plot.simulated:
            canvas.mark_simulated(figure)
        bottoms_in = height_in - above_in + 0.1 - np.cumsum(np.add(panels_in, 0.1))
        panels = [
            canvas.add_axes(figure, _LEFT_IN, low, _AXES_IN, tall)
            for low, tall in zip(bottoms_in, panels_in, strict=True)
        ]
        top = panels[0]
        for axes in panels[:-1]:
            axes.tick_params(labelbottom=False)
        panels[-1].set_xlabel("Time (s)", labelpad=2)
        if len(plot.trace.edges_s) < 2:
            top.text(0.5, 0.5, "No samples were recorded", ha="center", transform=top.transAxes)
            top.set(xticks=[], yticks=[])
            return figure
        for number, (name, trace) in enumerate(plot.radios.items()):
            _draw_levels(panels[number], replace(plot, trace=trace))
            panels[number].set_ylabel(f"Radio {number + 1} (mW)")
            words = canvas.as_typed(canvas.shortened(name, 24), _MARK_PT)
            panels[number].text(1.01, 0.5, rotation=90, va="center", transform=panels[number].transAxes, **words)
        if not plot.radios:
            _draw_levels(top, plot)
        _draw_rolling(panels[-1], plot)
        for axes in panels:
            _draw_timeline(axes, plot)
        _label_marks(top, plot, panels_in[0])
        entries = {
            label: handle for axes in panels for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        spacing = {"handlelength": 2.6, "handletextpad": 0.5, "columnspacing": 1.2, "borderaxespad": 0}
        columns = -(-len(entries) // 2) if plot.parts else len(entries)
        figure.legend(entries.values(), entries, loc="lower center", ncols=columns, fontsize=6.5, **spacing)
    return figure


def _scaling(plot: TracePlot) -> str:
    if plot.radios:
        judged = "The budgets are separate." if plot.separate else "The two add."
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
        short = plot.trace.edges_s[-1] - plot.trace.edges_s[0] < plot.window_s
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


def _draw_levels(axes: Axes, plot: TracePlot) -> None:
    trace, scale = plot.trace, plot.scale
    times_s, high = _stairs(trace.edges_s, trace.level.high * scale)
    low = (trace.level.low * scale).repeat(2)
    shade = "#a9a9a9"
    # Only slices whose spread shows are filled, which keeps vector files small.
    wide = high - low > 0.004 * np.fmax.reduce(high, initial=0.0)
    if np.count_nonzero(np.diff(wide)) > 100:
        wide = np.isfinite(high)
    axes.fill_between(times_s, low, high, where=wide.tolist(), color=shade, linewidth=0.6, zorder=2)
    axes.plot(times_s, high, color=shade, linewidth=1.3, zorder=2, label="Instantaneous")

    def line(band: Band, label: str, **style: Any) -> None:
        if np.isfinite(band.high).any():
            axes.plot(*_stairs(trace.edges_s, band.high * scale), label=label, **style)

    line(trace.requested, "Requested power", color=ACCENT, linewidth=0.8, linestyle=(0, (1, 1.2)), zorder=3)
    maximum = f"SAR at {P_MAX}" if plot.is_sar else P_MAX
    line(trace.maximum, maximum, **canvas.MAXIMUM_LINE)
    if plot.has_limit:
        sar_limit = "psSAR" + " + tolerance" * plot.sar_tolerance if plot.ps_sar_w_per_kg else "Reference"
        line(trace.limit, sar_limit if plot.is_sar else P_LIMIT, **canvas.LIMIT_LINE)
    shown = (trace.level, trace.requested, trace.maximum, *([trace.limit] if plot.has_limit else []))
    highest = float(np.fmax.reduce(np.concatenate([band.high for band in shown]), initial=0.0))
    axes.set_ylim(0, 1.08 * (highest or 1.0) * scale)
    axes.set_ylabel("SAR (W/kg)" if plot.is_sar else "Power (mW)")
    if plot.is_sar and plot.limit_nom_w:
        mw_per_unit = 1000 * plot.limit_nom_w / (plot.limit * scale)
        both_ways = (partial(np.multiply, mw_per_unit), partial(np.multiply, 1 / mw_per_unit))
        right = axes.secondary_yaxis("right", functions=both_ways)
        right.set_ylabel("Requested (mW)")


def _from_zero(edges_s: Floats, means: Floats) -> tuple[Floats, Floats]:
    known = np.isfinite(means)
    return np.concatenate([edges_s[:1], edges_s[1:][known]]), np.concatenate([[0.0], means[known]])


def _draw_rolling(axes: Axes, plot: TracePlot) -> None:
    trace, result = plot.trace, plot.result
    scale = 1.0 if plot.normalised else plot.limit * plot.scale
    for (label, means), (color, dashes) in zip(plot.parts.items(), cycle(_PART_LINES)):
        axes.plot(*_from_zero(trace.edges_s, means), label=label, color=color, linestyle=dashes, linewidth=1, zorder=6)
    times_s, ratios = _from_zero(trace.edges_s, trace.rolling_ratio)
    label = ("The higher" if plot.separate else "Total") if plot.parts else f"Rolling {plot.window_s:g} s mean"
    axes.plot(times_s, ratios * scale, label=label, **_ROLLING_LINE)
    if plot.normalised:
        axes.axhline(1.0, **canvas.LIMIT_LINE)
        axes.set_ylim(0, 1.15 * max(1.0, float(ratios.max())))
        axes.set_ylabel("Normalised")
    if result.max_ratio is not None and result.max_at_s is not None:
        peak = (result.max_at_s, result.max_ratio * scale)
        axes.plot(*peak, "D", color=INK, markerfacecolor="white", ms=5, zorder=6, clip_on=False, label="Maximum mean")


def _draw_timeline(axes: Axes, plot: TracePlot) -> None:
    axes.set_xlim(plot.trace.edges_s[0], plot.trace.edges_s[-1])
    axes.grid(visible=True)
    axes.locator_params("y", nbins=6)
    full_height = axes.get_xaxis_transform()
    if gaps_s := plot.trace.gaps_s:
        spans_s = [(start_s, end_s - start_s) for start_s, end_s in gaps_s]
        style: dict[str, Any] = {"facecolor": "#fdf3d8", "edgecolor": "#b98a1d", "hatch": "/////", "linewidth": 0.5}
        axes.broken_barh(spans_s, (0, 1), transform=full_height, zorder=1, label="Gap", **style)
    if times_s := [time_s for mark in plot.marks for time_s in (mark.time_s, mark.end_s) if time_s is not None]:
        axes.vlines(times_s, 0, 1, transform=full_height, color=INK, linewidth=0.5, zorder=3)


def _label_marks(axes: Axes, plot: TracePlot, height_in: float) -> None:
    """In rows above the data. A mark that finds no free place keeps its line, and is named in the report's text."""
    start_s, end_s = axes.get_xlim()
    free_from = [0.0] * _MARK_ROWS
    box = {"boxstyle": "square,pad=0.1", "facecolor": "white", "linewidth": 0}
    used = 0
    for mark in sorted(plot.marks, key=lambda mark: mark.time_s):
        text = canvas.shortened(mark.text, 56)
        width = sum(1.0 if ord(each) > 0x2E7F or each in "MWmw@%" else 0.62 for each in text) * _MARK_PT / 72 / _AXES_IN
        left = ((mark.end_s or mark.time_s) - start_s) / (end_s - start_s) + 0.006
        if flipped := left + width > 1:
            left = max(min((mark.time_s - start_s) / (end_s - start_s), 1.0) - 0.006 - width, 0.0)
        row = next((row for row in range(_MARK_ROWS) if free_from[row] <= left), None)
        if row is not None:
            free_from[row], used = left + width + 0.01, max(used, row + 1)
            up = 1 - (0.11 + 0.12 * row) / height_in
            across, align = (left + width, "right") if flipped else (left, "left")
            words = canvas.as_typed(text, _MARK_PT)
            axes.text(across, up, ha=align, transform=axes.transAxes, bbox=box, zorder=7, **words)
    axes.set_ylim(0, axes.get_ylim()[1] / (1 - 0.12 * used / height_in))

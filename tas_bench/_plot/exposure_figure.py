"""Time-averaged SAR against the SAR limit: each window's part, and the total."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tas_bench._model.roles import Floats
from tas_bench._plot import canvas
from tas_bench._plot.canvas import ACCENT, INK, WIDTH_IN

_HEIGHT_IN, _LEFT_IN, _RIGHT_IN, _BELOW_IN, _ABOVE_IN = 2.05, 0.58, 0.55, 0.54, 0.26
_PART_LINES: tuple[dict[str, Any], ...] = (
    {"color": ACCENT, "linestyle": (0, (4, 1.5))},
    {"color": "#b06a00", "linestyle": (0, (1, 1))},
    {"color": "#3d7a3d", "linestyle": (0, (5, 1, 1, 1))},
)


@dataclass(frozen=True, kw_only=True)
class ExposurePlot:
    """Exposures are shares of the SAR limit."""

    time_s: Floats
    total: Floats
    parts: Mapping[str, Floats]
    limit_w_per_kg: float | None
    """None if the test has rows of both 1 g and 10 g."""
    with_tolerance: float | None
    """psSAR raised by the tolerance, if the test has only one."""
    simulated: bool
    separate: bool = False
    """The parts are radios with separate budgets, and `total` is the higher of them."""

    @property
    def highest(self) -> float:
        return float(self.total.max())

    def describe_highest(self) -> str:
        share = f"{self.highest:.3f} of the SAR limit"
        if self.limit_w_per_kg is None:
            return share
        return f"{self.highest * self.limit_w_per_kg:.3f} W/kg, {share} of {self.limit_w_per_kg:g} W/kg"


def draw_exposure(plot: ExposurePlot, marks_s: Sequence[float] = ()) -> Figure:
    scale, peak = plot.limit_w_per_kg or 1.0, int(plot.total.argmax())
    with canvas.styled():
        figure = Figure(figsize=(WIDTH_IN, _HEIGHT_IN))
        heading = f"Highest time-averaged exposure at {plot.time_s[peak]:.0f} s: {plot.describe_highest()}."
        figure.text(_LEFT_IN / WIDTH_IN, 1 - 0.17 / _HEIGHT_IN, **canvas.as_typed(heading))
        if plot.simulated:
            canvas.mark_simulated(figure)
        size_in = (WIDTH_IN - _LEFT_IN - _RIGHT_IN, _HEIGHT_IN - _BELOW_IN - _ABOVE_IN)
        axes = canvas.add_axes(figure, _LEFT_IN, _BELOW_IN, *size_in)
        several = len(plot.parts) > 1
        whole = ("The higher" if plot.separate else "Total") if several else next(iter(plot.parts))
        lines = {whole: axes.plot(plot.time_s, plot.total * scale, INK, lw=1.7)[0]}
        for (name, part), style in zip(plot.parts.items() if several else (), itertools.cycle(_PART_LINES)):
            lines[name] = axes.plot(plot.time_s, part * scale, linewidth=1.1, zorder=3, **style)[0]
        lines["SAR limit"] = axes.axhline(scale, **canvas.LIMIT_LINE)
        if plot.with_tolerance:
            lines["psSAR + tolerance"] = axes.axhline(plot.with_tolerance * scale, **canvas.MAXIMUM_LINE)
        axes.plot(plot.time_s[peak], plot.highest * scale, "D", color=INK, markerfacecolor="white", ms=5, zorder=6)
        axes.vlines(marks_s, 0, 1, transform=axes.get_xaxis_transform(), color=INK, linewidth=0.5)
        top = 1.12 * scale * max(1.0, plot.highest, plot.with_tolerance or 0.0)
        axes.set(xlim=(0, max(plot.time_s[-1], 1.0)), ylim=(0, top))
        axes.set_xlabel("Time (s)", labelpad=2)
        axes.set_ylabel("Mean SAR (W/kg)" if plot.limit_w_per_kg else "Share of the limit")
        if plot.limit_w_per_kg:
            both_ways = (lambda sar: np.divide(sar, scale), lambda share: np.multiply(share, scale))
            axes.secondary_yaxis("right", functions=both_ways).set_ylabel("Share of the limit")
        axes.grid(visible=True)
        names = [canvas.shortened(name, 40) for name in lines]
        legend = figure.legend(
            lines.values(), [" "] * len(names), loc="lower center", ncols=len(lines), borderaxespad=0
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            words = canvas.as_typed(name, 6.5)
            text.set(text=words.pop("s"), **words)
    return figure

"""Time-averaged SAR against the SAR limit: each window's part, and the total."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tas_bench._model.roles import Floats
from tas_bench._plot import chart as drawn
from tas_bench._plot.chart import WIDTH_IN, Axis, Chart, Label, Line, Panel, Place, Text

_LEFT_IN, _RIGHT_IN, _BELOW_IN, _ABOVE_IN, _PANEL_IN = 0.58, 0.55, 0.52, 0.26, 1.25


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


def draw_exposure(plot: ExposurePlot, marks_s: Sequence[float] = ()) -> Chart:
    scale, peak_s = plot.limit_w_per_kg or 1.0, float(plot.time_s[plot.total.argmax()])
    several, top = len(plot.parts) > 1, 1.12 * max(1.0, plot.highest, plot.with_tolerance or 0.0)
    below_in = _BELOW_IN + drawn.LINE_IN * several
    share = Axis(0, top, "Share of the limit")
    panel = Panel(
        Place(_LEFT_IN, below_in, WIDTH_IN - _LEFT_IN - _RIGHT_IN, _PANEL_IN),
        Axis(0, max(plot.time_s[-1], 1.0), "Time (s)"),
        *((Axis(0, top * scale, "Mean SAR (W/kg)"), share) if plot.limit_w_per_kg else (share, None)),
    )
    panel.add_level(scale, drawn.LIMIT_PEN, Label("SAR limit"))
    if plot.with_tolerance:
        panel.add_level(plot.with_tolerance * scale, drawn.MAXIMUM_PEN, Label("psSAR + tolerance"))
    whole = ("The higher" if plot.separate else "Total") if several else next(iter(plot.parts))
    panel.items.append(Line(plot.time_s, plot.total * scale, drawn.ROLLING_PEN, Label(whole)))
    for (name, part), pen in zip(plot.parts.items() if several else (), itertools.cycle(drawn.PART_PENS)):
        panel.items.append(Line(plot.time_s, part * scale, pen, Label(name)))
    panel.items.append(drawn.Point(peak_s, plot.highest * scale, "diamond"))
    panel.add_moments(marks_s)
    chart = Chart(below_in + _PANEL_IN + _ABOVE_IN, [panel], legend_rows=1 + several)
    heading = f"Highest time-averaged exposure at {peak_s:.0f} s: {plot.describe_highest()}."
    chart.items.append(Text(_LEFT_IN, chart.height_in - 0.17, heading))
    if plot.simulated:
        chart.mark_simulated()
    return chart

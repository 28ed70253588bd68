"""Plots of a test's trace, for the report, `evaluate --plot` and notebooks.

From a stored attempt: `chart_of_trace(plot_of_attempt(attempt))`. From any other trace: give each block to
`Thinner.add_steps`, then `chart_of_trace(TracePlot(title=..., trace=thinner.thinned(), result=...))`.
A chart is plain data. `Svg` draws it for the report, and `to_figure` with matplotlib, for users to change.
"""

from tas_bench._plot.stored import plot_of_attempt
from tas_bench._plot.thinning import WHOLE, Thinner, TimeSpan
from tas_bench._plot.trace_figure import chart_of_trace, draw_trace, image_format, save_figure
from tas_bench._plot.trace_plot import Mark, TracePlot

__all__ = [
    "WHOLE",
    "Mark",
    "Thinner",
    "TimeSpan",
    "TracePlot",
    "chart",
    "chart_of_trace",
    "draw_trace",
    "exposure_figure",
    "fitting",
    "fonts",
    "image_format",
    "plot_of_attempt",
    "save_figure",
    "scan_figure",
    "sequence_figure",
    "setup_figure",
    "to_figure",
    "to_svg",
    "trace_plot",
]

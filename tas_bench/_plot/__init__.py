"""Plots of a test's trace, for the report, `evaluate --plot` and notebooks. Importing this loads matplotlib.

From a stored attempt: `draw_trace(plot_of_attempt(attempt))`. From any other trace: give each block to
`Thinner.add_steps`, then `draw_trace(TracePlot(title=..., trace=thinner.thinned(), result=...))`.
"""

from tas_bench._plot.canvas import image_format, save_figure
from tas_bench._plot.stored import plot_of_attempt
from tas_bench._plot.thinning import Thinner
from tas_bench._plot.trace_figure import Mark, TracePlot, draw_trace

__all__ = ["Mark", "Thinner", "TracePlot", "draw_trace", "image_format", "plot_of_attempt", "save_figure"]

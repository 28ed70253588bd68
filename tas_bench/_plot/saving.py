"""A test's plot as a matplotlib figure, or in a file of its own. matplotlib is loaded only when it is called for."""

from pathlib import Path
from typing import TYPE_CHECKING

from tas_bench._base.errors import InputError
from tas_bench._plot.trace_figure import chart_of_trace
from tas_bench._plot.trace_plot import TracePlot
from tas_bench._storage.disk import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")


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

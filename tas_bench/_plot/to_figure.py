"""A chart as a matplotlib figure, on real axes, for users to change or save. Importing this is slow."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from tas_bench._plot import chart as drawn
from tas_bench._plot.chart import WIDTH_IN, Chart, Label, Panel, Pen
from tas_bench._plot.fitting import as_typed
from tas_bench._plot.fonts import BASE_FAMILY, Face, fonts_for

_PRINT_DPI = 240
_STYLE = {
    "font.family": BASE_FAMILY,
    "font.size": drawn.FONT_PT,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.axisbelow": True,
    "grid.color": drawn.GRID,
    "grid.linewidth": 0.4,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "mathtext.default": "regular",
    "svg.hashsalt": "tas-bench",
    "pdf.fonttype": 42,
}


@contextmanager
def _styled() -> Iterator[None]:
    """Our style, whatever the user's matplotlibrc says."""
    defaults = {
        key: value for key, value in matplotlib.rcParamsDefault.items() if key not in ("backend", "interactive")
    }
    with matplotlib.rc_context(cast(Any, defaults | _STYLE)), warnings.catch_warnings():
        # `to_figure` has named them all at once.
        warnings.filterwarnings("ignore", message="Glyph .* missing|Matplotlib currently does not support")
        yield


def to_figure(chart: Chart) -> Figure:
    fonts = fonts_for("".join(chart.texts()))
    if fonts.warning:
        logging.getLogger("tas_bench").warning(fonts.warning)
    families = [BASE_FAMILY, *(family for face in fonts.faces for family in _made_known(face))]
    with _styled():
        figure = Figure(figsize=(WIDTH_IN, chart.height_in))
        entries = {label: artist for panel in chart.panels for label, artist in _add_panel(figure, panel)}
        inches = figure.dpi_scale_trans
        for item in chart.items:
            if isinstance(item, drawn.Text):
                font = {"family": families, "size": item.size_pt, "weight": "bold" if item.bold else "normal"}
                looks = {
                    "ha": item.align,
                    "color": item.color,
                    "rotation": 90 * item.upwards,
                    "rotation_mode": "anchor",
                }
                words = as_typed(item.text)
                figure.text(item.x, item.y, words, font | looks, transform=inches, parse_math=False, usetex=False)
            else:
                figure.add_artist(_shape(item)).set_transform(inches)
        if entries:
            figure.legend(
                entries.values(),
                map(_words, entries),
                loc="lower center",
                bbox_to_anchor=(chart.legend_at[0] / WIDTH_IN, (chart.legend_at[1] - 0.02) / chart.height_in),
                ncols=-(-len(entries) // chart.legend_rows),
                fontsize=drawn.SMALL_PT,
                handlelength=2.6,
                handletextpad=0.5,
                columnspacing=1.2,
                borderaxespad=0,
            )
    return figure


def render(figure: Figure, form: str, dpi: int = _PRINT_DPI) -> bytes:
    content = io.BytesIO()
    with _styled():
        figure.savefig(content, format=form, dpi=dpi, metadata={"Date": None} if form == "svg" else None)
    return content.getvalue()


def _made_known(face: Face) -> list[str]:
    """matplotlib's name for it. Its own list of fonts is kept on disk, and misses those installed since."""
    manager = font_manager.fontManager
    if all(font.fname != str(face.file) for font in manager.ttflist):
        with suppress(OSError, RuntimeError):  # It cannot draw a font of pictures.
            manager.addfont(face.file)
    names = [font.name for font in manager.ttflist if font.fname == str(face.file)]
    return [face.family] if face.family in names else names[:1]


def _words(label: Label) -> str:
    return f"{label.text}$_\\mathrm{{{label.subscript}}}$" if label.subscript else label.text


def _stroke(pen: Pen) -> dict[str, Any]:
    return {"color": pen.color, "linewidth": pen.width_pt, "linestyle": (0, pen.dashes) if pen.dashes else "-"}


def _shape(item: drawn.Line | drawn.Box) -> Artist:
    if isinstance(item, drawn.Line):
        return Line2D(item.x, item.y, **_stroke(item.pen))
    left, bottom, width, height = item.place
    return Rectangle((left, bottom), width, height, fc=item.fill, ec=item.edge.color, lw=item.edge.width_pt)


def _add_panel(figure: Figure, panel: Panel) -> Iterator[tuple[Label, Artist]]:
    axes = figure.add_axes(tuple(np.divide(panel.place, np.tile(figure.get_size_inches(), 2))))
    for item in panel.items:
        artist = _add_item(axes, item)
        if not isinstance(item, drawn.Box) and item.label:
            artist.set_label(_words(item.label))
            yield item.label, artist
    if not (panel.x and panel.y):
        axes.set(xticks=[], yticks=[])
        return
    axes.set(xlim=(panel.x.low, panel.x.high), ylim=(panel.y.low, panel.y.high), ylabel=panel.y.title)
    axes.set_xlabel(panel.x.title, labelpad=2)
    axes.tick_params(labelbottom=panel.x.numbered)
    axes.locator_params("y", nbins=6)
    axes.grid(visible=panel.grid)
    if panel.right:
        axes.twinx().set(ylim=(panel.right.low, panel.right.high), ylabel=panel.right.title)


def _add_item(axes: Axes, item: drawn.Item) -> Artist:
    match item:
        case drawn.Line():
            return axes.plot(item.x, item.y, **_stroke(item.pen))[0]
        case drawn.Area():
            axes.fill_between(item.x, item.low, item.high, zorder=2, **_stroke(item.pen))
            return axes.plot(item.x, item.high, **_stroke(item.pen))[0]
        case drawn.Point():
            marker = "D" if item.shape == "diamond" else "o"
            return axes.plot(item.x, item.y, marker, color=drawn.INK, mfc="white", ms=5, zorder=6, clip_on=False)[0]
        case drawn.Gaps():
            spans = [(start, end - start) for start, end in item.spans]
            looks: dict[str, Any] = {"fc": drawn.GAP_FILL, "ec": drawn.GAP_EDGE, "hatch": "/////", "lw": 0.5}
            return axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), zorder=1, **looks)
        case drawn.Box():
            return axes.add_artist(_shape(item))

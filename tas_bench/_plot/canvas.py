"""What all figures share: their style, users' text, the mark of a simulation, and saving."""

import io
import textwrap
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from PIL import Image

from tas_bench._base.errors import InputError
from tas_bench._base.wording import printable
from tas_bench._plot.fonts import BASE_FAMILY, families_for
from tas_bench._storage.disk import write_atomically

WIDTH_IN = 7.0
FONT_PT = 7.5
LINE_IN = 0.135
INK, FAINT, ALERT, ACCENT = "#111111", "#555555", "#a31515", "#1f4e8c"
P_LIMIT, P_MAX = r"$P_\mathrm{limit}$", r"$P_\mathrm{max}$"
LIMIT_LINE: dict[str, Any] = {"color": ALERT, "linewidth": 1.1, "linestyle": (0, (6, 2.5)), "zorder": 4}
MAXIMUM_LINE: dict[str, Any] = {"color": FAINT, "linewidth": 0.8, "linestyle": (0, (7, 2, 1, 2)), "zorder": 3}
_PRINT_DPI = 240
_FORMATS = ("png", "svg", "pdf")
_STYLE = {
    "font.family": BASE_FAMILY,
    "font.size": FONT_PT,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.axisbelow": True,
    "grid.color": "#e2e2e2",
    "grid.linewidth": 0.4,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "mathtext.default": "regular",
    "svg.hashsalt": "tas-bench",
    "pdf.fonttype": 42,
}


@contextmanager
def styled() -> Iterator[None]:
    """Our style, whatever the user's matplotlibrc says."""
    defaults = {
        key: value for key, value in matplotlib.rcParamsDefault.items() if key not in ("backend", "interactive")
    }
    with matplotlib.rc_context(cast(Any, defaults | _STYLE)), warnings.catch_warnings():
        # A character that no font has is drawn as a box.
        warnings.filterwarnings("ignore", message="Glyph .* missing|Matplotlib currently does not support")
        yield


def as_typed(text: str, size_pt: float = FONT_PT) -> dict[str, Any]:
    """The arguments of `text` that draw users' words as they are."""
    text = "\n".join(map(printable, text.replace("\t", " ").split("\n")))
    text = text.encode(errors="replace").decode()  # A file's name may be in another encoding.
    font = FontProperties(family=families_for(text), size=size_pt)
    return {"s": text, "parse_math": False, "usetex": False, "fontproperties": font}


def _fitting(text: str, columns: int) -> int:
    """About how many of its characters fit. A Chinese one takes two columns."""
    taken = sum(1 + (unicodedata.east_asian_width(each) in "WF") for each in text)
    return max(columns * len(text) // max(taken, 1), 4)


def shortened(text: str, columns: int) -> str:
    """On one line. The middle gives way, since names often differ only at their ends."""
    text, count = " ".join(text.split()), _fitting(text, columns)
    return text if len(text) <= count else f"{text[: count // 2]}…{text[1 - count // 2 :]}"


def wrapped(text: str, columns: int, most_lines: int | None = None) -> list[str]:
    lines = textwrap.wrap(text, _fitting(text, columns))
    if most_lines and len(lines) > most_lines:
        lines[most_lines - 1 :] = [shortened(" ".join(lines[most_lines - 1 :]), columns)]
    return lines


def add_axes(figure: Figure, left_in: float, bottom_in: float, width_in: float, height_in: float) -> Axes:
    """Placed by hand, since automatic layout would triple the time that a report takes."""
    across_in, up_in = figure.get_size_inches()
    return figure.add_axes((left_in / across_in, bottom_in / up_in, width_in / across_in, height_in / up_in))


def mark_simulated(figure: Figure) -> None:
    right_in, top_in = figure.get_size_inches() - 0.08
    box = {"boxstyle": "square,pad=0.25", "facecolor": "white", "edgecolor": ALERT, "linewidth": 0.8}
    figure.text(
        right_in,
        top_in,
        "SIMULATED",
        transform=figure.dpi_scale_trans,
        ha="right",
        va="top",
        color=ALERT,
        weight="bold",
        bbox=box,
    )


def render(figure: Figure, form: str, dpi: int = _PRINT_DPI) -> bytes:
    content = io.BytesIO()
    with styled():
        figure.savefig(content, format=form, dpi=dpi, metadata={"Date": None} if form == "svg" else None)
    return content.getvalue()


def small_png(figure: Figure, dpi: int = _PRINT_DPI) -> bytes:
    """With a palette, which makes it a third of the size and quicker to write. One image serves all three formats."""
    figure.set_dpi(dpi)
    with styled():
        pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    image = Image.frombuffer("RGBA", size, pixels).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    # Each colour is a mean of its pixels, which would leave the paper a shade off white.
    palette = np.array(image.getpalette(), np.uint8).reshape(-1, 3)
    palette[palette.min(axis=1) > 250] = 255
    image.putpalette(palette.tobytes())
    content = io.BytesIO()
    image.save(content, "png", dpi=(dpi, dpi))
    return content.getvalue()


def image_format(path: Path) -> str:
    if (form := path.suffix[1:].lower()) not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    return form


def save_figure(figure: Figure, path: Path) -> None:
    """Raises `InputError` for an unknown ending, and `StorageError` if the file cannot be written."""
    write_atomically(path, render(figure, image_format(path)))

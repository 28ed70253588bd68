"""A figure in no format. Places are inches from its lower left corner, or within a panel, values on its axes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from tas_bench._model.roles import Floats

WIDTH_IN = 7.0
FONT_PT, SMALL_PT = 7.5, 6.5
LINE_IN = 0.135
INK, FAINT, ALERT, ACCENT = "#111111", "#555555", "#a31515", "#1f4e8c"
GRID, GAP_FILL, GAP_EDGE = "#e2e2e2", "#fdf3d8", "#b98a1d"
Values = Floats | Sequence[float]
Align = Literal["left", "center", "right"]


class Place(NamedTuple):
    left: float
    bottom: float
    width: float
    height: float


class Label(NamedTuple):
    """An entry of the legend."""

    text: str
    subscript: str = ""


class Pen(NamedTuple):
    color: str
    width_pt: float
    dashes: tuple[float, ...] = ()
    """On and off, in widths."""


LIMIT_PEN, MAXIMUM_PEN = Pen(ALERT, 1.1, (6, 2.5)), Pen(FAINT, 0.8, (7, 2, 1, 2))
ROLLING_PEN, MARK_PEN = Pen(INK, 1.5), Pen(INK, 0.4)
PART_PENS = (Pen(ACCENT, 1, (4, 1.5)), Pen("#b3541e", 1, (1, 1)), Pen("#3d7a3d", 1, (5, 1, 1, 1)))


@dataclass(frozen=True)
class Line:
    """A NaN breaks it."""

    x: Values
    y: Values
    pen: Pen
    label: Label | None = None


@dataclass(frozen=True)
class Area:
    x: Floats
    low: Floats
    high: Floats
    pen: Pen
    """Its outline keeps it visible however narrow it is, and its colour fills it."""
    label: Label | None = None


@dataclass(frozen=True)
class Point:
    x: float
    y: float
    shape: Literal["diamond", "circle"]
    label: Label | None = None


@dataclass(frozen=True)
class Gaps:
    """Hatched, over the panel's whole height."""

    spans: Sequence[tuple[float, float]]
    label: Label | None = None


@dataclass(frozen=True)
class Box:
    place: Place
    fill: str
    edge: Pen


@dataclass(frozen=True)
class Text:
    """One line, on its baseline. It is never read as markup."""

    x: float
    y: float
    text: str
    size_pt: float = FONT_PT
    align: Align = "left"
    color: str = INK
    bold: bool = False
    upwards: bool = False


Item = Line | Area | Point | Gaps | Box


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    title: str = ""
    numbered: bool = True


@dataclass
class Panel:
    """Later items cover earlier ones. None may leave the axes' range."""

    place: Place
    x: Axis | None
    y: Axis | None
    right: Axis | None = None
    """A second scale for the same height."""
    items: list[Item] = field(default_factory=list)
    grid: bool = True

    def add_level(self, y: float, pen: Pen, label: Label | None = None) -> None:
        assert self.x
        self.items.append(Line((self.x.low, self.x.high), (y, y), pen, label))

    def add_moments(self, times: Sequence[float], pen: Pen = MARK_PEN) -> None:
        """A vertical line at each, beneath all else."""
        assert self.x and self.y
        if shown := [time for time in times if self.x.low <= time <= self.x.high]:
            heights = [self.y.low, self.y.high, float("nan")] * len(shown)
            self.items.insert(0, Line([time for time in shown for _ in range(3)], heights, pen))


@dataclass
class Chart:
    height_in: float
    panels: list[Panel] = field(default_factory=list)
    items: list[Line | Box | Text] = field(default_factory=list)
    """Drawn after the panels."""
    legend_at: tuple[float, float] = (WIDTH_IN / 2, 0.02)
    """The middle of its lower edge."""
    legend_rows: int = 1

    @property
    def legend(self) -> dict[Label, Line | Area | Point | Gaps]:
        items = (item for panel in self.panels for item in panel.items if not isinstance(item, Box))
        return {item.label: item for item in items if item.label}

    def texts(self) -> Iterator[str]:
        yield from (item.text for item in self.items if isinstance(item, Text))
        yield from (part for label in self.legend for part in label)
        yield from (axis.title for panel in self.panels for axis in (panel.x, panel.y, panel.right) if axis)

    def mark_simulated(self) -> None:
        place = Place(WIDTH_IN - 0.8, self.height_in - 0.2, 0.77, 0.16)
        self.items.append(Box(place, "#ffffff", Pen(ALERT, 0.8)))
        middle = place.left + place.width / 2
        self.items.append(Text(middle, place.bottom + 0.042, "SIMULATED", align="center", color=ALERT, bold=True))

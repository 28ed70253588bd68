"""A document in the making: its blocks, the numbers of its tables and figures, and each detail that is missing."""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, TypeVar

from tas_bench._model.base import is_blank
from tas_bench._plot.chart import WIDTH_IN, Chart
from tas_bench._plot.to_svg import Svg
from tas_bench._report import document as doc
from tas_bench._report.document import Span, Style, TableRow, TextLike, as_text, prose
from tas_bench._report.runs import ReportedRun

_T = TypeVar("_T")
NONE = "–"
_TALLEST_FIGURE_IN = 8.0
_PHOTO_IN = (6.0, 3.6)
_UNIT = re.compile(r" (\((?:W/kg|S/m|dBm?|mW|%)\))$")
_ALIGNS = {"<": "left", "^": "center", ">": "right"}
_TONES: dict[str, Style] = {"pass": "good", "fail": "bad", "n/a": "plain"}


def outcome(word: str) -> Span:
    return Span(word, _TONES.get(word, "open"))


def number(value: float | None, form: str = "g") -> str:
    return NONE if value is None else format(value, form)


def shaded(*cells: TextLike) -> TableRow:
    return TableRow(tuple(map(as_text, cells)), shaded=True)


def toml_table(*names: str) -> str:
    keys = (name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False) for name in names)
    return f"[{'.'.join(keys)}]"


def by_runs(runs: Sequence[ReportedRun], value_of: Callable[[ReportedRun], _T]) -> list[tuple[_T, str]]:
    """Each distinct value, with ' (run 1, 3)' if they are not all the same."""
    values = [value_of(run) for run in runs]
    distinct = [value for index, value in enumerate(values) if value not in values[:index]]
    if len(distinct) == 1:
        return [(distinct[0], "")]
    return [
        (value, f" (run {', '.join(str(run.number) for run, its in zip(runs, values, strict=True) if its == value)})")
        for value in distinct
    ]


class Draft:
    """A report in the making. A `str` is our own wording, except in a table's cell, where it is kept as it is."""

    def __init__(self, numbered: bool = True) -> None:
        self._numbered = numbered
        self.blocks: list[doc.Block] = []
        self.missing: dict[str, list[str]] = {}
        self._tables = self._figures = self._photos = 0

    def need(self, value: object, table: str, key: str, mark: str = "[not supplied]") -> Span:
        """The lab's value, or a mark in its place."""
        if not is_blank(value):
            return Span(str(value).strip())
        if key not in self.missing.setdefault(table, []):
            self.missing[table].append(key)
        return Span(mark, "missing")

    def heading(self, number: str, text: str, *values: TextLike, new_page: bool = False) -> None:
        """'2' is a chapter, '2a' a section, and with no number it is a title within one."""
        level = 3 if not number else 2 if re.fullmatch(r"\d[a-z]", number) else 1
        self.blocks.append(
            doc.Heading(level, number, prose(text, *values), f"part_{number or len(self.blocks) + 100}", new_page)
        )

    def say(self, template: str, *values: TextLike) -> None:
        self.blocks.append(doc.Paragraph(prose(template, *values)))

    def note(self, template: str, *values: TextLike) -> None:
        self.blocks.append(doc.Paragraph(prose(template, *values), "small"))

    def bullets(self, items: Iterable[TextLike]) -> None:
        self.blocks.append(doc.Bullets(tuple(map(as_text, items))))

    def facts(self, rows: Iterable[tuple[TextLike, TextLike]]) -> None:
        cells = tuple(TableRow((as_text(name), as_text(value))) for name, value in rows)
        self.blocks.append(doc.Table((), (), cells, (2.3, doc.TEXT_WIDTH_IN - 2.3), ("left", "left"), "normal"))

    def table(
        self,
        caption: TextLike,
        columns: Sequence[tuple[str, str]],
        rows: Iterable[TableRow | Sequence[TextLike]],
        size: Literal["normal", "small", "tiny"] = "small",
    ) -> None:
        """Add a table. A column is its title and its form, such as '>1.5': an alignment and a share of the width."""
        body = tuple(row if isinstance(row, TableRow) else TableRow(tuple(map(as_text, row))) for row in rows)
        if not body:
            return
        self._tables += 1
        shares = [float(form[1:]) for _, form in columns]
        self.blocks.append(
            doc.Table(
                _caption(f"Table {self._tables}", caption) if self._numbered else as_text(caption),
                tuple(prose(_UNIT.sub(r"\n\1", title)) for title, _ in columns if title),
                body,
                tuple(share * doc.TEXT_WIDTH_IN / sum(shares) for share in shares),
                tuple(_ALIGNS[form[0]] for _, form in columns),
                size,
            )
        )

    def figure(self, chart: Chart, caption: TextLike, label: str | None = None, bookmark: str | None = None) -> None:
        """Add a figure. With a `label`, every mention of that test leads here."""
        self._figures += 1
        scale = min(1, _TALLEST_FIGURE_IN / chart.height_in)
        caption = _caption(f"Figure {self._figures}", caption)
        self.blocks.append(doc.Picture(Svg(chart), scale * WIDTH_IN, scale * chart.height_in, caption, label, bookmark))

    def photo(self, bitmap: doc.Bitmap, caption: str) -> None:
        self._photos += 1
        self.blocks.append(doc.Photo.fitted(bitmap, *_PHOTO_IN, _caption(f"Photograph {self._photos}", Span(caption))))


def _caption(label: str, caption: TextLike) -> doc.Text:
    return (Span(f"{label}. ", "strong"), *(prose(caption) if isinstance(caption, str) else as_text(caption)))

"""A table of loss or transmission over frequency, as people type it and as network analysers save it."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._base.wording import listed
from tas_bench._inputs.touchstone import LossPoint, loss_of_db
from tas_bench._tables import limits
from tas_bench._tables.cells import FREQUENCY_UNITS, heading, quantity, unit_named
from tas_bench._tables.columns import NumberColumn, column_named, number_column, unit_shown
from tas_bench._tables.delimited import TableRow
from tas_bench._tables.layout import is_value
from tas_bench._tables.marks import decimal_mark
from tas_bench._tables.source import Format, Source, open_source

_LOSS_WORDS = re.compile(r"loss|atten|perte|dampfung|verlust|损耗|^il$")
_GAIN_WORDS = re.compile(r"s\d\d|gain|transmission")
_NOT_THE_LOSS = re.compile(r"s(\d)\1|return|uncertain")
_PARAMETER = re.compile(r"s([1-9])(?!\1)[1-9]")
_PARTS = {"re": "re", "real": "re", "im": "im", "imag": "im", "imaginary": "im", "mag": "mag", "lin": "mag"}
_TITLE = re.compile(r"\[(.+)\]|BEGIN +(.+)")


@dataclass
class _Section:
    name: str
    first_row: int
    header: TableRow | None = None
    units: TableRow | None = None
    last_row: int = 0
    last_frequency: float = 0.0

    def continues(self, other: "_Section") -> bool:
        pairs = ((self.header, other.header), (self.units or other.units, other.units))
        return not self.name and all((one and one.filled) == (two and two.filled) for one, two in pairs)


def read_loss_table(
    path: Path, form: Format, section: str | None, column: str | None, options: tuple[str, str]
) -> list[LossPoint]:
    """`options` are how the user gives the section and the column."""
    with open_source(path, form, small=True) as source:
        sections = _sections(source.rows(from_top=True), source.where)
        if len(sections) < 2 and section is None:
            return _points(source, column, options[1])
    numbered = list(enumerate(sections, 1))
    wanted = (section or "").strip("[]").casefold()
    chosen = [each for number, each in numbered if wanted and wanted in (each.name.casefold(), str(number))]
    if len(chosen) != 1:
        names = ", ".join(f"{number} {each.name!r}" if each.name else str(number) for number, each in numbered)
        cause = f"there is no single section {section!r}" if section else _second_section(sections[1])
        raise InputError(f"{source.where}: {cause}: choose one of {names} with {options[0]}")
    [own] = chosen
    header = own.header.number if own.header else own.first_row
    with open_source(path, replace(form, skip_rows=header - 1, last_row=own.last_row), small=True) as source:
        # A section with a title and no header has the columns of the one before.
        return _points(source, column, options[1], own.first_row)


def _second_section(section: _Section) -> str:
    header = section.header if section.header and section.header.number >= section.first_row else None
    title = f" [{section.name}]" if section.name else ""
    if header is None:
        return f"row {section.first_row}{title} begins a second section, and sections are never mixed"
    return (
        f"row {header.number} is a second header{title}, {' '.join(header.filled)!r:.60}, and sections are never mixed"
    )


def _sections(rows: Iterable[TableRow], where: str) -> list[_Section]:
    """Those that hold data. A header that is only repeated, as on a new page, begins none."""
    sections: list[_Section] = []
    coming: _Section | None = _Section("", 1)
    for row in rows:
        if row.number > limits.TABLE_ROWS + limits.ROWS_ABOVE_HEADER and any(row.cells):
            raise InputError(f"{where}: a table may have at most {limits.TABLE_ROWS:,} rows")
        numbers = [number[0] for cell in row.filled if is_value(cell) and (number := quantity(cell))]
        title = _TITLE.fullmatch(" ".join(row.filled))
        if coming and row.filled and all(unit_named(cell.strip("()[]")) for cell in row.filled):
            coming.units = row
        elif not numbers and (_is_header(row) or title):
            coming = coming or _Section("", row.number, sections[-1].header)
            if not _is_header(row):
                coming.name = (title[1] or title[2]) if title else ""
            else:
                coming.header = row
        elif len(numbers) > 1 and not row.is_comment and (sections or (coming and coming.header)):
            last = sections[-1] if sections else None
            if coming and not (last and coming.continues(last) and numbers[0] > last.last_frequency):
                sections.append(coming)
            coming, sections[-1].last_frequency = None, numbers[0]
        if sections and coming is None:
            sections[-1].last_row = row.number
    return sections


def _is_header(row: TableRow) -> bool:
    titles = [heading(cell) for cell in row.filled]
    frequencies = [title for title in titles if title.unit in FREQUENCY_UNITS or title.key.startswith("freq")]
    others = [title for title in titles if title not in frequencies]
    return bool(frequencies) and any(
        "db" in (title.unit or "").lower() or _LOSS_WORDS.search(title.key) or _GAIN_WORDS.search(title.key)
        for title in others
    )


def _points(source: Source, choice: str | None, option: str, first_row: int = 0) -> list[LossPoint]:
    layout = source.layout
    frequencies = [index for index in layout.numeric if unit_shown(layout, index) in FREQUENCY_UNITS]
    curves = _curves(source)
    if len(frequencies) != 1 or not curves:
        units = {index: layout.headings[index].unit or "" for index in layout.numeric}
        odd = [
            f"column {layout.label(index)} is in {unit}, not in dB. It "
            for index, unit in units.items()
            if "db" in unit.lower() and unit != "dB"
        ]
        raise InputError(
            f"{source.where}: {odd[0] if odd else 'it '}needs exactly one column of frequency and one of loss, each "
            f"with its unit, such as 'Frequency (MHz)' and 'Loss (dB)'; {layout.list_columns()}"
        )
    index = _chosen(source, list(curves), choice, option)
    frequency = number_column(source, frequencies[0], FREQUENCY_UNITS, None, None, "write it")
    read_loss_db = curves[index]()
    points, problems = [], []
    for row in source.rows():
        if (
            row.number < first_row
            or row.is_comment
            or not any(is_value(row.cell(at)) for at in (frequency.index, index))
        ):
            continue
        try:
            if any(row.cells[len(layout.headings) :]):
                raise ValueError("has more cells than the header: does a number have a decimal comma without quotes?")
            points.append(LossPoint(row.number, frequency.read(row), read_loss_db(row)))
        except ValueError as error:
            problems.append(f"row {row.number}, {error}")
    if problems:
        raise listed(source.where, problems)
    return points


_Reader = Callable[[TableRow], float]


def _curves(source: Source) -> dict[int, Callable[[], _Reader]]:
    """By its first column, each curve that may be the loss, with how to make its reader."""
    layout = source.layout

    def in_db(index: int) -> _Reader:
        column = number_column(source, index, {"dB": 1.0}, None, None, "write it")
        key = layout.headings[index].key
        sign = -1 if _GAIN_WORDS.search(key) and not _LOSS_WORDS.search(key) else 1
        return lambda row: sign * column.read(row)

    def as_ratio(*indices: int) -> _Reader:
        parts = [NumberColumn(at, layout.label(at), "1", {"1": 1.0}, decimal_mark(source, at, "W")) for at in indices]
        if len(parts) == 1:
            return lambda row: loss_of_db(parts[0].read(row))
        return lambda row: loss_of_db(math.hypot(*(part.read(row) for part in parts)))

    curves: dict[int, Callable[[], _Reader]] = {}
    traces: dict[tuple[str, ...], dict[str, int]] = {}
    for index in layout.numeric:
        title, unit = layout.headings[index], unit_shown(layout, index)
        part = next((_PARTS[word] for word in title.words if word in _PARTS), None)
        if unit == "dB" and not _NOT_THE_LOSS.search(title.key):
            curves[index] = partial(in_db, index)
        elif unit is None and part and _PARAMETER.search(title.key) and "log" not in title.words:
            traces.setdefault(tuple(word for word in title.words if word not in _PARTS), {})[part] = index
    in_decibels = {_parameter(source, index) for index in curves}
    for parts in traces.values():
        indices = (
            [parts["re"], parts["im"]] if {"re", "im"} <= parts.keys() else [parts["mag"]] if "mag" in parts else []
        )
        if indices and _parameter(source, indices[0]) not in in_decibels:
            curves[indices[0]] = partial(as_ratio, *indices)
    return curves


def _parameter(source: Source, index: int) -> str | None:
    found = _PARAMETER.search(" ".join(source.layout.headings[index].words))
    return found[0] if found else None


def _chosen(source: Source, indices: list[int], choice: str | None, option: str) -> int:
    named = {index: _parameter(source, index) for index in indices}
    if choice is not None:
        found = [index for index in indices if named[index] == choice.lower()] or [column_named(source, choice)]
    else:
        # Of a two-port, S21 is the way from the antenna port. A coupler's S21 and S31 are two paths.
        found = [index for index in indices if named[index] != "s12" or "s21" not in named.values()]
    if len(found) != 1 or found[0] not in indices:
        labels = ", ".join(map(source.layout.label, sorted(indices)))
        raise InputError(f"{source.where}: the loss may be in {labels}: choose one with {option}")
    return found[0]

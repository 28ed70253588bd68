"""A table of loss or transmission over frequency, as people type it and as network analysers save it."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tas_bench._base.errors import InputError
from tas_bench._base.wording import listed, shortened
from tas_bench._inputs.touchstone import LossPoint, loss_of_db
from tas_bench._tables import limits
from tas_bench._tables.accounting import Cells, Extent, OtherColumns, Purpose
from tas_bench._tables.cells import FREQUENCY_UNITS, heading, quantity, unit_named
from tas_bench._tables.columns import NumberColumn, column_named, decimal_mark, number_column, unit_shown
from tas_bench._tables.delimited import TableRow
from tas_bench._tables.layout import is_value
from tas_bench._tables.source import Format, Source, open_source

_LOSS_WORDS = re.compile(r"loss|atten|perte|dampfung|verlust|损耗|^il\d?$")
_GAIN_WORDS = re.compile(r"s\d\d|gain|transmission")
_NOT_THE_LOSS = re.compile(
    r"s(\d)\1|return|^rl\d?$|uncertain|swr|^(isolation|directivity|ripple|flatness|tolerance|match|refl.*|st.*dev.*)$"
)
_NOT_THE_AXIS = re.compile(r"bw$|bandwidth|^step|^span")
_ANY_PARAMETER = re.compile(r"s[1-9][1-9]")
_PARAMETER = re.compile(r"s([1-9])(?!\1)[1-9]")
_PARTS = {"re": "re", "real": "re", "im": "im", "imag": "im", "imaginary": "im", "mag": "mag", "lin": "mag"}
_ONE_PATH_WITHIN_DB, _MOST_PATHS = 1.0, 20
_TITLE = re.compile(r"\[(.+)\]|BEGIN +(.+)")


@dataclass
class _Section:
    """One of the tables in a file."""

    name: str
    first_row: int
    header: TableRow | None = None
    units: TableRow | None = None
    last_row: int = 0
    last_frequency: float = 0.0

    def continues(self, other: "_Section") -> bool:
        pairs = ((self.header, other.header), (self.units or other.units, other.units))
        return not self.name and all((one and one.filled) == (two and two.filled) for one, two in pairs)


@dataclass(frozen=True)
class LossChoices:
    """What the user says about a loss table."""

    section: str | None
    column: str | None
    ignored: Sequence[str | int]
    option: Callable[[str], str]
    """Says how the user gives a choice."""


def read_loss_table(path: Path, form: Format, choices: LossChoices, warnings: list[str]) -> list[LossPoint]:
    section = choices.section
    with open_source(path, form, small=True) as source:
        sections = _sections(source.rows(from_top=True), source.where)
        if len(sections) < 2 and (section is None or _column_holding(source, section) is not None):
            return _points(source, choices, warnings)
    numbered = list(enumerate(sections, 1))
    wanted = (section or "").strip("[]").casefold()
    chosen = [each for number, each in numbered if wanted and wanted in (each.name.casefold(), str(number))]
    if len(chosen) != 1:
        names = ", ".join(f"{number} {each.name!r}" if each.name else str(number) for number, each in numbered)
        cause = f"there is no single section {section!r}" if section else _second_section(sections[1])
        raise InputError(
            f"{source.where}: {cause}: choose one of {names or 'its paths'} with {choices.option('section')}"
        )
    [own] = chosen
    header = own.header.number if own.header else own.first_row
    with open_source(path, replace(form, skip_rows=header - 1, last_row=own.last_row), small=True) as source:
        # A section with a title and no header has the columns of the one before.
        return _points(source, replace(choices, section=None), warnings, own.first_row)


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


def _column_holding(source: Source, name: str) -> int | None:
    """The column in which some rows have this name of a path. Of several, it is the one with the most such rows."""
    free = [index for index, title in enumerate(source.layout.headings) if not title.unit]
    rows = [row for row in source.rows() if not row.is_comment and any(map(is_value, row.cells))]
    counts = {index: sum(row.cell(index).casefold() == name.casefold() for row in rows) for index in free}
    # A column that has the name in every row chooses nothing.
    found = [index for index in free if counts[index]]
    return max(found, key=lambda index: (counts[index] < len(rows), counts[index]), default=None)


def _points(source: Source, choices: LossChoices, warnings: list[str], first_row: int = 0) -> list[LossPoint]:
    layout, where = source.layout, source.where
    ignored = {column_named(source, choice) for choice in choices.ignored}
    curves = {index: curve for index, curve in _curves(source, choices.column).items() if index not in ignored}
    axes = _frequency_columns(source, curves, ignored)
    curve = curves[_chosen(source, list(curves), choices)]
    axis = max((index for index in axes if index < curve.indices[0]), default=axes[0])
    frequency = number_column(source, axis, FREQUENCY_UNITS, None, None, "write it")
    used = [*frequency.indices, *curve.indices]
    rows = _data_rows(source, first_row, used)
    if choices.section is not None and (named := _column_holding(source, choices.section)) is not None:
        # Saved as CSV, a merged cell keeps its text only in its first row.
        names = accumulate([row.cell(named) for row in rows], _or_above)
        rows = [row for row, name in zip(rows, names, strict=True) if name.casefold() == choices.section.casefold()]
        used.append(named)
    read_loss_db = curve.reader()
    points, problems = [], []
    for row in rows:
        try:
            if any(row.cells[len(layout.headings) :]):
                raise ValueError("has more cells than the header: does a number have a decimal comma without quotes?")
            points.append(LossPoint(row.number, frequency.read(row), read_loss_db(row)))
        except ValueError as error:
            problems.append(f"row {row.number}, {error}")
    if problems:
        raise listed(where, problems)
    # A reflection is known for what it is, and so is another part or direction of the chosen trace.
    own = _parameter(source, curve.indices[0]) or ""
    for index in layout.numeric:
        trace = _ANY_PARAMETER.search(" ".join(layout.headings[index].words))
        if trace and (trace[0][1] == trace[0][2] or set(trace[0]) == set(own)):
            ignored.add(index)
    others = OtherColumns(source, used, ignored, _purpose(choices))
    points = _accounted(source, others, rows, points, choices) if rows else []
    _refuse_two_curves(source, rows, points, {*used, *ignored}, choices)
    others.finish([layout.label(curve.indices[0])])
    notes = [f"column {label} marks {count:,} row(s) as bad." for label, count in others.flagged.items()]
    notes += [f"these columns were not used: {shortened(others.ignored)}."] if others.ignored else []
    warnings += [f"{where}: {note}" for note in (*notes, *source.hidden(used))]
    return points


def _or_above(above: str, cell: str) -> str:
    return cell or above


def _data_rows(source: Source, first_row: int, used: Sequence[int]) -> list[TableRow]:
    rows = []
    for row in source.rows():
        if row.number >= first_row and not row.is_comment and any(is_value(row.cell(index)) for index in used):
            row.check_settled(used, source.where)
            rows.append(row)
    return rows


def _purpose(choices: LossChoices) -> Purpose:
    def could_be_loss(numbers: Extent, *_: object) -> bool:
        return 0.01 <= max(abs(numbers.lowest), abs(numbers.highest)) <= 90

    choose = f"choose one with {choices.option('column')}"
    return Purpose("loss", choose, choices.option("ignore_columns"), None if choices.column else could_be_loss)


def _accounted(
    source: Source, others: OtherColumns, rows: Sequence[TableRow], points: list[LossPoint], choices: LossChoices
) -> list[LossPoint]:
    """The points, with no loss where another column marks one as bad. Rows of several paths are refused."""
    for row in rows:
        row.check_settled(others.doubtful, source.where)
    cells = {index: Cells.of([row.cell(index) for row in rows]) for index in others.indices}
    numbers, losses_db = np.array([row.number for row in rows]), np.array([point.loss_db for point in points])
    bad = others.bad_rows(numbers, cells, losses_db)
    for index, names in others.groups(cells).items():
        raise _mixed_paths(source, index, names, choices)
    if bad is None:
        return points
    return [point._replace(loss_db=math.nan) if marked else point for point, marked in zip(points, bad, strict=True)]


def _refuse_two_curves(
    source: Source,
    rows: Sequence[TableRow],
    points: Sequence[LossPoint],
    settled: Collection[int],
    choices: LossChoices,
) -> None:
    """Whatever a column is called, it names paths if the rows of one label lie off the curve of another."""
    order = np.argsort([point.frequency_mhz for point in points], kind="stable")
    losses_db = np.array([point.loss_db for point in points])[order]
    for index, title in enumerate(source.layout.headings):
        if index in settled or (title.unit and title.unit not in FREQUENCY_UNITS):
            continue
        labels = Cells.of([rows[at].cell(index) for at in order]).as_words()
        names = list(labels.words or ()) if labels else []
        if not labels or "" in names or not 2 <= len(names) <= min(len(rows) / 2, _MOST_PATHS):
            continue
        for place in range(len(names)):
            own, other = np.flatnonzero(labels.keys == place), np.flatnonzero(labels.keys != place)
            between = other[(other > own[0]) & (other < own[-1])]
            after = own.searchsorted(between)
            with np.errstate(invalid="ignore"):
                steps_db = losses_db[between] - losses_db[own[[after - 1, after]]]
            if ((steps_db.min(axis=0) > _ONE_PATH_WITHIN_DB) | (steps_db.max(axis=0) < -_ONE_PATH_WITHIN_DB)).any():
                raise _mixed_paths(source, index, names, choices)


def _mixed_paths(source: Source, index: int, names: Sequence[str], choices: LossChoices) -> InputError:
    return InputError(
        f"{source.where}: column {source.layout.label(index)} divides the rows between "
        f"{shortened(list(map(repr, names)))}, and paths are never mixed: choose one with "
        f"{choices.option('section')}. If the rows are of one path, give {choices.option('ignore_columns')}"
    )


def _frequency_columns(source: Source, curves: Collection[int], ignored: Collection[int]) -> list[int]:
    """One, or one to the left of each trace."""
    layout = source.layout
    found = [index for index in layout.numeric if unit_shown(layout, index) in FREQUENCY_UNITS and index not in ignored]
    found = [index for index in found if not _NOT_THE_AXIS.search(layout.headings[index].key)]
    traces = [index for index in layout.numeric if index in curves or unit_shown(layout, index) == "dB"]
    traces += [index for index in layout.numeric if _ANY_PARAMETER.search(" ".join(layout.headings[index].words))]
    each_has_a_trace = all(any(low < at < high for at in traces) for low, high in pairwise([*found, math.inf]))
    if curves and (len(found) == 1 or (found and each_has_a_trace and found[0] < min(traces))):
        return found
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


_Reader = Callable[[TableRow], float]


class _Curve(NamedTuple):
    """Columns that may give the loss."""

    indices: Sequence[int]
    reader: Callable[[], _Reader]


def _curves(source: Source, choice: str | None) -> dict[int, _Curve]:
    """By its first column, each curve that may be the loss."""
    layout = source.layout

    def in_db(index: int) -> _Reader:
        column = number_column(source, index, {"dB": 1.0}, "dB" if choice else None, None, "write it in the heading")
        key = layout.headings[index].key
        sign = -1 if _GAIN_WORDS.search(key) and not _LOSS_WORDS.search(key) else 1
        return lambda row: sign * column.read(row)

    def as_ratio(*indices: int) -> _Reader:
        parts = [NumberColumn(at, layout.label(at), "1", {"1": 1.0}, decimal_mark(source, at, "W")) for at in indices]
        if len(parts) == 1:
            return lambda row: loss_of_db(parts[0].read(row))
        return lambda row: loss_of_db(math.hypot(*(part.read(row) for part in parts)))

    curves: dict[int, _Curve] = {}
    traces: dict[tuple[str, ...], dict[str, int]] = {}
    for index in layout.numeric:
        title, unit = layout.headings[index], unit_shown(layout, index)
        # An analyser may number the parts, as in 'REAL1'.
        named = {word: _PARTS.get(word.rstrip("0123456789")) for word in title.words}
        part = next(filter(None, named.values()), None)
        # A unit does not make one column more of a loss than another that is called so.
        is_loss = unit == "dB" or (unit is None and _LOSS_WORDS.search(title.key))
        if is_loss and not _NOT_THE_LOSS.search(title.key):
            curves[index] = _Curve([index], partial(in_db, index))
        elif unit is None and part and _PARAMETER.search(title.key) and "log" not in title.words:
            traces.setdefault(tuple(word for word in title.words if not named[word]), {})[part] = index
    in_decibels = {_parameter(source, index) for index in curves}
    for parts in traces.values():
        indices = (
            [parts["re"], parts["im"]] if {"re", "im"} <= parts.keys() else [parts["mag"]] if "mag" in parts else []
        )
        if indices and _parameter(source, indices[0]) not in in_decibels:
            curves[indices[0]] = _Curve(indices, partial(as_ratio, *indices))
    if choice is not None and not _PARAMETER.fullmatch(choice.lower()):
        index = column_named(source, choice)
        if unit_shown(layout, index) in (None, "dB") and not _ANY_PARAMETER.search(layout.headings[index].key):
            curves.setdefault(index, _Curve([index], partial(in_db, index)))
    return curves


def _parameter(source: Source, index: int) -> str | None:
    found = _PARAMETER.search(" ".join(source.layout.headings[index].words))
    return found[0] if found else None


def _chosen(source: Source, indices: list[int], choices: LossChoices) -> int:
    choice, option = choices.column, choices.option("column")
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

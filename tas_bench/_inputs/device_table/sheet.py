"""A device table's file as sections: each a header of one or more rows, and the rows under it."""

import io
import re
from bisect import bisect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._base.wording import listed, shortened
from tas_bench._inputs.device_table.columns import COLUMNS, Title, loose_columns, read_title
from tas_bench._tables import limits
from tas_bench._tables.cells import heading, quantity, tidy, unit_named
from tas_bench._tables.delimited import (
    DELIMITERS,
    SPACES,
    TableRow,
    Unsettled,
    cell_name,
    check_width,
    records,
    split_aligned,
    split_line,
    table_lines,
)
from tas_bench._tables.formats import is_workbook
from tas_bench._tables.text import decode, find_encoding, read_bytes
from tas_bench._tables.workbook import Workbook

_FEWEST_HEADINGS = 3
Place = tuple[int, int]
"""A row's number, and a column's index."""


@dataclass
class Section:
    """A header, and the rows under it."""

    header: TableRow
    titles: list[str]
    """For each column, its cells in all the rows of the header."""
    rows: list[TableRow] = field(default_factory=list)


@dataclass
class Sheet:
    """The rows of one text file or sheet."""

    where: str
    spaced: bool = False
    merged: dict[Place, Place] = field(default_factory=dict)
    """From each place that a merged cell covers to the one that holds its text."""
    sections: list[Section] = field(default_factory=list)
    rows: dict[int, TableRow] = field(default_factory=dict)
    """All that hold anything, by number."""
    warnings: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.where}: {text}")


def read_sheet(
    path: Path, choice: str | None, encoding: str | None, lead: str, option: str, ignored: Sequence[str | int] = ()
) -> Sheet:
    """A table's sheet. `lead` names the column that it is read for, and `option` is how the user chooses one."""
    data = read_bytes(path, limits.TABLE_BYTES)
    if is_workbook(io.BytesIO(data), path):
        sheet, header = _from_workbook(data, path, choice, lead, option)
    elif choice is not None:
        raise InputError(f"{path} is not an XLSX workbook, so it has no sheet {choice!r}")
    else:
        sheet, header = _from_text(data, path, encoding)
    unsettled = _unsettled(sheet)
    sheet.rows = {number: row for number, row in sheet.rows.items() if any(row.cells)}
    _split_into_sections(sheet, header, lead)
    _refuse_unsettled(sheet, unsettled, ignored)
    _empty_columns(sheet, ignored)
    return sheet


def _is_named(title: str, index: int, names: Sequence[str | int]) -> bool:
    return any(tidy(str(name)).casefold() in (tidy(title).casefold(), str(index + 1)) for name in names)


def _empty_columns(sheet: Sheet, names: Sequence[str | int]) -> None:
    for section in sheet.sections:
        for index, title in enumerate(section.titles):
            if _is_named(title, index, names):
                sheet.warn(f"the column {title or index + 1!r} was not used, as the device file says.")
                for cells in (section.titles, *(row.cells for row in section.rows if row.cell(index))):
                    cells[index] = ""


def _unsettled(sheet: Sheet) -> dict[Place, Unsettled]:
    cells = (((number, index), cell) for number, row in sheet.rows.items() for index, cell in enumerate(row.cells))
    return {place: cell for place, cell in cells if isinstance(cell, Unsettled)}


def _refuse_unsettled(sheet: Sheet, cells: Mapping[Place, Unsettled], ignored: Sequence[str | int]) -> None:
    """Refuse such cells in a header and under it, unless their column is not one of ours."""
    by_cause: dict[str, list[Place]] = {}
    starts = [section.header.number for section in sheet.sections]
    for (number, index), cell in cells.items():
        title = TableRow(0, sheet.sections[bisect(starts, number) - 1].titles).cell(index)
        if (
            number >= starts[0]
            and (not title or read_title(title) or loose_columns(title))
            and not _is_named(title, index, ignored)
        ):
            by_cause.setdefault(cell.cause, []).append((number, index))
    if by_cause:
        raise listed(
            sheet.where,
            [
                f"{'each of the cells' if places[1:] else 'cell'} {places_listed(places)} {cause}"
                for cause, places in by_cause.items()
            ],
        )


def _titles_in(cells: Iterable[str]) -> list[Title]:
    return [title for cell in cells if cell and (title := read_title(cell))]


def _known_headings(row: TableRow) -> int:
    cells = row.cells[: limits.COLUMNS]
    known = {(title.column, title.tags, title.regulator) for title in _titles_in(cells)}
    # 'Band' beside a 'Plimit' that spans its states is a whole first row of a header.
    spans = len(known) == 2 and {"band", "p_limit_nom_dbm"} == {each[0].name for each in known} and not cells[-1]
    return len(known) + spans + (len(known) > 1 and any(map(loose_columns, filter(None, cells))))


def _numbers_in(row: TableRow) -> int:
    return sum(quantity(cell) is not None for cell in row.filled)


def _find_header(rows: Iterable[TableRow]) -> TableRow | None:
    best, most = None, _FEWEST_HEADINGS - 1
    for row in islice(rows, limits.ROWS_ABOVE_HEADER + 1):
        known = _known_headings(row) if len(row.cells) > most else 0
        # A comment may list the columns, and a header may begin with '#'.
        if known > most or (best and best.is_comment and known >= most - 1):
            best, most = row, known
        elif best and not best.is_comment and len(row.filled) >= _FEWEST_HEADINGS:
            levels = any(title.column.unit == "dBm" for title in _titles_in(best.cells))
            if _numbers_in(row) >= (1 if levels else _FEWEST_HEADINGS):
                break
    return best


def _no_header(where: object) -> InputError:
    required = ", ".join(column.name for column in COLUMNS if column.required)
    return InputError(f"{where} is not a device table: no row has headings such as {required}")


def _from_text(data: bytes, path: Path, given_encoding: str | None) -> tuple[Sheet, TableRow]:
    encoding = find_encoding(data, given_encoding)
    text = decode(data, encoding, path)
    if not text.strip():
        raise InputError(f"{path} is empty")
    lines = table_lines(text, path)
    head = lines[: limits.ROWS_ABOVE_HEADER + 50]
    headers = [
        (mark, _find_header(TableRow(number, split_line(line, mark)) for number, line in records(head, mark)))
        for mark in DELIMITERS
        if mark in text
    ]
    aligned = (TableRow(number, split_aligned(line)) for number, line in enumerate(head, 1))
    found = [(delimiter, header) for delimiter, header in [*headers, (SPACES, _find_header(aligned))] if header]
    if not found:
        raise _no_header(path)
    # Split at its spaces too, a heading such as 'BW/ Modulation' would count as two.
    parted = {header.number for delimiter, header in found if delimiter != SPACES}
    found = [(delimiter, header) for delimiter, header in found if delimiter != SPACES or header.number not in parted]
    delimiter, header = max(found, key=lambda pair: (_known_headings(pair[1]), pair[0] != SPACES, -len(pair[1].cells)))
    if delimiter == SPACES and header.cells[0] == "#":
        header = TableRow(header.number, header.cells[1:])
    width = len(header.cells)
    if text.count(delimiter, 0, sum(map(len, lines))) > limits.TABLE_CELLS and delimiter != SPACES:
        raise InputError(f"{path}: a table may have at most {limits.TABLE_CELLS:,} cells")
    rows = (TableRow(number, split_line(line, delimiter, width)) for number, line in records(lines, delimiter))
    sheet = Sheet(str(path), delimiter == SPACES, rows=_filled(rows, header, path))
    sheet.rows[header.number] = header
    if encoding.guessed:
        sheet.warnings.append(encoding.warning(path))
    return sheet, header


def _from_workbook(data: bytes, path: Path, choice: str | None, lead: str, option: str) -> tuple[Sheet, TableRow]:
    book = Workbook(io.BytesIO(data), path, small=True)
    headers = {name: header for name in book.sheets(choice) if (header := _find_header(book.rows(name)))}
    if not headers:
        raise _no_header(path)
    # One workbook may hold the limits on one sheet and the SAR values on another.
    leading = [name for name, header in headers.items() if _mentions(book.rows(name), header, lead)] or list(headers)
    if len(leading) > 1:
        names = ", ".join(map(repr, leading))
        raise InputError(f"{path} has a device table on each of the sheets {names}: choose one with {option}")
    name, header = leading[0], headers[leading[0]]
    where = f"{path}, sheet {name!r}"
    sheet = Sheet(where, rows=_filled(book.rows(name), header, where))
    for text in book.marks[name].hidden(header.number, [index for index, title in enumerate(header.cells) if title]):
        sheet.warn(text)
    last_row, width = max(sheet.rows), max(len(row.cells) for row in sheet.rows.values())
    covered_count = 0
    for left, top, right, bottom in book.marks[name].merged:
        covered_count += max(min(bottom, last_row) - top + 1, 0) * max(min(right, width) - left + 1, 1)
        if covered_count > limits.TABLE_CELLS:
            raise InputError(f"{where}: a table may have at most {limits.TABLE_CELLS:,} cells, with the merged ones")
        rows = [number for number in range(top, min(bottom, last_row) + 1) if number in sheet.rows]
        for index in range(left - 1, min(right, width) if top in sheet.rows else 0):
            covered = [(number, index) for number in rows if not sheet.rows[number].cell(index)]
            sheet.merged |= dict.fromkeys(covered, (top, left - 1))
    return sheet, header


def _mentions(rows: Iterable[TableRow], header: TableRow, column: str) -> bool:
    near = islice(rows, max(header.number - 2, 0), header.number + 1)
    return any(title.column.name == column for row in near for title in _titles_in(row.cells))


def _filled(rows: Iterable[TableRow], header: TableRow, where: object) -> dict[int, TableRow]:
    kept = {}
    for row in rows:
        if any(row.cells) or any(isinstance(cell, Unsettled) for cell in row.cells):
            if row.number >= header.number:
                check_width(row, where)
            kept[row.number] = TableRow(row.number, row.cells[: limits.COLUMNS])
            if len(kept) > limits.TABLE_ROWS + 1:
                raise InputError(f"{where}: a table may have at most {limits.TABLE_ROWS:,} rows")
    return kept


def _split_into_sections(sheet: Sheet, first_header: TableRow, lead: str) -> None:
    rows = list(sheet.rows.values())
    at = rows.index(first_header)
    for row in rows[:at]:
        if len(row.filled) >= _FEWEST_HEADINGS and _numbers_in(row) > 1 and not row.is_comment:
            sheet.warn(f"row {row.number} lies above the header and was not used: {' '.join(row.filled):.60}")
    while at < len(rows):
        row = rows[at]
        at += 1
        if sheet.sections and not _is_header(row, first_header):
            sheet.sections[-1].rows.append(row)
            continue
        section = Section(row, _spread(sheet, row))
        while at < len(rows) and _continues_header(rows[at], section.titles):
            section.titles = _stacked(sheet, section.titles, _spread(sheet, rows[at]))
            at += 1
        above = sheet.rows.get(row.number - 1)
        if above and not _numbers_in(above) and _needs_groups(section.titles, lead):
            section.titles = _stacked(sheet, _spread(sheet, above), section.titles)
            if sheet.sections and sheet.sections[-1].rows[-1:] == [above]:
                sheet.sections[-1].rows.pop()
        sheet.sections.append(section)


def _is_header(row: TableRow, first: TableRow) -> bool:
    if row.cells == first.cells:
        return True
    return not row.is_comment and not any(map(quantity, row.cells)) and _known_headings(row) >= _FEWEST_HEADINGS


def _spread(sheet: Sheet, row: TableRow) -> list[str]:
    """The row's cells, with one that is merged along the row repeated in each of its columns."""
    cells = list(row.cells)
    for (number, index), (top, left) in sheet.merged.items():
        if number == top == row.number:
            cells += [""] * (index + 1 - len(cells))
            cells[index] = row.cell(left)
    return cells


def _continues_header(row: TableRow, titles: Sequence[str]) -> bool:
    if all(unit_named(cell.strip("()[]")) or cell == "-" for cell in row.filled):
        return True
    padded = TableRow(0, list(titles))
    for index, cell in enumerate(row.cells):
        text = padded.cell(index)
        title = read_title(text)
        if cell and (title.column.plausible is None if title else loose_columns(text)) and not read_title(cell):
            return False
        # States may go by bare numbers, but only under a title that spans several columns.
        spanned = not text or text in (padded.cell(index + 1) or text, padded.cell(max(index - 1, 0)))
        if quantity(cell) and not re.fullmatch(r"10? ?g|\d\d?" if spanned else r"10? ?g", cell):
            return False
    return len(row.filled) > 1


def _needs_groups(titles: Sequence[str], lead: str) -> bool:
    """Whether the header makes sense only with the row above it."""
    known = _titles_in(titles)
    leads = [title for title in known if title.column.name == lead]
    repeats = len({(title.column, title.tags, title.regulator, title.mass) for title in known}) < len(known)
    unnamed = not any(title.column.name == "band" for title in known) and not any(map(loose_columns, titles))
    return repeats or unnamed or not any(title.heading.unit for title in leads)


def _stacked(sheet: Sheet, upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """Two rows of a header as one. Saved as CSV, a title that spanned columns stands only in the first of them."""
    titles, group = [], ""
    for index in range(max(len(upper), len(lower))):
        top, bottom = (row[index] if index < len(row) else "" for row in (upper, lower))
        bottom = "" if bottom == "-" else bottom
        own = read_title(bottom)
        if (own and own.column.plausible is None) or loose_columns(bottom):
            top = group = ""
        else:
            group = top or ("" if sheet.merged or unit_named(bottom.strip("()[]")) else group)
        joined = f"{group} {bottom}".strip() if bottom and group != bottom else top
        # Under a group such as 'Power (dBm)' or 'Measured', a heading that is whole in itself takes only the unit.
        if own and not read_title(joined):
            unit = None if own.heading.unit else heading(group).unit
            joined = f"{bottom} ({unit})" if unit and own.column.name != "ps_sar_w_per_kg" else bottom
        titles.append(joined)
    return titles


def places_listed(places: Iterable[Place]) -> str:
    return shortened([cell_name(*place) for place in sorted(places)])

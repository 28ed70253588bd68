"""A device table, from CSV or XLSX."""

import io
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._base.wording import listed, suggestion
from tas_bench._inputs.device_columns import COLUMNS, column_for, sar_mass_in
from tas_bench._inputs.device_row import Placed, RowReader
from tas_bench._model.device import Configuration
from tas_bench._tables import limits
from tas_bench._tables.cells import heading, quantity, unit_named
from tas_bench._tables.delimited import (
    DELIMITERS,
    SPACES,
    TableRow,
    check_width,
    records,
    split_aligned,
    split_line,
    split_lines,
)
from tas_bench._tables.text import decode, find_encoding, read_bytes
from tas_bench._tables.workbook import Workbook, is_workbook

_FEWEST_HEADINGS = 3


@dataclass
class _Sheet:
    where: str
    header: TableRow
    rows: list[TableRow]
    """Those under the header that hold anything."""
    warnings: list[str] = field(default_factory=list)
    spaced: bool = False


def read_device_table(
    path: Path, sheet: str | None = None, encoding: str | None = None
) -> tuple[list[Configuration], list[str]]:
    """The configurations and the warnings. One InputError lists all that is wrong."""
    data = read_bytes(path, limits.TABLE_BYTES)
    if is_workbook(data, path):
        table = _from_workbook(data, path, sheet)
    elif sheet is not None:
        raise InputError(f"{path} is not an XLSX workbook, so it has no sheet {sheet!r}")
    else:
        table = _from_text(data, path, encoding)
    places, problems = _place_columns(table)
    readers = _read_rows(table, places, problems)
    configurations = _named(readers, problems)
    if not readers and not problems:
        problems.append(f"there are no rows under the header in row {table.header.number}")
    if problems:
        raise listed(table.where, problems)
    return _spelt_alike(configurations, table), table.warnings


def _spelt_alike(rows: list[Configuration], table: _Sheet) -> list[Configuration]:
    """'Body' beside 'body' would otherwise be a second state, with a switch between the two to test."""
    for column in ("antenna", "state"):
        first: dict[str, str] = {}
        spellings = dict.fromkeys(getattr(row, column) for row in rows)
        meant = {text: first.setdefault(text.casefold().replace(" ", ""), text) for text in spellings}
        if odd := {text: usual for text, usual in meant.items() if text != usual}:
            table.warnings += [f"{table.where}: the {column} {text!r} was read as {odd[text]!r}." for text in odd]
            rows = [row.model_copy(update={column: meant[getattr(row, column)]}) for row in rows]
    return rows


def _known_headings(row: TableRow) -> int:
    return len({column.name for cell in row.filled[: limits.COLUMNS] if (column := column_for(heading(cell)))})


def _find_header(rows: Iterable[TableRow]) -> TableRow | None:
    best, most = None, _FEWEST_HEADINGS - 1
    for row in islice(rows, limits.ROWS_ABOVE_HEADER + 1):
        known = _known_headings(row) if len(row.cells) > most else 0
        # A comment may list the columns, and a header may begin with '#'.
        if known > most or (best and best.is_comment and known >= most - 1):
            best, most = row, known
        elif best and not best.is_comment and sum(map(bool, map(quantity, row.cells))) >= _FEWEST_HEADINGS:
            break
    return best


def _no_header(where: object) -> InputError:
    required = ", ".join(column.name for column in COLUMNS if column.required)
    return InputError(f"{where} is not a device table: no row has headings such as {required}")


def _from_text(data: bytes, path: Path, given_encoding: str | None) -> _Sheet:
    encoding = find_encoding(data, given_encoding)
    text = decode(data, encoding, path)
    if not text.strip():
        raise InputError(f"{path} is empty")
    lines = split_lines(text, path)
    head = lines[: limits.ROWS_ABOVE_HEADER + 50]
    headers = [
        (mark, _find_header(TableRow(number, split_line(line, mark)) for number, line in records(head, mark)))
        for mark in DELIMITERS
        if mark in text
    ]
    headers.append((SPACES, _find_header(TableRow(number, split_aligned(line)) for number, line in enumerate(head, 1))))
    found = [(delimiter, header) for delimiter, header in headers if header]
    if not found:
        raise _no_header(path)
    delimiter, header = max(found, key=lambda pair: (_known_headings(pair[1]), pair[0] != SPACES, -len(pair[1].cells)))
    if delimiter == SPACES and header.cells[0] == "#":
        header = TableRow(header.number, header.cells[1:])
    rows = (
        TableRow(number, split_line(line, delimiter, len(header.cells))) for number, line in records(lines, delimiter)
    )
    warnings = [encoding.warning(path)] if encoding.guessed else []
    return _Sheet(str(path), header, _rows_under(header, rows, path), warnings, delimiter == SPACES)


def _from_workbook(data: bytes, path: Path, choice: str | None) -> _Sheet:
    book = Workbook(io.BytesIO(data), path, limits.UNPACKED_TABLE_BYTES)
    headers = {name: header for name in book.sheets(choice) if (header := _find_header(book.rows(name)))}
    if not headers:
        raise _no_header(path)
    if len(headers) > 1:
        raise InputError(
            f"{path} has a device table on each of the sheets {', '.join(map(repr, headers))}: "
            "choose one with --sheet, or with `sheet` in the device file"
        )
    [(name, header)] = headers.items()
    where = f"{path}, sheet {name!r}"
    for cell, number, column in book.formulas_without_result(name):
        if number > header.number and column_for(heading(header.cell(column - 1))):
            raise InputError(f"{where}: cell {cell} holds a formula with no stored result: save it once from Excel")
    rows = _rows_under(header, book.rows(name), where)
    by_number = {row.number: row for row in rows}
    for column, first, last_column, last in book.merged_ranges(name):
        # A cell merged down a column speaks for each of its rows.
        number = first + 1
        while (
            column == last_column <= len(header.cells) and first in by_number and number <= last and number in by_number
        ):
            cells = by_number[number].cells
            cells.extend([""] * (column - len(cells)))
            if cells[column - 1]:
                break
            cells[column - 1] = by_number[first].cell(column - 1)
            number += 1
    return _Sheet(where, header, rows)


def _rows_under(header: TableRow, rows: Iterable[TableRow], where: object) -> list[TableRow]:
    check_width(header, where)
    kept = []
    for row in rows:
        if row.number > header.number and any(row.cells):
            check_width(row, where)
            kept.append(TableRow(row.number, row.cells[: limits.COLUMNS]))
            if len(kept) > limits.TABLE_ROWS:
                raise InputError(f"{where}: a table may have at most {limits.TABLE_ROWS:,} rows")
    return kept


def _place_columns(table: _Sheet) -> tuple[dict[str, Placed], list[str]]:
    titles = list(table.header.cells)
    if table.rows and all(unit_named(cell.strip("()[]")) or cell == "-" for cell in table.rows[0].filled):
        units = table.rows.pop(0)
        titles = [f"{title} {units.cell(index)}".strip(" -") for index, title in enumerate(titles)]
    places: dict[str, Placed] = {}
    problems, unknown = [], []
    at = f"row {table.header.number}"
    for index, text in enumerate(titles):
        column = column_for(heading(text))
        if column is None:
            if text:
                unknown.append(text)
            elif any(row.cell(index) for row in table.rows):
                table.warnings.append(f"{table.where}: column {index + 1} has no heading and was not used.")
        elif column.name in places:
            problems.append(f"{at}: {places[column.name].title.text!r} and {text!r} are both the column {column.name}")
        else:
            places[column.name] = Placed(index, heading(text))
    has_mass = "ps_sar_w_per_kg" in places and sar_mass_in(places["ps_sar_w_per_kg"].title)
    absent = [column for column in COLUMNS if column.name not in places]
    problems += [
        f"{at}: the column {column.name} is missing"
        for column in absent
        if column.required and not (column.name == "sar_mass_g" and has_mass)
    ]
    for text in unknown:
        hint = suggestion(text, [column.name for column in absent])
        note = f"the column {text!r} is unknown and was not used{hint if hint.endswith('?') else '.'}"
        table.warnings.append(f"{table.where}: {note}")
        if problems:
            problems.append(f"{at}: {note}")
    return places, problems


def _read_rows(table: _Sheet, places: dict[str, Placed], problems: list[str]) -> dict[int, RowReader]:
    readers = {}
    width = len(table.header.cells)
    for row in table.rows:
        if row.cells == table.header.cells or not "".join(row.cells).strip("-=:_+"):
            continue
        reader = RowReader(row, places)
        is_note = len(row.filled) <= 2 or (table.spaced and not any(map(quantity, row.cells)))
        if (row.is_comment and (reader.problems or not row.filled[0][1:2].isdigit())) or (is_note and _is_prose(row)):
            table.warnings.append(f"{table.where}: row {row.number} was skipped as a note: {row.filled[0]:.60}")
        elif any(row.cells[width:]) or (table.spaced and len(row.cells) != width):
            hint = "put quotes around text with spaces" if table.spaced else "is a decimal comma not in quotes?"
            problems.append(f"row {row.number} has {len(row.cells)} cells, and the header has {width}: {hint}")
        else:
            readers[row.number] = reader
            problems += reader.problems
    return readers


def _is_prose(row: TableRow) -> bool:
    """A heading between rows, or a footnote. The start of a row that was cut short is neither."""
    return len(row.filled) != 2 or " " in row.filled[0] or row.filled[0].endswith(":") or row.filled[0].isalpha()


def _named(readers: dict[int, RowReader], problems: list[str]) -> list[Configuration]:
    rows = {number: row for number, reader in readers.items() if (row := reader.configuration())}
    made = Counter(row.name for number, row in rows.items() if not readers[number].given_name)
    first_rows: dict[str, int] = {}
    for number, reader in readers.items():
        row = rows.get(number)
        if row and not reader.given_name and made[row.name] > 1:
            row = rows[number] = row.model_copy(update={"name": "-".join([row.name, *_particulars(row)])})
        name = row.name if row else reader.given_name
        if name and first_rows.setdefault(name, number) != number:
            problems.append(f"row {number}, column name: {name!r} is repeated: row {first_rows[name]} has that name")
    return list(rows.values())


def _particulars(row: Configuration) -> Sequence[str]:
    numbers = {"mhz": row.frequency_mhz, "bw": row.bandwidth_mhz, "rb": row.resource_blocks, "mm": row.separation_mm}
    parts = [f"{value:g}{unit}" for unit, value in numbers.items() if value is not None]
    return [*parts, row.position.lower().replace(" ", "-")] if row.position else parts

"""A device table, from CSV or XLSX: long or wide, whole or in two tables."""

import io
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._inputs.device_table.chains import with_chains
from tas_bench._inputs.device_table.columns import BY_NAME, LIMIT, SAR, Title
from tas_bench._inputs.device_table.entries import Cell, Entries
from tas_bench._inputs.device_table.joining import join
from tas_bench._inputs.device_table.problems import Problem, TableError
from tas_bench._inputs.device_table.row import RowReader
from tas_bench._inputs.device_table.sheet import Sheet, read_sheet
from tas_bench._model.configuration import Configuration, MimoPower, RadioKind
from tas_bench._model.device import UNDECLARED, NotCovered
from tas_bench._tables import limits
from tas_bench._tables.cells import heading, tidy
from tas_bench._tables.formats import is_workbook
from tas_bench._tables.text import read_bytes
from tas_bench._tables.workbook import Workbook

__all__ = ["COLUMN_NAMES", "Problem", "TableChoices", "TableError", "read_device_table", "require_table", "sheet_names"]

COLUMN_NAMES = tuple(BY_NAME)


@dataclass(frozen=True)
class TableChoices:
    """What the device file says about its tables."""

    sheet: str | None = None
    encoding: str | None = None
    regulator: str = ""
    all_rows: Mapping[str, str] = field(default_factory=dict)
    """Text by the column's name."""
    sar_table: Path | None = None
    sar_sheet: str | None = None
    radios: tuple[RadioKind, ...] = ("cellular",)
    ignored: Sequence[str | int] = ()
    mimo_power: MimoPower = "each"


@dataclass(frozen=True)
class DeviceTable:
    """What was read from a device's tables."""

    configurations: list[Configuration]
    origins: list[dict[str, str]]
    """For each configuration, the cell that each value came from, such as 'H3'."""
    not_covered: list[NotCovered]
    warnings: list[str]


def read_device_table(path: Path, choices: TableChoices) -> DeviceTable:
    """One InputError lists all that is wrong."""
    for_all = {name: Cell(text, Title(BY_NAME[name], heading(name))) for name, text in choices.all_rows.items()}
    sheet = read_sheet(
        path, choices.sheet, choices.encoding, LIMIT, "--sheet, or with `sheet` in the device file", choices.ignored
    )
    tables = [entries := Entries(sheet, LIMIT, for_all, choices.regulator, radios=choices.radios)]
    problems = entries.problems
    if choices.sar_table:
        sar_sheet = read_sheet(
            choices.sar_table, choices.sar_sheet, choices.encoding, SAR, "`sar_sheet`", choices.ignored
        )
        label = sar_sheet.where.replace(str(choices.sar_table), choices.sar_table.name, 1)
        tables.append(Entries(sar_sheet, SAR, for_all, choices.regulator, label, choices.radios))
        if unjoined := join(*tables):
            raise TableError.of({table.file: table.sheet for table in tables}, [*problems, *unjoined])
    readers = [RowReader(entry, for_all) for entry in entries.found]
    problems += [problem for reader in readers for problem in reader.problems]
    if any(reader.lacks_columns for reader in readers):
        problems += entries.unknown
    configurations = _named(readers, problems)
    if not readers and not problems:
        rows = "rows of LTE, NR, WCDMA or GSM with a P_limit" if any(each.rows for each in sheet.sections) else "rows"
        problems.append(f"there are no {rows} under the header in row {sheet.sections[0].header.number}")
        if any(row.why == UNDECLARED for row in entries.not_covered):
            problems[-1] += ': to test Wi-Fi or Bluetooth, give a device file with radios = ["wifi"] under [tas]'
    if problems:
        raise TableError.of({table.file: table.sheet for table in tables}, problems)
    return DeviceTable(
        with_chains(_spelt_alike(configurations, sheet), choices.mimo_power),
        [{name: cell.origin for name, cell in reader.cells.items()} for reader in readers],
        [row for table in tables for row in table.not_covered],
        list(dict.fromkeys(warning for table in tables for warning in table.sheet.warnings)),
    )


def sheet_names(path: Path) -> list[str]:
    """The visible sheets of a workbook. A text file has none."""
    data = read_bytes(path, limits.TABLE_BYTES)
    return Workbook(io.BytesIO(data), path, small=True).sheets(None) if is_workbook(io.BytesIO(data), path) else []


def require_table(path: Path) -> None:
    """Raises `InputError` unless some sheet has the header of a device table. Its cells may still be wrong."""
    errors = []
    choices: Sequence[str | None] = sheet_names(path)
    for choice in choices or [None]:
        try:
            read_sheet(path, choice, None, LIMIT, "")
        except InputError as error:
            errors.append(error)
        else:
            return
    raise errors[0]


def _spelt_alike(rows: list[Configuration], sheet: Sheet) -> list[Configuration]:
    """'Body' beside 'body' would otherwise be a second state, with a switch between the two to test."""
    for column in ("antenna", "state"):
        first: dict[str, str] = {}
        spellings = dict.fromkeys(getattr(row, column) for row in rows)
        meant = {text: first.setdefault(tidy(text).casefold().replace(" ", "").rstrip("."), text) for text in spellings}
        if odd := {text: usual for text, usual in meant.items() if text != usual}:
            for text, usual in odd.items():
                sheet.warn(f"the {column} {text!r} was read as {usual!r}.")
            rows = [row.model_copy(update={column: meant[getattr(row, column)]}) for row in rows]
    return rows


def _named(readers: Sequence[RowReader], problems: list[str]) -> list[Configuration]:
    """A name that would stand for several rows gains what tells them apart."""
    rows = [(reader, reader.configuration()) for reader in readers]
    in_row = Counter(reader.entry.row for reader in readers)
    made = Counter(row.name for reader, row in rows if row and "name" not in reader.values)
    first_rows: dict[str, int] = {}
    named = []
    for reader, row in rows:
        number, name = reader.entry.row, reader.values.get("name")
        if row and name and in_row[number] > 1:
            name = "-".join([name, *(f"{row.antenna} {row.state}".lower().split())])
        elif row and not name:
            name = "-".join([row.name, *_particulars(row, reader)]) if made[row.name] > 1 else row.name
        if name and name in first_rows:
            problems.append(f"row {number}, column name: {name!r} is repeated: row {first_rows[name]} has that name")
        elif name:
            first_rows[name] = number
        if row:
            named.append(row if name == row.name else row.model_copy(update={"name": name}))
    return named


def _particulars(row: Configuration, reader: RowReader) -> Sequence[str]:
    numbers = {"mhz": row.frequency_mhz, "bw": row.bandwidth_mhz, "rb": row.resource_blocks, "mm": row.separation_mm}
    parts = [
        f"{value:g}{unit}"
        for unit, value in (numbers | {"tx": reader.values.get("slots")}).items()
        if value is not None
    ]
    words = (
        row.mode.lower(),
        reader.values.get("power_class"),
        row.position and row.position.lower().replace(" ", "-"),
    )
    return [*parts, *filter(None, words)]

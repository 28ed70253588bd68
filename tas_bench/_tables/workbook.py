"""The rows of an XLSX sheet, as the text that a CSV file would hold."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, BinaryIO

from tas_bench._base.errors import InputError
from tas_bench._tables.delimited import TableRow
from tas_bench._tables.text import too_large

_OLE_MARK = b"\xd0\xcf\x11\xe0"
_LAST_EXCEL_ROW = 1 << 20
_RAISED = str.maketrans("0123456789-−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)"')
_NO_RESULT = re.compile(rb'<c r="([A-Z]{1,3}\d+)"(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def is_workbook(head: bytes, where: object) -> bool:
    if head.startswith(_OLE_MARK):
        raise InputError(f"{where} is an old .xls workbook, or has a password: save it as plain .xlsx or as CSV")
    return head.startswith(b"PK\x03\x04")


class Workbook:
    """Reads from `file` for as long as its caller keeps that open."""

    def __init__(self, file: BinaryIO, where: object, most_unpacked_bytes: int) -> None:
        import openpyxl

        self._where = where
        with self._reading():
            # zipfile stops at the size that an entry declares, so the declared sizes are a true bound.
            if sum(entry.file_size for entry in zipfile.ZipFile(file).infolist()) > most_unpacked_bytes:
                raise too_large(f"{where}, unpacked,", most_unpacked_bytes)
            self._book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False, rich_text=True)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except Exception as error:  # openpyxl passes on whatever the zip and XML layers raise.
            raise InputError(f"{self._where} is not an XLSX workbook, or is damaged: {error}") from None

    def sheets(self, choice: str | None) -> list[str]:
        """The sheet with this name or number, or with no choice all that are visible."""
        names: list[str] = [sheet.title for sheet in self._book.worksheets]
        if choice is None:
            return [sheet.title for sheet in self._book.worksheets if sheet.sheet_state == "visible"]
        for spelling in (str, lambda name: name.strip().casefold()):
            if found := [name for name in names if spelling(name) == spelling(choice)]:
                return found[:1]
        if choice in [str(number + 1) for number in range(len(names))]:
            return [names[int(choice) - 1]]
        raise InputError(f"{self._where} has no sheet {choice!r}; it has {', '.join(map(repr, names))}")

    def rows(self, name: str) -> Iterator[TableRow]:
        source, number = self._stored_rows(name), 0
        while True:
            with self._reading():
                batch = list(islice(source, 200))
            if not batch:
                return
            for row in batch:
                if not number < row.number <= _LAST_EXCEL_ROW:
                    raise InputError(f"{self._where} is damaged: it has a row {row.number} after row {number}")
                yield from (TableRow(empty, []) for empty in range(number + 1, row.number))
                yield row
                number = row.number

    def _stored_rows(self, name: str) -> Iterator[TableRow]:
        # The sheet's own iterator flattens the superscripts of inline text, and trusts a size that may be wrong.
        from openpyxl.cell.read_only import ReadOnlyCell
        from openpyxl.worksheet._reader import WorkSheetParser

        book: Any = self._book
        sheet = book[name]
        with sheet._get_source() as source:
            formats = (book._date_formats, book._timedelta_formats)
            parser: Any = WorkSheetParser(source, sheet._shared_strings, True, book.epoch, *formats, rich_text=True)
            for number, stored in parser.parse():
                cells = [""] * max((cell["column"] for cell in stored), default=0)
                for cell in stored:
                    cells[cell["column"] - 1] = _text(ReadOnlyCell(sheet, **cell))
                yield TableRow(number, cells)

    def merged_ranges(self, name: str) -> list[tuple[int, int, int, int]]:
        """First column, first row, last column and last row of each merged cell, counted from 1."""
        from openpyxl.utils import range_boundaries

        with self._reading():
            bounds: list[Any] = [range_boundaries(text) for text in self._in_source(name, _MERGED)]
        return bounds

    def formulas_without_result(self, name: str) -> list[tuple[str, int, int]]:
        """The name, row and column of each. Scripts write such cells, and they would read as empty."""
        from openpyxl.utils import coordinate_to_tuple

        with self._reading():
            return [(cell, *coordinate_to_tuple(cell)) for cell in self._in_source(name, _NO_RESULT)]

    def _in_source(self, name: str, pattern: re.Pattern[bytes]) -> list[str]:
        sheet: Any = self._book[name]
        # In its streaming mode openpyxl does not give these, and the other mode builds every merged cell.
        with sheet._get_source() as source:
            return [found.decode() for found in pattern.findall(source.read())]


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time() and ":" not in cell.number_format:
        return value.date().isoformat()
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, int | float) and cell.has_style and cell.number_format.endswith("%"):
        return f"{value * 100:.12g}%"
    if isinstance(value, float):
        # A fourth decimal keeps the point from being taken for a mark between thousands.
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return ("".join(map(_run_as_text, value)) if isinstance(value, list) else str(value)).strip()


def _run_as_text(run: Any) -> str:
    """One stretch of a cell with mixed formats. What is raised stays raised, so that it never joins a number."""
    if isinstance(run, str) or run.font.vertAlign != "superscript" or not run.text.strip():
        return str(run)
    return re.sub(r"[^-−0-9,]", "", run.text).strip(",").translate(_RAISED) or "⁽⁾"

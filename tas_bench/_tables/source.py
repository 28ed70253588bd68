"""An open table of measurements, text or XLSX, that can be read through any number of times in flat memory."""

import codecs
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, cast

from tas_bench._base.errors import InputError
from tas_bench._tables import analysers, labview, limits
from tas_bench._tables.delimited import (
    DELIMITERS,
    SPACES,
    TableRow,
    Uncalculated,
    delimiter_named,
    line_too_long,
    records,
    split_line,
    split_lines,
    table_lines,
)
from tas_bench._tables.formats import is_workbook
from tas_bench._tables.layout import Layout, find_delimiter, find_layout
from tas_bench._tables.text import PADDING, decode, find_encoding, open_binary, unify_line_ends

if TYPE_CHECKING:
    from tas_bench._tables.workbook import Workbook

CHUNK_BYTES = 1 << 21
_PIECE_BYTES = 1 << 17
_HEAD_BYTES = 1 << 20
_HEAD_ROWS = 2 * limits.ROWS_ABOVE_HEADER + 100
# Summary rows and a line cut short lie within this much of the end.
_TAIL_BYTES = 1 << 14
_STATED_DELIMITER = re.compile(rf"^(?:{labview.MARK}|{analysers.MARK})([\t;,])", re.MULTILINE | re.IGNORECASE)


@dataclass(frozen=True)
class Format:
    """What the user says about a file. Whatever is None is found from the file."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    """'.' or ','."""
    skip_rows: int = 0
    last_row: int | None = None
    sheet_option: str = "--sheet"
    """How the user gives the sheet."""


def _stated_layout(rows: Sequence[TableRow], form: Format, where: object) -> Layout | None:
    """The layout of a file whose header says what its columns are. `rows` include those that the user skips."""
    readers = (labview.labview_layout, analysers.zero_span_layout, analysers.commented_layout)
    layout = next(filter(None, (read(rows, form.skip_rows, where) for read in readers)), None)
    return replace(layout, declared_rows=0) if layout and form.last_row else layout


def pieces_of(chunk: bytes) -> Iterator[bytes]:
    """Whole lines, a few at a time, since a row takes far more memory than its text."""
    start = 0
    while start < len(chunk):
        end = chunk.find(b"\n", start + _PIECE_BYTES) + 1 or len(chunk)
        yield chunk[start:end]
        start = end


class TextSource:
    """A table in a text file."""

    def __init__(self, file: BinaryIO, path: Path, form: Format) -> None:
        self.where = str(path)
        self._file, self._last_row = file, form.last_row
        # A log that is still being written gives the same rows on each pass.
        self._size = file.seek(0, 2)
        file.seek(0)
        head = file.read(_HEAD_BYTES)
        whole = len(head) == self._size
        self.encoding = find_encoding(head, form.encoding, whole)
        self._odd_line_ends = bool(re.search(rb"\r[^\n]", head))
        text = decode(head, self.encoding, path, whole=False)
        lines = split_lines(text, path)[: None if whole else -1][: _HEAD_ROWS + form.skip_rows][: form.last_row]
        given = None if form.delimiter is None else delimiter_named(form.delimiter)
        if stated := _STATED_DELIMITER.search("\n".join(lines[: limits.ROWS_ABOVE_HEADER])):
            self.delimiter = given or stated[1]
            rows = [TableRow(number, split_line(line, self.delimiter)) for number, line in enumerate(lines, 1)]
            if layout := _stated_layout(rows, form, path):
                self.layout: Layout = layout
                return
        lines[: form.skip_rows] = [""] * min(form.skip_rows, len(lines))
        self.delimiter = given or find_delimiter(lines, path, form.decimal)
        rows = [TableRow(number, split_line(line, self.delimiter)) for number, line in records(lines, self.delimiter)]
        self.layout = _stated_layout(rows, form, path) or find_layout(
            rows, path, lines if self.delimiter == SPACES else None
        )

    def describe(self) -> str:
        parted = f", separated by {DELIMITERS.get(self.delimiter, repr(self.delimiter))}"
        return f"{self.encoding.name} text{parted if len(self.layout.headings) > 1 else ''}"

    def hidden(self, used: Sequence[int]) -> list[str]:
        return []

    def chunks(self, from_top: bool = False) -> Iterator[tuple[bytes, bool]]:
        """The rows under the header, as whole lines of UTF-8, and whether the chunk is the last. That one is small."""
        to_skip, rest = 0 if from_top else self.layout.first_row - 1, b""
        for data in self._to_last_row():
            start = 0
            while to_skip and (end := data.find(b"\n", start)) >= 0:
                to_skip, start = to_skip - 1, end + 1
            if to_skip:
                continue
            # The bytes are copied only once, which counts in a long log.
            cut = data.rfind(b"\n", start, max(len(data) - _TAIL_BYTES, 0)) + 1
            if cut:
                yield b"".join([rest, memoryview(data)[start:cut]]), False
            rest = data[cut:] if cut else rest + data[start:]
            if len(rest) > 2 * CHUNK_BYTES + _TAIL_BYTES:
                break  # A line this long is refused by whoever splits the chunk, with its number.
        yield rest.rstrip(PADDING.encode()), True

    def _to_last_row(self) -> Iterator[bytes]:
        left = self._last_row
        for data in self._as_utf8():
            if left is not None and (left := left - data.count(b"\n")) <= 0:
                yield data.rsplit(b"\n", 1 - left)[0] + b"\n"
                return
            yield data

    def _as_utf8(self) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self.encoding.name)("replace")
        position, held = self.encoding.mark_bytes, b""
        while position < self._size:
            self._file.seek(position)
            data = self._file.read(min(CHUNK_BYTES, self._size - position))
            if not data:
                raise InputError(f"{self.where} became shorter while it was read")
            position += len(data)
            if self.encoding.name != "utf-8":
                data = decoder.decode(data).encode("utf-8", "replace")
            if self._odd_line_ends:
                data = held + data
                # A line end may be split between two reads.
                end = max(len(data.rstrip(b"\r")), len(data) - 2) if position < self._size else len(data)
                data, held = data[:end], data[end:]
                data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            yield data

    def rows_in(self, chunk: bytes, first_number: int) -> list[TableRow]:
        text = unify_line_ends(chunk.decode("utf-8", "replace"))
        if len(text) > CHUNK_BYTES and "\0" not in text and "\n" not in text[:CHUNK_BYTES]:
            raise line_too_long(self.where, first_number)
        lines = split_lines(text, self.where, first_number) if text else []
        width = len(self.layout.headings)
        return [
            TableRow(number, split_line(line, self.delimiter, width)) for number, line in enumerate(lines, first_number)
        ]

    def rows(self, from_top: bool = False) -> Iterator[TableRow]:
        number = 1 if from_top else self.layout.first_row
        for piece in (piece for chunk, _ in self.chunks(from_top) for piece in pieces_of(chunk)):
            rows = self.rows_in(piece, number)
            number += len(rows)
            yield from rows


class SheetSource:
    """A table on one sheet of a workbook."""

    def __init__(self, book: "Workbook", path: Path, form: Format) -> None:
        self._book = book
        layouts: dict[str, Layout] = {}
        refusal = InputError(f"{path} has no visible sheet")
        for name in reversed(self._book.sheets(form.sheet)):
            head = list(islice(self._book.rows(name), form.skip_rows + _HEAD_ROWS))[: form.last_row]
            where = f"{path}, sheet {name!r}"
            try:
                layouts[name] = _stated_layout(head, form, where) or find_layout(head[form.skip_rows :], where)
            except InputError as error:
                refusal = error
        if not layouts:
            raise refusal
        # A cover sheet holds a date or a serial number, but no table.
        tables = [name for name, layout in layouts.items() if layout.header and len(layout.sample) > 1] or list(layouts)
        if len(tables) > 1:
            names = ", ".join(map(repr, reversed(tables)))
            raise InputError(f"{path} has numbers on each of the sheets {names}: choose one with {form.sheet_option}")
        self._name, self._last_row = tables[0], form.last_row
        self.layout = layouts[self._name]
        self.where = f"{path}, sheet {self._name!r}"

    def describe(self) -> str:
        return f"XLSX, sheet {self._name!r}"

    def hidden(self, used: Sequence[int]) -> list[str]:
        """Once the rows are read: sentences about those that the user does not see, and about such columns."""
        return self._book.marks[self._name].hidden(self.layout.first_row, used)

    def rows(self, from_top: bool = False) -> Iterator[TableRow]:
        return islice(self._book.rows(self._name), 0 if from_top else self.layout.first_row - 1, self._last_row)


Source = TextSource | SheetSource


@contextmanager
def open_source(path: Path, form: Format, small: bool = False) -> Iterator[Source]:
    """Open a table. `small` applies the limits of a table, not those of a log."""
    if form.skip_rows < 0:
        raise InputError("the number of rows to skip cannot be negative")
    if form.last_row is not None and form.last_row <= form.skip_rows:
        raise InputError("the last row must come after the rows that are skipped")
    with ExitStack() as stack:
        file = stack.enter_context(open_binary(path, limits.TABLE_BYTES if small else limits.LOG_BYTES))
        if not file.seekable():
            pipe, file = file, cast(BinaryIO, stack.enter_context(tempfile.TemporaryFile()))
            shutil.copyfileobj(pipe, file)
            file.seek(0)
        if is_workbook(file, path):
            from tas_bench._tables.workbook import Workbook  # A text file does not wait for the XML reader to load.

            book = Workbook(file, path, small)
            with _naming_formulas(book):
                yield SheetSource(book, path, form)
        elif form.sheet is not None:
            raise InputError(f"{path} is not an XLSX workbook, so it has no sheet {form.sheet!r}")
        else:
            if small:
                file.seek(0)
                data = file.read()
                lines = len(table_lines(decode(data, find_encoding(data, form.encoding), path), path))
                form = replace(form, last_row=min(form.last_row or lines, lines))
            yield TextSource(file, path, form)


@contextmanager
def _naming_formulas(book: "Workbook") -> Iterator[None]:
    """A column of formulas that were never calculated can look like any other fault, so a refusal names them too."""
    try:
        yield
    except InputError as error:
        for name, marks in book.marks.items():
            if marks.first_uncalculated and Uncalculated.cause not in str(error):
                cell = f"cell {marks.first_uncalculated} of sheet {name!r}"
                raise InputError(f"{error}. Also, {cell} {Uncalculated.cause}") from None
        raise

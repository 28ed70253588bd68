"""The rows of a log as blocks of samples, with an account of every row that was not one."""

import math
import re
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tas_bench._base.errors import InputError
from tas_bench._base.wording import capitalised
from tas_bench._model.arrays import Floats
from tas_bench._model.ruling import Finding
from tas_bench._tables import limits
from tas_bench._tables.accounting import Cells, OtherColumns
from tas_bench._tables.columns import NumberColumn, TimeColumn
from tas_bench._tables.delimited import SPACES, TableRow, check_width, second_table
from tas_bench._tables.labview import Segments
from tas_bench._tables.layout import is_no_value, is_value
from tas_bench._tables.sections import check_rows_above, is_another_header
from tas_bench._tables.source import SheetSource, Source, TextSource, pieces_of
from tas_bench._tables.time_axis import TimeAxis

if TYPE_CHECKING:
    from tas_bench._tables.quick import Parsed

SUMMARY = re.compile(
    r"(mean|average|avg|max|maximum|min|minimum|median|count|sum|total|st\w* ?dev\w*|std|moyenne|mittelwert|平均值?)\b",
    re.IGNORECASE,
)
_MOST_SUMMARY_ROWS = 50
_CHUNKS_AHEAD = 4
_BLANKS = b" \t\r\n,;"
_Part = tuple[NDArray[np.int64], list[Floats], dict[int, Cells]]
"""Rows by number, their time if there is one and their values, and the cells of the other columns."""


@dataclass(frozen=True)
class Block:
    """Consecutive samples."""

    rows: NDArray[np.int64]
    """The number of each sample's row."""
    time_s: Floats
    values: list[Floats]
    """For each column, in its base unit, with NaN for no value."""


@dataclass
class Tally:
    """The count of a log's rows, and the warnings about them."""

    used: int = 0
    skipped: dict[str, int] = field(default_factory=dict)
    """By kind of row."""
    warnings: list[Finding] = field(default_factory=list)

    def warn(self, code: str, text: str, **numbers: float) -> None:
        self.warnings.append(Finding.warning(code, text, **numbers))

    def skip(self, kind: str, count: int = 1) -> None:
        if count:
            self.skipped[kind] = self.skipped.get(kind, 0) + count


class SampleReader:
    """One pass through a log. Readings that another column marks as bad become gaps."""

    def __init__(
        self,
        source: Source,
        time: TimeColumn | None,
        columns: Sequence[NumberColumn],
        others: OtherColumns,
        interval_s: float | None = None,
    ) -> None:
        """The readings come first among the `columns`."""
        self.tally = Tally()
        self._source, self._time, self._columns, self._others = source, time, columns, others
        self._axis = TimeAxis(time, interval_s, source.where)
        self._used = [index for column in (time, *columns) if column for index in column.indices]
        self._layout = source.layout
        self._spaced = isinstance(source, TextSource) and source.delimiter == SPACES
        tags = self._layout.segment_tags
        self._segments = Segments(tags, source.where) if tags else None
        self._began = False
        self._last_sample_row = 0
        self._held: list[TableRow] = []
        """Rows with numbers that are not samples: a summary if they end the file, and otherwise an error."""
        self._blank = 0
        """Empty rows in a lone column: missing readings if more follow."""

    def blocks(self) -> Iterator[Block]:
        source = self._source
        self.tally.skip("above the data", self._layout.first_row - 1 - (self._layout.header is not None))
        for text in check_rows_above(source, self._time, self._columns):
            self.tally.warn("rows-above-data", text)
        parts = self._from_sheet(source) if isinstance(source, SheetSource) else self._from_text(source)
        for rows, arrays, cells in parts:
            if len(rows):
                values = arrays[-len(self._columns) :]
                if (bad := self._others.bad_rows(rows, cells, values[0])) is not None:
                    values[0] = np.where(bad, np.nan, values[0])
                self._others.refuse_turns(rows, cells)
                self.tally.used += len(rows)
                yield Block(rows, self._axis.times(rows, arrays[0] if self._time else None), values)
        self._finish()

    def _finish(self) -> None:
        source = self._source
        self._others.finish([self._columns[0].label])
        for label, count in self._others.flagged.items():
            text = f"Column {label} marks {count:,} reading(s) as bad, so they are gaps."
            self.tally.warn("readings-flagged", text, count=count)
        for text in source.hidden(self._used):
            self.tally.warn("hidden-cells", capitalised(text))
        if self._axis.clock_change:
            self.tally.warn("clock-change", self._axis.clock_change)
        self.tally.skip("empty", self._blank)
        self.tally.skip("summary", len(self._held))
        if self._held:
            first = self._held[0]
            self.tally.warn(
                "summary-rows",
                f"{len(self._held)} row(s) under the data were taken as a summary, not as samples, "
                f"from row {first.number}: {' '.join(first.filled)!r:.60}.",
            )
        if not self.tally.used:
            raise InputError(f"{source.where} holds no samples")
        if self.tally.used < self._layout.declared_rows:
            raise InputError(
                f"{source.where} holds {self.tally.used:,} samples, and its header states "
                f"{self._layout.declared_rows:,}: save it again, or give --last-row to judge the part that is there"
            )

    def _from_sheet(self, source: SheetSource) -> Iterator[_Part]:
        rows = source.rows()
        while batch := list(islice(rows, 10_000)):
            yield self._read_rows(self._without_headers(batch))

    def _from_text(self, source: TextSource) -> Iterator[_Part]:
        number = self._layout.first_row
        for chunk, last, parsed in self._parsed_ahead(source):
            if parsed is not None and not self._held and not self._blank:
                self._began = True
                first, number = number, number + len(parsed[0][0])
                self._last_sample_row = number - 1
                yield np.arange(first, number), *parsed
                continue
            for piece in [chunk] if last else pieces_of(chunk):
                number += yield from self._row_by_row(source, piece, number, last)

    def _row_by_row(self, source: TextSource, text: bytes, number: int, last: bool) -> Generator[_Part, None, int]:
        """Returns the count of its lines."""
        if not last and _ends_in_empty_rows(text):
            # A long run of empty rows is counted, and not split.
            filled = text.rstrip(_BLANKS)
            end = text.find(b"\n", len(filled)) + 1 if filled else 0
            rows = source.rows_in(text[:end], number)
            yield self._read_rows(self._without_headers(rows))
            self._note_empty(empty := text.count(b"\n", end))
            return len(rows) + empty
        rows = source.rows_in(text, number)
        count, rows = len(rows), self._without_headers(rows)
        open_end = last and not text.endswith(b"\n") and rows and rows[-1].number == number + count - 1
        if open_end and self._is_cut_short(rows):
            self.tally.skip("cut short")
            self.tally.warn("line-cut-short", f"The last line, row {rows.pop().number}, is cut short and was not used.")
        yield self._read_rows(rows)
        return count

    def _without_headers(self, rows: list[TableRow]) -> list[TableRow]:
        kept = self._segments.samples_in(rows) if self._segments else rows
        self.tally.skip("segment header", len(rows) - len(kept))
        return kept

    def _parsed_ahead(self, source: TextSource) -> Iterator[tuple[bytes, bool, "Parsed | None"]]:
        """The next chunks are parsed in other threads while the caller works on this one."""
        parser = None
        waiting: deque[tuple[bytes, bool, Future[Callable[[], Parsed | None]] | None]] = deque()
        with ThreadPoolExecutor(2) as threads:
            for chunk, last in source.chunks():
                if parser is None and not last and not self._segments:
                    from tas_bench._tables.quick import QuickParser

                    parser = QuickParser(source, self._time, self._columns, self._others.indices)
                quick = (
                    threads.submit(parser.parse, chunk) if parser and not (last or _ends_in_empty_rows(chunk)) else None
                )
                waiting.append((chunk, last, quick))
                while len(waiting) > (0 if last else _CHUNKS_AHEAD):
                    chunk, was_last, quick = waiting.popleft()
                    yield chunk, was_last, quick.result()() if quick else None

    def _is_cut_short(self, rows: Sequence[TableRow]) -> bool:
        """Whether a last line with no line end is incomplete. Many programs end a whole file so."""
        last = rows[-1]
        before = [row for row in rows[-50:-1] if any(row.cells)] or self._layout.sample[:1]
        if not any(last.cells) or last.is_comment or self._held or not re.match(r'[-+\d"]', last.cell(self._lead)):
            return False
        if len(last.cells) < min(len(row.cells) for row in before):
            return True
        end = len(last.cells) - 1
        for column in [self._time, *self._columns]:
            if column and column.index == end:
                try:
                    if math.isnan(column.read(last)):
                        return not last.cells[end]
                except ValueError:
                    return True
                # Where every number has the same form, one that stops sooner has lost its end.
                forms = {_form(row.cell(end)) for row in before if is_value(row.cell(end))}
                return len(forms) == 1 and len(before) > 5 and len(_form(last.cells[end])) < len(forms.pop())
        return False

    @property
    def _lead(self) -> int:
        return self._layout.numeric[0]

    def _read_rows(self, rows: Sequence[TableRow]) -> _Part:
        columns = [self._time, *self._columns] if self._time else list(self._columns)
        readers = [column.read for column in columns]
        key = self._time.index if self._time else self._lead
        width, lead = len(self._layout.headings), self._lead
        values: list[list[float]] = []
        kept: list[TableRow] = []
        needed = [*self._used, *self._others.doubtful] if isinstance(self._source, SheetSource) else []
        for row in rows:
            if needed and self._may_be_sample(row, key):
                row.check_settled(needed, self._source.where)
            plain = row.cell(key)[:1].isdigit() and row.cells[0][:1].isdigit() and row.cell(lead)[:1].isdigit()
            if self._held and self._is_under_summary_heading(row):
                self._held.append(row)
                continue
            if not plain and not self._is_sample(row, key):
                continue
            if self._held:
                self._refuse_held()
            try:
                if len(row.cells) != width:
                    self._check_cells(row, width)
                sample = [read(row) for read in readers]
                if self._time and math.isnan(sample[0]):
                    raise ValueError(f"column {self._time.label}: {row.cell(key)!r} is not a time")
            except ValueError as error:
                raise InputError(f"{self._source.where}, row {row.number}, {error}") from None
            if self._blank:
                if self._blank > limits.TABLE_LINES:
                    cause = f"follows over {limits.TABLE_LINES:,} empty rows"
                    raise InputError(f"{self._source.where}, row {row.number} {cause}")
                kept += [TableRow(row.number - 1, [])] * self._blank
                values += [[math.nan] * len(columns)] * self._blank
                self._blank = 0
            self._began, self._last_sample_row = True, row.number
            kept.append(row)
            values.append(sample)
        cells = {index: Cells.of([row.cell(index) for row in kept]) for index in self._others.indices}
        numbers = np.array([row.number for row in kept], np.int64)
        return numbers, list(np.array(values).reshape(-1, len(columns)).T), cells

    def _may_be_sample(self, row: TableRow, key: int) -> bool:
        """Whether the row lacks a label, such as that of a summary."""
        return not any(re.match(r"[^\W\d]", cell) and not is_value(cell) for cell in map(row.cell, (key, self._lead)))

    def _note_empty(self, count: int) -> None:
        # In a lone column with no times, an empty row is an empty cell: a reading is missing.
        if self._time is None and len(self._layout.numeric) == 1 and self._began:
            self._blank += count
        else:
            self.tally.skip("empty", count)

    def _is_under_summary_heading(self, row: TableRow) -> bool:
        """Whether a row is like '17,23' under 'Min,Max'."""
        above = self._held[-1]
        return above.number == row.number - 1 and any(row.cells) and not any(map(is_value, above.cells))

    def _check_cells(self, row: TableRow, width: int) -> None:
        check_width(row, self._source.where)
        # Between spaces, a missing cell would move the others into its place.
        if any(row.cells[width:]) or (self._spaced and 1 < len(row.cells) < width):
            raise ValueError(f"has {len(row.cells)} cells, where the table has {width} columns")

    def _is_sample(self, row: TableRow, key: int) -> bool:
        if not any(row.cells):
            self._note_empty(1)
            return False
        if self._began and is_another_header(row, self._layout, self._time, self._columns):
            self._held.append(row)
            return False
        if row.is_comment:
            self.tally.skip("comment")
            return False
        cell, label = row.cell(key), row.filled[0]
        counts = is_value(cell) or bool(re.match(r"[-+−]?\d", cell))
        if self._time is None and is_no_value(cell):
            counts = any(column.index == key for column in self._columns)
        labelled = SUMMARY.match(row.cell(self._lead) if self._time else label)
        if counts and not labelled:
            return True
        has_numbers = any(is_value(row.cell(column.index)) for column in self._columns)
        repeats_header = self._layout.header is not None and row.filled == self._layout.header.filled
        if not self._began and not (has_numbers and is_no_value(cell)):
            self.tally.skip("above the data")
            if has_numbers and not self.tally.warnings:
                self.tally.warn(
                    "rows-above-data", f"Row {row.number} was not taken as a sample: {' '.join(row.filled)!r:.60}."
                )
        elif repeats_header or (self._time and not has_numbers and not labelled):
            self.tally.skip("text")
        else:
            self._held.append(row)
            if len(self._held) > _MOST_SUMMARY_ROWS:
                self._refuse_held()
        return False

    def _refuse_held(self) -> None:
        row = self._held[0]
        cause = f"has no time in column {self._time.label}" if self._time else "is not a sample"
        if is_another_header(row, self._layout, self._time, self._columns):
            cause = "is another header"
        advice = f". {second_table(self._last_sample_row)}" if self._last_sample_row and row.cell(0) else ""
        raise InputError(
            f"{self._source.where}, row {row.number}: {' '.join(row.filled)!r:.60} {cause}, but data follow{advice}"
        )


def _ends_in_empty_rows(chunk: bytes) -> bool:
    return not chunk[-2000:].strip(_BLANKS)


def _form(cell: str) -> str:
    """What follows a number's whole part, with every digit and sign alike."""
    return re.sub(r"[-+\d]", "0", re.sub(r"^[-+]?\d*", "", cell))

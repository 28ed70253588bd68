"""The rows of a log as blocks of samples, with an account of every row that was not one."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from tas_bench._base.errors import InputError
from tas_bench._model.record import Finding
from tas_bench._model.roles import Floats
from tas_bench._tables.columns import NumberColumn, StampColumn, TimeColumn
from tas_bench._tables.delimited import SPACES, TableRow, check_width, second_table
from tas_bench._tables.labview import Segments
from tas_bench._tables.layout import is_no_value, is_value
from tas_bench._tables.sections import check_rows_above, is_another_header
from tas_bench._tables.source import SheetSource, Source, TextSource

SUMMARY = re.compile(
    r"(mean|average|avg|max|maximum|min|minimum|median|count|sum|total|st\w* ?dev\w*|std|moyenne|mittelwert|平均值?)\b",
    re.IGNORECASE,
)
_MOST_SUMMARY_ROWS = 50
_CHUNKS_AHEAD = 3
# Later times than this are epochs or readings of a counter, and are counted from the first sample instead.
_LATEST_START_S = 1e6
# Stamps in whole seconds lag their samples by up to one, and two clocks drift apart.
_STAMP_SLACK_S = 1.5
_CLOCK_ERROR = 1e-3


@dataclass(frozen=True)
class Block:
    rows: NDArray[np.int64]
    """The number of each sample's row."""
    time_s: Floats
    values: list[Floats]
    """For each column, in its base unit, with NaN for no value."""


@dataclass
class Tally:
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
    """One pass through a log. Times always rise. With `interval_s`, a time column only serves to check it."""

    def __init__(
        self, source: Source, time: TimeColumn | None, columns: Sequence[NumberColumn], interval_s: float | None = None
    ) -> None:
        self.tally = Tally()
        self._source, self._time, self._columns, self._interval_s = source, time, columns, interval_s
        self._layout = source.layout
        self._spaced = isinstance(source, TextSource) and source.delimiter == SPACES
        tags = self._layout.segment_tags
        self._segments = Segments(tags, source.where) if tags else None
        self._began = False
        self._last_sample_row = 0
        self._held: list[TableRow] = []
        """Rows with numbers that are not samples: a summary if they end the file, and otherwise an error."""
        self._blank: list[int] = []
        self._origin_s: float | None = None
        self._last_raw_s, self._last_s, self._last_row, self._wraps = -math.inf, -math.inf, 0, 0

    def blocks(self) -> Iterator[Block]:
        source = self._source
        self.tally.skip("above the data", self._layout.first_row - 1 - (self._layout.header is not None))
        for text in check_rows_above(source, self._time, self._columns):
            self.tally.warn("rows-above-data", text)
        parts = self._from_sheet(source) if isinstance(source, SheetSource) else self._from_text(source)
        for rows, arrays in parts:
            if len(rows):
                time_s = self._times(rows, arrays[0] if self._time else None)
                self.tally.used += len(rows)
                yield Block(rows, time_s, arrays[-len(self._columns) :])
        self.tally.skip("empty", len(self._blank))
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

    def _from_sheet(self, source: SheetSource) -> Iterator[tuple[NDArray[np.int64], list[Floats]]]:
        rows = source.rows()
        while batch := list(islice(rows, 10_000)):
            yield self._read_rows(self._without_headers(batch))

    def _from_text(self, source: TextSource) -> Iterator[tuple[NDArray[np.int64], list[Floats]]]:
        number = self._layout.first_row
        for chunk, last, arrays in self._parsed_ahead(source):
            if arrays is not None and not self._held and not self._blank:
                self._began = True
                count = len(arrays[0])
                self._last_sample_row = number + count - 1
                yield np.arange(number, number + count), arrays
            else:
                rows = source.rows_in(chunk, number)
                count, rows = len(rows), self._without_headers(rows)
                open_end = last and not chunk.endswith(b"\n") and rows and rows[-1].number == number + count - 1
                if open_end and self._is_cut_short(rows):
                    self.tally.skip("cut short")
                    self.tally.warn(
                        "line-cut-short", f"The last line, row {rows.pop().number}, is cut short and was not used."
                    )
                yield self._read_rows(rows)
            number += count

    def _without_headers(self, rows: list[TableRow]) -> list[TableRow]:
        kept = self._segments.samples_in(rows) if self._segments else rows
        self.tally.skip("segment header", len(rows) - len(kept))
        return kept

    def _parsed_ahead(self, source: TextSource) -> Iterator[tuple[bytes, bool, list[Floats] | None]]:
        """The next chunks are parsed in other threads while the caller works on this one."""
        parser = None
        waiting: deque[tuple[bytes, bool, Future[Callable[[], list[Floats] | None]] | None]] = deque()
        with ThreadPoolExecutor(2) as threads:
            for chunk, last in source.chunks():
                if parser is None and not last and not self._segments:
                    from tas_bench._tables.quick import QuickParser

                    parser = QuickParser(source, self._time, self._columns)
                quick = threads.submit(parser.parse, chunk) if parser and not last else None
                waiting.append((chunk, last, quick))
                while len(waiting) > (0 if last else _CHUNKS_AHEAD):
                    chunk, was_last, quick = waiting.popleft()
                    yield chunk, was_last, quick.result()() if quick else None

    def _is_cut_short(self, rows: Sequence[TableRow]) -> bool:
        """For a last line with no line end, which is also how many programs end a whole file."""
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

    def _read_rows(self, rows: Sequence[TableRow]) -> tuple[NDArray[np.int64], list[Floats]]:
        columns = [self._time, *self._columns] if self._time else list(self._columns)
        readers = [column.read for column in columns]
        key = self._time.index if self._time else self._lead
        width, lead = len(self._layout.headings), self._lead
        numbers: list[int] = []
        values: list[list[float]] = []
        for row in rows:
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
                numbers += self._blank
                values += [[math.nan] * len(columns)] * len(self._blank)
                self._blank = []
            self._began, self._last_sample_row = True, row.number
            numbers.append(row.number)
            values.append(sample)
        return np.array(numbers, np.int64), list(np.array(values).reshape(-1, len(columns)).T)

    def _is_under_summary_heading(self, row: TableRow) -> bool:
        """Such as '17,23' under 'Min,Max'."""
        above = self._held[-1]
        return above.number == row.number - 1 and any(row.cells) and not any(map(is_value, above.cells))

    def _check_cells(self, row: TableRow, width: int) -> None:
        check_width(row, self._source.where)
        # Between spaces, a missing cell would move the others into its place.
        if any(row.cells[width:]) or (self._spaced and 1 < len(row.cells) < width):
            raise ValueError(f"has {len(row.cells)} cells, where the table has {width} columns")

    def _is_sample(self, row: TableRow, key: int) -> bool:
        if not any(row.cells):
            # In a lone column with no times, an empty row is an empty cell: a reading is missing.
            if self._time is None and len(self._layout.numeric) == 1 and self._began:
                self._blank.append(row.number)
            else:
                self.tally.skip("empty")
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

    def _times(self, rows: NDArray[np.int64], raw_s: Floats | None) -> Floats:
        if self._interval_s is None:
            assert raw_s is not None
            return self._rising(rows, self._unwrapped(raw_s))
        time_s = np.arange(self.tally.used, self.tally.used + len(rows), dtype=np.float64) * self._interval_s
        if raw_s is not None:
            lag_s = self._unwrapped(raw_s) - time_s
            wrong = np.abs(lag_s) > _STAMP_SLACK_S + self._interval_s + _CLOCK_ERROR * time_s
            if wrong.any():
                at = int(wrong.argmax())
                raise InputError(
                    f"{self._source.where}, row {rows[at]}: the time column is {lag_s[at]:+.3g} s away from what "
                    f"--interval gives, so samples are missing or the interval is wrong; --time-column none ignores it"
                )
        return time_s

    def _unwrapped(self, raw_s: Floats) -> Floats:
        time_s = raw_s
        stamped = isinstance(self._time, StampColumn)
        if isinstance(self._time, StampColumn) and self._time.wraps_s:
            wraps = self._wraps + np.cumsum(np.diff(raw_s, prepend=self._last_raw_s) < -0.75 * self._time.wraps_s)
            self._wraps, self._last_raw_s = int(wraps[-1]), float(raw_s[-1])
            time_s = raw_s + wraps * self._time.wraps_s
        if self._origin_s is None:
            self._origin_s = (
                float(time_s[0]) if stamped or self._interval_s or abs(time_s[0]) > _LATEST_START_S else 0.0
            )
        if self._origin_s:
            # A double holds an epoch to a quarter of a microsecond, and the rest is noise.
            time_s = np.round(time_s - self._origin_s, 9 if stamped else 6)
        return time_s

    def _rising(self, rows: NDArray[np.int64], time_s: Floats) -> Floats:
        if time_s[0] <= self._last_s or not (time_s[1:] > time_s[:-1]).all():
            steps_s = np.diff(time_s, prepend=self._last_s)
            at = int(np.argmax(steps_s <= 0))
            before = rows[at - 1] if at else self._last_row
            cause = (
                f"time runs backwards, by {-steps_s[at]:g} s from row {before}"
                if steps_s[at] < 0
                else f"the time is the same as in row {before}; for stamps coarser than the samples, give --interval"
            )
            advice = f". {second_table(int(before))}" if rows[at] > before + 1 else ""
            raise InputError(f"{self._source.where}, row {rows[at]}: {cause}{advice}")
        self._last_s, self._last_row = float(time_s[-1]), int(rows[-1])
        return time_s


def _form(cell: str) -> str:
    """What follows a number's whole part, with every digit and sign alike."""
    return re.sub(r"[-+\d]", "0", re.sub(r"^[-+]?\d*", "", cell))

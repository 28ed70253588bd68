"""The quick way through a chunk of text in which every row is a sample: whole columns at once.

It knows no spelling itself. What a unit, a date or a code means is asked of the reader that goes row by row, once for
all the rows that share it.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow
import pyarrow.compute

from tas_bench._model.roles import Floats
from tas_bench._tables.cells import unit_named
from tas_bench._tables.columns import NumberColumn, StampColumn, TimeColumn
from tas_bench._tables.delimited import COMMENT_MARKS, TableRow
from tas_bench._tables.fields import Fields, Indices, IrregularError, Spans
from tas_bench._tables.layout import is_no_value
from tas_bench._tables.quick_stamps import StampRuns, stamp_runs
from tas_bench._tables.source import TextSource

_COMMENT_BYTES = [ord(mark[0]) for mark in COMMENT_MARKS]
_MOST_SPELLINGS = 30
_AFTER_THE_DIGITS = re.compile(rb"\D*$")
_Finish = Callable[[], list[Floats] | None]


class QuickParser:
    def __init__(self, source: TextSource, time: TimeColumn | None, columns: Sequence[NumberColumn]) -> None:
        self._source, self._time, self._columns = source, time, columns
        shapes = Counter(tuple(len(cell.split()) for cell in row.cells) for row in source.layout.sample)
        self._words = shapes.most_common()[0][0]
        # Once it has freed a block this large, the GNU allocator stops asking the system for each chunk's arrays anew.
        np.empty(16 << 20, np.uint8)

    def parse(self, chunk: bytes) -> _Finish:
        """May run in any thread. What it returns must be called in the order of the chunks.

        That gives the time if there is one, then each column; or None if the chunk must be read row by row.
        """
        time, delimiter = self._time, self._source.delimiter
        try:
            if not delimiter.isascii():
                raise IrregularError
            fields = Fields(chunk, delimiter, self._words)
            if all(column is None or column.index for column in (time, *self._columns)):
                firsts = fields.column(0)
                if np.isin(fields.data.take(firsts.starts), _COMMENT_BYTES).any():
                    raise IrregularError
            numbers = [time, *self._columns] if isinstance(time, NumberColumn) else self._columns
            # An empty cell may be an empty row where nothing else marks a sample.
            arrays = [_numbers(fields, column, may_lack=time is not None and time is not column) for column in numbers]
            if isinstance(time, NumberColumn) and np.isnan(arrays[0].max()):
                raise IrregularError
            runs = list(stamp_runs(fields, time)) if isinstance(time, StampColumn) else None
        except IrregularError:
            return lambda: None
        return lambda: arrays if runs is None else self._with_times(fields, runs, arrays)

    def _with_times(self, fields: Fields, runs: Sequence[StampRuns], arrays: list[Floats]) -> list[Floats] | None:
        """The dates are read in order, since an earlier one may settle what a later one means."""
        assert self._time
        asked = sorted(row for each in runs for row in each.rows[[*each.heads, -1]].tolist())
        try:
            known_s = {row: self._time.read(self._row(fields, row)) for row in asked}
        except ValueError:
            return None
        time_s = np.empty(len(arrays[0]))
        for each in runs:
            bases_s = np.array([known_s[row] for row in each.rows[each.heads].tolist()]) - each.clock_s[each.heads]
            own_s = np.repeat(bases_s, np.diff(each.heads, append=len(each.rows))) + each.clock_s
            if abs(own_s[-1] - known_s[int(each.rows[-1])]) > 1e-7:
                return None
            time_s[each.rows if len(runs) > 1 else slice(None)] = own_s
        return [time_s, *arrays]

    def _row(self, fields: Fields, row: int) -> TableRow:
        return self._source.rows_in(fields.line(row), 0)[0]


def _numbers(fields: Fields, column: NumberColumn, may_lack: bool) -> Floats:
    starts, ends = spans = fields.column(column.index)
    if _is_digit(fields, ends - 1).all() and column.unit and not column.unit_beside:
        return column.convert(_floats(fields, spans, column.decimal), column.unit)
    ends = ends.copy()
    units: list[tuple[Indices | slice, str | None]] = []
    for rows, suffix, has_digits in _by_suffix(fields, spans):
        text = suffix.decode(errors="replace")
        if not has_digits and may_lack and is_no_value(re.sub(r"\s+(dBm|[mµu]?W)$", "", text)):
            ends[rows] = starts[rows]
        elif has_digits and suffix:
            ends[rows] -= len(suffix)
            units.append((rows, unit_named(text)))
        elif has_digits and column.unit_beside:
            beside = Spans(*(each[rows] for each in fields.column(column.index + 1)))
            for some, name, with_digits in _by_suffix(fields, beside):
                unit = unit_named(name.decode(errors="replace")) if name else column.unit
                units.append((np.arange(len(starts))[rows][some], None if with_digits else unit))
        else:
            units.append((rows, column.unit if has_digits else None))
    if any(unit not in column.units for _, unit in units):
        raise IrregularError
    values = _floats(fields, Spans(starts, ends), column.decimal)
    converted = np.full(len(values), np.nan)
    for rows, unit in units:
        converted[rows] = column.convert(values[rows], unit or "")
    return converted


def _by_suffix(fields: Fields, spans: Spans) -> Iterator[tuple[Indices | slice, bytes, bool]]:
    """The rows whose cells end alike after their last digit, that ending, and whether they have a digit at all."""
    starts, ends = spans
    left = np.ones(len(starts), bool)
    for _ in range(_MOST_SPELLINGS):
        first = int(left.argmax())
        cell = fields.chunk[starts[first] : ends[first]]
        found = _AFTER_THE_DIGITS.search(cell[-_MOST_SPELLINGS:])
        suffix = found[0] if found else cell
        has_digits = len(suffix) < len(cell)
        lengths = ends - starts
        alike = fields.end_with(ends, suffix) & left
        alike &= (
            (lengths > len(suffix)) & _is_digit(fields, ends - len(suffix) - 1)
            if has_digits
            else lengths == len(suffix)
        )
        yield slice(None) if alike.all() else np.flatnonzero(alike), suffix, has_digits
        left &= ~alike
        if not left.any():
            return
    raise IrregularError


def _is_digit(fields: Fields, places: Indices) -> np.ndarray:
    return np.asarray(fields.data.take(places, mode="clip") - ord("0") < 10)


def _floats(fields: Fields, spans: Spans, decimal: str) -> Floats:
    """Arrow converts the cells where they lie: it sees the text between two of them as a value that is absent."""
    data, count = fields.data, len(spans.starts)
    if decimal == ",":
        # Swaps commas and points, which differ in one bit. A point is then refused, as it should be.
        data = data ^ (((data | 2) == ord(".")).view(np.uint8) * np.uint8(2))
    offsets = np.empty(2 * count, np.int32)
    offsets[::2], offsets[1::2] = spans
    present = (offsets[1::2] > offsets[::2]).astype("<u2").view(bool)
    buffers = [pyarrow.py_buffer(each) for each in (np.packbits(present, bitorder="little"), offsets, data)]
    cells = pyarrow.Array.from_buffers(pyarrow.string(), 2 * count - 1, buffers)
    try:
        numbers = pyarrow.compute.cast(cells, pyarrow.float64(), memory_pool=pyarrow.system_memory_pool())
    except pyarrow.ArrowException:
        raise IrregularError from None
    # Arrow's own conversion to NumPy imports pandas where that is installed, which takes longer than a small log.
    return np.frombuffer(numbers.buffers()[1], np.float64, 2 * count - 1)[::2].copy()

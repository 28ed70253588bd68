"""The quick way through a chunk of text in which every row is a sample: whole columns at once.

It knows no spelling itself. What a unit, a date or a code means is asked of the reader that goes row by row, once for
all the rows that share it.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from tas_bench._model.arrays import Floats
from tas_bench._tables.accounting import Cells
from tas_bench._tables.arrow_cells import Columns, Indices, IrregularError, Splitter, Texts
from tas_bench._tables.cells import unit_named
from tas_bench._tables.columns import NumberColumn, StampColumn, TimeColumn
from tas_bench._tables.delimited import TableRow
from tas_bench._tables.layout import is_no_value
from tas_bench._tables.quick_stamps import StampRuns, stamp_runs
from tas_bench._tables.source import TextSource

_MOST_SPELLINGS = 30
_AFTER_THE_DIGITS = re.compile(rb"\D*$")
Parsed = tuple[list[Floats], dict[int, Cells]]
"""The time if there is one, then each column; and the other columns that were asked for."""


class QuickParser:
    """The reader of whole chunks of one log."""

    def __init__(
        self, source: TextSource, time: TimeColumn | None, columns: Sequence[NumberColumn], others: Sequence[int]
    ) -> None:
        self._time, self._others, sample = time, others, source.layout.sample
        self._numbers = [time, *columns] if isinstance(time, NumberColumn) else list(columns)
        words = Counter(tuple(len(cell.split()) for cell in row.cells) for row in sample).most_common()[0][0]
        decimal = columns[0].decimal
        self._splitter = Splitter(source.delimiter, words, decimal)
        self._wanted = {index for column in (time, *columns) if column for index in column.indices} | set(others)
        plain = [each.index for each in self._numbers if each.unit and not each.unit_beside and each.decimal == decimal]
        number = re.compile(rf"[-+\deE{decimal}]+")
        self._plain = {index for index in (*plain, *others) if number.fullmatch(sample[0].cell(index))}
        """The columns that Arrow is first asked to convert while it splits."""
        # Once it has freed a block this large, the GNU allocator stops asking the system for each chunk's arrays anew.
        np.empty(16 << 20, np.uint8)

    def parse(self, chunk: bytes) -> Callable[[], Parsed | None]:
        """Parse a chunk, in any thread. What it returns must be called in the order of the chunks.

        That gives None if the chunk must be read row by row.
        """
        time = self._time
        try:
            split = self._split(chunk)
            # An empty cell may be an empty row where nothing else marks a sample.
            arrays = [_numbers(split, each, may_lack=time is not None and time is not each) for each in self._numbers]
            others = {index: _cells(split, index) for index in self._others}
            if not isinstance(time, StampColumn):
                return lambda: (arrays, others)
            stamps = [split.texts(index) for index in time.indices]
            runs = list(stamp_runs(*stamps))
        except IrregularError:
            return lambda: None
        return lambda: None if (time_s := _times(time, stamps, runs)) is None else ([time_s, *arrays], others)

    def _split(self, chunk: bytes) -> Columns:
        if self._plain:
            with suppress(IrregularError):
                return self._splitter.split(chunk, self._plain, self._wanted - self._plain)
        return self._splitter.split(chunk, (), self._wanted)


def _times(time: StampColumn, stamps: Sequence[Texts], runs: Sequence[StampRuns]) -> Floats | None:
    """The times of a chunk. The dates are read in order, since an earlier one may settle what a later one means."""

    def read(row: int) -> float:
        cells = {
            index: texts.cell(row).decode(errors="replace") for index, texts in zip(time.indices, stamps, strict=True)
        }
        return time.read(TableRow(0, [cells.get(index, "") for index in range(max(cells) + 1)]))

    try:
        known_s = {
            row: read(row) for row in sorted(row for each in runs for row in each.rows[[*each.heads, -1]].tolist())
        }
    except ValueError:
        return None
    time_s = np.empty(len(stamps[0].starts))
    for each in runs:
        bases_s = np.array([known_s[row] for row in each.rows[each.heads].tolist()]) - each.clock_s[each.heads]
        own_s = np.repeat(bases_s, np.diff(each.heads, append=len(each.rows))) + each.clock_s
        if abs(own_s[-1] - known_s[int(each.rows[-1])]) > 1e-7:
            return None
        time_s[each.rows if len(runs) > 1 else slice(None)] = own_s
    return time_s


def _cells(split: Columns, index: int) -> Cells:
    numbers = split.numbers(index)
    return Cells(*split.words(index)) if numbers is None else Cells(numbers)


def _numbers(split: Columns, column: NumberColumn, may_lack: bool) -> Floats:
    plain = split.numbers(column.index)
    values = _spelt_numbers(split, column) if plain is None else column.convert(plain, column.unit or "")
    if not may_lack and np.isnan(values.max()):
        raise IrregularError
    return values


def _spelt_numbers(split: Columns, column: NumberColumn) -> Floats:
    """The values of a column with units or codes in its cells, or with units beside them."""
    texts = split.texts(column.index)
    ends = texts.ends.copy()
    units: list[tuple[Indices | slice, str | None]] = []
    for rows, suffix, has_digits in _by_suffix(texts):
        text = suffix.decode(errors="replace")
        if not has_digits and is_no_value(re.sub(r"\s+(dBm|[mµu]?W)$", "", text)):
            ends[rows] = texts.starts[rows]
        elif has_digits and suffix:
            ends[rows] -= len(suffix)
            units.append((rows, unit_named(text)))
        elif has_digits and column.unit_beside:
            for some, name, with_digits in _by_suffix(split.texts(column.index + 1).take(rows)):
                unit = unit_named(name.decode(errors="replace")) if name else column.unit
                units.append((np.arange(len(ends))[rows][some], None if with_digits else unit))
        else:
            units.append((rows, column.unit if has_digits else None))
    if any(unit not in column.units for _, unit in units):
        raise IrregularError
    values = texts._replace(ends=ends).as_floats(column.decimal)
    converted = np.full(len(values), np.nan)
    for rows, unit in units:
        converted[rows] = column.convert(values[rows], unit or "")
    return converted


def _by_suffix(texts: Texts) -> Iterator[tuple[Indices | slice, bytes, bool]]:
    """The rows whose cells end alike after their last digit, that ending, and whether they have a digit at all."""
    lengths = texts.ends - texts.starts
    left = np.ones(len(lengths), bool)
    for _ in range(_MOST_SPELLINGS):
        cell = texts.cell(int(left.argmax()))
        found = _AFTER_THE_DIGITS.search(cell[-_MOST_SPELLINGS:])
        suffix = found[0] if found else cell
        has_digits = len(suffix) < len(cell)
        alike = texts.end_with(suffix) & left
        if has_digits:
            alike &= (lengths > len(suffix)) & texts.is_digit_at(texts.ends - len(suffix) - 1)
        else:
            alike &= lengths == len(suffix)
        yield slice(None) if alike.all() else np.flatnonzero(alike), suffix, has_digits
        left &= ~alike
        if not left.any():
            return
    raise IrregularError

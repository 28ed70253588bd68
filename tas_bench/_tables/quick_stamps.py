"""A whole column of dates and times at once, in any spelling: all but the minutes and seconds seldom change."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from tas_bench._model.roles import Floats
from tas_bench._tables.columns import StampColumn
from tas_bench._tables.fields import Fields, Indices, IrregularError, Spans

_MOST_LENGTHS = 30
# The minutes, the seconds and their fraction: after the hour, with no hour, and as in a file's name.
_CLOCKS = (
    re.compile(rb"\d:(\d\d):(\d\d)(?:[.,:](\d+))?"),
    re.compile(rb"^\[?\d+:()(\d\d)(?:[.,](\d+))?\]?$"),
    re.compile(rb"^[^:]*[T _-]\d\d-?(\d\d)-?(\d\d)(?:[.,](\d+))?Z?\]?$"),
)


class StampRuns:
    """Rows whose stamps have one length. In a run of them, only the minutes and seconds change."""

    def __init__(self, fields: Fields, rows: Indices, stamps: Spans, dates: Spans | None) -> None:
        def text(row: int) -> bytes:
            return fields.chunk[stamps.starts[row] : stamps.ends[row]]

        first = text(rows[0])
        places, weights_ns, highest = digits = _clock_digits(first)
        table = fields.table_from(stamps.starts[rows], len(first))
        changed = _changes(table, len(first), places)
        if dates:
            length = int(dates.ends[rows[0]] - dates.starts[rows[0]])
            changed |= _changes(fields.table_from(dates.starts[rows], length), length, [])
        heads = np.flatnonzero(changed)
        # '9:59:59.25' is as long as '10:00:00.5', but has its digits in other places.
        count = next((head for head in heads.tolist() if _clock_digits(text(rows[head])) != digits), len(rows))
        values = table[:count].T[places] - np.uint8(ord("0"))
        if places and (values.max(axis=1) > highest).any():
            raise IrregularError
        self.rows, self.heads = rows[:count], heads[heads < count]
        self.clock_s: Floats = np.einsum("i,ij->j", np.array(weights_ns), values) / 1e9


def stamp_runs(fields: Fields, column: StampColumn) -> Iterator[StampRuns]:
    stamps = fields.column(column.index)
    dates = None if column.date_index is None else fields.column(column.date_index)
    lengths = stamps.ends - stamps.starts
    if not 0 < lengths.min() <= lengths.max() < 80 or (dates and not (dates.ends > dates.starts).all()):
        raise IrregularError
    kinds = lengths + 100 * (dates.ends - dates.starts) if dates else lengths
    for _ in range(_MOST_LENGTHS):
        if not (kind := kinds.max()):
            return
        yield (runs := StampRuns(fields, np.flatnonzero(kinds == kind), stamps, dates))
        if len(runs.rows) == len(kinds):
            return
        kinds[runs.rows] = 0
    raise IrregularError


def _clock_digits(stamp: bytes) -> tuple[list[int], list[float], list[int]]:
    """The place of each digit of the minutes and seconds, its worth in nanoseconds, and the highest that it may be."""
    found = next(filter(None, (clock.search(stamp) for clock in _CLOCKS)), None)
    minutes, seconds, fraction = (list(range(*found.span(group))) if found else [] for group in (1, 2, 3))
    weights_ns = [600e9, 60e9][: len(minutes)] + [10e9, 1e9][: len(seconds)]
    highest = [5, 9] * (len(weights_ns) // 2) + [9] * len(fraction)
    return minutes + seconds + fraction, weights_ns + [10.0 ** (8 - index) for index in range(len(fraction))], highest


def _changes(table: np.ndarray, length: int, ignored: Sequence[int]) -> np.ndarray:
    """Whether each row's first `length` bytes differ from those of the row before. The first row's do."""
    mask = np.zeros(table.shape[1], np.uint8)
    mask[:length] = 0xFF
    mask[list(ignored)] = 0
    changed = np.zeros(len(table), bool)
    changed[0] = True
    for words, bits in zip(table.view(np.uint64).T, mask.view(np.uint64), strict=True):
        if bits:
            kept = words & bits
            changed[1:] |= kept[1:] != kept[:-1]
    return changed

"""A whole column of dates and times at once, in any spelling: all but the minutes and seconds seldom change."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from tas_bench._model.arrays import Floats
from tas_bench._tables.arrow_cells import Indices, IrregularError, Texts

_MOST_LENGTHS = 30
# The minutes, the seconds and their fraction: after the hour, with no hour, as in a file's name, and unpadded.
_CLOCKS = (
    re.compile(rb"\d:(\d\d):(\d\d)(?:[.,:](\d+))?"),
    re.compile(rb"^\[?\d+:()(\d\d)(?:[.,](\d+))?\]?$"),
    re.compile(rb"^(?:[^:]*[T _-])?\d\d[-._]?(\d\d)[-._]?(\d\d)(?:[.,_](\d+))?Z?\]?$"),
    re.compile(rb"\d:\d\d?:()(\d\d?)(?:[.,:](\d+))?"),
)


class StampRuns:
    """Rows whose stamps have one length. In a run of them, only the minutes and seconds change."""

    def __init__(self, rows: Indices, stamps: Texts, dates: Texts | None) -> None:
        """The texts are those of the `rows`."""
        first = stamps.cell(0)
        places, weights_ns, highest = digits = _clock_digits(first)
        table = stamps.as_table(len(first))
        changed = _changes(table, len(first), places)
        if dates:
            length = len(dates.cell(0))
            changed |= _changes(dates.as_table(length), length, [])
        heads = np.flatnonzero(changed)
        # '9:59:59.25' is as long as '10:00:00.5', but has its digits in other places.
        count = next((head for head in heads.tolist() if _clock_digits(stamps.cell(head)) != digits), len(rows))
        values = table[:count].T[places] - np.uint8(ord("0"))
        if places and (values.max(axis=1) > highest).any():
            raise IrregularError
        self.rows, self.heads = rows[:count], heads[heads < count]
        self.clock_s: Floats = np.einsum("i,ij->j", np.array(weights_ns), values) / 1e9


def stamp_runs(stamps: Texts, dates: Texts | None = None) -> Iterator[StampRuns]:
    lengths = stamps.ends - stamps.starts
    if not 0 < lengths.min() <= lengths.max() < 80 or (dates and not (dates.ends > dates.starts).all()):
        raise IrregularError
    kinds = lengths + 100 * (dates.ends - dates.starts) if dates else lengths
    for _ in range(_MOST_LENGTHS):
        if not (kind := kinds.max()):
            return
        rows = np.flatnonzero(kinds == kind)
        some = slice(None) if len(rows) == len(kinds) else rows
        yield (runs := StampRuns(rows, stamps.take(some), dates.take(some) if dates else None))
        if len(runs.rows) == len(kinds):
            return
        kinds[runs.rows] = 0
    raise IrregularError


def _clock_digits(stamp: bytes) -> tuple[list[int], list[float], list[int]]:
    """The place of each digit of the minutes and seconds, its worth in nanoseconds, and the highest that it may be."""
    found = next(filter(None, (clock.search(stamp) for clock in _CLOCKS)), None)
    minutes, seconds, fraction = (list(range(*found.span(group))) if found else [] for group in (1, 2, 3))
    weights_ns = [600e9, 60e9][: len(minutes)] + [10e9, 1e9][2 - len(seconds) :]
    highest = [5, 9][: len(minutes)] + [5, 9][2 - len(seconds) :] + [9] * len(fraction)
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

"""Where each cell of a chunk of text begins and ends, found for all its lines at once."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tas_bench._tables.delimited import SPACES

Bytes = NDArray[np.uint8]
Indices = NDArray[np.intp]
_LINE_FEED, _RETURN, _SPACE, _QUOTE = b'\n\r "'
_MOST_PADDING = 40


class IrregularError(Exception):
    """The chunk holds something else than plain samples, so it must be read row by row."""


class Spans(NamedTuple):
    """Of one column's cells."""

    starts: Indices
    ends: Indices


class Fields:
    """`words` is, for each column of a typical line, the number of words in its cell."""

    def __init__(self, chunk: bytes, delimiter: str, words: Sequence[int]) -> None:
        self.chunk = chunk
        self.data: Bytes = np.frombuffer(chunk, np.uint8)
        self._quoted = b'"' in chunk
        self._columns = (
            self._between_spaces(words) if delimiter == SPACES else self._between(ord(delimiter), len(words))
        )
        self._padded = delimiter != SPACES and (b" " in chunk or (delimiter != "\t" and b"\t" in chunk))

    def _between(self, delimiter: int, width: int) -> list[tuple[Indices | None, Indices]]:
        marks = (self.data == delimiter) | (self.data == _LINE_FEED)
        ends = np.flatnonzero(marks | (self.data == _QUOTE) if self._quoted else marks)
        kinds = self.data.take(ends)
        if self._quoted:
            quotes = kinds == _QUOTE
            inside = np.logical_xor.accumulate(quotes)
            if (inside & (kinds == _LINE_FEED)).any():
                raise IrregularError
            outside = np.flatnonzero(~(inside | quotes))
            ends, kinds = ends.take(outside), kinds.take(outside)
        breaks = kinds == _LINE_FEED
        if np.count_nonzero(breaks) * width != len(ends) or not breaks[width - 1 :: width].all():
            raise IrregularError
        self._line_ends = ends[width - 1 :: width]
        return [(None, ends[index::width]) for index in range(width)]

    def _between_spaces(self, words: Sequence[int]) -> list[tuple[Indices | None, Indices]]:
        edges = np.flatnonzero(np.diff(self.data > _SPACE, prepend=False))
        self._line_ends = np.flatnonzero(self.data == _LINE_FEED)
        if self._quoted or not all(words) or len(edges) != 2 * sum(words) * len(self._line_ends):
            raise IrregularError
        lines = edges.reshape(len(self._line_ends), -1)
        if (lines[:, -1] > self._line_ends).any() or (lines[1:, 0] <= self._line_ends[:-1]).any():
            raise IrregularError
        firsts = 2 * np.cumsum([0, *words])
        return [(lines[:, firsts[index]], lines[:, firsts[index + 1] - 1]) for index in range(len(words))]

    @cached_property
    def _line_starts(self) -> Indices:
        starts = np.zeros(len(self._line_ends), np.intp)
        np.add(self._line_ends[:-1], 1, out=starts[1:])
        return starts

    def line(self, row: int) -> bytes:
        return self.chunk[self._line_starts[row] : self._line_ends[row] + 1]

    def column(self, index: int) -> Spans:
        """Without padding and quotes."""
        if index >= len(self._columns):
            raise IrregularError
        starts, ends = self._columns[index]
        if starts is not None:
            return Spans(starts, ends)
        starts = self._columns[index - 1][1] + 1 if index else self._line_starts
        if index == len(self._columns) - 1 and b"\r" in self.chunk:
            ends = ends - (self.data.take(ends - 1) == _RETURN)
        for _ in range(_MOST_PADDING if self._padded else 0):
            before = _is_blank(self.data.take(starts)) & (starts < ends)
            starts = starts + before
            after = _is_blank(self.data.take(ends - 1)) & (starts < ends)
            ends = ends - after
            if not (before.any() or after.any()):
                break
        if self._quoted:
            quoted = (self.data.take(starts) == _QUOTE) & (self.data.take(ends - 1) == _QUOTE)
            starts, ends = starts + quoted, ends - quoted
        return Spans(starts, ends)

    def end_with(self, ends: Indices, text: bytes) -> NDArray[np.bool_]:
        found = np.ones(len(ends), bool)
        for back, byte in enumerate(reversed(text), 1):
            found &= self.data.take(ends - back, mode="clip") == byte
        return found

    def table_from(self, starts: Indices, length: int) -> Bytes:
        """For each start, a row of at least `length` bytes, in a whole number of 64-bit words."""
        size = -(-length // 8) * 8
        stretches: Any = np.ndarray(len(self.chunk), f"V{size}", self.chunk + bytes(size), strides=(1,))
        return np.asarray(stretches[starts].view(np.uint8).reshape(-1, size))


def _is_blank(characters: Bytes) -> NDArray[np.bool_]:
    return np.asarray((characters == _SPACE) | (characters == ord("\t")))

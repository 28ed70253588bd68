"""A chunk of text as columns, split by Arrow's CSV reader."""

import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow
import pyarrow.csv
from numpy.typing import NDArray

from tas_bench._model.arrays import Floats
from tas_bench._tables.delimited import COMMENT_MARKS, SPACES

Bytes = NDArray[np.uint8]
Indices = NDArray[np.intp]
_LINE_FEED, _SPACE = b"\n "
_COMMENT = re.compile(rf'\n[\s",;|]{{0,80}}(?:{"|".join(COMMENT_MARKS)})'.encode())
# The commonest cells with no value. Any other sends its column the slower way, as text.
_NO_VALUES = ["", "#N/A", "N/A", "INV"]


class IrregularError(Exception):
    """A chunk that holds something else than plain samples, so it must be read row by row."""


class Texts(NamedTuple):
    """The cells of one column, where Arrow has put them."""

    data: Bytes
    starts: Indices
    ends: Indices

    def cell(self, row: int) -> bytes:
        return self.data[self.starts[row] : self.ends[row]].tobytes()

    def take(self, rows: Indices | slice) -> "Texts":
        return Texts(self.data, self.starts[rows], self.ends[rows])

    def is_digit_at(self, places: Indices) -> NDArray[np.bool_]:
        return np.asarray(self.data.take(places, mode="clip") - ord("0") < 10)

    def end_with(self, text: bytes) -> NDArray[np.bool_]:
        found = np.ones(len(self.ends), bool)
        for back, byte in enumerate(reversed(text), 1):
            found &= self.data.take(self.ends - back, mode="clip") == byte
        return found

    def as_table(self, length: int) -> Bytes:
        """For each cell, a row that begins with its first `length` bytes, in a whole number of 64-bit words."""
        size = -(-length // 8) * 8
        padded = np.concatenate([self.data, np.zeros(size, np.uint8)])
        stretches: Any = np.ndarray(len(self.data), f"V{size}", padded, strides=(1,))
        return np.asarray(stretches[self.starts].view(np.uint8).reshape(-1, size))

    def as_floats(self, decimal: str) -> Floats:
        """The numbers. Arrow converts them in place, and sees the text between two cells as an absent value."""
        data, count = self.data, len(self.starts)
        if decimal == ",":
            # Swaps commas and points, which differ in one bit. A point is then refused, as it should be.
            data = data ^ (((data | 2) == ord(".")).view(np.uint8) * np.uint8(2))
        offsets = np.empty(2 * count, np.int32)
        offsets[::2], offsets[1::2] = self.starts, self.ends
        present = (self.ends > self.starts).astype("<u2").view(bool)
        buffers = [pyarrow.py_buffer(each) for each in (np.packbits(present, bitorder="little"), offsets, data)]
        try:
            numbers = pyarrow.Array.from_buffers(pyarrow.string(), 2 * count - 1, buffers).cast(pyarrow.float64())
        except pyarrow.ArrowException:
            raise IrregularError from None
        return _values(numbers, np.float64)[::2].copy()


class Splitter:
    """A splitter of chunks whose lines are alike. `words` counts the words in each cell of a typical line."""

    def __init__(self, delimiter: str, words: Sequence[int], decimal: str) -> None:
        self._delimiter, self._decimal = delimiter, decimal
        # Between spaces, Arrow sees each word of a cell as a column.
        counts = words if delimiter == SPACES else [1] * len(words)
        self._parts = [[f"{index}.{part}" for part in range(count)] for index, count in enumerate(counts)]

    def split(self, chunk: bytes, as_numbers: Collection[int], as_text: Collection[int]) -> "Columns":
        parts, delimiter = self._parts, self._delimiter
        wanted = {index: index in as_numbers for index in (*as_numbers, *as_text)}
        if not delimiter.isascii() or max(wanted) >= len(parts) or not all(parts):
            raise IrregularError
        # Where every cell must be a number, Arrow itself refuses a comment or a stray byte.
        if len(as_numbers) < len(parts) and (b"\0" in chunk or _has_comment(chunk)):
            raise IrregularError
        has_quotes = b'"' in chunk
        if delimiter == SPACES and has_quotes:
            raise IrregularError
        types = {
            part: pyarrow.float64() if is_number and len(parts[index]) == 1 else pyarrow.string()
            for index, is_number in wanted.items()
            for part in parts[index]
        }
        data = _single_spaced(chunk) if delimiter == SPACES else chunk
        try:
            table = pyarrow.csv.read_csv(
                pyarrow.py_buffer(data),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(chunk) + 1, column_names=[name for each in parts for name in each]
                ),
                pyarrow.csv.ParseOptions(delimiter=delimiter, quote_char=has_quotes and '"', ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=types,
                    include_columns=list(types),
                    null_values=_NO_VALUES,
                    decimal_point=self._decimal,
                ),
                pyarrow.system_memory_pool(),
            )
        except pyarrow.ArrowException:
            raise IrregularError from None
        # A quote that is not closed takes the next lines into its cell.
        if table.column(0).num_chunks != 1 or (has_quotes and table.num_rows != chunk.count(b"\n")):
            raise IrregularError
        return Columns({index: [table.column(part).chunk(0) for part in parts[index]] for index in wanted})


class Columns:
    """The wanted columns of one chunk."""

    def __init__(self, arrays: dict[int, list[Any]]) -> None:
        self._arrays = arrays

    def numbers(self, index: int) -> Floats | None:
        """The numbers, with NaN for no value. None if the column was split as text."""
        array = self._arrays[index][0]
        return _values(array, np.float64) if array.type == pyarrow.float64() else None

    def texts(self, index: int) -> Texts:
        """The cells, without padding."""
        array = self._joined(index)
        _, offsets, data = array.buffers()
        edges = np.frombuffer(offsets, np.int32, len(array) + 1).astype(np.intp)
        texts = Texts(np.frombuffer(data or b" ", np.uint8), edges[:-1], edges[1:])
        while True:
            filled = texts.starts < texts.ends
            before = (texts.data.take(texts.starts, mode="clip") <= _SPACE) & filled
            after = (texts.data.take(texts.ends - 1, mode="clip") <= _SPACE) & filled & ~before
            if not (before.any() or after.any()):
                return texts
            if (texts.starts - edges[:-1] + edges[1:] - texts.ends).max() > 80:
                raise IrregularError
            texts = Texts(texts.data, texts.starts + before, texts.ends - after)

    def words(self, index: int) -> tuple[Indices, list[str]]:
        """For each row the place of its text in the list."""
        encoded = self._joined(index).dictionary_encode()
        places: dict[str, int] = {}
        texts = (text.decode(errors="replace").strip() for text in encoded.dictionary.view("binary").to_pylist())
        tidied = np.array([places.setdefault(text, len(places)) for text in texts], np.intp)
        if any('"' in text for text in places):
            raise IrregularError
        return tidied[_values(encoded.indices, np.int32)], list(places)

    def _joined(self, index: int) -> Any:
        arrays = self._arrays[index]
        if len(arrays) == 1:
            return arrays[0]
        from pyarrow import compute  # Slow to import, and seldom needed.

        return compute.binary_join_element_wise(*arrays, " ")


def _values(array: Any, kind: type[np.generic]) -> NDArray[Any]:
    # Arrow's own conversion to NumPy imports pandas where that is installed, which takes longer than a small log.
    validity, data = array.buffers()
    values = np.frombuffer(data, kind, len(array))
    if not array.null_count:
        return values
    return np.where(
        np.unpackbits(np.frombuffer(validity, np.uint8), count=len(array), bitorder="little"), values, np.nan
    )


def _has_comment(chunk: bytes) -> bool:
    # A search for one byte is much quicker than the pattern.
    marked = any(mark.encode() in chunk for mark in "#!%") or (b"/" in chunk and _has_two_slashes(chunk))
    return marked and bool(_COMMENT.search(b"\n" + chunk))


def _has_two_slashes(chunk: bytes) -> bool:
    pairs = (np.frombuffer(chunk, np.uint16, (len(chunk) - first) // 2, first) for first in (0, 1))
    return any((each == 0x2F2F).any() for each in pairs)


def _single_spaced(chunk: bytes) -> Bytes:
    """The text with one space between the words of a line, and none around them."""
    data = np.frombuffer(chunk, np.uint8)
    data = np.where((data < _SPACE) & (data != _LINE_FEED), np.uint8(_SPACE), data)
    data = data[np.append((data[:-1] != _SPACE) | (data[1:] > _SPACE), True)]
    return np.asarray(data[(data != _SPACE) | np.append(False, data[:-1] != _LINE_FEED)])

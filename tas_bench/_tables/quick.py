"""The quick way through a chunk of text: Arrow's CSV parser, for chunks in which every row is a plain sample."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow
import pyarrow.csv

from tas_bench._model.roles import Floats
from tas_bench._tables.columns import NumberColumn, StampColumn, TimeColumn
from tas_bench._tables.delimited import COMMENT_MARKS, SPACES
from tas_bench._tables.source import TextSource
from tas_bench._tables.times import DAY_S, days_by_order

_NO_VALUES = ["", "NAN", "NaN", "nan", "INV", "NAV", "NA", "N/A", "#N/A"]
_ISO = re.compile(r"(\d{4}-\d\d-\d\d[T ])?\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[-+]\d\d:?\d\d)?")
_ORDINAL_OF_1970 = 719_163


class QuickParser:
    """`parse` may run in any thread. It gives None for a chunk that must be read row by row."""

    def __init__(self, source: TextSource, time: TimeColumn | None, columns: Sequence[NumberColumn]) -> None:
        self._time, self._spaced = time, source.delimiter == SPACES
        self._columns = [time, *columns] if time else list(columns)
        numbers = [column for column in self._columns if isinstance(column, NumberColumn)]
        types = {str(column.index): pyarrow.float64() for column in numbers}
        sample = source.layout.sample
        width = Counter(len(row.cells) for row in sample).most_common()[0][0]
        self.usable = (
            source.delimiter.isascii()
            and len({column.decimal for column in numbers}) == 1
            and all(column.unit and not column.unit_beside for column in numbers)
            and not (self._spaced and any(" " in cell for cell in sample[0].cells))
        )
        if isinstance(time, StampColumn):
            iso = _ISO.fullmatch(sample[0].cell(time.index))
            self.usable = self.usable and iso is not None and time.date_index is None
            if iso:
                dated = pyarrow.timestamp("ns", "UTC" if iso[3] else None)
                types[str(time.index)] = dated if iso[1] else pyarrow.time64("ns")
        if not self.usable:
            return
        # In a column that is not parsed as a number, the mark of a comment would go unseen.
        self._marks = [] if "0" in types else [mark.encode() for mark in COMMENT_MARKS]
        self._options = {
            "read_options": pyarrow.csv.ReadOptions(
                use_threads=False, block_size=1 << 24, column_names=[str(index) for index in range(width)]
            ),
            "parse_options": pyarrow.csv.ParseOptions(delimiter=source.delimiter, ignore_empty_lines=False),
            "convert_options": pyarrow.csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=_NO_VALUES,
                decimal_point=numbers[0].decimal,
            ),
            "memory_pool": pyarrow.system_memory_pool(),
        }

    def parse(self, chunk: bytes) -> list[Floats] | None:
        """The time if there is one, then each column, with one value for each line."""
        if self._spaced:
            chunk = _without_padding(chunk)
        if any(chunk.startswith(mark) or b"\n" + mark in chunk for mark in self._marks):
            return None
        try:
            table = pyarrow.csv.read_csv(pyarrow.BufferReader(chunk), **self._options)
        except pyarrow.ArrowException:
            return None
        # A stray quote swallows the lines after it.
        if b'"' in chunk and table.num_rows != chunk.count(b"\n"):
            return None
        arrays = []
        for column in self._columns:
            array = table.column(str(column.index)).chunk(0)
            if len(array) != table.num_rows or (array.null_count and (column is self._time or self._time is None)):
                return None
            if isinstance(column, StampColumn):
                days = days_by_order(column.first_date).get("ymd", _ORDINAL_OF_1970) - _ORDINAL_OF_1970
                arrays.append((_view(array, np.int64) - days * DAY_S * 10**9) / 1e9)
            else:
                arrays.append(column.convert(_with_nan(array)))
        return None if self._time and np.isnan(arrays[0]).any() else arrays


def _without_padding(chunk: bytes) -> bytes:
    while b"  " in chunk:
        chunk = chunk.replace(b"  ", b" ")
    return chunk.replace(b"\n ", b"\n").replace(b" \n", b"\n").replace(b" \r", b"\r").removeprefix(b" ")


def _view(array: Any, dtype: type) -> Any:
    # Arrow's own conversion to NumPy imports pandas where that is installed, which takes longer than a small log.
    return np.frombuffer(array.buffers()[1], dtype, len(array))


def _with_nan(array: Any) -> Floats:
    values: Floats = _view(array, np.float64)
    if not array.null_count:
        return values
    present = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), count=len(array), bitorder="little")
    return np.where(present, values, np.nan)

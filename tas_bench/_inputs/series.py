"""A time series from another program's export, through a map of its columns."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from tas_bench._base.errors import InputError
from tas_bench._inputs.log import could_be_reading
from tas_bench._model.arrays import Floats
from tas_bench._tables import limits
from tas_bench._tables.accounting import OtherColumns, Purpose
from tas_bench._tables.cells import POWER_UNITS, SAR_UNITS, unit_named
from tas_bench._tables.columns import column_named, find_time_column, number_column, unit_shown
from tas_bench._tables.samples import SampleReader
from tas_bench._tables.source import Format, open_source
from tas_bench._tables.times import DateOrder


@dataclass(frozen=True)
class Series:
    """Samples and their times."""

    time_s: Floats
    """Rising. As in the file, except that dates, times of day and epochs count from the first sample."""
    values: Floats
    """In W/kg, or in W for a column of power. NaN where the file has no value."""
    warnings: tuple[str, ...]


def read_series(
    path: str | Path,
    *,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    interval_s: float | None = None,
    date_order: DateOrder | None = None,
    value_column: str | int | None = None,
    value_unit: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    skip_rows: int = 0,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Series:
    """Columns go by heading, or by number from 1. What is not given is found from the file, or refused.

    The value is point SAR, unless `value_unit` is a unit of power.
    """
    units = POWER_UNITS if unit_named(value_unit or "") in POWER_UNITS else SAR_UNITS
    with open_source(Path(path), Format(sheet, encoding, delimiter, decimal, skip_rows)) as source:
        layout = source.layout
        time = None if interval_s else find_time_column(source, time_column, time_unit, date_order, decimal)
        if value_column is not None:
            index = column_named(source, value_column)
        else:
            others = [index for index in layout.numeric if time is None or index != time.index]
            found = [index for index in others if unit_shown(layout, index) in units] or others
            if len(found) != 1:
                raise InputError(f"{source.where}: name the column that holds the values; {layout.list_columns()}")
            index = found[0]
        if time and time.index == index:
            raise InputError(f"{source.where}: column {time.label} cannot be both the time and the value")
        column = number_column(source, index, units, value_unit, decimal, "write it in the heading, or give its unit")
        purpose = Purpose(
            "value",
            "name the column that holds the values",
            "a file without that column",
            partial(could_be_reading, column) if value_column is None else None,
        )
        unused = OtherColumns(source, [*column.indices, *(time.indices if time else ())], (), purpose)
        reader = SampleReader(source, time, [column], unused, interval_s)
        blocks = []
        for block in reader.blocks():
            blocks.append((block.time_s, block.values[0]))
            if reader.tally.used > limits.SERIES_ROWS:
                raise InputError(f"{source.where}: an imported series may have at most {limits.SERIES_ROWS:,} samples")
    time_s, values = np.concatenate(blocks, axis=1)
    return Series(time_s, values, tuple(f"{source.where}: {warning}" for warning in reader.tally.warnings))

"""A column of numbers or of times: which one it is, its unit, and how its cells are read."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from tas_bench._base.errors import InputError
from tas_bench._model.arrays import Floats
from tas_bench._tables.cells import (
    FREQUENCY_UNITS,
    TIME_UNITS,
    Heading,
    decimal_mark_shown,
    heading,
    quantity,
    tidy,
    unit_named,
)
from tas_bench._tables.delimited import TableRow
from tas_bench._tables.layout import Layout, is_no_value
from tas_bench._tables.source import Source, TextSource
from tas_bench._tables.times import DAY_S, Calendar, DateOrder, days_by_order, read_stamp

# SCPI sends 9.9e37 for an overload and 9.91e37 for no value. Loggers write -999 dBm for the same.
_CODE = 1e30
_CODE_DB = -300.0
DECIBELS = ("dBm", "dBW")
_TIME_WORDS = re.compile(r"^t$|time|epoch|elapsed|unix|^utc$|^ts$|zeit|temps|heure|horodatage|^date|^datum|时间")
_NOT_THE_TIME = re.compile(r"aperture|interval|duration|dwell|integration|delta|^dt$|period|window|settl")
_EPOCHS = {"s": 1e9, "ms": 1e12, "µs": 1e15, "ns": 1e18}
_SERIAL_DAYS = (36_526, 73_051)  # The years 2000 to 2099.
_NO_TIME = "give --time-column, or --interval if there is none"
# No phone's figure is larger, so a number that would be has a decimal mark and no thousands.
_MOST = dict.fromkeys(("dBm", "dBW", "dB", "W", "W/kg", "mW/g", "GHz", "h"), 999.0) | {
    "mW": 20e3,
    "µW": 20e6,
    "MHz": 100e3,
}
_OTHER = {".": ",", ",": "."}


def column_named(source: Source, choice: str | int) -> int:
    """The index of a column, by its heading or by its number from 1."""
    layout, text = source.layout, tidy(str(choice))
    wanted = heading(text)
    for found in (
        [index for index, title in enumerate(layout.headings) if title.text.casefold() == text.casefold()],
        [index for index in range(len(layout.headings)) if str(index + 1) == text],
        [
            index
            for index, title in enumerate(layout.headings)
            if title.key == wanted.key and wanted.unit in (None, title.unit) and title.text
        ],
    ):
        if len(found) > 1:
            raise InputError(
                f"{source.where}: several columns are called {text!r}; give a number: {layout.list_columns()}"
            )
        if found and text:
            return found[0]
    raise InputError(f"{source.where} has no column {text!r}: {layout.list_columns()}")


def unit_shown(layout: Layout, index: int) -> str | None:
    """The unit in the heading, or else in the cells or beside them."""
    numbers = (quantity(row.cell(index)) for row in layout.sample[:50])
    return (
        layout.headings[index].unit
        or next((unit_named(number[1]) for number in numbers if number and number[1]), None)
        or _unit_beside(layout, index)
    )


def _unit_beside(layout: Layout, index: int) -> str | None:
    """A meter that changes its range may write each reading's unit in the next column."""
    return next(filter(None, (unit_named(row.cell(index + 1)) for row in layout.sample[:50])), None)


@dataclass(frozen=True)
class NumberColumn:
    """A column of numbers in known units."""

    index: int
    label: str
    unit: str | None
    """None if each cell has its own."""
    units: Mapping[str, float]
    decimal: str
    unit_beside: bool = False

    def read(self, row: TableRow) -> float:
        """The value in the base unit. NaN for a cell that says there is no value."""
        cell = row.cell(self.index)
        beside = row.cell(self.index + 1) if self.unit_beside else ""
        unit = (unit_named(beside) or beside) if beside else self.unit
        try:
            if "_" in cell or (self.decimal == "," and "." in cell):
                raise ValueError
            value = float(cell.replace(",", ".") if self.decimal == "," else cell)
        except ValueError:
            if is_no_value(re.sub(r"\s+(dBm|[mµu]?W)$", "", tidy(cell))):
                return math.nan
            number = quantity(cell, self.decimal)
            if number is None:
                raise ValueError(f"column {self.label}: {cell!r:.60} is not a number") from None
            value, unit = number[0], (unit_named(number[1]) or number[1]) if number[1] else unit
            if too_large_for_thousands(value, unit):
                value = (quantity(cell) or number)[0]
        if not abs(value) < _CODE or (unit in DECIBELS and value <= _CODE_DB):
            return math.nan
        if unit is None:
            raise ValueError(f"column {self.label}: {cell!r} has no unit, and a unit is never guessed")
        if unit not in self.units:
            raise ValueError(f"column {self.label}: {cell!r:.60} is not in {', '.join(self.units)}")
        return (math.pow(10, min(value, 300) / 10) if unit in DECIBELS else value) * self.units[unit]

    def convert(self, values: Floats, unit: str) -> Floats:
        """The same as `read`, for plain numbers."""
        lowest = _CODE_DB if unit in DECIBELS else -_CODE
        if not (values.min() > lowest and values.max() < _CODE):
            values = np.where((values > lowest) & (values < _CODE), values, np.nan)
        if unit in DECIBELS:
            values = np.exp(np.minimum(values, 300) * (math.log(10) / 10))
        scale = self.units[unit]
        return values if scale == 1 else values * scale

    @property
    def indices(self) -> tuple[int, ...]:
        return (self.index, self.index + 1) if self.unit_beside else (self.index,)

    def describe(self) -> str:
        return f"column {self.label}, in {self.unit if self.unit and not self.unit_beside else 'the unit of each row'}"


def number_column(
    source: Source, index: int, units: Mapping[str, float], given_unit: str | None, decimal: str | None, option: str
) -> NumberColumn:
    """A column of numbers in one of `units`. `option` is how the user gives the unit."""
    layout = source.layout
    label, shown = layout.label(index), unit_shown(layout, index)
    given = unit_named(given_unit) if given_unit else None
    if given_unit and given not in units:
        raise InputError(f"{source.where}: {given_unit!r} is not a unit for column {label}; use {', '.join(units)}")
    titled = layout.headings[index].unit
    if given and titled and given != titled and {given, titled} != {"W/kg", "mW/g"}:
        raise InputError(f"{source.where}: column {label} says that it is in {titled}, but the unit given is {given}")
    if not given and not shown:
        raise InputError(
            f"{source.where}: column {label} has no unit, and a unit is never guessed: {option} ({', '.join(units)})"
        )
    if shown and shown not in units:
        raise InputError(f"{source.where}: column {label} is in {shown}, not in {', '.join(units)}")
    decimal = decimal or decimal_mark(source, index, given or shown)
    return NumberColumn(index, label, given or titled, units, decimal, _unit_beside(layout, index) in units)


class StampColumn:
    """Times of day, with a date in the same cell, in a column of its own, or nowhere."""

    def __init__(self, source: Source, index: int, order: DateOrder | None) -> None:
        layout = source.layout
        first = layout.sample[0]
        stamp = read_stamp(first.cell(index))
        assert stamp is not None
        self.index, self.label = index, layout.label(index)
        dates = [column for column in layout.numeric if column != index and days_by_order(first.cell(column))]
        self.date_index = dates[0] if len(dates) == 1 and not stamp.date else None
        self.first_date = stamp.date or (first.cell(dates[0]) if self.date_index is not None else "")
        self._calendar = Calendar(self.first_date, order)
        self._date_label = "" if self.date_index is None else f" and column {layout.label(self.date_index)}"
        self.wraps_s = None if self.first_date else DAY_S if stamp.fields == 3 else 3600
        """After how long a time with no date starts again from zero."""
        self.is_local = not stamp.has_zone and stamp.fields == 3
        """Whether a change to or from daylight saving would move these times."""
        self.has_seconds = stamp.fields == 3 or self.wraps_s == 3600
        has_fraction = any(re.search("[.,]", row.cell(index)) for row in layout.sample)
        if stamp.fields == 2 and not stamp.date and not has_fraction and "ss" not in layout.headings[index].key:
            raise InputError(
                f"{source.where}: {first.cell(index)!r} in column {self.label} may be hours and minutes, or minutes "
                "and seconds: write (mm:ss) in the heading, or give --interval"
            )

    def read(self, row: TableRow) -> float:
        cell = row.cell(self.index)
        stamp = read_stamp(cell)
        if stamp is None:
            raise ValueError(f"column {self.label}: {cell!r:.60} is not a time")
        day = stamp.date if self.date_index is None else row.cell(self.date_index)
        if bool(day) != bool(self.first_date):
            raise ValueError(f"column {self.label}: some times have a date, and some have none")
        try:
            return stamp.seconds + (self._calendar.days_since_first(day) * DAY_S if day else 0)
        except ValueError as error:
            raise ValueError(f"column {self.label}: {error}") from None

    @property
    def indices(self) -> tuple[int, ...]:
        return (self.index,) if self.date_index is None else (self.index, self.date_index)

    def describe(self) -> str:
        kind = {None: "date and time", DAY_S: "time of day"}.get(self.wraps_s, "minutes and seconds")
        return f"column {self.label}{self._date_label}, as {kind}"


TimeColumn = NumberColumn | StampColumn


def time_candidates(layout: Layout) -> list[int]:
    """The columns that look like the time, with any that certainly do not left out."""
    first = layout.sample[0]
    columns = [
        index
        for index in layout.numeric
        if not days_by_order(first.cell(index)) and not _NOT_THE_TIME.search(layout.headings[index].key)
    ]
    changing = [index for index in columns if any(row.cell(index) != first.cell(index) for row in layout.sample)]
    stamped = [index for index in changing or columns if read_stamp(first.cell(index))]
    units = {index: unit_shown(layout, index) for index in changing or columns if index not in stamped}
    in_time_units = [index for index, unit in units.items() if unit in TIME_UNITS]
    named = [index for index, unit in units.items() if unit is None and _TIME_WORDS.search(layout.headings[index].key)]
    kinds = [kind for kind in (in_time_units, stamped, named) if kind]
    if sum(map(len, kinds)) < 2:
        return kinds[0] if kinds else []
    spans = {index: span for kind in kinds for index in kind if (span := _advance(layout, index))}
    found = next(filter(None, ([index for index in kind if index in spans] for kind in kinds)), kinds[0])
    if len(found) == 1 and found[0] in spans and (unit := units.get(found[0])):
        # A clock that tells of another duration makes the choice the user's.
        span_s = spans[found[0]] * TIME_UNITS[unit]
        clocks = [index for index in stamped if index in spans and first.cell(index).count(":") > 1]
        found += [index for index in clocks if abs(spans[index] - span_s) > 2 + spans[index] / 4]
    return found


def _advance(layout: Layout, index: int) -> float:
    """How far a column moves in the first rows, or 0 if it goes up and down as the length of a query does."""
    readings = []
    for row in layout.sample[:200]:
        stamp = read_stamp(row.cell(index))
        if number := (stamp.seconds,) if stamp else quantity(row.cell(index)):
            readings.append(number[0])
    steps = np.diff(readings)
    if read_stamp(layout.sample[0].cell(index)):
        steps[steps < -DAY_S / 2] += DAY_S
    return float(steps[steps > 0].sum()) if 10 * (steps < 0).sum() < (steps > 0).sum() else 0.0


def names_the_time(title: Heading) -> bool:
    return title.unit in TIME_UNITS or bool(_TIME_WORDS.search(title.key))


def may_be_serial_days(layout: Layout, index: int) -> bool:
    """Whether a column may hold Excel's days since 1900, which some loggers head as seconds."""
    numbers = [quantity(row.cell(index)) for row in (layout.sample[0], layout.sample[-1])]
    return all(number and _SERIAL_DAYS[0] <= number[0] <= _SERIAL_DAYS[1] for number in numbers)


def find_time_column(
    source: Source, choice: str | int | None, unit: str | None, order: DateOrder | None, decimal: str | None
) -> TimeColumn:
    layout = source.layout
    if choice is not None:
        index = column_named(source, choice)
    else:
        found = time_candidates(layout)
        if not found and layout.header is None and len(layout.numeric) == 2:
            found = [layout.numeric[0]]
        if not found and any(title.unit in FREQUENCY_UNITS for title in layout.headings[:1]):
            raise InputError(f"{source.where} runs over frequency, not over time: {_NO_TIME}; {layout.list_columns()}")
        if not found:
            raise InputError(f"{source.where} has no time column that advances: {_NO_TIME}; {layout.list_columns()}")
        if len(found) > 1:
            names = ", ".join(map(layout.label, found))
            raise InputError(f"{source.where}: any of the columns {names} may be the time: give --time-column")
        index = found[0]
    cell = layout.sample[0].cell(index)
    if read_stamp(cell):
        return StampColumn(source, index, order)
    if unit and unit_named(unit) == "d" and may_be_serial_days(layout, index):
        return NumberColumn(index, layout.label(index), "d", TIME_UNITS, decimal or decimal_mark(source, index, "h"))
    if not unit and not unit_shown(layout, index) and (number := quantity(cell)):
        # Only one unit puts such a number between the years 2001 and 2096.
        unit = next((name for name, least in _EPOCHS.items() if least <= number[0] < 4 * least), None)
    return number_column(source, index, TIME_UNITS, unit, decimal, "write it in the heading, or give --time-unit")


def too_large_for_thousands(value: float, unit: str | None) -> bool:
    return abs(value) > _MOST.get(unit or "", math.inf)


def decimal_mark(source: Source, index: int, unit: str | None) -> str:
    """The decimal mark of a column, in which '1,234' may be read with a thousandfold error.

    It is judged by the column itself, by what is plausible in its unit, by the other columns and by the delimiter.
    """
    sample = source.layout.sample
    marked = [row for row in sample if "." in row.cell(index) or "," in row.cell(index)]
    if own := _proven(row.cell(index) for row in marked):
        return own
    doubtful = [row for row in marked if quantity(row.cell(index))]
    others = _proven(row.cell(column) for column in source.layout.numeric for row in sample[:50] + sample[50::20])
    delimiter = source.delimiter if isinstance(source, TextSource) else None
    if not doubtful:
        return others or ("," if delimiter == ";" else ".")
    cell = doubtful[0].cell(index)
    mark = "," if "," in cell else "."
    as_thousands = (quantity(row.cell(index), _OTHER[mark]) for row in doubtful)
    if any(number and too_large_for_thousands(number[0], unit) for number in as_thousands):
        return mark
    if others:
        return others
    # Seconds to three decimals are common, and thousands of them in every one of the first rows are not.
    if (delimiter, mark) in ((",", "."), (";", ",")) or (unit == "s" and len(doubtful) == len(sample)):
        return mark
    raise InputError(
        f"{source.where}, row {doubtful[0].number}: the {'comma' if mark == ',' else 'point'} in {cell!r} may be a "
        "decimal mark or group thousands: give --decimal comma or --decimal point"
    )


def _proven(cells: Iterable[str]) -> str | None:
    return next(filter(None, map(decimal_mark_shown, cells)), None)

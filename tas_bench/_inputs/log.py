"""A log of power or of point SAR: which of its columns means what."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from tas_bench._base.errors import InputError
from tas_bench._model.base import Verdict
from tas_bench._model.ruling import Finding
from tas_bench._tables.accounting import Extent, OtherColumns, Purpose
from tas_bench._tables.cells import POWER_UNITS, SAR_UNITS, TIME_UNITS, quantity, unit_named
from tas_bench._tables.columns import (
    DECIBELS,
    NumberColumn,
    StampColumn,
    TimeColumn,
    column_named,
    find_time_column,
    may_be_serial_days,
    number_column,
    time_candidates,
    unit_shown,
)
from tas_bench._tables.source import Source
from tas_bench._tables.times import DateOrder
from tas_bench._tables.vocabulary import Role, is_not_sent, role_of

NO_COLUMN = "none"
_LIMIT = re.compile(r"(p|power|current|tas)?(limit|lim|limite)(nom|nominal|level|power)?|grenzwert|限值")
_SAR_REFERENCE = re.compile(r"(sar)?reference(sar)?")
_WINDOW = re.compile(r"(?!.*(start|begin|end|centre|center|index|number|count)).*window.*")
_OTHER_WINDOWS_S = (2, 4, 8, 14, 30, 60, 100)
_CHOOSE = "give --power-column, once for each port that is to be added"
_NEGLIGIBLE_DB, _STRONGEST_DBM, _OFF_DBM = 30, 33, -60
_READING = re.compile(r"power|pwr|^p$|meas|reading|level|value|leistung|puissance|sar|功率")
_COUNTER = re.compile(r"|index|idx|no|nr|n|i|count|sample|row|reading(no|number)|sample(no|number)")


class Exported:
    """The headings by which a file that `export` wrote is known again."""

    POWER = ("power_w", "limit_w", "p_max_w")
    """The level, its limit and its maximum."""
    SAR = ("point_sar_w_per_kg", "reference_w_per_kg", "sar_at_p_max_w_per_kg")
    TIME, DURATION, MISSING, SIMULATED, VERDICT = "time_s", "duration_s", "missing", "simulated", "attempt_verdict"
    WINDOW, SEPARATE = "window_s", "separate_budgets"

    @staticmethod
    def of_radio(number: int, heading: str) -> str:
        return f"radio_{number}_{heading}"


@dataclass(frozen=True)
class ColumnChoices:
    """What the user says about the columns. Each goes by its heading or its number from 1."""

    time: str | int | None = None
    time_unit: str | None = None
    date_order: DateOrder | None = None
    interval_s: float | None = None
    readings: Sequence[str | int] = ()
    """Several are the ports of one device, and add."""
    unit: str | None = None
    limit: str | int | None = None
    limit_unit: str | None = None
    decimal: str | None = None
    window: str | int | None = None
    ignored: Sequence[str | int] = ()


@dataclass
class LogColumns:
    """The columns of a log that are read, and what else its header says."""

    time: TimeColumn | None
    readings: list[NumberColumn]
    is_sar: bool
    limit: NumberColumn | None = None
    """For SAR, the reference of equation 5."""
    maximum: NumberColumn | None = None
    duration: NumberColumn | None = None
    missing: NumberColumn | None = None
    window: NumberColumn | None = None
    radios: list["LogColumns"] = field(default_factory=list)
    """In an export of several radios: the columns of each, which are read in place of their sum."""
    separate: bool = False
    """Whether those radios have separate budgets."""
    exported: bool = False
    simulated: bool = False
    attempt_verdict: Verdict | None = None
    """Of the attempt that the file was exported from."""
    warnings: list[Finding] = field(default_factory=list)
    ignored: Collection[int] = ()
    """The columns that the user knows to be harmless."""
    readings_named: bool = False

    @property
    def numbers(self) -> list[NumberColumn]:
        if self.radios:
            return [column for radio in self.radios for column in radio.numbers]
        others = (self.limit, self.maximum, self.duration, self.missing, self.window)
        return [*self.readings, *(column for column in others if column)]

    def others(self, source: Source) -> OtherColumns:
        """The unused columns, to be followed through one reading of the file."""
        used = [index for column in (self.time, *self.numbers) if column for index in column.indices]
        purpose = Purpose(
            "point SAR" if self.is_sar else "power",
            _CHOOSE,
            "--ignore-column",
            None if self.readings_named else partial(could_be_reading, self.readings[0]),
        )
        return OtherColumns(source, used, self.ignored, purpose)


def could_be_reading(reading: NumberColumn, numbers: Extent, role: Role, readings: Extent) -> bool:
    """Whether numbers with no unit could be those of another port, in dBm or in the unit of the `reading`.

    They may be in any unit under a heading such as 'Port 2', or if they then rise and fall as far as the readings.
    """

    def level_db(value: float) -> float:
        return 10 * math.log10(value * 1e3) if value > 0 else -math.inf

    top_db, bottom_db = level_db(readings.highest), level_db(readings.lowest)
    spans_db = [(numbers.lowest, numbers.highest)] if "dBm" in reading.units else []
    is_port = role is Role.SERIES and not numbers.whole and numbers.lowest < numbers.highest
    may_mirror = numbers.lowest < numbers.highest and (role is Role.SERIES or not numbers.whole)
    for unit, scale in reading.units.items():
        if unit not in DECIBELS:
            low, high = level_db(numbers.lowest * scale), level_db(numbers.highest * scale)
            depths_db = [min(depth, _NEGLIGIBLE_DB) for depth in (high - low, top_db - bottom_db)]
            mirrors = may_mirror and abs(high - top_db) <= 6 and abs(depths_db[0] - depths_db[1]) <= 1
            if is_port or mirrors or reading.unit in (None, unit):
                spans_db.append((low, high))
    if numbers.whole:
        # Most whole numbers are counts and codes, so they must lie close to the readings.
        is_off_at_times = numbers.lowest <= _OFF_DBM or (role is Role.SERIES and numbers.lowest == 0)
        return any(
            top_db - 12 <= high <= top_db + 6 and (low >= bottom_db - 12 or is_off_at_times) for low, high in spans_db
        )
    return any(top_db - _NEGLIGIBLE_DB <= high <= max(top_db + 10, _STRONGEST_DBM) for _, high in spans_db)


def find_log_columns(
    source: Source, choices: ColumnChoices, sar: bool, limit_given: bool, window_given: bool = False
) -> LogColumns:
    """The columns of a log. `sar` says that the user gave a SAR reference, and `limit_given` the limit."""
    layout = source.layout
    titles = [title.text.lower() for title in layout.headings]
    exported = {Exported.TIME, Exported.DURATION, Exported.MISSING} <= set(titles)
    warnings: list[Finding] = []
    time = _find_time(source, choices, exported, warnings)
    ignored = {column_named(source, choice) for choice in choices.ignored}
    taken = {*ignored, *(time.indices if time else ())}
    # An export of several radios has a window for each, which `_exported_radio` reads.
    several = exported and Exported.SEPARATE in titles and choices.window is None and not choices.readings
    window = None if several else _find_window(source, choices, window_given, taken, warnings)
    if window and window.index in taken:
        raise InputError(f"{source.where}: one column cannot have two uses; {layout.list_columns()}")
    taken |= {window.index} if window else set()
    limit_index = None if choices.limit is None else column_named(source, choices.limit)
    free = [index for index in range(len(titles)) if index not in taken and index != limit_index]

    indices = [column_named(source, choice) for choice in choices.readings]
    if not indices and exported:
        indices = [index for index, title in enumerate(titles) if title in (Exported.POWER[0], Exported.SAR[0])]
    indices = indices or [_find_reading(source, free, sar)]
    if len(set(indices)) < len(indices) or not set(indices) <= set(free) or limit_index in taken:
        raise InputError(f"{source.where}: one column cannot have two uses; {layout.list_columns()}")
    is_sar = sar or (unit_named(choices.unit or "") or unit_shown(layout, indices[0])) in SAR_UNITS
    units = SAR_UNITS if is_sar else POWER_UNITS

    def column(index: int, unit: str | None, option: str, units: Mapping[str, float] = units) -> NumberColumn:
        return number_column(source, index, units, unit, choices.decimal, f"write it in the heading, or give {option}")

    found = LogColumns(time, [column(index, choices.unit, "--unit") for index in indices], is_sar, warnings=warnings)
    found.window, found.readings_named = window, bool(choices.readings)
    found.ignored = range(len(titles)) if exported else ignored
    free = [index for index in free if index not in indices]
    limits = [index for index in free if (_SAR_REFERENCE if is_sar else _LIMIT).fullmatch(layout.headings[index].key)]
    if limit_index is None and limits and limit_given:
        warnings.append(_overruled(layout.label(limits[0]), "limit"))
    elif limit_index is None and len(limits) > 1:
        raise InputError(f"{source.where}: several columns may be the limit: give --limit-column")
    elif limit_index is not None or limits:
        found.limit = column(limits[0] if limit_index is None else limit_index, choices.limit_unit, "--limit-unit")
    first = dict(zip(titles, map(str.lower, layout.sample[0].cells), strict=False))
    found.simulated = first.get(Exported.SIMULATED, "") not in ("", "0", "false", "no")
    found.attempt_verdict = next((verdict for verdict in Verdict if verdict == first.get(Exported.VERDICT)), None)
    if exported:
        found.exported = True
        found.missing = NumberColumn(
            titles.index(Exported.MISSING), "'missing'", "s", {"s": 1.0}, found.readings[0].decimal
        )
        maxima = [index for index in free if titles[index] in (Exported.POWER[2], Exported.SAR[2])]
        found.maximum = column(maxima[0], None, "") if maxima else None
        if choices.interval_s is None:
            found.duration = column(titles.index(Exported.DURATION), None, "", {"s": 1.0})
        if Exported.SEPARATE in titles and not choices.readings:
            if limit_given or window_given or limit_index is not None or window or not found.duration:
                raise InputError(
                    f"{source.where} holds several radios, each with its own limit, window and times. To judge one of "
                    "them in another way, give --power-column"
                )
            found.separate = first.get(Exported.SEPARATE) == "1"
            found.radios = [_exported_radio(source, found, number) for number in (1, 2)]
    return found


def _overruled(label: str, what: str) -> Finding:
    return Finding.warning("column-overruled", f"The column {label} was not used, since the options give the {what}.")


def _exported_radio(source: Source, total: LogColumns, number: int) -> LogColumns:
    def column(title: str, units: Mapping[str, float] = POWER_UNITS) -> NumberColumn:
        index = column_named(source, Exported.of_radio(number, title))
        return number_column(source, index, units, None, total.readings[0].decimal, "write it in the heading")

    power, limit, maximum = map(column, Exported.POWER)
    return replace(total, readings=[power], limit=limit, maximum=maximum, window=column(Exported.WINDOW, TIME_UNITS))


def _find_window(
    source: Source, choices: ColumnChoices, given: bool, taken: set[int], warnings: list[Finding]
) -> NumberColumn | None:
    """The column of windows. Any heading that may be one counts, or a short window could go unseen."""
    layout = source.layout

    def may_be_window(index: int) -> bool:
        if unit := unit_shown(layout, index):
            return unit in TIME_UNITS
        # With no unit it is refused, unless its values show it to be something else, such as a counter.
        first = quantity(layout.sample[0].cell(index))
        return first is not None and first[0] in _OTHER_WINDOWS_S

    named = (index for index, title in enumerate(layout.headings) if _WINDOW.fullmatch(title.key))
    found = [index for index in named if index not in taken and may_be_window(index)]
    if choices.window is not None:
        found = [column_named(source, choices.window)]
    elif found and given:
        warnings.append(_overruled(layout.label(found[0]), "window"))
        return None
    elif len(found) > 1:
        raise InputError(f"{source.where}: several columns may be the window: give --window-column")
    if not found:
        return None
    return number_column(
        source, found[0], TIME_UNITS, None, choices.decimal, "write it in the heading, or give --window"
    )


def _find_time(source: Source, choices: ColumnChoices, exported: bool, warnings: list[Finding]) -> TimeColumn | None:
    choice = Exported.TIME if exported and choices.time is None else choices.time
    if str(choice).lower() == NO_COLUMN and choices.time is not None:
        if choices.interval_s is None:
            raise InputError("with no time column, give --interval")
        return None
    optional = choices.interval_s is not None and choice is None
    if optional and not time_candidates(source.layout):
        return None
    try:
        time = find_time_column(source, choice, choices.time_unit, choices.date_order, choices.decimal)
    except InputError:
        if not optional:
            raise
        time = None
    if optional and (time is None or (isinstance(time, StampColumn) and not time.has_seconds)):
        text = "The file's own times were not used to check --interval, so missing rows cannot be detected."
        warnings.append(Finding.warning("interval-unchecked", text))
        return None
    if isinstance(time, NumberColumn) and time.unit == "s" and may_be_serial_days(source.layout, time.index):
        first, last = (quantity(source.layout.sample[at].cell(time.index)) for at in (0, -1))
        if first and last and last[0] - first[0] < 1:
            text = f"If column {time.label} holds Excel's serial dates, give --time-unit d."
            warnings.append(Finding.warning("serial-dates", text))
    return time


def _find_reading(source: Source, free: Sequence[int], sar: bool) -> int:
    layout = source.layout
    keys = {index: layout.headings[index].key for index in free}
    free = [index for index in free if keys[index] != "window" and not is_not_sent(layout.headings[index])]
    shown = {index: unit_shown(layout, index) for index in free}
    # A column counts even if it is empty at first, or a port that starts late would be left out in silence.
    found = [] if sar else [index for index in free if shown[index] in POWER_UNITS]
    found = found or [index for index in free if shown[index] in SAR_UNITS]
    if found and shown[found[0]] in POWER_UNITS:
        # A unit does not make one column more of a power than another that is called so.
        named = (
            index for index in free if shown[index] in (None, "dB") and role_of(layout.headings[index]) is Role.POWER
        )
        found = sorted([*found, *(index for index in named if index in layout.numeric)])
    elif not found:
        times = time_candidates(layout)
        plain = [
            index
            for index in free
            if index in layout.numeric
            and index not in times
            and any(quantity(row.cell(index)) for row in layout.sample)
        ]
        measured = [index for index in plain if not (layout.header and _COUNTER.fullmatch(keys[index]))]
        found = [index for index in measured if _READING.search(keys[index])] or measured or plain
    if len(found) != 1:
        cause = f"any of {', '.join(map(layout.label, found[:30]))} may be" if found else "no column seems to be"
        what = "point SAR" if sar else "power"
        raise InputError(f"{source.where}: {cause} the {what}: {_CHOOSE}; {layout.list_columns()}")
    return found[0]

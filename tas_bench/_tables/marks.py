"""Whether the mark in '1,234' or '1.234' is a decimal one. A wrong choice is a thousandfold error."""

import math
from collections.abc import Iterable

from tas_bench._base.errors import InputError
from tas_bench._tables.cells import decimal_mark_shown, quantity
from tas_bench._tables.source import Source, TextSource

# No phone's figure is larger, so a number that would be has a decimal mark and no thousands.
_MOST = dict.fromkeys(("dBm", "dBW", "dB", "W", "W/kg", "mW/g", "GHz", "h"), 999.0) | {
    "mW": 20e3,
    "µW": 20e6,
    "MHz": 100e3,
}
_OTHER = {".": ",", ",": "."}


def too_large_for_thousands(value: float, unit: str | None) -> bool:
    return abs(value) > _MOST.get(unit or "", math.inf)


def decimal_mark(source: Source, index: int, unit: str | None) -> str:
    """Judged by the column itself, by what is plausible in its unit, by the other columns and by the delimiter."""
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

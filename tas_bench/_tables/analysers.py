"""Analysers' exports of traces, whose names, units or number of points are stated above the table."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile, zip_longest

from tas_bench._base.errors import InputError
from tas_bench._tables.cells import heading, quantity, unit_named
from tas_bench._tables.delimited import TableRow
from tas_bench._tables.layout import Layout, find_layout

MARK = r"(?:X Axis Units?|x-Unit)"
_STATED = re.compile(r"(?i)[!#] ?((?:freq|time|data) +unit|data|parameter)\b:? *(.*)")
_TRACE_AXIS = re.compile(r"(?i)FREQ\d+\.[KMG]?HZ")
_TRACE_PARTS = {"LOGMAG": "(dB)", "LINMAG": "mag", "REAL": "re", "IMAG": "im", "PHASE": "(deg)"}
_TRACE = re.compile(rf"(?i)(FREQ|{'|'.join(_TRACE_PARTS)})([1-9]\d?)(?:\.[KMG]?HZ|\.DEG)?")
_KEYS = {
    "xaxisunits": "x",
    "xaxisunit": "x",
    "xunit": "x",
    "yaxisunits": "y",
    "yaxisunit": "y",
    "yunit": "y",
    "numberofpoints": "count",
    "values": "count",
    "tracename": "names",
}


def zero_span_layout(rows: Sequence[TableRow], skip_rows: int, where: object) -> Layout | None:
    """The layout of the first trace after `skip_rows`. None if the file is of another kind."""
    stated: dict[str, TableRow] = {}
    for at, row in enumerate(rows):
        key = row.cell(0).lower().replace(" ", "").replace("-", "")
        if key in _KEYS:
            stated[_KEYS[key]] = row
        if key in ("data", "values") and row.number >= skip_rows and {"x", "y"} <= stated.keys():
            data = list(takewhile(lambda row: not row.cell(0)[:1].isalpha(), rows[at + 1 :]))
            return _layout(stated, row.number, data, where)
        if row.number > skip_rows and "x" in stated and quantity(row.cell(0)):
            break
    return None


def _layout(stated: dict[str, TableRow], number: int, data: Sequence[TableRow], where: object) -> Layout:
    x_unit, y_unit = (unit_named(stated[axis].cell(1)) for axis in "xy")
    if x_unit is None or y_unit is None:
        row = stated["y" if x_unit else "x"]
        raise InputError(f"{where}, row {row.number}: the trace is in {row.cell(1)!r:.30}: export it in s and dBm")
    width = max((len(row.filled) for row in data[:100]), default=2)
    names = stated.get("names", TableRow(0, []))
    titles = [f"{names.cell(index) or f'Trace {index}'} ({y_unit})" for index in range(1, width)]
    layout = find_layout([TableRow(number, [f"x axis ({x_unit})", *titles]), *data], where)
    count = quantity(stated["count"].cell(1)) if "count" in stated else None
    return replace(layout, declared_rows=int(min(count[0], 1e15)) if count else 0)


def commented_layout(rows: Sequence[TableRow], skip_rows: int, where: object) -> Layout | None:
    """The layout of a file whose comments name the traces or give their units, or else None."""
    stated: dict[str, list[str]] = {}
    for at, row in enumerate(rows):
        if found := _STATED.fullmatch(row.cell(0)):
            stated[" ".join(found[1].lower().split())] = list(filter(None, [found[2], *row.cells[1:]]))
        elif row.number <= skip_rows or row.is_comment or not row.filled:
            continue
        elif any(map(_TRACE_AXIS.fullmatch, row.cells)):
            titles = _trace_titles(row.cells, stated.get("parameter", []))
            return find_layout([TableRow(row.number, titles), *rows[at + 1 :]], where)
        elif len(row.filled) > 1 and all(map(quantity, row.filled)):
            above = rows[at - 1]
            # The names stand in a comment, or else in a row of their own.
            names = stated.get("data") or ([] if above.is_comment else above.filled)
            if "data unit" not in stated or len(names) < 2:
                break
            return find_layout([TableRow(above.number, _with_units(names, stated)), *rows[at:]], where)
    return None


def _with_units(names: Sequence[str], stated: dict[str, list[str]]) -> list[str]:
    """The headings from 'Freq,S11,S21', '! FREQ UNIT Hz' and '! DATA UNIT dB'."""
    units = stated["data unit"]
    axis = next(filter(None, map(stated.get, ("freq unit", "time unit"))), [""])[:1]
    units = axis + (units * (len(names) - 1) if len(units) == 1 else units)
    pairs = zip_longest(names, units[: len(names)])
    return [f"{name} ({unit})" if unit and not heading(name).unit else name for name, unit in pairs]


def _trace_titles(cells: Sequence[str], parameters: Sequence[str]) -> list[str]:
    """'LOGMAG2' is a part of the second trace, which '!PARAMETER:,S11,,S21' names."""
    parts = [_TRACE.fullmatch(cell) for cell in cells]
    numbers = list(dict.fromkeys(int(part[2]) for part in parts if part))
    names = dict(zip(numbers, parameters, strict=True) if len(numbers) == len(parameters) else enumerate(parameters, 1))
    return [
        f"{cell} {names.get(int(part[2]), 'Trace')} {_TRACE_PARTS[part[1].upper()]}"
        if part and part[1].upper() in _TRACE_PARTS
        else cell
        for cell, part in zip(cells, parts, strict=True)
    ]

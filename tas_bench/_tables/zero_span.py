"""A spectrum analyser's export of a trace, whose header states the units and the number of points."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from tas_bench._base.errors import InputError
from tas_bench._tables.cells import quantity, unit_named
from tas_bench._tables.delimited import TableRow
from tas_bench._tables.layout import Layout, find_layout

MARK = r"(?:X Axis Units?|x-Unit)"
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
    """Of the first trace after `skip_rows`. None if the file is of another kind."""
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

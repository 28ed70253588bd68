"""Signs that a log holds more than one table. Two are never read as one, and none is passed over in silence."""

from collections.abc import Sequence

from tas_bench._base.errors import InputError
from tas_bench._tables.cells import heading, quantity
from tas_bench._tables.columns import NumberColumn, TimeColumn, names_the_time
from tas_bench._tables.delimited import TableRow, second_table
from tas_bench._tables.layout import Layout, is_no_value, is_value
from tas_bench._tables.source import Source


def is_another_header(row: TableRow, layout: Layout, time: TimeColumn | None, columns: Sequence[NumberColumn]) -> bool:
    """Whether a row among the data gives a column that is in use another name or unit."""
    if any(is_value(cell) or is_no_value(cell) for cell in row.filled):
        return False
    titles = [heading(cell) for cell in row.cells]
    if time and not (len(row.filled) > 1 and any(map(names_the_time, titles))):
        return False
    if not time and (row.is_comment or not any(title.unit for title in titles)):
        return False
    pairs = [(heading(row.cell(each.index)), layout.headings[each.index]) for each in filter(None, [time, *columns])]
    return any(new.key not in ("", old.key, "hhmmss") or new.unit not in (None, old.unit) for new, old in pairs)


def check_rows_above(source: Source, time: TimeColumn | None, columns: Sequence[NumberColumn]) -> list[str]:
    """Refuses an earlier table of the same kind, and warns of other rows that look like samples."""
    above = [row for row in source.layout.above if not row.is_comment]
    for at, row in enumerate(above):
        titles = [heading(cell) for cell in row.cells]
        readings = [index for index, title in enumerate(titles) if title.unit in columns[0].units]
        times = [index for index, title in enumerate(titles) if names_the_time(title)]
        if not readings or not times or any(map(is_value, row.cells)):
            continue
        data = [each for each in above[at + 1 :] if all(is_value(each.cell(index[0])) for index in (readings, times))]
        if len(data) > 1:
            cause = f"row {row.number}: {' '.join(row.filled)!r:.60} heads another table"
            raise InputError(f"{source.where}, {cause}. {second_table(data[-1].number)}")
    samples = [
        row
        for row in above
        if time and is_value(row.cell(time.index)) and all(quantity(row.cell(column.index)) for column in columns)
    ]
    return [
        f"{len(samples)} row(s) above the header hold numbers and were not used, from row {row.number}."
        for row in samples[:1]
    ]

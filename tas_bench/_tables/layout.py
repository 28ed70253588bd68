"""Where the header and the numbers are in a table of measurements, judged from its first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from tas_bench._base.errors import InputError
from tas_bench._tables import limits
from tas_bench._tables.cells import Heading, heading, quantity, unit_named
from tas_bench._tables.delimited import (
    COMMENT_MARKS,
    SPACES,
    TableRow,
    check_width,
    is_spreadsheet_error,
    split_line,
)
from tas_bench._tables.times import days_by_order, read_stamp

_NO_VALUE = re.compile(
    r"|[-+]?(?:nan(?:\(s?[a-z]{3}\))?|n?inf|infinity|∞|1\.#(?:inf|ind|qnan)0*)|inv|invalid|n/?a|nav|ncap|null|none|-+|[ou]fl|ol"
    r"|ovld?|ovf|overload|over ?range|under ?range|overflow|underflow|err|error",
    re.IGNORECASE,
)
_FAMILIAR = re.compile(r"time|zeit|temps|power|leistung|puissance|sar|freq|loss|时间|功率", re.IGNORECASE)
_WITH_DECIMAL_COMMA = re.compile(r"[^,]*|[-+−]?[\d:.T/-]*\d,\d+(?:[eE][-+]?\d+)?[^\d,.]*")
_RUN = 5


def is_no_value(cell: str) -> bool:
    return bool(_NO_VALUE.fullmatch(cell)) or is_spreadsheet_error(cell)


def is_value(cell: str) -> bool:
    """A number, perhaps with a unit, a time or a date."""
    if not cell or len(cell) > 80:
        return False
    if cell.isascii() and cell.replace(".", "", 1).isdigit():
        return True
    number = quantity(cell)
    if number:
        return not number[1] or unit_named(number[1]) is not None
    return read_stamp(cell) is not None or bool(days_by_order(cell))


@dataclass(frozen=True)
class Layout:
    """The header of a table, and what its first rows are like."""

    headings: tuple[Heading, ...]
    """One for each column. Their text is empty if there is no header."""
    header: TableRow | None
    first_row: int
    """The number of the first row under the header."""
    sample: tuple[TableRow, ...]
    """Typical rows of data."""
    numeric: tuple[int, ...]
    """The columns that hold numbers or times."""
    above: tuple[TableRow, ...] = ()
    """What stands above the header."""
    declared_rows: int = 0
    """How many rows of data the header promises."""
    segment_tags: dict[str, TableRow] | None = None
    """LabVIEW's first header, if the rows need it to find their times."""
    zeros: tuple[int, ...] = ()
    """The columns with no heading that an analyser fills with zeros."""
    in_other_units: tuple[int, ...] = ()
    """The columns for which the header states a unit that is none of ours."""

    def label(self, index: int) -> str:
        return repr(self.headings[index].text) if self.headings[index].text else str(index + 1)

    def list_columns(self) -> str:
        titled = [f"{index + 1} {title.text!r}" for index, title in enumerate(self.headings) if title.text]
        return f"the columns are {', '.join(titled[:30])}" if titled else "the file has no header"


def find_delimiter(lines: Sequence[str], where: object, decimal: str | None) -> str:
    """The delimiter. Commas are tried last, since they may be decimal marks."""
    filled = [line for line in lines if line.strip() and not line.startswith(COMMENT_MARKS)]
    data = [line for line in filled if sum(map(str.isdigit, line[:200])) > sum(map(str.isalpha, line[:200])) / 4]
    data = data[len(data) // 2 :][-200:]
    bare = [re.sub(r'"[^"]*"', "", line) for line in data]
    for delimiter in ";\t|":
        # A tab may only be padding beside another delimiter.
        inner = [re.sub(r"(?<!\t)\t*,\t*", ",", line) for line in bare]
        if 2 * sum(delimiter in line for line in inner) > len(bare):
            return delimiter
    if 2 * sum("," in line for line in bare) <= len(bare):
        return SPACES
    if 2 * sum(all(map(_WITH_DECIMAL_COMMA.fullmatch, line.split())) for line in bare) <= len(bare):
        return ","
    if decimal:
        return SPACES if decimal == "," else ","
    # '12,5' is one number or two, and only the header can tell.
    titles = [line for line in lines[: lines.index(data[0])] if _FAMILIAR.search(line) or heading(line).unit]
    if titles:
        return "," if titles[-1].count(",") == Counter(line.count(",") for line in data).most_common()[0][0] else SPACES
    if all(len(line.split()) > 1 and line.count(",") > 1 for line in bare):
        return SPACES
    raise InputError(
        f"{where}: the comma in {data[0]!r:.60} may be a decimal mark, or may separate two columns: give --delimiter "
        "comma, or --decimal comma"
    )


def find_layout(rows: Sequence[TableRow], where: object, lines: Sequence[str] | None = None) -> Layout:
    """The layout of some rows. `lines` is their text if spaces part the columns, to split the header again."""
    filled = [row for row in rows if any(row.cells)]
    for row in filled:
        check_width(row, where)
    shapes = [() if row.is_comment else _shape(row) for row in filled]
    counts = Counter(shape for shape in reversed(shapes) if shape)
    if not counts and len(rows) > limits.ROWS_ABOVE_HEADER:
        raise InputError(f"{where} has no rows of numbers in its first {len(rows):,} rows: delete or skip those")
    if not counts:
        raise InputError(f"{where} has no rows of numbers" if filled else f"{where} is empty")
    shape = max(counts, key=lambda shape: counts[shape] * len(shape) ** 2 * (2 if shape[0] == 0 else 1))
    typical = [index for index, other in enumerate(shapes) if other == shape]
    start = next((first for first, last in zip(typical, typical[_RUN:], strict=False) if last - first == _RUN), None)
    start = typical[0] if start is None else start
    sample = tuple(filled[index] for index in typical if index >= start)
    width = Counter(_width(row) for row in sample).most_common()[0][0]

    above = filled[:start]
    if lines is not None:
        above = [TableRow(row.number, _spaced_titles(lines[row.number - 1], width)) for row in above]
    header, titles, last_number = _find_header(above, shape, width)
    zeros: tuple[int, ...] = ()
    if header is None:
        while start and shapes[start - 1][:1] == shape[:1]:
            start -= 1
        first_row = filled[start].number
    else:
        first_row = next(row.number for row in rows if row.number > last_number)
        if _width(TableRow(0, titles)) <= shape[-1] and lines is None:
            titles, zeros = _around_zeros(titles[: _width(TableRow(0, titles))], sample, width)
        if _width(TableRow(0, titles)) <= shape[-1] and lines is None and not zeros:
            raise InputError(
                f"{where}, row {sample[0].number} has {width} cells, and the header in row {header.number} has "
                f"{_width(TableRow(0, titles))}: are decimal commas not in quotes, or is a heading missing?"
            )
        if lines is not None and len(titles) != width:
            raise InputError(
                f"{where}: the header in row {header.number} does not split into the data's {width} columns: put "
                f"quotes around headings with spaces, or give --skip-rows {last_number} and the columns' numbers"
            )
    width = max(len(titles), *(_width(row) for row in sample)) if header is None else max(width, len(titles))
    headings = tuple(heading(TableRow(0, titles).cell(index)) for index in range(width))
    unused = tuple(row for row in above if row.number < (header.number if header else first_row))
    return Layout(headings, header, first_row, sample, shape, unused, zeros=zeros)


def _around_zeros(titles: list[str], sample: Sequence[TableRow], width: int) -> tuple[list[str], tuple[int, ...]]:
    """The titles, and the columns of zeros that some analysers add after each trace, with no heading."""
    for spread in (
        [*titles[:1], *(each for title in titles[1:] for each in (title, ""))],
        [*titles, *[""] * (width - len(titles))],
    ):
        zeros = tuple(index for index, title in enumerate(spread) if not title)
        if len(spread) == width and all(quantity(row.cell(index)) == (0, "") for row in sample for index in zeros):
            return spread, zeros
    return titles, ()


def stacked_titles(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """Two rows of a header as one. A title that spans columns stands only in the first of them."""
    titles, group = [], ""
    for top, bottom in zip_longest(upper, lower, fillvalue=""):
        group = top or group
        titles.append(f"{group} {bottom}".strip() if bottom and bottom != group else top or bottom)
    return titles


def _agree(rows: Sequence[TableRow], one: int, other: int) -> bool:
    """Whether two equal headers have the same units under them, if any."""
    units = [
        [unit_named(cell.strip("()[]")) for row in rows[at + 1 : at + 2] for cell in row.cells] for at in (one, other)
    ]
    return list(filter(None, units[0])) == list(filter(None, units[1]))


def _shape(row: TableRow) -> tuple[int, ...]:
    return tuple(index for index, cell in enumerate(row.cells) if is_value(cell) or (cell and is_no_value(cell)))


def _width(row: TableRow) -> int:
    return max((index + 1 for index, cell in enumerate(row.cells) if cell), default=0)


def _spaced_titles(line: str, width: int) -> list[str]:
    marked = line.lstrip().startswith(COMMENT_MARKS)
    line = line.strip().lstrip("#/!% ")
    cells = [line.strip('"')] if width == 1 else split_line(line, SPACES, width)
    return ["#" + cells[0], *cells[1:]] if marked and cells else cells


def _is_one_header(upper: TableRow, lower: TableRow) -> bool:
    """Whether each of two rows leaves something to the other, as 'Time (s),Power (dBm),' over ',Port 1,Port 2' do."""
    if lower.number != upper.number + 1 or upper.is_comment or lower.is_comment or upper.cells == lower.cells:
        return False
    if not upper.filled or not any(lower.cells[1:]):
        return False
    if any(is_value(cell) or cell.endswith(":") for cell in upper.filled):
        return False
    lead = min(row.cells.index(row.filled[0]) for row in (upper, lower))
    if any(is_value(cell) and not re.fullmatch(r"\d", cell) for cell in lower.filled) or is_value(lower.cell(lead)):
        return False
    has_units = any(heading(cell).unit for cell in upper.cells[lead + 1 :])
    # The upper row gives every unit, or every unit but that of the first column.
    leaves_lead = not upper.cell(lead) or (heading(upper.cell(lead)).unit and not heading(lower.cell(lead)).unit)
    spans = has_units and leaves_lead and not any(heading(cell).unit for cell in lower.cells[lead + 1 :])
    unit_under = unit_named(lower.cell(lead).strip("()[]"))
    return bool(spans or (len(upper.filled) > 1 and upper.cell(lead) and (unit_under or not lower.cell(lead))))


def _find_header(
    above: Sequence[TableRow], shape: tuple[int, ...], width: int
) -> tuple[TableRow | None, list[str], int]:
    """The header, its titles joined with a row of units under it, and the number of the last row of the two."""

    def titles_of(row: TableRow) -> list[str]:
        return [row.cell(0).lstrip("#/!% "), *row.cells[1:]] if row.is_comment else row.cells

    def is_units(row: TableRow) -> bool:
        cells = [cell.strip("()[]") for cell in titles_of(row)]
        return any(map(unit_named, cells)) and all(unit_named(cell) or cell in ("", "-", "hh:mm:ss") for cell in cells)

    def is_words(row: TableRow) -> bool:
        cells = [TableRow(0, titles_of(row)).cell(index) for index in shape]
        named = sum(bool(re.search(r"[^\W\d_]", cell)) and not is_value(cell) for cell in cells)
        return not is_value(cells[0]) and (
            named >= min(2, len(shape)) or (named == 1 and not any(map(is_value, cells)) and bool(cells[-1]))
        )

    def merit(index: int) -> tuple[bool, ...]:
        row = above[index]
        familiar = any(_FAMILIAR.search(cell) or heading(cell).unit for cell in row.filled)
        return _width(row) >= width, familiar, not row.is_comment

    candidates = [index for index in reversed(range(len(above))) if is_words(above[index])][:10]
    candidates = [index for index in candidates if merit(index)[1] or not above[index].is_comment]
    if not candidates:
        return None, [], 0
    index = max(candidates, key=merit)
    if is_units(above[index]) and index - 1 in candidates and _width(above[index - 1]) >= width:
        index -= 1
    # The same header higher up has a short first part of the table under it.
    index = next(at for at, row in enumerate(above) if row.cells == above[index].cells and _agree(above, at, index))
    header, titles = above[index], titles_of(above[index])
    for first in (index - 1, index):
        if 0 <= first < len(above) - 1 and not is_units(above[first + 1]) and _is_one_header(*above[first : first + 2]):
            header, index = above[first], first + 1
            titles = stacked_titles(header.cells, above[index].cells)
            break
    if index + 1 < len(above) and is_units(units := above[index + 1]):
        titles = [
            f"{title} ({unit})"
            if unit_named(unit := TableRow(0, titles_of(units)).cell(column).strip("()[]"))
            else title
            for column, title in enumerate(titles)
        ]
        return header, titles, units.number
    return header, titles, above[index].number

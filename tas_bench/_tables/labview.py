"""LabVIEW's measurement files (.lvm), in which each segment may have a header with its own start and interval."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from tas_bench._base.errors import InputError
from tas_bench._tables.cells import heading, quantity, unit_named
from tas_bench._tables.delimited import TableRow, second_table
from tas_bench._tables.layout import Layout, find_layout
from tas_bench._tables.times import DAY_S, days_by_order, read_stamp

MARK = "Separator"
_TITLES = "X_Value"
_BEGINS_HEADER = re.compile(r"LabVIEW Measurement|Channels|Notes|Test_\w+|UUT_.+|\*\*\*Start_Special\*\*\*|X_Value")
# The stamps of segments come from the computer's clock, which lags the samples a little.
_STAMP_SLACK_S = 1.5


def labview_layout(rows: Sequence[TableRow], skip_rows: int, where: object) -> Layout | None:
    """The layout of the first segment after `skip_rows`. None if the file is of another kind."""
    if not any(row.cell(0).startswith("LabVIEW Measurement") for row in rows[:20]):
        return None
    tags: dict[str, TableRow] = {}
    for at, row in enumerate(rows):
        if row.cell(0) == _TITLES and row.number > skip_rows:
            return _layout(tags, row, rows[at + 1 :], where)
        if row.cell(0)[:1].isalpha():
            tags[row.cell(0)] = row
        elif row.number > skip_rows and any(map(quantity, row.cells)):
            break
    return None


def _layout(tags: dict[str, TableRow], names: TableRow, rest: Sequence[TableRow], where: object) -> Layout:
    titles = _titles(tags, names, where)
    data = Segments(tags | {_TITLES: names}, where).samples_in(rest, stop_at_fault=True)
    segmented = len(data) < len(rest) or _text(tags, "Multi_Headings") == "Yes"
    first = next((row for row in rest if any(row.cells)), names)
    # For single readings LabVIEW writes an interval of 1, whatever the time between them.
    if not segmented and not first.cell(0) and _number(tags, "Samples") == _number(tags, "Delta_X") == 1:
        return find_layout([TableRow(names.number, [_TITLES, *titles[1:]]), *rest], where)
    layout = find_layout([TableRow(names.number, titles), *data], where)
    # Channels that were sampled together each repeat the time.
    copies = [index for index, name in enumerate(names.cells) if index and name == _TITLES]
    copies = [index for index in copies if all(row.cell(index) == row.cell(0) for row in data)]
    labels = enumerate(tags.get("Y_Unit_Label", TableRow(0, [])).cells)
    return replace(
        layout,
        in_other_units=tuple(index for index, label in labels if index and label and not unit_named(label)),
        first_row=names.number + 1,
        numeric=tuple(index for index in layout.numeric if index not in copies),
        segment_tags=tags | {_TITLES: names} if segmented or not first.cell(0) else None,
    )


def _titles(tags: dict[str, TableRow], names: TableRow, where: object) -> list[str]:
    if _text(tags, "X_Dimension") not in ("Time", ""):
        raise InputError(f"{where}, row {tags['X_Dimension'].number}: the x axis is not the time")
    labels = tags.get("Y_Unit_Label", TableRow(0, []))
    titles = [f"{_TITLES} (s)"]
    for index, name in enumerate(names.cells[1:], 1):
        unit, title = unit_named(labels.cell(index)), heading(name)
        if name == _TITLES:
            titles.append(titles[0])
        elif unit and title.unit not in (None, unit):
            titles.append(f"Channel {index}")  # The two disagree, so the user must say.
        else:
            titles.append(f"{name} ({unit})" if unit and not title.unit else name)
    return titles


def _text(tags: dict[str, TableRow], name: str) -> str:
    return tags[name].cell(1) if name in tags else ""


def _number(tags: dict[str, TableRow], name: str) -> float:
    return number[0] if (number := quantity(_text(tags, name))) else math.nan


class Segments:
    """One pass through the rows under the first header. It takes out later headers, and puts all on one time axis."""

    def __init__(self, tags: dict[str, TableRow], where: object) -> None:
        self._tags, self._where = dict(tags), where
        self._titles = _titles(tags, tags[_TITLES], where)
        self._x_columns = [index for index, name in enumerate(tags[_TITLES].cells) if name == _TITLES]
        self._header_row = 0
        """Where the header that is being read began."""
        self._count = self._declared = 0
        self._shift_s = self._x0_s = self._interval_s = self._last_x_s = self._first_x_s = 0.0
        self._stamp_s: float | None = None

    def samples_in(self, rows: Iterable[TableRow], stop_at_fault: bool = False) -> list[TableRow]:
        """The rows of samples. `stop_at_fault` serves a first look, which may go beyond the rows that are wanted."""
        kept = []
        try:
            for row in rows:
                if self._header_row or _BEGINS_HEADER.fullmatch(row.cell(0)):
                    self._read_header(row)
                else:
                    kept.append(self._timed(row) if any(row.cells) else row)
        except InputError:
            if not (stop_at_fault and kept):
                raise
        return kept

    def _read_header(self, row: TableRow) -> None:
        tag = row.cell(0)
        special = "***Start_Special***" in self._tags
        self._header_row = self._header_row or row.number
        if not special and not tag[:1].isalpha() and any(map(quantity, row.cells)):
            raise InputError(f"{self._where}, row {row.number}: the header from row {self._header_row} has no end")
        if tag == "***End_Special***":
            start = self._tags.pop("***Start_Special***", row)
            self._header_row = 0 if self._header_row == start.number else self._header_row
        elif not special:
            self._tags[tag] = row
        if tag != _TITLES or special:
            return
        if list(filter(None, _titles(self._tags, row, self._where))) != list(filter(None, self._titles)):
            cause = f"row {self._header_row}: this segment has other channels or units"
            raise InputError(f"{self._where}, {cause}. {second_table(self._header_row - 1)}")
        if self._count < self._declared:
            cause = f"the segment above has {self._count} rows, and its header states {self._declared}"
            raise InputError(f"{self._where}, row {self._header_row}: {cause}, so their times are not known")
        self._header_row = self._count = self._declared = 0

    def _timed(self, row: TableRow) -> TableRow:
        written = quantity(row.cell(0))
        if row.cell(0) and not written:
            return row
        if not self._count:
            self._begin_segment(written[0] if written else None, row)
        elif not written and not self._declared:
            return row
        self._last_x_s = written[0] if written else self._x0_s + self._count * self._interval_s
        self._count += 1
        cells = list(row.cells)
        for index in self._x_columns:
            if own := (self._last_x_s, "") if index == 0 else quantity(row.cell(index)):
                cells[index] = f"{own[0] + self._shift_s:.15e}"
        return TableRow(row.number, cells)

    def _begin_segment(self, first_x_s: float | None, row: TableRow) -> None:
        tags = self._tags
        self._x0_s, self._interval_s = _number(tags, "X0"), _number(tags, "Delta_X")
        if first_x_s is None:
            steps = {number[0] for cell in tags.get("Delta_X", row).cells[1:] if (number := quantity(cell))}
            if not (self._interval_s > 0 and math.isfinite(self._x0_s)) or len(steps) > 1:
                raise InputError(f"{self._where}, row {row.number} has no time, and no single X0 and Delta_X give it")
            samples = _number(tags, "Samples")
            first_x_s, self._declared = self._x0_s, int(samples) if 1 <= samples < 1e15 else 1
        stamp, days = read_stamp(_text(tags, "Time")), days_by_order(_text(tags, "Date").partition("T")[0])
        stamp_s = stamp.seconds + days.get("ymd", 0) * DAY_S if stamp else 0.0
        if self._stamp_s is not None:
            # The x values either go on, or start again from the segment's own stamp. A pause shows only in the stamp.
            by_x_s, by_stamp_s = first_x_s - self._first_x_s, round(stamp_s - self._stamp_s, 4)
            if first_x_s <= self._last_x_s:
                self._shift_s += by_stamp_s
            elif by_stamp_s > by_x_s + _STAMP_SLACK_S:
                self._shift_s += by_stamp_s - by_x_s
        self._stamp_s, self._first_x_s = stamp_s, first_x_s

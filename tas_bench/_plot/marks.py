"""The names of a test's switches, drops and markers, above its plot. Too many become numbers with a key."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tas_bench._plot.chart import MARK_PEN, SMALL_PT, WIDTH_IN, Axis, Line, Pen, Text
from tas_bench._plot.fitting import shortened
from tas_bench._plot.fonts import width_pt
from tas_bench._plot.trace_plot import MOST_NAMED_MARKS, Mark

_ROWS, _ROW_IN, _SPACE_IN = 3, 0.115, 0.03
_KEY_PT, _KEY_ROW_IN, _KEY_TEXT_IN = 6.0, 0.105, 0.62
_MOST_IN_KEY = 64
_FAINT_PEN = Pen("#c9d6e8", 0.4)


@dataclass(frozen=True)
class _Name:
    text: str
    mark_in: float
    left_in: float
    right_in: float
    row: int


@dataclass(frozen=True)
class MarkNames:
    marks: Sequence[Mark]
    """Of very many, only the scenario's markers, which say in its own words what the switches and drops were for."""
    names: Sequence[_Name]
    key: Sequence[tuple[str, str, str]] = ()
    """Number, time and text. It stands at the foot of the chart, in two columns."""

    @property
    def pen(self) -> Pen:
        """The pen for the lines across the panels. Many dark ones would hide the trace."""
        return _FAINT_PEN if len(self.marks) > MOST_NAMED_MARKS else MARK_PEN

    @property
    def above_in(self) -> float:
        return _ROW_IN * max((name.row + 1 for name in self.names), default=0) + 0.03 * bool(self.key)

    @property
    def below_in(self) -> float:
        return _KEY_ROW_IN * self._key_rows + 0.06 * bool(self.key)

    @property
    def _key_rows(self) -> int:
        return -(-len(self.key) // 2)

    def items(self, top_in: float) -> Iterator[Line | Text]:
        """`top_in` is the upper edge of the panels. A name stands beside its line, and a number on top of it."""
        for name in self.names:
            up_in = top_in + (0.06 if self.key else 0.035) + _ROW_IN * name.row
            yield Line((name.mark_in, name.mark_in), (top_in, up_in + (-0.015 if self.key else 0.07)), MARK_PEN)
            yield Text(name.left_in, up_in, name.text, _KEY_PT if self.key else SMALL_PT)
        for index, (number, time, text) in enumerate(self.key):
            column, row = divmod(index, self._key_rows)
            left_in, up_in = column * WIDTH_IN / 2, 0.03 + _KEY_ROW_IN * (self._key_rows - 1 - row)
            yield Text(left_in + 0.15, up_in, number, _KEY_PT, "right", bold=True)
            yield Text(left_in + _KEY_TEXT_IN - 0.06, up_in, time, _KEY_PT, "right")
            yield Text(left_in + _KEY_TEXT_IN, up_in, _cut(text, WIDTH_IN / 2 - _KEY_TEXT_IN, _KEY_PT), _KEY_PT)


def name_marks(marks: Sequence[Mark], time: Axis, left_in: float, width_in: float) -> MarkNames:
    def place_in(mark: Mark) -> float:
        return left_in + width_in * min(max((mark.time_s - time.low) / (time.high - time.low), 0.0), 1.0)

    marks = sorted(marks, key=lambda mark: mark.time_s)
    if len(marks) <= MOST_NAMED_MARKS:
        names = _placed([(_cut(mark.text, WIDTH_IN / 2, SMALL_PT), place_in(mark)) for mark in marks], centred=False)
        if len(names) == len(marks):
            return MarkNames(marks, names)
    elif sum(mark.is_marker for mark in marks) > 1:
        marks = [mark for mark in marks if mark.is_marker]
    names = _placed([(str(number), place_in(mark)) for number, mark in enumerate(marks, 1)], centred=True)
    key = [
        # A scenario may have numbered them alike.
        (str(number), f"{mark.time_s:.0f} s", re.sub(rf"^\w+ {number}: ", "", mark.text))
        for number, mark in enumerate(marks, 1)
    ]
    if len(key) > _MOST_IN_KEY:
        key[_MOST_IN_KEY - 1 :] = [("", "", f"The test's file holds {len(key) - _MOST_IN_KEY + 1} more.")]
    return MarkNames(marks, names, key)


def _cut(text: str, room_in: float, size_pt: float) -> str:
    """After a whole word if that leaves a sentence's worth, so that no number is cut in two."""
    words = text.split()[:40]
    heads = (" ".join(words[:count]) + " …" for count in range(len(words) - 1, 5, -1))
    candidates = (" ".join(text.split()), *heads, *(shortened(text, columns) for columns in range(80, 4, -4)))
    return next((each for each in candidates if width_pt(each, size_pt) <= 72 * room_in), "…")


def _placed(wanted: Sequence[tuple[str, float]], centred: bool) -> list[_Name]:
    """Those that find room. From right to left, so that a name passes over the lines of later marks."""
    names: list[_Name] = []
    for text, mark_in in reversed(wanted):
        width_in = width_pt(text, _KEY_PT if centred else SMALL_PT) / 72
        lefts_in = [mark_in - width_in / 2] if centred else [mark_in + _SPACE_IN, mark_in - _SPACE_IN - width_in]
        options = (_Name(text, mark_in, left, left + width_in, row) for row in range(_ROWS) for left in lefts_in)
        if name := next((each for each in options if _is_clear(each, names)), None):
            names.append(name)
    return names[::-1]


def _is_clear(name: _Name, others: Sequence[_Name]) -> bool:
    """Of the chart's edges, of other names, and of the lines that lead up to them."""

    def meets(other: _Name) -> bool:
        if other.row == name.row and max(name.left_in - other.right_in, other.left_in - name.right_in) < 0.015:
            return True
        pairs = ((name, other), (other, name))
        return any(line.row >= text.row and text.left_in < line.mark_in < text.right_in for text, line in pairs)

    return name.left_in >= 0 and name.right_in <= WIDTH_IN and not any(map(meets, others))

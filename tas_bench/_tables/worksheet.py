"""The XML of one sheet as rows of text, with what a CSV file could not show: formulas, struck text and hidden rows."""

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

from tas_bench._base.errors import InputError
from tas_bench._base.wording import shortened
from tas_bench._tables import limits
from tas_bench._tables.delimited import Struck, TableRow, Uncalculated, cell_name

Attributes = dict[str, str]
NumberKind = Literal["plain", "percent", "date", "moment", "duration"]
_LAST_ROW, _LAST_COLUMN = 1 << 20, 1 << 14
_CELLS_PER_RANGE = 20
_RAISED = str.maketrans("0123456789-−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻")
_RANGE = re.compile(r"([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})")
# The formats that a file gives only by their number.
_BUILT_IN: dict[NumberKind, tuple[int, ...]] = {
    "percent": (9, 10),
    "date": (*range(14, 18), *range(27, 32), 36, *range(50, 59)),
    "moment": (*range(18, 23), *range(32, 36), 45, 47),
    "duration": (46,),
}


class Style(NamedTuple):
    """The part of a cell's style that changes what it means."""

    numbers: NumberKind = "plain"
    struck: bool = False


@dataclass
class BookSettings:
    """What a sheet needs of its workbook."""

    styles: list[Style] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    counts_from_1904: bool = False
    awaits_calculation: bool = False
    """Programs that cannot calculate set this, and store 0 for each formula."""


@dataclass
class SheetMarks:
    """What a sheet says about its cells, beside their text."""

    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    """First column, first row, last column and last row of each merged cell, counted from 1."""
    hidden_rows: list[int] = field(default_factory=list)
    """Those that hold anything."""
    hidden_columns: list[range] = field(default_factory=list)
    """As indices."""
    first_uncalculated: str = ""
    """The name of that cell."""

    def hidden(self, first_row: int, used_columns: Iterable[int]) -> list[str]:
        """Sentences about what is read although the user does not see it."""
        columns = [index for index in used_columns if any(index in each for each in self.hidden_columns)]
        names = {
            "rows": [str(number) for number in self.hidden_rows if number >= first_row],
            "columns": [cell_name(1, index)[:-1] for index in columns],
        }
        return [
            f"these {kind} are hidden, and were read like the others: {kind[:-1]} {shortened(each)}."
            for kind, each in names.items()
            if each
        ]


def is_on(value: str | None) -> bool:
    return value in ("1", "true")


def number_kind(number: str, code: str | None) -> NumberKind:
    if code is None:
        return next((kind for kind, numbers in _BUILT_IN.items() if number in map(str, numbers)), "plain")
    bare = re.sub(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\[\]]*\]', "", code[:255].lower()).partition(";")[0]
    if re.search(r"\[[hms]+\]", bare):
        return "duration"
    # Some programs write a unit without quotes, as in '0.0 dBm'.
    if re.search(r"[dmyhs]", bare) and not re.search(r"[0#?]|general", re.sub(r"s[.,]0+", "s", bare)):
        return "moment" if re.search("[:hs]", bare) else "date"
    return "percent" if bare.endswith("%") else "plain"


class Handler:
    """The receiver of one part's XML. Tags come without their namespace."""

    value_count = 0

    def start(self, tag: str, attributes: Attributes) -> None:
        pass

    def end(self, tag: str) -> None:
        pass

    def text(self, text: str) -> None:
        pass


class RichText(Handler):
    """A text that may have runs of mixed formats. What is raised stays raised, so that it never joins a number."""

    def __init__(self) -> None:
        self._text = self._run = ""
        self._in_text = self._in_reading_aid = self._raised = self._run_struck = self._struck = False

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "t":
            self._in_text = not self._in_reading_aid
        elif tag == "rPh":
            self._in_reading_aid = True
        elif tag == "vertAlign":
            self._raised = attributes.get("val") == "superscript"
        elif tag == "strike":
            self._run_struck = is_on(attributes.get("val", "1"))

    def text(self, text: str) -> None:
        if self._in_text:
            self._run += text
            if len(self._text) + len(self._run) > limits.LINE_CHARACTERS:
                raise ValueError(f"a cell has over {limits.LINE_CHARACTERS:,} characters")

    def end(self, tag: str) -> None:
        if tag == "t":
            run = self._run
            if "_x" in run:
                run = re.sub(r"_x(00[0-7][0-9A-F])_", lambda code: chr(int(code[1], 16)), run)
            if run.strip():
                self._struck |= self._run_struck
                if self._raised:
                    run = re.sub(r"[^-−0-9,]", "", run).strip(",").translate(_RAISED) or "⁽⁾"
            self._text, self._run = self._text + run, ""
            self._in_text = self._raised = self._run_struck = False
        elif tag == "rPh":
            self._in_reading_aid = False

    def take_text(self) -> str:
        text = Struck(self._text.strip()) if self._struck else self._text.strip()
        self._text, self._struck = "", False
        return text


class SheetRows(RichText):
    """The rows of a sheet, collected as its XML comes."""

    def __init__(self, book: BookSettings, where: str, most_cells: int) -> None:
        super().__init__()
        self.marks = SheetMarks()
        self._book, self._where, self._most_cells = book, where, most_cells
        self._rows: list[TableRow] = []
        self._cells: list[str] = []
        self._number = self._column = self._cell_count = 0
        self._cell: Attributes = {}
        self._value: str | None = None
        self._in_value = self._is_formula = self._is_hidden = False

    def take(self) -> list[TableRow]:
        rows, self._rows = self._rows, []
        return rows

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            self._begin_cell(attributes)
        elif tag == "v":
            self._in_value, self._value = True, ""
        elif tag == "f":
            self._is_formula = True
        elif tag == "row":
            number = int(attributes.get("r", self._number + 1))
            if not self._number < number <= _LAST_ROW:
                raise ValueError(f"it has a row {number} after row {self._number}")
            self._number, self._column, self._cells = number, 0, []
            self._is_hidden = is_on(attributes.get("hidden")) or attributes.get("ht") == "0"
        elif tag == "mergeCell" and (corners := _RANGE.fullmatch(attributes.get("ref", ""))):
            left, top, right, bottom = corners.groups()
            self.marks.merged.append((_column_number(left), int(top), _column_number(right), int(bottom)))
            self._count(_CELLS_PER_RANGE)
        elif tag == "col" and is_on(attributes.get("hidden")):
            self.marks.hidden_columns.append(range(int(attributes["min"]) - 1, int(attributes["max"])))
            self._count(_CELLS_PER_RANGE)
        else:
            super().start(tag, attributes)

    def text(self, text: str) -> None:
        if self._in_value:
            self._value = f"{self._value}{text}"[: limits.LINE_CHARACTERS]
        else:
            super().text(text)

    def end(self, tag: str) -> None:
        if tag == "v":
            self._in_value = False
        elif tag == "c":
            text = self._cell_text()
            if text or self._is_formula:
                self.value_count += 1
                # All that lies beyond the limit shares one place, where the reader of the table finds it.
                index = min(self._column - 1, limits.COLUMNS)
                self._count(max(index - len(self._cells), 0) + 1)
                self._cells[index:] = [*[""] * (index - len(self._cells)), text]
        elif tag == "row" and self._cells:
            self._rows.append(TableRow(self._number, self._cells))
            self._cells = []
            if self._is_hidden:
                self.marks.hidden_rows.append(self._number)
        else:
            super().end(tag)

    def _begin_cell(self, attributes: Attributes) -> None:
        column = _column_number(attributes["r"].rstrip("0123456789")) if "r" in attributes else self._column + 1
        if column > _LAST_COLUMN:
            raise InputError(f"{self._where}, row {self._number}: a table may have at most {limits.COLUMNS:,} columns")
        if column <= self._column:
            raise ValueError(f"the cells of row {self._number} are out of order")
        self._column, self._cell, self._value, self._is_formula = column, attributes, None, False

    def _count(self, cells: int) -> None:
        self._cell_count += cells
        if self._cell_count > self._most_cells:
            raise InputError(f"{self._where}: a table may have at most {self._most_cells:,} cells")

    def _cell_text(self) -> str:
        kind, value, styles = self._cell.get("t", "n"), (self._value or "").strip(), self._book.styles
        style = styles[at] if 0 <= (at := int(self._cell.get("s", 0))) < len(styles) else Style()
        if self._is_formula and self._lacks_result(kind, value):
            self.marks.first_uncalculated = self.marks.first_uncalculated or cell_name(self._number, self._column - 1)
            return Uncalculated(value)
        if kind == "inlineStr" or not value:
            text = self.take_text() or value
        elif kind == "n":
            text = self._number_text(value, style.numbers)
        elif kind == "s":
            text = self._book.texts[abs(int(value))]
        elif kind == "d" and style.numbers == "date":
            text = value.removesuffix("Z").removesuffix("T00:00:00")
        else:
            text = str(is_on(value)) if kind == "b" else value
        return Struck(text) if style.struck and text else text

    def _lacks_result(self, kind: str, value: str) -> bool:
        if self._book.awaits_calculation:
            return not value.strip("0.") and kind != "s"
        return not value and kind == "n"

    def _number_text(self, value: str, kind: NumberKind) -> str:
        number = float(value)
        if kind == "percent":
            return f"{number * 100:.12g}%"
        if kind == "plain" or not 0 <= number < 2_900_000:
            # A fourth decimal keeps the point from being taken for a mark between thousands.
            text = value if value.isdigit() else repr(number).removesuffix(".0")
            return text + "0" if text[-4:-3] == "." and "e" not in text else text
        # Excel keeps a time to the millisecond.
        elapsed = datetime.timedelta(milliseconds=round(number * 86_400_000))
        if kind == "duration":
            minutes, seconds = divmod(elapsed.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        first_day = "1904-01-01" if self._book.counts_from_1904 else "1899-12-30"
        moment = datetime.datetime.fromisoformat(first_day) + elapsed
        if number < 1:
            return moment.time().isoformat()
        return moment.date().isoformat() if kind == "date" and number.is_integer() else moment.isoformat()


@lru_cache(maxsize=_LAST_COLUMN)
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,7}", letters):
        raise ValueError(f"{letters!r:.20} names no column")
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))

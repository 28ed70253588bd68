"""Lines of text as rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tas_bench._base.errors import InputError
from tas_bench._tables import limits
from tas_bench._tables.cells import unit_named
from tas_bench._tables.times import ZONE

SPACES = " "
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", "，": "full-width commas", SPACES: "spaces"}
COMMENT_MARKS = ("#", "//", "!", "%")
_OPTION_NAMES = {"tab": "\t", "\\t": "\t", "semicolon": ";", "comma": ",", "space": SPACES, "whitespace": SPACES}
_TOKEN = re.compile(r'"[^"]*"|(?:[(\[][^()\[\]]{0,40}[)\]]|\S)+')
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")
_MERIDIEM_OR_ZONE = re.compile(rf"[AaPp]\.?[Mm]\.?|{ZONE}|[-+]\d\d:\d\d")


class Unsettled(str):
    """The text of a workbook's cell that may not be what its author means. Such a cell is never used."""

    cause = ""


class Uncalculated(Unsettled):
    """What is stored for a formula that no program has worked out."""

    cause = "holds a formula with no stored result, since it was never calculated: save the file once from Excel"


class Struck(Unsettled):
    """Text of which some or all is struck through."""

    cause = "holds struck-through text: delete that text, or remove the line through it"


class TableRow(NamedTuple):
    """One line of a text file, or one row of a sheet."""

    number: int
    """As an editor or a spreadsheet shows it."""
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def is_comment(self) -> bool:
        first = next(filter(None, self.cells), "")
        return first.startswith(COMMENT_MARKS) and not is_spreadsheet_error(first)

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    def check_settled(self, indices: Iterable[int], where: object) -> None:
        for index in indices:
            if isinstance(cell := self.cell(index), Unsettled):
                raise InputError(f"{where}: cell {cell_name(self.number, index)} {cell.cause}")


def cell_name(row_number: int, index: int) -> str:
    """The name of a cell, such as 'H3'."""
    letters, rest = "", index + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row_number}"


def is_spreadsheet_error(cell: str) -> bool:
    """Whether it is an error such as #N/A or #DIV/0!, in any language."""
    return bool(re.fullmatch(r"#(?:N/?[AVD]|[A-Z/0]{3,10}[!?])", cell))


def delimiter_named(option: str) -> str:
    delimiter = _OPTION_NAMES.get(option.lower().removesuffix("s"), option)
    if len(delimiter) != 1 or delimiter in '"\r\n.' or delimiter.isalnum():
        raise InputError(f"{option!r} is not a delimiter: give comma, semicolon, tab, space or one character")
    return delimiter


def split_lines(text: str, where: object, first_number: int = 1) -> list[str]:
    if (zero := text.find("\0")) >= 0:
        number = first_number + text.count("\n", 0, zero)
        raise InputError(
            f"{where}, row {number} holds NUL bytes, as a file does after a power cut, and rows may be lost there: "
            "delete those bytes in an editor"
        )
    lines = text.removesuffix("\n").split("\n")
    if max(map(len, lines)) > limits.LINE_CHARACTERS:
        index = next(index for index, line in enumerate(lines) if len(line) > limits.LINE_CHARACTERS)
        raise line_too_long(where, first_number + index)
    return lines


def table_lines(text: str, where: object) -> list[str]:
    """The lines of a whole small file, without the empty ones at its end."""
    end = text.find("\n", len(text.rstrip("\n\t ,;")))
    text = text if end < 0 else text[:end]
    if text.count("\n") >= limits.TABLE_LINES:
        raise too_many_lines(where)
    return split_lines(text, where)


def too_many_lines(where: object) -> InputError:
    return InputError(f"{where}: a table may have at most {limits.TABLE_LINES:,} lines, with the empty ones")


def line_too_long(where: object, number: int) -> InputError:
    return InputError(f"{where}, row {number}: a line may have at most {limits.LINE_CHARACTERS:,} characters")


def second_table(last_row: int) -> str:
    return f"Give --last-row {last_row} for the table above, or --skip-rows {last_row} for the one that follows"


def split_line(line: str, delimiter: str, width: int | None = None) -> list[str]:
    """The cells of a line. `width` is the number to expect, which tells aligned columns from words."""
    if delimiter == SPACES:
        return _split_at_spaces(line, width)
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _split_at_spaces(line: str, width: int | None) -> list[str]:
    cells: list[str] = []
    for token in _TOKEN.findall(line):
        before = cells[-1] if cells else ""
        continues = before and (
            token[0] in "(["
            or token == "/"
            or before.endswith(" /")
            or (token[0].isalpha() and unit_named(token) and before[-1].isdigit())
            or (":" in token and _DATE.fullmatch(before))
            or (":" in before and _MERIDIEM_OR_ZONE.fullmatch(token))
        )
        if continues:
            cells[-1] += " " + token
        else:
            cells.append(token.strip('"'))
    if width is not None and len(cells) != width and len(aligned := split_aligned(line)) == width:
        return aligned
    return cells


def split_aligned(line: str) -> list[str]:
    return [cell.strip('"') for cell in re.split(r"\s{2,}|\t", line.strip())]


def records(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, str]]:
    """Numbered lines, with those joined that a quoted cell runs over. A stray quote joins nothing."""
    lines = list(lines)
    opens = re.compile(rf'(?:^|{re.escape(delimiter)}) *"(?:[^"]|"")*$')
    index = 0
    while index < len(lines):
        end = index + 1
        if lines[index].count('"') % 2 and not lines[index].startswith(COMMENT_MARKS):
            quotes = 1
            for last in range(end, min(end + 50, len(lines))):
                quotes += lines[last].count('"')
                if quotes % 2 == 0:
                    joined = " ".join(lines[index : last + 1])
                    if (
                        len(joined) <= limits.LINE_CHARACTERS
                        and opens.search(lines[index])
                        and _is_csv(joined, delimiter)
                    ):
                        end = last + 1
                    break
        yield index + 1, " ".join(lines[index:end])
        index = end


def _is_csv(line: str, delimiter: str) -> bool:
    try:
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True


def check_width(row: TableRow, where: object) -> None:
    if any(row.cells[limits.COLUMNS :]):
        raise InputError(f"{where}, row {row.number}: a table may have at most {limits.COLUMNS:,} columns")

"""Users' text, fitted to a line."""

import textwrap
import unicodedata

from tas_bench._base.wording import printable


def as_typed(text: str) -> str:
    """The text on one line, with what cannot be shown spelt out. A file's name may be in another encoding."""
    text = printable(text.replace("\t", " ").replace("\n", " ")).encode(errors="replace").decode()
    return text.replace("\ufffe", "?").replace("\uffff", "?")


def _fitting(text: str, columns: int) -> int:
    """About how many of its characters fit. A Chinese one takes two columns."""
    taken = sum(1 + (unicodedata.east_asian_width(each) in "WF") for each in text)
    return max(columns * len(text) // max(taken, 1), 4)


def shortened(text: str, columns: int) -> str:
    """The text on one line. The middle gives way, since names often differ only at their ends."""
    text, count = " ".join(text.split()), _fitting(text, columns)
    return text if len(text) <= count else f"{text[: count // 2]}…{text[1 - count // 2 :]}"


def wrapped(text: str, columns: int, most_lines: int | None = None) -> list[str]:
    lines = textwrap.wrap(text, _fitting(text, columns))
    if most_lines and len(lines) > most_lines:
        lines[most_lines - 1 :] = [shortened(" ".join(lines[most_lines - 1 :]), columns)]
    return lines

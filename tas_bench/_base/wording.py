"""Times, problems and users' text as people read them."""

import difflib
import re
from collections.abc import Sequence

from tas_bench._base.errors import InputError

ERRORS_SHOWN = 200
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def describe_duration(duration_s: float) -> str:
    """A duration in words, such as '45 s', '14 min' or '8 h 05 min'."""
    if duration_s < 59.5:
        return f"{max(duration_s, 0):.0f} s"
    hours, minutes = divmod(round(duration_s / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def shortened(names: Sequence[object]) -> str:
    """A list of up to twenty names, and how many more there are."""
    return ", ".join(map(str, names[:20])) + (f" and {len(names) - 20:,} more" if names[20:] else "")


def printable(text: str) -> str:
    """The text with control characters spelt out, so that a name or a reply cannot steer a terminal."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def listed(where: object, problems: Sequence[str]) -> InputError:
    """One error for all of a file's problems."""
    problems = list(dict.fromkeys(problems))
    if len(problems) == 1:
        return InputError(f"{where}: {problems[0]}")
    shown = problems[:ERRORS_SHOWN]
    if len(problems) > len(shown):
        shown.append(f"and {len(problems) - len(shown):,} more")
    return InputError("\n  ".join([f"{where} has {len(problems):,} errors:", *shown]))


def suggestion(word: str, known: Sequence[str]) -> str:
    """The end of a message about a name that does not exist."""
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if close:
        return f"; did you mean {by_lower_case[close[0]]!r}?"
    return f"; choose from {', '.join(known[:30])}{', ...' if len(known) > 30 else ''}" if known else ""


def capitalised(text: str) -> str:
    """The text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]

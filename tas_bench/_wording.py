"""Times and users' text as people read them."""

import re

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def describe_duration(duration_s: float) -> str:
    """'45 s', '14 min' or '8 h 05 min'."""
    if duration_s < 59.5:
        return f"{max(duration_s, 0):.0f} s"
    hours, minutes = divmod(round(duration_s / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """With control characters spelt out, so that a name or an instrument's reply cannot steer a terminal."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)

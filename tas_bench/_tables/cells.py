"""What one cell says: a heading with its unit, or a number as people and spreadsheets write it."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-") | dict.fromkeys("\u200b\u200e\u200f\u202a\u202c\u2060\ufeff\xad") | {"’": "'"}
)
_QUANTITY = re.compile(r"([-+]?) ?([0-9][0-9.,' ]*?|[.,][0-9]+)([eE][-+]?[0-9]{1,3})? ?([^\W\d_][^\d\s]*|%)?")
_GROUPED = {mark: re.compile(rf"[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+") for mark in ".,' "}
_BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
# Raised or circled digits and raised letters. Unicode's own normalising would make 'Band 21' of 'Band 2¹'.
_MARK = "(?:[¹²³⁰ⁱ⁴-⁹⁽⁾ⁿʰ-ʸˡ-ˣᴬ-ᵡᶜᶠᶻ①-⒛⓪-⓿❶-➓]|(?<=[0-9])[ªº₀-₉]+)"
_FOOTNOTE = re.compile(rf"{_MARK}(?:[,˒ ]*{_MARK})*")
_LENGTH = r"[\d.]* ?(?:[ck]?m|ft|feet|foot|in|inch|met(?:er|re)s?)\b"
# 'dB/100m', 'dBm/Hz', 'loss per m (dB)', '(10 ms)': the familiar unit is only a part of the true one.
_LONGER_UNIT = re.compile(
    rf"\b(?:db[mw]?|[mun]?w)\b[)\]]? ?(?:(?:/|per\b) ?[\d.]* ?[kmg]?hz\b|[·*] ?[a-z]+\b|{_LENGTH}(?= ?(?:-1)?[)\]]?$))"
    rf"|(?:\b(?:db[mw]?|[mun]?w)\b[)\]]? ?)?(?:/|\b(?:per|pro|par|je)\b) ?{_LENGTH}"
    r"|(?<=[(\[])(?:db[mw]?|[mun]?w) ?/ ?(?!k?g\b)[^()\[\]]+(?=[)\]])"
    r"|(?<=[(\[])[x×*]? ?(?:10*|0[.,]0*1|10?\^?e?-?\d+)(?<![(\[]1) ?(?:db[mw]?|[mun]?[ws]|[kmg]?hz)(?=[)\]]$)"
)
_PER_KILOGRAM = re.compile(r"(?<![a-z])(m?w)[ _]*(?:/|per|_)?[ _]*(k?g)(?![a-z])")

POWER_UNITS = {"W": 1.0, "mW": 1e-3, "µW": 1e-6, "nW": 1e-9, "dBm": 1e-3, "dBW": 1.0}
"""In watts. For decibels, the reference."""
SAR_UNITS = {"W/kg": 1.0, "mW/g": 1.0, "mW/kg": 1e-3}
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
FREQUENCY_UNITS = {"Hz": 1e-6, "kHz": 1e-3, "MHz": 1.0, "GHz": 1e3}
LENGTH_UNITS = {"mm": 1.0, "cm": 10.0}
_UNITS = {
    unit.lower().replace("µ", "u"): unit
    for unit in (*POWER_UNITS, *SAR_UNITS, *TIME_UNITS, *FREQUENCY_UNITS, *LENGTH_UNITS, "dB", "%", "g")
} | {
    spelling: unit
    for unit, spellings in {
        "W": "watt watts",
        "mW": "milliwatt milliwatts",
        "µW": "microwatt microwatts",
        "s": "sec secs second seconds sek sekunden secondes 秒",
        "ms": "msec millis millisecond milliseconds 毫秒",
        "µs": "usec microseconds",
        "min": "minutes",
        "h": "hours",
        "d": "days",
        "%": "percent pct",
    }.items()
    for spelling in spellings.split()
}
# As the last word of a heading these more often mean something else: 'Power min', 'Sensor D'.
_ONLY_IN_BRACKETS = ("d", "h", "min")


def tidy(text: str) -> str:
    """The text without footnote marks, and without odd spaces, odd dashes and full-width forms."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", without_footnotes(text).translate(_SIGNS))
    text = " ".join(text.split())
    # Excel's ways to keep a value as text.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def without_footnotes(text: str) -> str:
    return text if text.isascii() else _FOOTNOTE.sub(" ", text)


def unit_named(text: str) -> str | None:
    """The usual spelling of a unit."""
    text = tidy(text).lower().replace("μ", "u").replace(" ", "")
    return _UNITS.get(_PER_KILOGRAM.sub(r"\1/\2", text))


@dataclass(frozen=True)
class Heading:
    """The heading of a column, as words and a unit."""

    text: str
    words: tuple[str, ...]
    """In lower case, without accents or the unit."""
    unit: str | None
    """In its usual spelling, or as written if it is no unit of ours."""

    @property
    def key(self) -> str:
        return "".join(self.words)


@lru_cache(maxsize=4096)
def heading(cell: str) -> Heading:
    """Split 'Pmax (dBm)', 'p_max_dbm', 'powerMw' or 'Time/s' into words and a unit."""
    text = tidy(cell)
    plain = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", re.sub(r"(?<=[a-z]{3})(?=(?:dBm|mW|uW)\b)", " ", text))
    plain = unicodedata.normalize("NFKD", plain.lower().replace("μ", "u"))
    plain = "".join(character for character in plain if not unicodedata.combining(character))
    spaced = plain.replace("_", " ")
    if longer := _LONGER_UNIT.search(spaced):
        written = text[longer.start() : longer.end()] if len(text) == len(plain) else longer[0]
        return Heading(text, tuple(_words(spaced.replace(longer[0], " "))), re.sub(r"[)\]]", "", written))
    for inside in _BRACKETS.finditer(plain):
        if unit := unit_named(inside[1].removeprefix("in ")):
            return Heading(text, tuple(_words(plain.replace(inside[0], " "))), unit)
    words = _words(plain)
    for index in (len(words) - 1, *range(len(words) - 1)):
        unit = unit_named(words[index]) if words else None
        last = index == len(words) - 1
        if unit and (unit not in _ONLY_IN_BRACKETS or words[0] == "time") and (last or len(unit) > 1):
            rest = [word for word in words[:index] + words[index + 1 :] if word not in ("in", "en")]
            return Heading(text, tuple(rest), unit)
    return Heading(text, tuple(words), None)


def _words(plain: str) -> list[str]:
    return re.findall(r"m?w/k?g|%|[^\W_]+", _PER_KILOGRAM.sub(r" \1/\2 ", plain))


def quantity(cell: str, decimal: str | None = None) -> tuple[float, str] | None:
    """A number, and the text that follows it. None if the cell is anything else.

    With `decimal`, the other mark is taken to group thousands where it can. Without, a lone mark is the decimal one.
    """
    match = _QUANTITY.fullmatch(tidy(cell))
    if not match:
        return None
    sign, digits, exponent, unit = match.groups("")
    digits = digits.rstrip()
    point = max(digits.rfind("."), digits.rfind(","))
    mark = digits[point] if point >= 0 else ""
    groups = mark and not exponent and (digits.count(mark) > 1 or decimal not in (None, mark))
    whole, fraction = digits, ""
    if mark and not (groups and _GROUPED[mark].fullmatch(digits)):
        whole, fraction = digits[:point], digits[point + 1 :]
    if whole and not whole.isdigit():
        if not any(pattern.fullmatch(whole) for pattern in _GROUPED.values()) or (fraction and mark in whole):
            return None
        whole = re.sub(r"\D", "", whole)
    if fraction and not fraction.isdigit():
        return None
    return float(f"{sign}{whole or 0}.{fraction}{exponent}"), unit


def decimal_mark_shown(cell: str) -> str | None:
    """The decimal mark that this cell proves. '1,234' proves none, and '0,234' and '1.234.567' both prove a comma."""
    match = _QUANTITY.fullmatch(tidy(cell))
    marks = re.findall("[.,]", match[2]) if match else []
    if not match or not marks:
        return None
    if not match[3] and _GROUPED[marks[-1]].fullmatch(match[2].rstrip()):
        return None if len(marks) == 1 else {".": ",", ",": "."}[marks[-1]]
    return str(marks[-1])

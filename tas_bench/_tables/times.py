"""Dates and times of day, as seconds."""

import re
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

from tas_bench._tables.cells import tidy

DateOrder = Literal["dmy", "mdy", "ymd"]
DAY_S = 86400

ZONE = r"(?-i:Z|z|UTC|utc|MSK|WIB|ChST|ME?S?Z|[A-Z]{1,4}T)"
"""The pattern of a time zone's name."""
_ZONE_NOTE = rf"(?:{ZONE}|\[[\w/+-]+\]|\([\w ]+\))"
# Only the difference between two stamps counts, so a zone's name tells only whether the clock is an hour ahead.
_SUMMER_ZONE = re.compile(r"[A-Z]{1,2}DT|[CEWM]EST|BST|MESZ")
_STAMP = re.compile(
    r"(?:(?P<date>.*?[\d日])[T ,_-]+)?(?P<early>上午|下午)? ?"
    r"(?P<first>\d{1,4}):(?P<second>[0-5]\d|\d(?=:))(?::(?P<third>[0-5]?\d|60))?"
    r"(?:[.,](?P<fraction>\d+)|:(?P<ms>\d{3}))? ?(?P<late>[ap]\.? ?m\.?)?"
    rf" ?(?P<zone>{ZONE})? ?(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?(?: ?{_ZONE_NOTE})?)?",
    re.IGNORECASE,
)
# As in file names: a date and a time with no colons, or with no marks at all.
_FILE_NAME = re.compile(
    r"(?P<date>20\d{6}|20\d\d:\d\d:\d\d|\d{1,4}[-._/](?:\d\d?|[A-Za-z]{3})[-._/]\d{1,4})[T ._-]{1,3}"
    r"(?:(\d\d?)[-:._h](\d\d?)[-:._m](\d\d?)|(\d\d?)(\d\d)(\d\d))(?:[.,_](\d+))?s?(?P<rest> ?[A-Z].*| ?[-+].*)?"
)
_TIME_ALONE = re.compile(r"([01]?\d|2[0-3])([-._h])([0-5]\d)(?:\2|m)([0-5]\d)([.,]\d+)?s?")
_LONG_ZONE = re.compile(r" \(?(?:[A-Z][\w.]* ){1,4}?(Standard|Daylight|Summer) Time\)?$")
# A region's name does not say whether daylight saving is in force.
_REGION = re.compile(r" [A-Z][a-z]+/[A-Z][\w/-]+$")
# As C's ctime writes it.
_YEAR_LAST = re.compile(r"^([A-Za-z ]+\d\d?) ([\d:.]+(?: [A-Z]{3,5})?) (\d{4})$")
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.年]) ?(\d{1,2})[-/.月] ?(\d{1,4})日?")
_MONTH_NAMES = "jan f[eé][bv] m[aä]r a[pv]r ma[yi] jun|juin jul|juil aug|ao[uû] sep o[ck]t nov d[eé][cz]"


class Stamp(NamedTuple):
    """A time as one cell gives it."""

    date: str
    """Empty for a time of day."""
    seconds: float
    """Since midnight, less the offset of its zone, or the hour of daylight saving."""
    fields: int
    """Two for '12:30', three for '12:30:00'."""
    has_zone: bool


def read_stamp(cell: str) -> Stamp | None:
    """The time in a cell. Two fields are minutes and seconds, as Excel shows them, unless there is a date or AM."""
    match = _STAMP.fullmatch(cell) if ":" in cell and len(cell) < 80 else None
    if match and match["date"] and not days_by_order(match["date"]):
        match = None
    if match is None and 6 < len(cell) < 80:
        match = _STAMP.fullmatch(_in_usual_form(cell))
    if match is None or (match["date"] and not days_by_order(match["date"])):
        return None
    first, second = int(match["first"]), int(match["second"])
    half = match["late"] or match["early"]
    if half:
        first = first % 12 + (12 if half[0] in "pP下" else 0)
    if match["third"] or match["date"] or half:
        whole_s = first * 3600 + second * 60 + int(match["third"] or 0)
    else:
        whole_s = first * 60 + second
    if match["sign"]:
        whole_s -= int(match["sign"] + "1") * (int(match["hours"]) * 3600 + int(match["minutes"] or 0) * 60)
    elif _SUMMER_ZONE.fullmatch(match["zone"] or ""):
        whole_s -= 3600
    fraction_s = float("0." + (match["fraction"] or match["ms"] or "0"))
    return Stamp(
        match["date"] or "", whole_s + fraction_s, 3 if match["third"] else 2, bool(match["sign"] or match["zone"])
    )


def _in_usual_form(cell: str) -> str:
    text = tidy(cell).strip("[]")
    text = _LONG_ZONE.sub(lambda zone: " ST" if zone[1] == "Standard" else " XDT", _REGION.sub("", text))
    text = re.sub(r" \(([A-Z]+[-+\d:]*)\)$", r" \1", text)
    if alone := _TIME_ALONE.fullmatch(text):
        return "{0}:{2}:{3}{4}".format(*alone.groups(""))
    if named := _FILE_NAME.fullmatch(text):
        day, *clock, fraction, rest = named.groups("")
        day = f"{day[:4]}-{day[4:6]}-{day[6:]}" if day.isdigit() else re.sub("[_:]", "-", day)
        return f"{day} {':'.join(filter(None, clock))}.{fraction or 0}{rest}"
    return _YEAR_LAST.sub(r"\1 \3 \2", text)


@lru_cache(maxsize=256)
def days_by_order(text: str) -> dict[DateOrder, int]:
    """The day's number, for each order of its fields that makes it a date."""
    readings: dict[DateOrder, tuple[str, str, str]] = {}
    orders: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
    if numeric := _NUMERIC_DATE.fullmatch(text):
        first, mark, second, third = numeric.groups()
        if len(first) == 4:
            readings = dict.fromkeys(orders, (first, second, third))
        elif mark == ".":
            readings = dict.fromkeys(orders, (third, second, first))
        else:
            readings = {"dmy": (third, second, first), "mdy": (third, first, second)}
            if len(third) <= 2:
                readings["ymd"] = (first, second, third)
    elif named := _with_month_name(text):
        readings = dict.fromkeys(orders, named)
    days = {}
    for order, (year, month, day) in readings.items():
        try:
            if len(year) in (2, 4):
                days[order] = date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day)).toordinal()
        except ValueError:
            continue
    return days


def _with_month_name(text: str) -> tuple[str, str, str] | None:
    numbers, words = re.findall(r"[0-9]+", text), re.findall(r"[^\W\d_]+", text.lower())
    if len(numbers) != 2 or not 1 <= len(words) <= 2 or max(map(len, numbers)) > 4:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    for month, name in enumerate(_MONTH_NAMES.split(), 1):
        if re.match(name, words[-1]):
            return year, str(month), day
    return None


class Calendar:
    """A count of days from a log's first date. It takes no side on 01/02/2026 until the order would change it."""

    def __init__(self, first_date: str, order: DateOrder | None) -> None:
        self._first_date = first_date
        self._first = {key: day for key, day in days_by_order(first_date).items() if order in (None, key)}
        self._latest = ("", 0)

    def days_since_first(self, text: str) -> int:
        if text != self._latest[0]:
            days = days_by_order(text)
            counts = {order: days[order] - first for order, first in self._first.items() if order in days}
            if not counts:
                raise ValueError(f"{text!r} is not a date in the order given or used so far")
            if len(set(counts.values())) > 1:
                raise ValueError(
                    f"the order of day and month is ambiguous, and changes the time from {self._first_date} to {text}: "
                    f"give --date-order {' or '.join(counts)}"
                )
            self._first = {order: self._first[order] for order in counts}
            self._latest = (text, next(iter(counts.values())))
        return self._latest[1]

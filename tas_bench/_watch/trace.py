"""One attempt's trace, followed as it grows, in memory that does not."""

import json
import math
from pathlib import Path
from typing import Any

from tas_bench._observers.feed import Point

MOST_POINTS = 1200
Span = tuple[float, float]
WHOLE: Span = (-math.inf, math.inf)


class Trace:
    """A live trace, with the figures of the whole. Only the points in `span_s` are kept, so a zoom has full detail."""

    def __init__(self, path: Path, span_s: Span = WHOLE) -> None:
        self._path, self._span_s = path, span_s
        self._offset, self._last_line = 0, b""
        self._start_over()

    def read(self) -> dict[str, Any]:
        self._read_new_lines()
        points = list(self._points)
        if self._before:
            points.insert(0, self._before)
        if self._after:
            points.append(self._after)
        windows = dict.fromkeys(name for point in points for name in point.windows)
        return {
            "step_s": self._step_s,
            "marks": list(self._marks),
            "points": [_row(point) for point in points],
            "radios": self._radios,
            "windows": {name: [point.windows.get(name) for point in points] for name in windows},
            "latest": self._latest and _row(self._latest),
            "highest": self._highest,
            "crossed_s": self._crossed_s if self._crossed_s is not None else self._first_point_over_s,
        }

    def _start_over(self) -> None:
        self._points: list[Point] = []
        self._before: Point | None = None
        self._after: Point | None = None
        self._latest: Point | None = None
        self._marks: list[tuple[float, str]] = []
        self._radios: list[str] = []
        self._highest: tuple[float, float] | None = None
        self._crossed_s: float | None = None
        self._first_point_over_s: float | None = None
        self._step_s = 1

    def _read_new_lines(self) -> None:
        try:
            with self._path.open("rb") as file:
                file.seek(self._offset - len(self._last_line))
                if file.read(len(self._last_line)) != self._last_line:  # Another file has taken its name.
                    self._offset, self._last_line = file.seek(0), b""
                    self._start_over()
                for line in file:
                    if not line.endswith(b"\n"):
                        break
                    self._offset, self._last_line = self._offset + len(line), line
                    self._take(line)
        except OSError:
            return  # Not written yet, deleted or out of reach. What was read is still true.

    def _take(self, line: bytes) -> None:
        try:
            match json.loads(line):
                case {"time_s": time_s, "text": text}:
                    self._marks.append((_number(time_s), str(text)))
                case {"radios": [*names]}:
                    self._radios = list(map(str, names))
                case {"crossed_s": time_s}:
                    self._crossed_s = _number(time_s)
                case [time_s, *values]:
                    self._take_point(_point(time_s, values))
        except (ValueError, TypeError, IndexError):
            return  # Torn by a power cut.

    def _take_point(self, point: Point) -> None:
        if self._latest and point.time_s < self._latest.time_s:
            self._start_over()
        self._latest = point
        if self._highest is None or point.rolling_ratio > self._highest[1]:
            self._highest = (point.time_s, point.rolling_ratio)
        if point.rolling_ratio > 1 and self._first_point_over_s is None:
            self._first_point_over_s = point.time_s
        if point.time_s < self._span_s[0]:
            self._before = point
        elif point.time_s > self._span_s[1]:
            self._after = self._after or point
        else:
            self._add(point)
        while len(self._points) > MOST_POINTS:
            self._step_s *= 2
            finer, self._points = self._points, []
            for earlier in finer:
                self._add(earlier)

    def _add(self, point: Point) -> None:
        if self._points and self._points[-1].time_s // self._step_s == point.time_s // self._step_s:
            self._points[-1].merge(point)
        else:
            self._points.append(point)


def _row(point: Point) -> list[float | None]:
    row: list[float | None] = [point.time_s]
    for part in (point, *point.radios):
        row += [float(f"{part.level:.5g}"), part.peak_level, part.requested_level, part.limit_level, part.rolling_ratio]
    return row


def _point(time_s: float, values: list[Any]) -> Point:
    windows = values.pop() if isinstance(values[-1], dict) else {}
    point, *radios = (_alone(time_s, *values[first : first + 5]) for first in range(0, len(values), 5))
    point.radios, point.windows = tuple(radios), {name: _number(ratio) for name, ratio in windows.items()}
    return point


def _alone(time_s: float, level: float, peak: float, request: float | None, limit: float, ratio: float) -> Point:
    requested = None if request is None else _number(request)
    return Point(_number(time_s), _number(level), _number(peak), requested, _number(limit), _number(ratio))


def _number(given: float) -> float:
    if not math.isfinite(value := float(given)):
        raise ValueError(given)
    return value

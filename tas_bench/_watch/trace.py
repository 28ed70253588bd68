"""Follows one attempt's trace as it grows, in memory that does not."""

import json
import math
from pathlib import Path

from tas_bench._observers.feed import Point

MOST_POINTS = 1200


class Trace:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._offset = 0
        self._start_over()

    def as_json(self) -> str:
        self._read_new_lines()
        points = ",".join(point.as_json() for point in self._points)
        return f'{{"step_s":{self._step_s},"marks":{json.dumps(self._marks)},"points":[{points}]}}'

    def _start_over(self) -> None:
        self._points: list[Point] = []
        self._marks: list[tuple[float, str]] = []
        self._step_s = 1

    def _read_new_lines(self) -> None:
        try:
            if self._path.stat().st_size < self._offset:
                self._offset = 0
                self._start_over()
            with self._path.open("rb") as file:
                file.seek(self._offset)
                for line in file:
                    if not line.endswith(b"\n"):
                        break
                    self._offset += len(line)
                    self._take(line)
        except OSError:
            return  # Not written yet, or the feed was deleted.

    def _take(self, line: bytes) -> None:
        try:
            if line.startswith(b"{"):
                mark = json.loads(line)
                self._marks.append((_number(mark["time_s"]), str(mark["text"])))
                return
            time_s, *values = line.strip(b"[]\r\n").split(b",")
            point, *radios = (_point(time_s, *values[first : first + 5]) for first in range(0, len(values), 5))
            point.radios = tuple(radios)
        except (ValueError, KeyError, TypeError):
            return  # Torn by a power cut.
        if self._points and point.time_s < self._points[-1].time_s:
            self._start_over()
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


def _point(time_s: bytes, level: bytes, peak: bytes, request: bytes, limit: bytes, ratio: bytes) -> Point:
    requested = None if request == b"null" else _number(request)
    return Point(_number(time_s), _number(level), _number(peak), requested, _number(limit), _number(ratio))


def _number(text: bytes | float) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value

"""Writes what the live page needs under `DIR/live/`. Nothing there is evidence, and the folder may be deleted.

Each attempt has a trace that only grows: a JSON array for each second, and an object for each mark, for the radios'
names and for the first crossing of the limit. In a test of several radios, the array's five values after the time come
again for each radio alone. If a radio has several windows, the array ends with an object that gives each one's part.
`status.json` says what the run is doing, and its age shows whether the run is alive.
"""

import json
import math
import threading
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from tas_bench._base.clock import RealClock, Task
from tas_bench._model.base import Model
from tas_bench._model.plan import PlannedTest
from tas_bench._model.progress import RadioReading, Reading, RunObserver
from tas_bench._model.record import CriterionBroken, Event
from tas_bench._model.summary import AttemptSummary, RunManifest, Summary
from tas_bench._observers.outcome import describe_milestone, describe_trouble
from tas_bench._observers.replaced_file import replace_or_overwrite

LIVE_FOLDER, STATUS_FILE = "live", "status.json"
_WRITE_EVERY_WALL_S = 0.5
_MOST_MARKS = 1000


def trace_name(test_id: str, attempt: int) -> str:
    return f"{test_id}.{attempt}.jsonl"


class Status(Model):
    written_utc: datetime
    ended: bool = False
    test: str | None = None
    attempt: int | None = None
    failed: bool = False
    max_ratio: float | None = None
    test_left_s: float | None = None
    run_left_s: float | None = None
    prompt: str | None = None
    activity: str | None = None
    """The last message since an attempt began or ended."""


@dataclass(slots=True)
class Point:
    """A stretch of readings. Merging keeps the highest of everything, and the lowest limit."""

    time_s: float
    level: float
    peak_level: float
    requested_level: float | None
    limit_level: float
    rolling_ratio: float
    radios: tuple["Point", ...] = ()
    windows: dict[str, float] = field(default_factory=dict)
    """By the radio's number and the window's length, as in `0:100`."""
    count: int = 1

    @classmethod
    def of(cls, reading: Reading) -> "Point":
        def alone(part: Reading | RadioReading) -> "Point":
            levels = part.level, part.peak_level, part.requested_level, part.limit_level
            return cls(reading.time_s, *levels, part.rolling_ratio)

        point = alone(reading)
        point.radios = tuple(map(alone, reading.radios))
        for number, windows in enumerate([radio.windows for radio in reading.radios] or [reading.windows]):
            if len(windows) > 1:
                point.windows |= {f"{number}:{window_s:g}": round(ratio, 7) for window_s, ratio in windows.items()}
        return point

    def merge(self, later: "Point") -> None:
        for radio, its_later in zip(self.radios, later.radios, strict=False):
            radio.merge(its_later)
        for name, ratio in later.windows.items():
            self.windows[name] = max(self.windows.get(name, 0.0), ratio)
        self.count += later.count
        self.time_s = later.time_s
        self.level += (later.level - self.level) * later.count / self.count
        self.peak_level = max(self.peak_level, later.peak_level)
        self.limit_level = min(self.limit_level, later.limit_level)
        self.rolling_ratio = max(self.rolling_ratio, later.rolling_ratio)
        if later.requested_level is not None:
            self.requested_level = max(self.requested_level or 0.0, later.requested_level)

    def as_json(self) -> str:
        values = [point._values() for point in (self, *self.radios)]
        if self.windows:
            values.append(json.dumps(self.windows))
        return f"[{self.time_s:.2f},{','.join(values)}]"

    def _values(self) -> str:
        request = "null" if self.requested_level is None else f"{self.requested_level:.5g}"
        return f"{self.level:.5g},{self.peak_level:.5g},{request},{self.limit_level:.5g},{self.rolling_ratio:.7g}"


class LiveFeed(RunObserver):
    """The observer behind the live page. A task on the wall clock writes, so a slow drive holds nothing up."""

    def __init__(self) -> None:
        self._clock = RealClock()
        self._folder = Path()
        self._writer: Task | None = None
        self._stopped = threading.Event()
        self._unwritten: deque[tuple[str, Point | str]] = deque()
        self._lines: dict[str, list[str]] = {}
        """By trace. They stay here while a file is held or its drive is gone."""
        self._trace = ""
        self._point: Point | None = None
        self._point_ends_s = 0.0
        self._mark_count = 0
        self._running: tuple[str, int] | None = None
        self._latest: Reading | None = None
        self._run_left_s: float | None = None
        self._broken = self._crossed = False
        self._prompt: str | None = None
        self._activity: str | None = None

    def run_preparing(self, folder: Path, doing: str) -> None:
        self._activity = doing
        self._start_writing(folder)

    def run_started(self, folder: Path, manifest: RunManifest, summary: Summary) -> None:
        self._activity = None
        self._start_writing(folder)

    def message(self, text: str) -> None:
        self._activity = text

    def attempt_started(self, test: PlannedTest, attempt: int, run_left_s: float) -> None:
        self._close_point()
        self._trace, self._mark_count = trace_name(test.id, attempt), 0
        self._latest, self._run_left_s = None, run_left_s
        self._broken = self._crossed = False
        self._running, self._activity = (test.id, attempt), None

    def reading(self, reading: Reading) -> None:
        before, self._latest = self._latest, reading
        if reading.failed and not (before and before.failed):
            self._write_soon()
        if before is None and reading.radios:
            self._add_fact(radios=[radio.name for radio in reading.radios])
        if reading.over_limit_s is not None and not self._crossed:
            self._crossed = True
            self._add_fact(crossed_s=round(reading.over_limit_s, 2))
        point = Point.of(reading)
        # The mean may peak between two readings, and the curve must reach the figure that the text gives.
        if reading.max_ratio > (before.max_ratio if before else 0.0):
            point.rolling_ratio = max(point.rolling_ratio, reading.max_ratio)
        if self._point is not None and reading.time_s < self._point_ends_s:
            self._point.merge(point)
            return
        self._close_point()
        self._point_ends_s = math.floor(reading.time_s) + 1
        self._point = point

    def event(self, event: Event) -> None:
        if isinstance(event, CriterionBroken):
            self._broken = True
            self._write_soon()
        text = describe_milestone(event) or describe_trouble(event)
        if text and event.time_s >= 0 and self._mark_count < _MOST_MARKS:
            self._mark_count += 1
            self._add_fact(time_s=round(event.time_s, 2), text=text[:200])

    def prompt(self, text: str | None) -> None:
        self._prompt = text

    def attempt_finished(self, test: PlannedTest, attempt: AttemptSummary, summary: Summary) -> None:
        self._close_point()
        self._run_left_s = self._latest.run_left_s if self._latest else self._run_left_s
        self._running = self._latest = self._activity = None

    def run_finished(self, summary: Summary) -> None:
        self._close_point()
        if self._writer is not None:
            self._writer.cancelled = True
            self._clock.wake(self._writer)
            self._stopped.wait(5)

    def _start_writing(self, folder: Path) -> None:
        self._folder = folder / LIVE_FOLDER
        self._writer = self._writer or self._clock.spawn("live feed", self._keep_writing)

    def _add_fact(self, **fact: object) -> None:
        self._unwritten.append((self._trace, json.dumps(fact)))

    def _write_soon(self) -> None:
        if self._writer is not None:
            self._clock.wake(self._writer)

    def _close_point(self) -> None:
        if self._point is not None:
            self._unwritten.append((self._trace, self._point))
            self._point = None

    def _keep_writing(self, task: Task) -> None:
        try:
            while not task.cancelled:
                self._write(ended=False)
                self._clock.rest(task, _WRITE_EVERY_WALL_S)
            for _ in range(10):
                if self._write(ended=True):
                    break
                self._clock.rest(task, 0.02)
        finally:
            self._stopped.set()

    def _write(self, ended: bool) -> bool:
        """Write the traces and the status. False if something is still to be written."""
        for _ in range(len(self._unwritten)):
            trace, entry = self._unwritten.popleft()
            self._lines.setdefault(trace, []).append(entry if isinstance(entry, str) else entry.as_json())
        with suppress(OSError):
            self._folder.mkdir(exist_ok=True)
        for trace, lines in list(self._lines.items()):
            with suppress(OSError), (self._folder / trace).open("a", encoding="utf-8", newline="\n") as file:
                file.write("\n".join(lines) + "\n")
                file.flush()
                del self._lines[trace]
        try:
            replace_or_overwrite(self._folder / STATUS_FILE, self._status(ended).model_dump_json().encode())
        except (OSError, ValueError):
            return False
        return not self._lines

    def _status(self, ended: bool) -> Status:
        if ended:
            return Status(written_utc=self._clock.utc_now(), ended=True)
        test, attempt = self._running or (None, None)
        reading = self._latest
        return Status(
            written_utc=self._clock.utc_now(),
            test=test,
            attempt=attempt,
            failed=test is not None and (self._broken or (reading is not None and reading.failed)),
            max_ratio=reading.max_ratio if reading else None,
            test_left_s=reading.test_left_s if reading else None,
            run_left_s=reading.run_left_s if reading else self._run_left_s,
            prompt=self._prompt,
            activity=self._activity,
        )

"""What the page shows of a run folder."""

import re
import threading
from functools import lru_cache
from pathlib import Path
from typing import Any, Generic, TypeVar

from tas_bench._base.clock import Clock
from tas_bench._base.errors import InputError
from tas_bench._base.wording import describe_duration
from tas_bench._model.base import Model
from tas_bench._model.plan import PlannedTest
from tas_bench._model.summary import NotRun, RunManifest, Summary, TestSummary
from tas_bench._observers.feed import LIVE_FOLDER, STATUS_FILE, Status, trace_name
from tas_bench._observers.outcome import headline, tally
from tas_bench._storage.replacing import current
from tas_bench._watch.trace import Trace

SILENT_AFTER_S = 20.0
Content = TypeVar("Content", bound=Model)


class _Followed(Generic[Content]):
    """A file that is opened only when it has changed, because on Windows an open file cannot be replaced."""

    def __init__(self, path: Path, model: type[Content]) -> None:
        self._path, self._model = path, model
        self._version: tuple[int, int, int] | None = None
        self._content: Content | None = None
        self.problem: str | None = None

    def latest(self) -> Content | None:
        try:
            stat = (path := current(self._path)).stat()
            if (version := (stat.st_ino, stat.st_mtime_ns, stat.st_size)) != self._version:
                self._content, self._version = self._model.model_validate_json(path.read_bytes()), version
            self.problem = None
        except OSError as error:
            self.problem = f"{self._path.name} cannot be read: {error.strerror}"
        except ValueError:
            self.problem = f"{self._path.name} is damaged, or from another version of tas-bench"
        return self._content


class RunView:
    """Safe to call from several threads."""

    def __init__(self, folder: Path, clock: Clock) -> None:
        self._folder, self._clock = folder, clock
        self._lock = threading.Lock()
        self._manifest = _Followed(folder / "run.json", RunManifest)
        self._summary = _Followed(folder / "summary.json", Summary)
        self._status = _Followed(folder / LIVE_FOLDER / STATUS_FILE, Status)
        self._trace_at = lru_cache(maxsize=16)(Trace)
        manifest = self._manifest.latest()
        if manifest is None:
            raise InputError(f"{folder}: is not a run's folder: {self._manifest.problem}")
        self._first_manifest = manifest
        self._last_status = self._status.latest()
        self._changed_wall_s: float | None = None
        self._opened_wall_s = clock.wall_s()

    def trace_json(self, test_id: str, attempt: int) -> str | None:
        if not re.fullmatch(r"[\w-]{1,200}", test_id):
            return None
        with self._lock:
            if test_id not in (self._manifest.latest() or self._first_manifest).chosen:
                return None
            return self._trace_at(self._folder / LIVE_FOLDER / trace_name(test_id, attempt)).as_json()

    def state(self) -> dict[str, Any]:
        with self._lock:
            manifest = self._manifest.latest() or self._first_manifest
            # The status first: a run writes its last summary before it says that it has ended.
            status = self._status.latest()
            summary = self._summary.latest()
            phase, notices = self._phase(manifest, status, summary)
            if self._summary.problem and (summary or phase != "running"):
                notices.append(f"{self._summary.problem}.")
        live = status if phase == "running" else None
        done = {test.id: test for test in summary.tests} if summary else {}
        not_run = {test.id: test for test in summary.not_run} if summary else {}
        chosen = set(manifest.chosen)
        over = summary is not None and phase in ("finished", "stopped")
        return {
            "device": manifest.device.name,
            "procedure": manifest.rulebook.name,
            "windows": manifest.rulebook.describe_windows(),
            "simulated": summary.simulated if summary else manifest.bench.simulated,
            "phase": phase,
            "verdict": summary.verdict if summary and over else None,
            "headline": headline(summary) if summary and over else None,
            "tally": tally(test.verdict for test in done.values()),
            "notices": notices,
            "prompt": live.prompt if live else None,
            "run_left": _left(live.run_left_s) if live else None,
            "test_left": _left(live.test_left_s) if live else None,
            "left_out": len(manifest.plan.tests) - len(chosen),
            "covered": len(manifest.plan.covered),
            "tests": [
                _test_state(test, done.get(test.id), not_run.get(test.id), status, phase)
                | {"section": manifest.rulebook.kind(test.kind).clause}
                for test in manifest.plan.tests
                if test.id in chosen
            ],
        }

    def _phase(self, manifest: RunManifest, status: Status | None, summary: Summary | None) -> tuple[str, list[str]]:
        unsafe = [f"The bench may not be safe: {step}" for step in summary.unsafe] if summary else []
        silent_s = (self._clock.utc_now() - (status.written_utc if status else manifest.started_utc)).total_seconds()
        if status != self._last_status:
            self._last_status, self._changed_wall_s = status, self._clock.wall_s()
        # A clock may have been set, and on a shared drive two clocks may differ. What we saw ourselves counts first.
        if self._changed_wall_s is not None:
            silent_s = self._clock.wall_s() - self._changed_wall_s
        else:
            silent_s = max(silent_s, self._clock.wall_s() - self._opened_wall_s)
        if status is not None and not status.ended and silent_s < SILENT_AFTER_S:
            return "running", []
        if summary is not None and summary.finished:
            return "finished", unsafe
        go_on = "To continue, use tas-bench resume."
        if status is not None and status.ended:
            why = f" {summary.stopped_because.rstrip('.')}." if summary and summary.stopped_because else ""
            return "stopped", [*unsafe, f"The run stopped before its end.{why} {go_on}"]
        if silent_s < SILENT_AFTER_S:
            return "running", []
        died = f"The run seems to have stopped. It has written nothing for {describe_duration(silent_s)}."
        return "silent", [*unsafe, f"{died} RF may still be on. {go_on}"]


def _left(left_s: float | None) -> str | None:
    return None if left_s is None else describe_duration(left_s)


def _test_state(
    test: PlannedTest, result: TestSummary | None, not_run: NotRun | None, status: Status | None, phase: str
) -> dict[str, Any]:
    attempts: list[dict[str, Any]] = [
        {
            "number": attempt.attempt,
            "status": attempt.verdict.value,
            "max_ratio": attempt.max_ratio,
            "reasons": attempt.reasons,
            "warnings": attempt.warnings,
        }
        for attempt in (result.attempts if result else ())
    ]
    label, max_ratio = (result.verdict.value, result.max_ratio) if result else ("waiting", None)
    if result is None and (phase != "running" or test.obstacle):
        label = "not run"
    if status is not None and status.test == test.id and status.attempt not in [one["number"] for one in attempts]:
        label = "cut off" if phase != "running" else "failing" if status.failed else "running"
        max_ratio = status.max_ratio
        reasons = ["A failure is proven."] if status.failed else []
        attempts.append(
            {"number": status.attempt, "status": label, "max_ratio": max_ratio, "reasons": reasons, "warnings": []}
        )
    return {
        "id": test.id,
        "kind": test.kind,
        "measurement": test.measurement,
        "configurations": test.configurations,
        "budget": test.budget,
        "parameter_set": test.parameter_set,
        "status": label,
        "max_ratio": max_ratio,
        "why": (not_run.why if not_run else test.obstacle) if label == "not run" else None,
        "attempts": attempts,
    }

"""What the live view shows of a run's folder."""

import re
import threading
from functools import lru_cache
from pathlib import Path
from typing import Any, Generic, TypeVar

from tas_bench._base.clock import Clock
from tas_bench._base.errors import InputError
from tas_bench._base.wording import describe_duration
from tas_bench._model.base import Model
from tas_bench._model.summary import RunManifest, Summary
from tas_bench._observers.feed import LIVE_FOLDER, STATUS_FILE, Status, trace_name
from tas_bench._observers.outcome import advice_if_unsafe, headline, tally
from tas_bench._storage import run_folder
from tas_bench._storage.replacing import current
from tas_bench._watch.progress import choose_shown, doubt_about_plot, progress_of
from tas_bench._watch.trace import WHOLE, Span, Trace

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
    """The view of whichever run the folder holds. Safe to call from several threads."""

    def __init__(self, folder: Path, clock: Clock, in_console: bool = False) -> None:
        self._folder, self._clock, self._in_console = folder, clock, in_console
        self._go_on = "To continue, press Resume." if in_console else "To continue, use tas-bench resume."
        self._lock = threading.RLock()
        self._manifest_file = _Followed(folder / run_folder.MANIFEST, RunManifest)
        if (manifest := self._manifest_file.latest()) is None:
            raise InputError(f"{folder}: is not a run's folder: {self._manifest_file.problem}")
        self._begin(manifest)

    def trace(self, test_id: str, attempt: int, span_s: Span = WHOLE) -> dict[str, Any] | None:
        with self._lock:
            self._is_another_run()
            return self._trace(test_id, attempt, span_s)

    def snapshot(self, test_id: str | None = None, attempt: int | None = None, span_s: Span = WHOLE) -> dict[str, Any]:
        """The state with one attempt's trace, so that a page never pairs the text of one moment with another's plot."""
        with self._lock:
            while True:
                state = self.state()
                test, shown = choose_shown(state["tests"], state["phase"], test_id, attempt)
                trace = self._trace(test["id"], shown["number"], span_s) if test and shown else None
                if not self._is_another_run():
                    break
        doubt = doubt_about_plot(shown, trace) if shown and trace else None
        return state | {"shown": {"test": test, "attempt": shown, "trace": trace, "doubt": doubt}}

    def state(self) -> dict[str, Any]:
        with self._lock:
            while True:
                # The status first: a run writes its last summary before it says that it has ended.
                status, summary = self._status.latest(), self._summary.latest()
                if not self._is_another_run():
                    break
            manifest = self.manifest
            phase, notices = self._phase(status, summary)
            if not manifest.bench_plugin and (phase == "silent" or (phase != "running" and summary and summary.unsafe)):
                bench_file = next(iter(manifest.bench.sources), None)
                notices.append('Press "Make the bench safe".' if self._in_console else advice_if_unsafe(bench_file))
            if self._summary.problem and phase != "unreachable" and (summary or phase != "running"):
                notices.append(f"{self._summary.problem}.")
        live = status if phase == "running" else None
        over = summary if phase in ("finished", "stopped") else None
        tests = progress_of(manifest, summary, status, phase)
        kept = manifest.rework.ids("kept") if manifest.rework else ()
        done = {test["id"] for test in tests if test["done"]}
        return {
            "run": f"{manifest.started_utc.isoformat()} {manifest.seed}",
            "device": manifest.device.name,
            "procedure": manifest.rulebook.name,
            "windows": manifest.rulebook.describe_windows(manifest.device.configurations),
            "simulated": summary.simulated if summary else manifest.bench.simulated,
            "phase": phase,
            "verdict": over.verdict if over else None,
            "campaign_verdict": over.campaign_verdict if over else None,
            "headline": headline(over) if over else None,
            "tally": tally(test.verdict for test in (summary.tests if summary else ()) if test.id in done),
            "notices": notices,
            "prompt": live.prompt if live else None,
            "activity": live.activity if live else None,
            "run_left": _left(live.run_left_s) if live else None,
            "test_left": _left(live.test_left_s) if live else None,
            "left_out": len({test.id for test in manifest.plan.tests} - {*manifest.chosen, *kept}),
            "kept": len(kept),
            "covered": len(manifest.plan.covered),
            "tests": tests,
        }

    def _begin(self, manifest: RunManifest) -> None:
        """Start on a new run. Nothing that was read of an earlier run in this folder is kept."""
        self.manifest = manifest
        self._summary = _Followed(self._folder / run_folder.SUMMARY, Summary)
        self._status = _Followed(self._folder / LIVE_FOLDER / STATUS_FILE, Status)
        self._trace_at = lru_cache(maxsize=16)(Trace)
        self._last_status = self._status.latest()
        self._changed_wall_s: float | None = None
        self._opened_wall_s = self._clock.wall_s()
        self.expects_lock = False
        """Not every shared drive shows a lock. Only where it is known to show does its absence prove a death."""

    def _is_another_run(self) -> bool:
        manifest = self._manifest_file.latest()
        if manifest is None or manifest is self.manifest:
            return False
        self._begin(manifest)
        return True

    def _trace(self, test_id: str, attempt: int, span_s: Span) -> dict[str, Any] | None:
        if not re.fullmatch(r"[\w-]{1,200}", test_id) or test_id not in self.manifest.chosen:
            return None
        return self._trace_at(self._folder / LIVE_FOLDER / trace_name(test_id, attempt), span_s).read()

    def _silent_s(self, status: Status | None) -> float:
        """A clock may have been set, and on a shared drive two clocks may differ. What we saw ourselves comes first."""
        if status != self._last_status:
            self._last_status, self._changed_wall_s = status, self._clock.wall_s()
        if self._changed_wall_s is not None:
            return self._clock.wall_s() - self._changed_wall_s
        written_utc = status.written_utc if status else self.manifest.started_utc
        return max((self._clock.utc_now() - written_utc).total_seconds(), self._clock.wall_s() - self._opened_wall_s)

    def _phase(self, status: Status | None, summary: Summary | None) -> tuple[str, list[str]]:
        if problem := self._manifest_file.problem:
            return "unreachable", [f"The run's folder is out of reach: {problem}. This is the last that was seen."]
        unsafe = [f"The bench may not be safe: {step}" for step in summary.unsafe] if summary else []
        silent_s = self._silent_s(status)
        is_locked = run_folder.is_running(self._folder)
        self.expects_lock |= is_locked
        alive = silent_s < (2.0 if self.expects_lock and not is_locked else SILENT_AFTER_S)
        if status is not None and not status.ended and alive:
            return "running", []
        if summary is not None and summary.finished:
            return "finished", unsafe
        if status is not None and status.ended:
            why = f" {summary.stopped_because.rstrip('.')}." if summary and summary.stopped_because else ""
            return "stopped", [*unsafe, f"The run stopped before its end.{why} {self._go_on}"]
        if alive:
            return "running", []
        silence = f"It has written nothing for {describe_duration(silent_s)}. RF may still be on."
        if is_locked:
            return "silent", [*unsafe, f"The run's process is still there, but seems to hang. {silence}"]
        return "silent", [*unsafe, f"The run seems to have stopped. {silence} {self._go_on}"]


def _left(left_s: float | None) -> str | None:
    return None if left_s is None else describe_duration(left_s)

"""What is going on in a working folder: its runs, and the commands that are using a bench."""

import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flask import current_app

from tas_bench._base.clock import RealClock
from tas_bench._base.errors import InputError, InstrumentError, StorageError, TasBenchError
from tas_bench._console.folder import WorkingFolder
from tas_bench._console.jobs import Job, Jobs
from tas_bench._observers.feed import LIVE_FOLDER
from tas_bench._storage import mailbox, run_folder
from tas_bench._watch.run_view import RunView

_LOOK_FOR_RUNS_S = _STOP_WAIT_S = 2.0


@dataclass(frozen=True)
class Activity:
    """A command that is using a bench, whether a console or a terminal started it."""

    mailbox: Path
    run: str | None
    job: Job | None

    @property
    def id(self) -> str:
        return self.run or (self.job.id if self.job else "")

    @property
    def may_transmit(self) -> bool:
        return self.job is None or self.job.record.command != "safe"


class Station:
    """The state that all pages share. It only caches: the truth is in the files."""

    def __init__(self, folder: WorkingFolder) -> None:
        self.folder, self.jobs = folder, Jobs(folder)
        self.starting = threading.Lock()
        """Held from the look at what is running until the start, so that two tabs cannot both start a thing."""
        self._clock = RealClock()
        self._views: dict[str, RunView] = {}
        self._locked_runs: list[str] = []
        self._look_again_s = 0.0

    def view(self, run: str) -> RunView:
        """A run that has been seen keeps its view, which says so when its folder goes out of reach."""
        if run not in self._views:
            self._views[run] = RunView(self.folder.run(run), self._clock, in_console=True)
            self._views[run].expects_lock |= self.jobs.latest(run, "run", "resume") is not None
        return self._views[run]

    def runs(self) -> list[dict[str, Any]]:
        """The newest first. One that cannot be read has only its `name` and its `problem`."""
        runs: list[dict[str, Any]] = []
        unreadable = []
        for name in self.folder.runs():
            try:
                state = (view := self.view(name)).state()
                runs.append(state | {"name": name, "started_utc": view.manifest.started_utc})
            except (InputError, OSError) as error:
                unreadable.append({"name": name, "problem": self.folder.shorten(str(error))})
        return sorted(runs, key=lambda run: run["started_utc"], reverse=True) + unreadable

    def activities(self, fresh: bool = True) -> list[Activity]:
        if fresh or self._clock.now_s() > self._look_again_s:
            self._look_again_s = self._clock.now_s() + _LOOK_FOR_RUNS_S
            self._locked_runs = [run for run in self.folder.runs() if run_folder.is_running(self.folder.root / run)]
        found = [
            Activity(job.folder, job.record.run, job)
            for job in self.jobs.all()
            if job.record.command in ("run", "resume", "check", "safe") and job.is_running
        ]
        for run in self._locked_runs:
            if all(activity.run != run for activity in found) and run_folder.is_running(self.folder.root / run):
                with suppress(InputError):
                    found.append(Activity(self.folder.inside(f"{run}/{LIVE_FOLDER}"), run, None))
        return found

    def bench_of(self, run: str) -> str | None:
        """The name of its bench file. None for the simulated bench, and for a file outside the folder."""
        with suppress(InputError, OSError):
            manifest = self.view(run).manifest
            if not manifest.bench_plugin and manifest.bench.sources:
                return self.folder.name_of(manifest.bench.sources[0])
        return None

    def make_safe(self, chosen: str | None = None) -> list[Job]:
        """Stop all that runs, which would turn the RF on again. Then start `safe` on `chosen`, or each bench in use.

        With none in use, it takes the bench that was used last, or the only one. Another may be a colleague's.
        """
        activities = self.activities()
        for activity in activities:
            # An earlier `safe` may finish its work, but need not wait for a person beside the new one.
            if activity.may_transmit or mailbox.read_desk(activity.mailbox).prompt:
                with suppress(OSError):
                    mailbox.ask_to_stop(activity.mailbox)
        files = [name for name in self.folder.contents().benches if name != "sim"]
        in_use = (each.job.record.bench if each.job else self.bench_of(each.id) for each in activities)
        benches = [chosen] if chosen else [bench for bench in dict.fromkeys(in_use) if bench in files]
        if not benches:
            benches = files if len(files) < 2 else self._last_used(files)
        # A run makes its bench safe sooner than a new process could, and most instruments take only one link.
        with suppress(InstrumentError):
            self._clock.wait_until(lambda: not self.may_transmit(), _STOP_WAIT_S, "the stop", poll_s=0.1)
        return [self._start_safe(bench) for bench in benches if bench]

    def may_transmit(self) -> bool:
        return any(activity.may_transmit for activity in self.activities(fresh=False))

    def _start_safe(self, bench: str) -> Job:
        """A folder that cannot be written has no room for a job, which must not keep the RF on."""
        try:
            return self.jobs.start("safe", [f"--bench=./{bench}"], None, bench)
        except (OSError, TasBenchError) as error:
            done = self.jobs.wait_for("safe", f"--bench=./{bench}")
            outcome = "may NOT be safe" if done.returncode else "was made safe all the same"
            if self.may_transmit():
                outcome = "may NOT be safe, since something is still running and can turn the RF on again"
            said = (done.stdout + done.stderr).decode(errors="replace")
            raise StorageError(f"The working folder cannot be written: {error}\n{bench} {outcome}.\n{said}") from error

    def _last_used(self, files: list[str]) -> list[str]:
        uses = [(job.record.started_utc, job.record.bench) for job in self.jobs.all() if job.record.command != "safe"]
        for run in self.folder.runs():
            if bench := self.bench_of(run):
                uses.append((self.view(run).manifest.started_utc, bench))
        return [bench for _, bench in sorted((time, bench) for time, bench in uses if bench and bench in files)[-1:]]


def station() -> Station:
    """The station of the app which is answering."""
    found: Station = current_app.extensions["station"]
    return found

"""One sitting of a run: it has the tests carried out, keeps the summary, and tells the observers."""

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from tas_bench._base.console import unblocked
from tas_bench._base.errors import InputError, InstrumentError, Interrupted, StorageError, UnreadableError
from tas_bench._bench.opening import OpenBench
from tas_bench._campaign import news
from tas_bench._campaign.bench_runner import BenchRunner
from tas_bench._campaign.jobs import Simulation, jobs_of
from tas_bench._campaign.ledger import History, Ledger
from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.reworking import judge_again
from tas_bench._campaign.signals import interrupts_through
from tas_bench._link.traffic import append_log
from tas_bench._model.plan import PlannedTest
from tas_bench._model.progress import Reading
from tas_bench._model.summary import RunManifest, Summary
from tas_bench._observers.feed import LIVE_FOLDER
from tas_bench._scenario.scripts import Scenario
from tas_bench._storage import run_folder
from tas_bench._storage.replacing import current
from tas_bench._storage.retrying import StorageRetry
from tas_bench._storage.sharing import digest_of
from tas_bench._storage.summarising import summarise
from tas_bench._storage.verifying import alterations

_SAFE_FIRST = "First the bench is made safe. This waits for any instrument that does not answer."
_TAKEN_OVER = "Interrupted. The scenario or the algorithm did not stop, so its attempt was left as after a kill."
_NO_SUMMARY = (
    f"{run_folder.SUMMARY} is missing or damaged, so it is made again from the attempts' samples. "
    "Its digests are lost: a deleted attempt or a changed traffic log can no longer be seen."
)
_LEFT_UNCLOSED = "The closing level check needs a person. Leave the cables as they are, and resume the run."


class Campaign:
    """One sitting of a run, in a folder that is locked and holds its manifest.

    The tests run on `bench`, or with a `simulation`, in jobs that each have a simulated bench of their own.
    """

    def __init__(
        self,
        folder: Path,
        manifest: RunManifest,
        bench: OpenBench,
        scripts: Mapping[str, Scenario],
        options: RunOptions,
        simulation: Simulation | None,
    ) -> None:
        self._folder, self._manifest, self._equipment = folder, manifest, bench.equipment
        self._desk = bench.desk
        self._scripts, self._options, self._simulation = scripts, options, simulation
        self._observers = news.Broadcast(options.observers)
        self._retry = StorageRetry(bench.equipment.bench.run.storage_patience_s, self._observers.message)
        self._stored = self._retry(folder, self._stored_summary)
        self._run_sha256 = self._stored.run_sha256 if self._stored else self._digest(run_folder.MANIFEST)
        self._ledger = Ledger(folder, manifest, History.of(self._stored), self._retry)
        self._chosen = manifest.to_measure
        mark = folder / run_folder.TAS_OFF_MARK
        self._runner = BenchRunner(self._chosen, bench, scripts, self._ledger, options, self._hear, mark)
        self._ahead_s: dict[str, float] = {}
        """The estimate for each test that has not begun."""
        self._trouble: str | None = None
        self._not_passed: str | None = None
        self._unsafe: list[str] = []

    def run(self, notices: Iterable[str] = (), resuming: bool = False) -> Summary:
        """Go through the tests. Raises `Interrupted` once the bench is safe and the summary written."""
        if resuming and (altered := alterations(self._folder, self._manifest, self._stored)):
            advice = "Nothing was changed. Put these files back as they were, or start a new run."
            raise StorageError(
                "\n  ".join([f"{self._folder} cannot be resumed, and its results do not stand:", *altered, advice])
            )
        stopped_because: str | None = "An error in tas-bench itself."
        interrupted = False
        with (
            unblocked("stdout"),
            unblocked("stderr"),
            interrupts_through(self._equipment.clock, self._retry.hurry, partial(self._end, _TAKEN_OVER)) as stop,
            self._desk.open_to_console(self._folder / LIVE_FOLDER, stop),
        ):
            try:
                self._begin(list(notices), resuming)
                stopped_because = self._go_through()
            except (StorageError, InstrumentError) as error:
                stopped_because = str(error)
            except KeyboardInterrupt:
                stopped_because, interrupted = "Interrupted.", True
            finally:
                summary = self._end(stopped_because)
        if interrupted:
            raise Interrupted
        return summary

    def _begin(self, notices: list[str], resuming: bool) -> None:
        if resuming and not self._stored and run_folder.attempt_files(self._folder):
            notices.append(_NO_SUMMARY)
        if self._stored and self._stored.traffic_sha256:
            # The digest goes before the log grows, or a kill in between would look like an alteration.
            self._write(self._summary().model_copy(update={"unsafe": self._stored.unsafe}))
        self._equipment.traffic.write_to(self._folder / run_folder.TRAFFIC)
        # A run that ended well has nothing to make safe, and its bench may be in other use by now.
        if resuming and ((self._stored and self._stored.unsafe) or not self._summary().finished):
            self._observers.tell(lambda observer: observer.run_preparing(self._folder, _SAFE_FIRST))
            self._runner.begin_safe()
        try:
            self._retry(self._folder, partial(judge_again, self._folder, self._manifest))
            notices += self._ledger.recover()
            self._write(self._summary())
        finally:
            summary = self._summary()
            self._observers.tell(lambda observer: observer.run_started(self._folder, self._manifest, summary))
        notices += [f"{test.id} cannot run on this bench: {test.obstacle}" for test in self._chosen if test.obstacle]
        for notice in notices:
            self._observers.message(notice)

    def _go_through(self) -> str | None:
        """Have the open tests carried out. Returns why the run stopped early, if it did."""
        waiting = self._ledger.open_tests(self._chosen, self._options.retry)
        self._ahead_s = {test.id: test.estimated_duration_s for test in waiting}
        if self._simulation is None:
            self._runner.run()
        else:
            ids = {test.id for test in (*waiting, *self._ledger.unclosed(self._chosen))}
            self._simulate(self._simulation, [test for test in self._chosen if test.id in ids])
        if self._trouble:
            return self._trouble
        if self._not_passed and (self._ahead_s or not self._summary().finished):
            return f"--fail-fast: {self._not_passed} did not pass."
        return _LEFT_UNCLOSED if self._ledger.unclosed(self._chosen) else None

    def _simulate(self, simulation: Simulation, tests: list[PlannedTest]) -> None:
        def must_stop() -> bool:
            self._equipment.clock.sleep(0)  # Lets an interrupt in.
            return bool(self._trouble or self._not_passed)

        self._take_in_traffic()
        try:
            jobs = jobs_of(tests, self._ledger.history)
            simulation.run(jobs, self._scripts, self._hear, must_stop)
        finally:
            self._take_in_traffic()
            for line in self._ledger.recover():
                self._observers.message(line)

    def _hear(self, item: news.News) -> None:
        """Take one piece of news. Raises `StorageError` if the summary cannot be written."""
        tell = self._observers.tell
        match item:
            case Reading():
                reading = replace(item, run_left_s=item.test_left_s + sum(self._ahead_s.values()))
                tell(lambda observer: observer.reading(reading))
            case news.AttemptStarted(test, number):
                self._ahead_s.pop(test.id, None)
                left_s = test.estimated_duration_s + sum(self._ahead_s.values())
                tell(lambda observer: observer.attempt_started(test, number, left_s))
            case news.Journaled(event):
                tell(lambda observer: observer.event(event))
            case news.Prompted(prompt):
                tell(lambda observer: observer.prompt(prompt))
            case news.Message(text):
                self._observers.message(text)
            case news.Alert(text):
                tell(lambda observer: observer.alert(text))
            case news.Printed(text):
                print(text, end="")
            case History():
                self._ledger.history.adopt(item)
                self._write(self._summary())
            case news.AttemptFinished(test, attempt):
                summary = self._summary()
                tell(lambda observer: observer.attempt_finished(test, attempt, summary))
            case news.TestEnded(test, ends_the_run):
                self._ahead_s.pop(test.id, None)
                self._not_passed = self._not_passed or (test.id if ends_the_run else None)
            case news.JobEnded(trouble, unsafe):
                self._trouble = self._trouble or trouble
                self._unsafe += [step for step in unsafe if step not in self._unsafe]

    def _take_in_traffic(self) -> None:
        whole = self._folder / run_folder.TRAFFIC
        for part in sorted(self._folder.glob(run_folder.traffic_part("*"))):
            self._retry(whole, partial(append_log, part, whole))

    def _end(self, stopped_because: str | None) -> Summary:
        """Make the bench safe, close the traffic log and write the last summary, which tells what went wrong here."""
        unsafe = (*self._unsafe, *self._runner.end_safe())
        summary = self._summary(stopped_because).model_copy(update={"unsafe": unsafe})
        try:
            with contextlib.closing(self._equipment.traffic) as traffic:
                self._retry(self._folder / run_folder.TRAFFIC, traffic.flush)
            summary = summary.model_copy(update={"traffic_sha256": self._digest(run_folder.TRAFFIC)})
        except StorageError as error:
            summary = _stopped(summary, error)
        try:
            self._write(summary)
        except StorageError as error:
            summary = _stopped(summary, error)
        with contextlib.suppress(OSError):
            for path in run_folder.catch_up(self._folder, overwrite=True):
                self._observers.message(
                    f"{path} is open in another program, so its newest version waits in {current(path).name}. "
                    "tas-bench reads that one. Close the file, and `tas-bench resume` puts it in place."
                )
        self._observers.tell(lambda observer: observer.run_finished(summary))
        return summary

    def _stored_summary(self) -> Summary | None:
        """The summary of the last sitting. One that is missing or damaged is made again from the attempts' files."""
        try:
            return run_folder.read_summary(self._folder)
        except InputError as error:
            if isinstance(error, UnreadableError) and not isinstance(error.__cause__, FileNotFoundError):
                raise
            return None

    def _summary(self, stopped_because: str | None = None) -> Summary:
        history = self._ledger.history
        return summarise(
            self._manifest, self._run_sha256, history.attempts, history.left, history.closing_checks, stopped_because
        )

    def _write(self, summary: Summary) -> None:
        self._retry(self._folder / run_folder.SUMMARY, lambda: run_folder.write_summary(self._folder, summary))
        with contextlib.suppress(OSError):
            run_folder.catch_up(self._folder)

    def _digest(self, file: str) -> str:
        return self._retry(self._folder / file, lambda: digest_of(self._folder / file))


def _stopped(summary: Summary, error: StorageError) -> Summary:
    return summary.model_copy(update={"stopped_because": summary.stopped_because or str(error)})

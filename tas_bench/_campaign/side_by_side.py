"""A simulated run: each test on a bench of its own, in this process and in helpers beside it."""

import contextlib
import queue
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tas_bench._base.errors import InputError, StorageError
from tas_bench._base.helper import HelperLostError
from tas_bench._base.workers import packed
from tas_bench._bench.opening import OpenBench
from tas_bench._campaign.alone import Diary, Order, Rehearser
from tas_bench._campaign.campaign import LEFT_UNCLOSED, Campaign, Conduct
from tas_bench._campaign.crew import Crew
from tas_bench._link.traffic import append_log
from tas_bench._model.base import Verdict
from tas_bench._model.plan import PlannedTest
from tas_bench._model.summary import RunManifest, Summary
from tas_bench._scenario.scripts import Scenario
from tas_bench._storage import run_folder

_LOOK_S = 0.1


def sendable(value: object) -> bytes:
    try:
        return packed(value)
    except Exception as error:
        raise InputError(
            f"jobs: a scenario or the algorithm cannot be sent to another process ({error}). "
            "Put it in a file of its own and give that file, or use one job"
        ) from error


def _trouble_in(summary: Summary) -> str | None:
    """A closing level check that waits for a person holds up no other test."""
    return None if summary.stopped_because == LEFT_UNCLOSED else summary.stopped_because


class _Relay(Diary):
    """Tells at once."""

    def __init__(self, tell: Callable[..., None]) -> None:
        self._tell = tell

    def take(self, method: str, *arguments: object) -> None:
        self._tell(method, *arguments)


class SideBySide(Campaign):
    """Only this process keeps the books. Observers hear of its own tests live, and of a helper's between those."""

    def __init__(
        self,
        folder: Path,
        manifest: RunManifest,
        bench: OpenBench,
        scripts: Mapping[str, Scenario],
        conduct: Conduct,
        rehearser: Rehearser,
    ) -> None:
        super().__init__(folder, manifest, bench, scripts, conduct)
        self._rehearser = rehearser
        self._left_s: dict[str, float] = {}
        self._later_s = 0.0
        self._stopped_because: str | None = None
        self._not_passed: str | None = None

    def _open_all(self, tests: list[PlannedTest], already_safe: bool) -> None:
        """Each test opens its own."""

    def _go_through(self, waiting: list[PlannedTest]) -> str | None:
        ids = {test.id for test in (*waiting, *self._unclosed())}
        tests = [test for test in self._chosen if test.id in ids]
        self._left_s = {test.id: test.estimated_duration_s for test in tests}
        self._take_in_traffic("*")
        with self._crew(tests) as crew:
            while order := crew.next_order():
                self._clock.sleep(0)  # Lets an interrupt in.
                self._rehearser.rehearse(order, self._scripts, _Relay(self._tell), self._ledger.traffic)
                if self._stopped_because or self._not_passed:
                    crew.begin_no_more()
                while not crew.answers.empty():
                    self._hear(*crew.answers.get())
            while crew.has_more_to_tell:
                self._clock.sleep(0)
                with contextlib.suppress(queue.Empty):
                    self._hear(*crew.answers.get(timeout=_LOOK_S))
        if self._not_passed and self._left_s and not self._stopped_because:
            return f"--fail-fast: {self._not_passed} did not pass."
        return self._stopped_because

    @contextlib.contextmanager
    def _crew(self, tests: list[PlannedTest]) -> Iterator[Crew]:
        crew = Crew([Order(test, self._ledger.books_of(test)) for test in tests], self._ends_the_run)
        count = min(self._conduct.jobs, len(tests)) - 1
        try:
            if count > 0:
                crew.hire(count, sendable(replace(self._rehearser, folder=self._folder.absolute())))
            yield crew
        finally:
            for answer in crew.dismiss():
                self._hear(*answer)
            if count > 0:
                self._take_in_traffic("*")
                for line in self._ledger.recover():
                    self._observers.message(line)

    def _ends_the_run(self, summary: Summary) -> bool:
        return bool(_trouble_in(summary) or self._fails_fast(summary))

    def _fails_fast(self, summary: Summary) -> str | None:
        failed = (test.id for test in summary.tests if test.verdict is not Verdict.PASS)
        return next(failed, None) if self._conduct.fail_fast else None

    def _hear(self, test: PlannedTest | None, answer: Diary | HelperLostError) -> None:
        if isinstance(answer, Diary):
            with contextlib.suppress(AttributeError):  # Under pythonw there is no standard output.
                sys.stdout.write(answer.printed)
            for method, arguments in answer.news:
                self._tell(method, *arguments)
        elif test is None:
            self._observers.message(f"One of the jobs could not start, and the others do its share: {answer}")
        else:
            self._stopped_because = self._stopped_because or f"The job that ran {test.id} was lost: {answer}."
        if test is not None:
            self._take_in_traffic(test.id)

    def _tell(self, method: str, *arguments: Any) -> None:
        """Turns the news of a run of one test into news of this run."""
        if method == "run_finished":
            self._close_test(*arguments)
            return
        if method == "attempt_started":
            test, number, left_s = arguments
            self._later_s = sum(self._left_s.values()) - self._left_s[test.id]
            arguments = (test, number, left_s + self._later_s)
        elif method == "reading":
            arguments = (replace(arguments[0], run_left_s=arguments[0].run_left_s + self._later_s),)
        elif method == "attempt_finished":
            self._ledger.adopt(arguments[2])
            arguments = (*arguments[:2], self._write_or_stop())
        self._observers.tell(lambda observer: getattr(observer, method)(*arguments))

    def _close_test(self, summary: Summary) -> None:
        self._ledger.adopt(summary)
        for test in (*summary.tests, *(test for test in summary.not_run if test.chosen)):
            self._left_s.pop(test.id, None)
        self._unsafe |= {step: step for step in summary.unsafe}
        self._stopped_because = self._stopped_because or _trouble_in(summary)
        self._not_passed = self._not_passed or self._fails_fast(summary)

    def _write_or_stop(self) -> Summary:
        """An observer's exception stops nothing, and this runs inside one."""
        try:
            return self._ledger.write()
        except StorageError as error:
            self._stopped_because = self._stopped_because or str(error)
            return self._ledger.summary()

    def _take_in_traffic(self, test_ids: str) -> None:
        for part in sorted(self._folder.glob(run_folder.traffic_part(test_ids))):
            self._patience(self._ledger.traffic, partial(append_log, part, self._ledger.traffic))

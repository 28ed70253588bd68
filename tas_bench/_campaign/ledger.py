"""A run's attempts so far, kept in step with their files."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._campaign.headers import bare_header
from tas_bench._model.plan import PlannedTest
from tas_bench._model.record import LevelCheck
from tas_bench._model.summary import AttemptSummary, ClosingCheck, RunManifest, Summary
from tas_bench._storage import run_folder
from tas_bench._storage.retrying import StorageRetry
from tas_bench._storage.sealing import copy_with, passes_with, replace_damaged, seal
from tas_bench._storage.summarising import has_verdict, is_settled, is_unconfirmed, standing, summarise_attempt


@dataclass
class History:
    """What has happened to some tests, by their ids. It is plain data, which goes to a job and comes back."""

    attempts: dict[str, list[AttemptSummary]] = field(default_factory=dict)
    closing_checks: list[ClosingCheck] = field(default_factory=list)
    left: dict[str, str] = field(default_factory=dict)
    """Why a test was passed over in this sitting."""

    @classmethod
    def of(cls, summary: Summary | None) -> "History":
        if summary is None:
            return cls()
        return cls({test.id: list(test.attempts) for test in summary.tests}, list(summary.closing_checks))

    def about(self, tests: Sequence[PlannedTest]) -> "History":
        return History({test.id: list(self.attempts.get(test.id, ())) for test in tests}, list(self.closing_checks))

    def adopt(self, part: "History") -> None:
        self.attempts |= part.attempts
        self.closing_checks += [check for check in part.closing_checks if check not in self.closing_checks]
        self.left |= part.left


@dataclass(frozen=True)
class Ledger:
    """A history and the folder that holds its files. What touches the folder raises `StorageError`, after `retry`."""

    folder: Path
    manifest: RunManifest
    history: History
    retry: StorageRetry

    def attempts(self, test: PlannedTest) -> list[AttemptSummary]:
        return self.history.attempts.setdefault(test.id, [])

    def next_attempt(self, test: PlannedTest) -> int:
        return max((attempt.attempt for attempt in self.attempts(test)), default=0) + 1

    def enter(self, test: PlannedTest, number: int, crash: str | None = None) -> AttemptSummary:
        """Seal an attempt's file, and count it."""
        file = run_folder.attempt_file(test.id, number)
        self.retry(path := self.folder / file, lambda: seal(path, crash))
        self.attempts(test).append(attempt := self.retry(path, lambda: summarise_attempt(self.folder, file)))
        return attempt

    def open_tests(self, tests: Sequence[PlannedTest], another_round: bool) -> list[PlannedTest]:
        """The tests that get an attempt. With `another_round`, only a pass or a failure settles a test."""
        is_done = has_verdict if another_round else partial(is_settled, retries=self.manifest.bench.run.retries)
        return [test for test in tests if not test.obstacle and not is_done(self.attempts(test))]

    def unclosed(self, tests: Sequence[PlannedTest]) -> list[PlannedTest]:
        """The tests whose pass waits for a closing level check."""
        tried = filter(self.attempts, tests)
        return [test for test in tried if is_unconfirmed(standing(self.attempts(test)), self.history.closing_checks)]

    def close(self, tests: Sequence[PlannedTest], levels: Sequence[LevelCheck], now_utc: datetime) -> list[PlannedTest]:
        """Judge these tests' passes with a closing level check. Returns the tests that no longer pass."""
        confirmed, undone = [], []
        for test in tests:
            file = standing(self.attempts(test)).file
            if self.retry(path := self.folder / file, partial(passes_with, path, levels)):
                confirmed.append(file)
            else:
                number = self.next_attempt(test)
                copy = self.folder / run_folder.attempt_file(test.id, number)
                self.retry(copy, partial(copy_with, path, levels, copy, number))
                self.enter(test, number)
                undone.append(test)
        check = ClosingCheck(made_utc=now_utc, levels=tuple(levels), confirmed=tuple(confirmed))
        self.history.closing_checks.append(check)
        return undone

    def recover(self) -> list[str]:
        """Enter the files that a kill left out of the summary. Returns a line about each."""
        attempts_folder, lines = self.folder / run_folder.ATTEMPTS, []
        self.retry(attempts_folder, lambda: attempts_folder.mkdir(exist_ok=True))
        tests = {test.id: test for test in self.manifest.plan.tests if test.id in self.manifest.chosen}
        for test_id, number in run_folder.attempt_files(self.folder):
            if (test := tests.get(test_id)) is None or number < self.next_attempt(test):
                continue
            try:
                attempt = self.enter(test, number)
            except InputError:
                path = self.folder / run_folder.attempt_file(test_id, number)
                written_utc = datetime.fromtimestamp(path.stat().st_mtime, UTC)
                header = bare_header(self.manifest, test, number, written_utc)
                self.retry(path, partial(replace_damaged, path, header))
                attempt = self.enter(test, number)
            if test in self.manifest.to_measure:
                lines.append(f"Kept {attempt.file}: {attempt.status}, {attempt.verdict}.")
            else:
                lines.append(f"Judged {test_id} again, from its earlier samples: {attempt.verdict}.")
        return lines

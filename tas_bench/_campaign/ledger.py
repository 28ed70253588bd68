"""A run's attempts so far, kept in step with its folder."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from tas_bench._base.errors import InputError, StorageError, UnreadableError
from tas_bench._campaign.headers import bare_header
from tas_bench._link.traffic import TrafficLog
from tas_bench._model.plan import PlannedTest
from tas_bench._model.record import LevelCheck
from tas_bench._model.summary import AttemptSummary, ClosingCheck, RunManifest, Summary
from tas_bench._storage import run_folder
from tas_bench._storage.patience import Patience
from tas_bench._storage.replacing import current
from tas_bench._storage.sealing import copy_with, passes_with, replace_damaged, seal
from tas_bench._storage.sharing import digest_of
from tas_bench._storage.summarising import is_unconfirmed, standing, summarise, summarise_attempt


def _stopped(summary: Summary, error: StorageError) -> Summary:
    return summary.model_copy(update={"stopped_because": summary.stopped_because or str(error)})


@dataclass(frozen=True)
class Books:
    run_sha256: str
    attempts: Mapping[str, Sequence[AttemptSummary]]
    closing_checks: Sequence[ClosingCheck] = ()
    unsafe: bool = False


class Ledger:
    """Whatever touches the folder waits for it with `patience`, and raises `StorageError`."""

    def __init__(self, folder: Path, manifest: RunManifest, patience: Patience) -> None:
        self.left: dict[str, str] = {}
        """Why a chosen test was passed over."""
        self.traffic = folder / run_folder.TRAFFIC
        self.tas_off_mark: Path | None = folder / run_folder.TAS_OFF_MARK
        self._folder, self._manifest, self._patience = folder, manifest, patience
        books = self._first_books()
        self._run_sha256, self.was_left_unsafe = books.run_sha256, books.unsafe
        self._attempts = {test_id: list(attempts) for test_id, attempts in books.attempts.items()}
        self._closing_checks = list(books.closing_checks)

    def _first_books(self) -> Books:
        if not (summary := self._patience(self._folder, self._stored_summary)):
            return Books(self._digest(run_folder.MANIFEST), {})
        attempts = {test.id: test.attempts for test in summary.tests}
        return Books(summary.run_sha256, attempts, summary.closing_checks, bool(summary.unsafe))

    def books_of(self, test: PlannedTest) -> Books:
        return Books(self._run_sha256, {test.id: tuple(self.attempts(test))}, tuple(self._closing_checks))

    def adopt(self, part: Summary) -> None:
        """Take over what a `PartLedger` has entered."""
        self._attempts |= {test.id: list(test.attempts) for test in part.tests}
        self._closing_checks += [check for check in part.closing_checks if check not in self._closing_checks]
        if not part.stopped_because:
            self.left |= {test.id: test.why for test in part.not_run if test.chosen}

    def _stored_summary(self) -> Summary | None:
        """One that is missing or damaged is made again from the attempts' files."""
        try:
            return run_folder.read_summary(self._folder)
        except InputError as error:
            if isinstance(error, UnreadableError) and not isinstance(error.__cause__, FileNotFoundError):
                raise
            return None

    def _digest(self, file: str) -> str:
        return self._patience(self._folder / file, lambda: digest_of(self._folder / file))

    def _traffic_digest(self) -> str | None:
        return self._digest(run_folder.TRAFFIC)

    def attempts(self, test: PlannedTest) -> list[AttemptSummary]:
        return self._attempts.setdefault(test.id, [])

    def next_attempt(self, test: PlannedTest) -> int:
        return max((attempt.attempt for attempt in self.attempts(test)), default=0) + 1

    def enter(self, test: PlannedTest, number: int) -> AttemptSummary:
        """Seal an attempt's file, and count it."""
        file = run_folder.attempt_file(test.id, number)
        self._patience(path := self._folder / file, lambda: seal(path))
        self.attempts(test).append(attempt := self._patience(path, lambda: summarise_attempt(self._folder, file)))
        return attempt

    def waits_for_closing_check(self, test: PlannedTest) -> bool:
        attempts = self.attempts(test)
        return bool(attempts) and is_unconfirmed(standing(attempts), self._closing_checks)

    def close(self, tests: Sequence[PlannedTest], levels: Sequence[LevelCheck], now_utc: datetime) -> list[PlannedTest]:
        """Judge these tests' passes with a closing level check. Returns the tests that no longer pass."""
        confirmed, undone = [], []
        for test in tests:
            file = standing(self.attempts(test)).file
            if self._patience(path := self._folder / file, partial(passes_with, path, levels)):
                confirmed.append(file)
            else:
                number = self.next_attempt(test)
                copy = self._folder / run_folder.attempt_file(test.id, number)
                self._patience(copy, partial(copy_with, path, levels, copy, number))
                self.enter(test, number)
                undone.append(test)
        self._closing_checks.append(ClosingCheck(made_utc=now_utc, levels=tuple(levels), confirmed=tuple(confirmed)))
        return undone

    def recover(self) -> list[str]:
        """Enter the files that a kill left out of the summary. Returns a line about each."""
        attempts_folder, lines = self._folder / run_folder.ATTEMPTS, []
        self._patience(attempts_folder, lambda: attempts_folder.mkdir(exist_ok=True))
        tests = {test.id: test for test in self._manifest.plan.tests if test.id in self._manifest.chosen}
        for test_id, number in run_folder.attempt_files(self._folder):
            if (test := tests.get(test_id)) is None or number < self.next_attempt(test):
                continue
            try:
                attempt = self.enter(test, number)
            except InputError:
                path = self._folder / run_folder.attempt_file(test_id, number)
                written_utc = datetime.fromtimestamp(path.stat().st_mtime, UTC)
                header = bare_header(self._manifest, test, number, written_utc)
                self._patience(path, partial(replace_damaged, path, header))
                attempt = self.enter(test, number)
            lines.append(f"Kept {attempt.file}: {attempt.status}, {attempt.verdict}.")
        return lines

    def summary(self, stopped_because: str | None = None) -> Summary:
        return summarise(
            self._manifest, self._run_sha256, self._attempts, self.left, self._closing_checks, stopped_because
        )

    def write(self, summary: Summary | None = None) -> Summary:
        written = summary or self.summary()
        self._patience(self._folder / run_folder.SUMMARY, lambda: run_folder.write_summary(self._folder, written))
        with contextlib.suppress(OSError):
            run_folder.catch_up(self._folder)
        return written

    def finish(self, traffic: TrafficLog, stopped_because: str | None, unsafe: list[str]) -> Summary:
        """Close the traffic log and write the last summary. What goes wrong here is told in the summary."""
        summary = self.summary(stopped_because).model_copy(update={"unsafe": tuple(unsafe)})
        try:
            try:
                self._patience(self.traffic, traffic.flush)
            finally:
                traffic.close()
            summary = summary.model_copy(update={"traffic_sha256": self._traffic_digest()})
        except StorageError as error:
            summary = _stopped(summary, error)
        try:
            return self.write(summary)
        except StorageError as error:
            return _stopped(summary, error)

    def tidy(self) -> list[str]:
        """The last try at files that other programs hold. Returns a line about each that is left."""
        with contextlib.suppress(OSError):
            return [
                f"{path} is open in another program, so its newest version waits in {current(path).name}. "
                "tas-bench reads that one. Close the file, and `tas-bench resume` puts it in place."
                for path in run_folder.catch_up(self._folder, overwrite=True)
            ]
        return []


class PartLedger(Ledger):
    """Of one test on a simulated bench of its own. It touches only that test's files."""

    def __init__(self, books: Books, traffic: Path, folder: Path, manifest: RunManifest, patience: Patience) -> None:
        self._books = books
        super().__init__(folder, manifest, patience)
        self.traffic, self.tas_off_mark = traffic, None

    def _first_books(self) -> Books:
        return self._books

    def _traffic_digest(self) -> None:
        return None

    def recover(self) -> list[str]:
        return []

    def write(self, summary: Summary | None = None) -> Summary:
        return summary or self.summary()

    def tidy(self) -> list[str]:
        return []

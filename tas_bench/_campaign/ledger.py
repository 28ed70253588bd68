"""A run's attempts so far, kept in step with its folder."""

import contextlib
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._campaign.headers import bare_header
from tas_bench._model.plan import PlannedTest
from tas_bench._model.record import LevelCheck
from tas_bench._model.summary import AttemptSummary, ClosingCheck, RunManifest, Summary
from tas_bench._storage import disk, run_folder
from tas_bench._storage.layout import writing
from tas_bench._storage.sealing import copy_with, passes_with, replace_damaged, seal
from tas_bench._storage.summarising import is_unconfirmed, standing, summarise, summarise_attempt


class Ledger:
    def __init__(self, folder: Path, manifest: RunManifest) -> None:
        self.left: dict[str, str] = {}
        """Why a chosen test was passed over."""
        self.was_left_unsafe = False
        self._folder, self._manifest = folder, manifest
        self._run_sha256 = disk.sha256_of(folder / run_folder.MANIFEST)
        self._attempts: dict[str, list[AttemptSummary]] = {}
        self._closing_checks: list[ClosingCheck] = []
        # A summary that cannot be read is made again from the attempts' files.
        with contextlib.suppress(InputError):
            summary = run_folder.read_summary(folder)
            self._run_sha256, self.was_left_unsafe = summary.run_sha256, bool(summary.unsafe)
            self._attempts = {test.id: list(test.attempts) for test in summary.tests}
            self._closing_checks = list(summary.closing_checks)

    def attempts(self, test: PlannedTest) -> list[AttemptSummary]:
        return self._attempts.setdefault(test.id, [])

    def next_attempt(self, test: PlannedTest) -> int:
        return max((attempt.attempt for attempt in self.attempts(test)), default=0) + 1

    def enter(self, test: PlannedTest, number: int) -> AttemptSummary:
        """Seal an attempt's file, and count it."""
        file = run_folder.attempt_file(test.id, number)
        seal(self._folder / file)
        self.attempts(test).append(attempt := summarise_attempt(self._folder, file))
        return attempt

    def waits_for_closing_check(self, test: PlannedTest) -> bool:
        attempts = self.attempts(test)
        return bool(attempts) and is_unconfirmed(standing(attempts), self._closing_checks)

    def close(self, tests: Sequence[PlannedTest], levels: Sequence[LevelCheck], now_utc: datetime) -> list[PlannedTest]:
        """Judge these tests' passes with a closing level check. Returns the tests that no longer pass."""
        confirmed, undone = [], []
        for test in tests:
            file = standing(self.attempts(test)).file
            if passes_with(self._folder / file, levels):
                confirmed.append(file)
            else:
                number = self.next_attempt(test)
                copy_with(self._folder / file, levels, self._folder / run_folder.attempt_file(test.id, number), number)
                self.enter(test, number)
                undone.append(test)
        self._closing_checks.append(ClosingCheck(made_utc=now_utc, levels=tuple(levels), confirmed=tuple(confirmed)))
        return undone

    def recover(self) -> list[str]:
        """Enter the files that a kill left out of the summary. Returns a line about each."""
        attempts_folder, lines = self._folder / run_folder.ATTEMPTS, []
        with writing(attempts_folder):
            attempts_folder.mkdir(exist_ok=True)
            for part in attempts_folder.glob(f"*{disk.PART_SUFFIX}"):
                part.unlink()
        tests = {test.id: test for test in self._manifest.plan.tests if test.id in self._manifest.chosen}
        for test_id, number in run_folder.attempt_files(self._folder):
            if (test := tests.get(test_id)) is None or number < self.next_attempt(test):
                continue
            try:
                attempt = self.enter(test, number)
            except InputError:
                path = self._folder / run_folder.attempt_file(test_id, number)
                written_utc = datetime.fromtimestamp(path.stat().st_mtime, UTC)
                replace_damaged(path, bare_header(self._manifest, test, number, written_utc))
                attempt = self.enter(test, number)
            lines.append(f"Kept {attempt.file}: {attempt.status}, {attempt.verdict}.")
        return lines

    def summary(self, stopped_because: str | None = None) -> Summary:
        return summarise(
            self._manifest, self._run_sha256, self._attempts, self.left, self._closing_checks, stopped_because
        )

    def write(self) -> Summary:
        run_folder.write_summary(self._folder, summary := self.summary())
        return summary

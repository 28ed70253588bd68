"""The runs that a rework comes after, and their attempts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from tas_bench._criteria.judge import judge
from tas_bench._model.base import Verdict
from tas_bench._model.health import HealthReading
from tas_bench._model.plan import PlannedTest, ReferenceTest
from tas_bench._model.record import Header, Ruling
from tas_bench._model.rework import Change
from tas_bench._planner.reuse.reading import VerifiedRun, result_of, verified
from tas_bench._planner.rework.changes import place_in_time
from tas_bench._planner.rework.conditions import Conditions
from tas_bench._planner.rework.correcting import CorrectedAttempt
from tas_bench._storage.attempt_reader import open_attempt
from tas_bench._storage.earlier import copy_of


@dataclass(frozen=True, eq=False)
class EarlierAttempt:
    """One attempt of an earlier run."""

    run: VerifiedRun
    result: ReferenceTest
    header: Header
    is_whole: bool
    """Whether it ran to its end, and has the closing level check that it may need."""
    health: tuple[HealthReading, ...]
    origin: str | None
    """If it is an earlier attempt that was judged again, the digest of that one."""

    @property
    def then(self) -> Conditions:
        return Conditions.of(self.run.manifest)

    @property
    def failed(self) -> bool:
        return self.result.verdict is Verdict.FAIL

    def verdict_once_corrected(self, test: PlannedTest, now: Conditions, changes: Sequence[Change]) -> Verdict | None:
        """None if there are no such changes, or if its samples are not those of this test's rows."""
        rows = zip(self.header.configurations, map(now.device.configuration, test.configurations), strict=False)
        is_same = test.configurations == self.header.test.configurations and all(a.same_path(b) for a, b in rows)
        return self.judged_again(test, now, changes).verdict if changes and is_same else None

    def judged_again(self, test: PlannedTest, now: Conditions, corrections: Sequence[Change]) -> Ruling:
        file = self.result.file or ""
        with open_attempt(self.run.folder / file) as stored:
            return judge(CorrectedAttempt(stored, self.run, file, test, now, corrections))


def read_earlier(folders: Sequence[Path]) -> list[VerifiedRun]:
    """These runs and all that they came after, each verified, in the order in which they began."""
    runs: dict[str, VerifiedRun] = {}
    for folder in folders:
        run = verified(folder, "no run can come after it")
        for each in run.manifest.rework.runs if run.manifest.rework else ():
            runs.setdefault(each.summary_sha256, VerifiedRun.read(copy_of(each, folder)))
        runs[run.summary_sha256] = run
    return sorted(runs.values(), key=lambda run: (place_in_time(run.manifest), len(run.summary.tests)))


def attempts_of(number: int, run: VerifiedRun) -> Iterator[EarlierAttempt]:
    rejudged = run.manifest.rework.decided("rejudged") if run.manifest.rework else ()
    origins = {each.id: each.earlier.sha256 for each in rejudged if each.earlier}
    for test in run.summary.tests:
        for attempt in test.attempts:
            result = result_of(number, test, attempt, run.summary)
            # A pass that a closing level check undid has a further attempt, which speaks for it.
            unclosed = attempt.needs_closing_check and result.verdict is not Verdict.PASS
            with open_attempt(run.folder / attempt.file) as stored:
                is_whole = attempt.status == "completed" and not unclosed
                yield EarlierAttempt(run, result, stored.header, is_whole, attempt.health, origins.get(test.id))

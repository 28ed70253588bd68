"""Decides for each test whether its earlier result is kept, judged again, or measured again."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._base.wording import suggestion
from tas_bench._criteria.judge import judge
from tas_bench._model.alike import identity_differences
from tas_bench._model.base import Verdict
from tas_bench._model.bench import Bench
from tas_bench._model.configuration import RADIO_NAMES
from tas_bench._model.device import UNDECLARED
from tas_bench._model.health import HealthReading
from tas_bench._model.plan import PlannedTest, ReferenceTest
from tas_bench._model.record import Header, Ruling
from tas_bench._model.rework import Action, Change, Decision, EarlierFailure, Rework, describe_changes
from tas_bench._model.thresholds import CURRENT_THRESHOLDS
from tas_bench._planner.choice import Procedure
from tas_bench._planner.planning import default_test
from tas_bench._planner.reuse.reading import VerifiedRun, described, result_of, verified
from tas_bench._planner.rework.bench_changes import health_changes, sensor_loss_changes
from tas_bench._planner.rework.changes import (
    absences,
    budget_of,
    changes_to,
    firmware_changes,
    has_own_script,
    place_in_time,
    recorded_on,
    version_changes,
)
from tas_bench._planner.rework.conditions import Conditions, mends
from tas_bench._planner.rework.correcting import CorrectedAttempt
from tas_bench._planner.rework.successors import renamed
from tas_bench._storage.attempt_reader import open_attempt
from tas_bench._storage.earlier import copy_of

_Decided = tuple[Decision, Verdict | None]
"""A decision, and the verdict that the test has without being measured."""


@dataclass(frozen=True)
class After:
    """What the user says about the earlier runs."""

    folders: Sequence[Path]
    keep: Sequence[str] = ()
    """The kinds that new firmware cannot have touched."""
    reason: str | None = None

    @classmethod
    def given(cls, folders: Sequence[Path], keep: Sequence[str], reason: str | None = None) -> "After | None":
        """These options, or None if there is no earlier run."""
        if not folders and (keep or reason is not None):
            raise InputError(f"{'--keep' if keep else '--reason'} works only with --after")
        return cls(folders, keep, reason) if folders else None


@dataclass(frozen=True, eq=False)
class _Attempt:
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


def read_earlier(folders: Sequence[Path]) -> list[VerifiedRun]:
    """These runs and all that they came after, each verified, in the order in which they began."""
    runs: dict[str, VerifiedRun] = {}
    for folder in folders:
        run = verified(folder, "no run can come after it")
        for each in run.manifest.rework.runs if run.manifest.rework else ():
            runs.setdefault(each.summary_sha256, VerifiedRun.read(copy_of(each, folder)))
        runs[run.summary_sha256] = run
    return sorted(runs.values(), key=lambda run: (place_in_time(run.manifest), len(run.summary.tests)))


class Reworking:
    """A plan beside the runs that it comes after. If `now` has no bench, the latest run's is taken for it."""

    def __init__(self, after: After, procedure: Procedure, now: Conditions) -> None:
        self.runs = read_earlier(after.folders)
        self._after, self._procedure, rulebook = after, procedure, procedure.rulebook
        latest = self.runs[-1].manifest
        self._now = (
            now if now.bench else replace(now, bench=latest.bench, digests={**latest.input_digests, **now.digests})
        )
        self._refuse_unlike(now.bench)
        if unknown := next((kind for kind in after.keep if kind not in rulebook), None):
            raise InputError(f"--keep: {unknown!r} is not a kind of test{suggestion(unknown, rulebook.names)}")
        self._attempts = [each for number, run in enumerate(self.runs, 1) for each in _attempts_of(number, run)]

    def rework(self, planned: Sequence[PlannedTest], asked: Sequence[str] = ()) -> tuple[list[PlannedTest], Rework]:
        """The tests that the plan must gain, so that no failure is left behind, and what becomes of every test.

        `asked` has the ids of scenarios outside the plan that are to be measured in any case.
        """
        tests = {test.id: test for test in planned}
        repeats = [(attempt, self._repeat_of(attempt)) for attempt in self._attempts if attempt.failed]
        failures = [(attempt, self._failure(attempt, repeat)) for attempt, repeat in repeats]
        decisions = {test.id: self._decide(test, failures)[0] for test in planned}
        for test in (repeat for _, repeat in repeats if repeat and repeat.id not in (*tests, *asked)):
            decision, verdict = self._decide(test, failures)
            if verdict or test.kind in self._now.rulebook:
                tests[test.id], decisions[test.id] = test, decision
        # A test that the plan no longer asks for can still prove a failure, once it is corrected.
        for attempt in reversed(self._attempts):
            if (
                attempt.result.id not in (*tests, *asked)
                and not attempt.origin
                and (dropped := self._unplanned(attempt))
            ):
                decision, verdict = self._decide(dropped, failures)
                if verdict is Verdict.FAIL:
                    tests[dropped.id], decisions[dropped.id] = dropped, decision
        rework = Rework(
            runs=tuple(described(run) for run in self.runs),
            reason=self._after.reason,
            keep=tuple(self._after.keep),
            decisions=tuple(decisions.values()),
            failures=tuple(failure for _, failure in failures),
        )
        return list(tests.values())[len(planned) :], rework

    def _refuse_unlike(self, bench: Bench | None) -> None:
        for run in self.runs:
            if difference := next(identity_differences(run.manifest.device, self._now.device), None):
                raise InputError(f"{run.folder}: is a run of another device: {difference}")
            if (name := run.manifest.rulebook.name) != self._now.rulebook.name:
                raise InputError(f"{run.folder}: follows the procedure {name!r}, and not {self._now.rulebook.name!r}")
            if bench and run.summary.simulated != bench.simulated:
                which = "is simulated, and this bench is not" if run.summary.simulated else "is not simulated"
                raise InputError(f"{run.folder}: {which}. A measurement and a simulation cannot stand for each other")

    def _decide(self, test: PlannedTest, failures: Sequence[tuple[_Attempt, EarlierFailure]]) -> _Decided:
        own = [(attempt, failure) for attempt, failure in failures if failure.repeat == test.id]
        # A pass from before a failure says nothing about what has happened since.
        since = max((self._attempts.index(attempt) for attempt, _ in own), default=-1) + 1
        made = [each for each in reversed(self._attempts[since:]) if each.result.id == test.id]
        failed_kinds = {attempt.result.kind for attempt, _ in failures}
        # Only the run that recorded the samples knows their bench and their firmware.
        recorded = [attempt for attempt in made if not attempt.origin]
        options = [self._reuse(attempt, test, failed_kinds) for attempt in recorded]
        if failing := next((option for option in options if option[1] is Verdict.FAIL), None):
            return failing
        # Any sequence can fail, but only the one that failed can pass.
        if any(attempt.header.course.drawn or attempt.header.course.provocations for attempt, _ in own):
            seed = own[0][1].seed
            options = [option for each, option in zip(recorded, options, strict=True) if each.header.seed == seed]
        if passing := next((option for option in options if option[1] is Verdict.PASS), None):
            source = passing[0].earlier and passing[0].earlier.sha256
            judged = (self._reuse(each, test, failed_kinds) for each in made if each.origin == source)
            return next((option for option in judged if option[0].action == "kept"), passing)
        if options:
            return options[0]
        if not own:
            return Decision(id=test.id, action="measured", why="No earlier run has a result of it."), None
        attempt, failure = own[-1]
        if failure.changes:
            why = f"It failed. A pass will supersede that, because {describe_changes(failure.changes)}."
        else:
            why = "It failed, and the device has not changed. So the failure will stand, even if it now passes."
        return Decision(id=test.id, action="measured", why=why, changes=failure.changes, earlier=attempt.result), None

    def _reuse(self, attempt: _Attempt, test: PlannedTest, failed_kinds: set[str]) -> _Decided:
        """What this attempt can do for the test."""
        changes = changes_to(attempt.header, attempt.then, self._now, test)
        changes += health_changes(attempt.health, attempt.then.bench, self._now.bench)

        def decision(action: Action, why: str) -> Decision:
            ran_on = recorded_on(attempt.run.manifest, attempt.result.id)
            return Decision(
                id=test.id, action=action, why=why, changes=tuple(changes), earlier=attempt.result, firmware=ran_on
            )

        firmware = [change for change in changes if change.kind == "firmware"]
        corrections = [change for change in changes if change.kind == "correction"]
        if others := [change for change in changes if change.kind in ("device", "set-up")]:
            return decision("measured", _sentence([*firmware, *others])), None
        if firmware and not self._is_vouched_for(attempt, test.kind in failed_kinds):
            failed = " A kind that failed is never kept." if test.kind in self._after.keep else ""
            return decision("measured", _sentence(firmware) + failed), None
        if corrections and has_own_script(test.kind, self._now):
            return decision("measured", f"{_sentence(corrections)} Its scenario may judge the samples itself."), None
        verdict = attempt.result.verdict
        if attempt.is_whole and (corrections or not _is_judged_as_today(attempt.header, test, self._now)):
            result = self._judged_again(attempt, test, corrections)
            if result.verdict not in (Verdict.PASS, Verdict.FAIL) and (corrections or verdict is Verdict.PASS):
                cause = _sentence(corrections) or "It was judged by earlier rules."
                return decision("measured", f"{cause} Its samples now prove nothing. {result.reasons[0]}"), None
            if corrections or result.verdict is not verdict:
                why = _sentence([*firmware, *corrections]) or "It was judged by earlier rules."
                return decision(
                    "rejudged", why + ("" if result.verdict is Verdict.PASS else " It now fails.")
                ), result.verdict
        if verdict is not Verdict.PASS:
            return decision("measured", f"Its last attempt ended as {verdict}."), None
        if firmware:
            return decision("kept", f"{_sentence(firmware)} The laboratory keeps this kind of test."), verdict
        return decision("kept", "Nothing that it rests on has changed."), verdict

    def _is_vouched_for(self, attempt: _Attempt, kind_failed: bool) -> bool:
        """Whether the lab keeps it across new firmware: now, or in an earlier round on today's firmware."""
        if kind_failed:
            return False
        rounds = (run.manifest for run in self.runs if not firmware_changes(run.manifest.device, self._now.device))
        decisions = (each for manifest in rounds if manifest.rework for each in manifest.rework.decisions)
        spared = {each.earlier.sha256 for each in decisions if each.earlier and each.action != "measured"}
        samples = attempt.origin or attempt.result.sha256
        copies = {each.result.sha256 for each in self._attempts if each.origin == samples}
        return attempt.result.kind in self._after.keep or not spared.isdisjoint({samples, *copies})

    def _judged_again(self, attempt: _Attempt, test: PlannedTest, changes: Sequence[Change]) -> Ruling:
        file = attempt.result.file or ""
        with open_attempt(attempt.run.folder / file) as stored:
            return judge(CorrectedAttempt(stored, attempt.run, file, test, self._now, changes))

    def _failure(self, attempt: _Attempt, repeat: PlannedTest | None) -> EarlierFailure:
        changes = self._mending(attempt, repeat) if repeat else self._gone(attempt)
        rounds = (run.manifest.rework.failures for run in self.runs if run.manifest.rework)
        said = (each for failures in rounds for each in failures if each.result.sha256 == attempt.result.sha256)
        reason = next((each.reason for each in said if list(each.changes) == changes), self._after.reason)
        return EarlierFailure(
            result=attempt.result,
            changes=tuple(changes),
            repeat=repeat.id if repeat else None,
            seed=attempt.header.seed,
            reason=reason if changes else None,
        )

    def _mending(self, attempt: _Attempt, repeat: PlannedTest) -> list[Change]:
        """The changes for which a pass of `repeat` supersedes this failure."""
        header, then, now = attempt.header, attempt.then, self._now
        found = changes_to(header, then, now, repeat)
        if mending := list(filter(mends, found)):
            return mending
        # A correction explains a failure only if the same samples pass with it.
        losses = list(sensor_loss_changes(header, then.bench, now.bench))
        corrections = [change for change in found if change.kind == "correction" or change in losses]
        rows = zip(header.configurations, map(now.device.configuration, repeat.configurations), strict=False)
        is_same_test = repeat.configurations == header.test.configurations and all(a.same_path(b) for a, b in rows)
        if corrections and is_same_test and self._judged_again(attempt, repeat, corrections).verdict is Verdict.PASS:
            return corrections
        return []

    def _gone(self, attempt: _Attempt) -> list[Change]:
        """The changes that supersede a failure which no test can repeat."""
        then, now = attempt.then, self._now
        test = renamed(attempt.header, then, now)
        absent = list(absences(test, now))
        lost = [row for name in test.configurations if not now.row(name) and (row := then.row(name))]
        undeclared = {each.radio for each in now.device.not_covered if each.why == UNDECLARED}
        has_lost_set = test.parameter_set not in (None, *(each.name for each in now.device.parameter_sets))
        if has_lost_set or any(RADIO_NAMES[row.radio] not in undeclared for row in lost):
            return absent
        # A device does not stop sending because its file stops declaring a group or a radio.
        versions = list(filter(mends, version_changes(then.device, now.device)))
        return [*versions, *absent] if versions else []

    def _repeat_of(self, attempt: _Attempt) -> PlannedTest | None:
        """The same test on today's device, if it has one."""
        failed, test = attempt.header.test, renamed(attempt.header, attempt.then, self._now)
        if any(absences(test, self._now)):
            return None
        test = test.model_copy(update={"budget": budget_of(test, self._now.device)})
        # Its rows may no longer suit its kind, and can still be measured.
        with contextlib.suppress(InputError):
            test = self._as_today(test)
        return test.model_copy(update={"reason": f"It repeats {failed.id}, which failed in an earlier run."})

    def _unplanned(self, attempt: _Attempt) -> PlannedTest | None:
        """The test of an attempt that the plan has dropped, if nothing but corrections has happened to it."""
        kinds = {change.kind for change in changes_to(attempt.header, attempt.then, self._now)}
        if kinds != {"correction"} or attempt.result.kind not in self._now.rulebook:
            return None
        return attempt.header.test.model_copy(update={"catches": ()})

    def _as_today(self, test: PlannedTest) -> PlannedTest:
        device, rows = self._now.device, list(dict.fromkeys(test.configurations))
        return default_test(
            test.kind, device, self._procedure, rows, test.measurement, test.together, test.parameter_set
        )


def _attempts_of(number: int, run: VerifiedRun) -> Iterator[_Attempt]:
    rejudged = run.manifest.rework.decided("rejudged") if run.manifest.rework else ()
    origins = {each.id: each.earlier.sha256 for each in rejudged if each.earlier}
    for test in run.summary.tests:
        for attempt in test.attempts:
            result = result_of(number, test, attempt, run.summary)
            # A pass that a closing level check undid has a further attempt, which speaks for it.
            unclosed = attempt.needs_closing_check and result.verdict is not Verdict.PASS
            with open_attempt(run.folder / attempt.file) as stored:
                is_whole = attempt.status == "completed" and not unclosed
                yield _Attempt(run, result, stored.header, is_whole, attempt.health, origins.get(test.id))


def _is_judged_as_today(header: Header, test: PlannedTest, now: Conditions) -> bool:
    own = {"latest_after_burst_s": CURRENT_THRESHOLDS.latest_after_burst_s}
    rules = header.thresholds.model_copy(update=own), header.course, header.test.catches
    return rules == (CURRENT_THRESHOLDS, now.rulebook.kind(test.kind).course, test.catches)


def _sentence(changes: Sequence[Change]) -> str:
    text = describe_changes(changes)
    return f"Changed: {text}." if text else ""

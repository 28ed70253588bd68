"""Decides for each test whether its earlier result is kept, judged again, or measured again."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._base.wording import suggestion
from tas_bench._criteria.judge import judge
from tas_bench._model.alike import identity_differences
from tas_bench._model.base import Verdict
from tas_bench._model.bench import Bench
from tas_bench._model.device import Configuration, Device
from tas_bench._model.plan import PlannedTest, ReferenceTest
from tas_bench._model.record import Header, Ruling
from tas_bench._model.rework import Action, Change, Decision, EarlierFailure, Rework, describe_changes
from tas_bench._model.thresholds import CURRENT_THRESHOLDS
from tas_bench._planner.choice import Procedure
from tas_bench._planner.planning import default_test
from tas_bench._planner.reuse.reading import VerifiedRun, described, result_of, verified
from tas_bench._planner.rework.changes import (
    Conditions,
    absences,
    changes_to,
    firmware_changes,
    mends,
    place_in_time,
    recorded_on,
)
from tas_bench._planner.rework.correcting import CorrectedAttempt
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
    """A plan beside the runs that it comes after. With no `bench`, that of the latest run is taken to be unchanged."""

    def __init__(
        self, after: After, device: Device, procedure: Procedure, bench: Bench | None, digests: Mapping[str, str]
    ) -> None:
        self.runs = read_earlier(after.folders)
        self._after, self._procedure, rulebook = after, procedure, procedure.rulebook
        latest = self.runs[-1].manifest
        if bench is None:
            digests = {**latest.input_digests, **digests}
        self._now = Conditions(device, rulebook, bench or latest.bench, digests)
        self._refuse_unlike(bench)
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
            if attempt.result.id not in (*tests, *asked) and (dropped := self._unplanned(attempt)):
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
        options = [self._reuse(attempt, test, failed_kinds) for attempt in made]
        for wanted in (Verdict.FAIL, Verdict.PASS):
            if found := next((option for option in options if option[1] is wanted), None):
                return found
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
        if corrections and self._has_own_script(test):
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
        kept = (each.earlier for manifest in rounds if manifest.rework for each in manifest.rework.decided("kept"))
        return attempt.result.kind in self._after.keep or any(
            result and result.sha256 == attempt.result.sha256 for result in kept
        )

    def _has_own_script(self, test: PlannedTest) -> bool:
        return ".py" in (self._now.rulebook.kind(test.kind).scenario or "").lower()

    def _judged_again(self, attempt: _Attempt, test: PlannedTest, changes: Sequence[Change]) -> Ruling:
        file = attempt.result.file or ""
        with open_attempt(attempt.run.folder / file) as stored:
            return judge(CorrectedAttempt(stored, attempt.run, file, test, self._now, changes))

    def _failure(self, attempt: _Attempt, repeat: PlannedTest | None) -> EarlierFailure:
        if repeat is None:
            changes = list(absences(self._renamed(attempt), attempt.then, self._now))
        else:
            found = changes_to(attempt.header, attempt.then, self._now, repeat)
            changes = list(filter(mends, found))
            # A correction explains a failure only if the same samples pass with it.
            if found and all(change.kind == "correction" for change in found):
                changes = found if self._judged_again(attempt, repeat, found).verdict is Verdict.PASS else []
        rounds = (run.manifest.rework.failures for run in self.runs if run.manifest.rework)
        said = (each for failures in rounds for each in failures if each.result.sha256 == attempt.result.sha256)
        reason = next((each.reason for each in said if list(each.changes) == changes), self._after.reason)
        return EarlierFailure(
            result=attempt.result,
            changes=tuple(changes),
            repeat=repeat.id if repeat else None,
            reason=reason if changes else None,
        )

    def _renamed(self, attempt: _Attempt) -> PlannedTest:
        """Its test on today's rows. A row may only have been renamed, so a new one on its band stands for it."""
        new_rows = [row for row in self._now.device.configurations if not attempt.then.row(row.name)]

        def successor(old: Configuration) -> str:
            alike = [row for row in new_rows if (row.technology, row.band) == (old.technology, old.band)]
            if self._now.row(old.name) or not alike:
                return old.name
            return max(alike, key=lambda row: sum(value == getattr(old, key) for key, value in row)).name

        test, names = attempt.header.test, {row.name: successor(row) for row in attempt.header.configurations}
        by_radio = tuple(tuple(names[name] for name in radio) for radio in test.by_radio)
        return test.model_copy(
            update={"configurations": tuple(map(names.get, test.configurations)), "by_radio": by_radio}
        )

    def _repeat_of(self, attempt: _Attempt) -> PlannedTest | None:
        """The same test on today's device, if it has one."""
        failed, test = attempt.header.test, self._renamed(attempt)
        if any(absences(test, attempt.then, self._now)):
            return None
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
        device = self._now.device
        parameter_set = test.parameter_set if device.parameter_sets else None
        unique = list(dict.fromkeys(test.configurations))
        return default_test(test.kind, device, self._procedure, unique, test.measurement, test.together, parameter_set)


def _attempts_of(number: int, run: VerifiedRun) -> Iterator[_Attempt]:
    for test in run.summary.tests:
        for attempt in test.attempts:
            result = result_of(number, test, attempt, run.summary)
            # A pass that a closing level check undid has a further attempt, which speaks for it.
            unclosed = attempt.needs_closing_check and result.verdict is not Verdict.PASS
            with open_attempt(run.folder / attempt.file) as stored:
                yield _Attempt(run, result, stored.header, attempt.status == "completed" and not unclosed)


def _is_judged_as_today(header: Header, test: PlannedTest, now: Conditions) -> bool:
    own = {"latest_after_burst_s": CURRENT_THRESHOLDS.latest_after_burst_s}
    rules = header.thresholds.model_copy(update=own), header.course, header.test.catches
    return rules == (CURRENT_THRESHOLDS, now.rulebook.kind(test.kind).course, test.catches)


def _sentence(changes: Sequence[Change]) -> str:
    text = describe_changes(changes)
    return f"Changed: {text}." if text else ""

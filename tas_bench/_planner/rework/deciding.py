"""Decides for each test whether its earlier result is kept, judged again, or measured again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._base.wording import suggestion
from tas_bench._model.alike import identity_differences
from tas_bench._model.base import Verdict
from tas_bench._model.bench import Bench
from tas_bench._model.plan import PlannedTest
from tas_bench._model.record import Header
from tas_bench._model.rework import Action, Change, Decision, EarlierFailure, Rework, describe_changes
from tas_bench._model.thresholds import CURRENT_THRESHOLDS
from tas_bench._planner.choice import Procedure
from tas_bench._planner.reuse.reading import described
from tas_bench._planner.rework.bench_changes import health_changes
from tas_bench._planner.rework.changes import changes_to, firmware_changes, has_own_script, recorded_on
from tas_bench._planner.rework.conditions import Conditions
from tas_bench._planner.rework.earlier import EarlierAttempt, attempts_of, read_earlier
from tas_bench._planner.rework.superseding import Superseding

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
        self._attempts = [each for number, run in enumerate(self.runs, 1) for each in attempts_of(number, run)]
        # A scenario that is not given again is taken to be the one that failed.
        origins = {each.origin for each in self._attempts if each.failed}
        failed = (each for each in reversed(self._attempts) if each.failed or each.result.sha256 in origins)
        scripts = {kind: each.then.scripts[kind] for each in failed if (kind := each.result.kind) in each.then.scripts}
        self._now = replace(self._now, scripts={**scripts, **now.scripts})

    def rework(self, planned: Sequence[PlannedTest], asked: Sequence[str] = ()) -> tuple[list[PlannedTest], Rework]:
        """The tests that the plan must gain, so that no failure is left behind, and what becomes of every test.

        `asked` has the ids of scenarios outside the plan that are measured, unless a correction fails them.
        """
        tests = {test.id: test for test in planned}
        found = Superseding(self.runs, self._attempts, self._procedure, self._now, self._after.reason).failures()
        failures = [(attempt, failure) for attempt, failure, _ in found]
        decisions = {test.id: self._decide(test, failures)[0] for test in planned}
        for test in (repeat for _, _, repeat in found if repeat and repeat.id not in (*tests, *asked)):
            decision, verdict = self._decide(test, failures)
            if verdict or test.kind in self._now.rulebook:
                tests[test.id], decisions[test.id] = test, decision
        # A test that the plan does not ask for can still prove a failure, once it is corrected.
        for attempt in reversed(self._attempts):
            if attempt.result.id not in tests and not attempt.origin and (dropped := self._unplanned(attempt)):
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

    def _decide(self, test: PlannedTest, failures: Sequence[tuple[EarlierAttempt, EarlierFailure]]) -> _Decided:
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
        if any(attempt.header.course.rests_on_seed for attempt, _ in own):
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
        elif failure.obstacle:
            why = f"It failed. The failure will stand, because {failure.obstacle}."
        else:
            why = "It failed, and the device has not changed. So the failure will stand, even if it now passes."
        return Decision(id=test.id, action="measured", why=why, changes=failure.changes, earlier=attempt.result), None

    def _reuse(self, attempt: EarlierAttempt, test: PlannedTest, failed_kinds: set[str]) -> _Decided:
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
        others = [change for change in changes if change.kind in ("device", "set-up")]
        if (others or has_own_script(test.kind, self._now)) and self._fails_once_corrected(attempt, test, changes):
            return decision("rejudged", f"{_sentence(corrections)} It now fails."), Verdict.FAIL
        if others:
            return decision("measured", _sentence([*firmware, *others])), None
        if firmware and not self._is_vouched_for(attempt, test.kind in failed_kinds):
            failed = " A kind that failed is never kept." if test.kind in self._after.keep else ""
            return decision("measured", _sentence(firmware) + failed), None
        if corrections and has_own_script(test.kind, self._now):
            return decision("measured", f"{_sentence(corrections)} Its scenario may judge the samples itself."), None
        verdict = attempt.result.verdict
        if attempt.is_whole and (corrections or not _is_judged_as_today(attempt.header, test, self._now)):
            result = attempt.judged_again(test, self._now, corrections)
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

    def _fails_once_corrected(self, attempt: EarlierAttempt, test: PlannedTest, changes: Sequence[Change]) -> bool:
        """Samples that can no longer prove a pass may still prove a failure of the same device."""
        if not _are_corrections(changes) or not attempt.is_whole:
            return False
        corrections = [change for change in changes if change.kind == "correction"]
        return attempt.verdict_once_corrected(test, self._now, corrections) is Verdict.FAIL

    def _is_vouched_for(self, attempt: EarlierAttempt, kind_failed: bool) -> bool:
        """Whether the lab keeps it across new firmware: now, or in an earlier round on today's firmware."""
        if kind_failed:
            return False
        rounds = (run.manifest for run in self.runs if not firmware_changes(run.manifest.device, self._now.device))
        decisions = (each for manifest in rounds if manifest.rework for each in manifest.rework.decisions)
        spared = {each.earlier.sha256 for each in decisions if each.earlier and each.action != "measured"}
        samples = attempt.origin or attempt.result.sha256
        copies = {each.result.sha256 for each in self._attempts if each.origin == samples}
        return attempt.result.kind in self._after.keep or not spared.isdisjoint({samples, *copies})

    def _unplanned(self, attempt: EarlierAttempt) -> PlannedTest | None:
        """The test of an attempt outside the plan, if it has corrections and the device is the same."""
        changes = changes_to(attempt.header, attempt.then, self._now)
        return attempt.header.test.model_copy(update={"catches": ()}) if _are_corrections(changes) else None


def _are_corrections(changes: Sequence[Change]) -> bool:
    """Whether some are, and none of the others changes the device."""
    return {change.kind for change in changes} - {"set-up"} == {"correction"}


def _is_judged_as_today(header: Header, test: PlannedTest, now: Conditions) -> bool:
    own = {"latest_after_burst_s": CURRENT_THRESHOLDS.latest_after_burst_s}
    rules = header.thresholds.model_copy(update=own), header.course, header.test.catches
    return rules == (CURRENT_THRESHOLDS, now.rulebook.kind(test.kind).course, test.catches)


def _sentence(changes: Sequence[Change]) -> str:
    text = describe_changes(changes)
    return f"Changed: {text}." if text else ""

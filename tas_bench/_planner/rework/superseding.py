"""What would supersede each failure of the earlier runs: a change of the device, and a pass of the same test."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

from tas_bench._base.errors import InputError
from tas_bench._model.base import Verdict
from tas_bench._model.configuration import RADIO_NAMES
from tas_bench._model.device import UNDECLARED
from tas_bench._model.plan import PlannedTest
from tas_bench._model.rework import Change, EarlierFailure, describe_changes
from tas_bench._planner.choice import Procedure
from tas_bench._planner.planning import default_test
from tas_bench._planner.reuse.reading import VerifiedRun
from tas_bench._planner.rework.bench_changes import sensor_loss_changes
from tas_bench._planner.rework.changes import (
    absences,
    budget_of,
    changes_to,
    procedure_changes,
    version_changes,
)
from tas_bench._planner.rework.conditions import Conditions, mends
from tas_bench._planner.rework.earlier import EarlierAttempt
from tas_bench._planner.rework.successors import renamed


class Superseding:
    """The failed attempts of earlier runs, beside the conditions `now`. `reason` is the lab's, for this round."""

    def __init__(
        self,
        runs: Sequence[VerifiedRun],
        attempts: Sequence[EarlierAttempt],
        procedure: Procedure,
        now: Conditions,
        reason: str | None,
    ) -> None:
        self._attempts, self._procedure, self._now, self._reason = attempts, procedure, now, reason
        self._runs = runs

    def failures(self) -> list[tuple[EarlierAttempt, EarlierFailure, PlannedTest | None]]:
        """Each failure, with the test that repeats it."""
        repeats = [(attempt, self._repeat_of(attempt)) for attempt in self._attempts if attempt.failed]
        found = [(attempt, self._failure(attempt, repeat), repeat) for attempt, repeat in repeats]
        # A run draws one sequence for each test, so failures on several sequences take a round each.
        seeds: dict[str | None, int | None] = {}
        for _, failure, _ in sorted(found, key=lambda each: self._was_superseded(each[1])):
            seeds.setdefault(failure.repeat, failure.seed)
        return [
            (attempt, self._unless_another_test(attempt, failure, repeat, seeds[failure.repeat]), repeat)
            for attempt, failure, repeat in found
        ]

    def _failure(self, attempt: EarlierAttempt, repeat: PlannedTest | None) -> EarlierFailure:
        then = self._as_recorded(attempt)
        changes = self._mending(attempt, then, repeat) if repeat else self._gone(attempt, then)
        failure = EarlierFailure(
            result=attempt.result, changes=tuple(changes), repeat=repeat and repeat.id, seed=attempt.header.seed
        )
        said = filter(None, (failure.as_met_by(run.manifest.rework) for run in self._runs))
        reason = next((each.reason for each in said), self._reason)
        return failure.model_copy(update={"reason": reason if changes else None})

    def _was_superseded(self, failure: EarlierFailure) -> bool:
        """Whether the very test has passed in an earlier round, and what had changed then is still changed."""
        changed = {change.what for change in failure.changes}
        return any(
            each.result.sha256 == failure.result.sha256
            and each.repeat
            and each.is_superseded(run.summary.passed)
            and changed.issuperset(change.what for change in each.changes)
            for run in self._runs
            for each in (run.manifest.rework.failures if run.manifest.rework else ())
        )

    def _unless_another_test(
        self, attempt: EarlierAttempt, failure: EarlierFailure, repeat: PlannedTest | None, seed: int | None
    ) -> EarlierFailure:
        """The failure with the seed of its repeat. It stands if that repeat may be easier than the test that failed."""
        update: dict[str, object] = {"seed": seed}
        if repeat and failure.changes and not self._was_superseded(failure):
            recorded, now = self._recorded(attempt), self._now
            header = recorded.header
            rows = tuple(map(now.device.configuration, repeat.configurations))
            # A lab cannot put back what a release has changed in one of our own procedures.
            is_own = self._procedure.files or repeat.kind not in now.rulebook
            if edits := is_own and list(procedure_changes(header, rows, recorded.then, now)):
                obstacle = f"it is no longer the test that failed: {describe_changes(edits)}"
                update |= {"changes": (), "reason": None, "obstacle": obstacle}
            elif header.course.rests_on_seed and header.seed != seed:
                obstacle = "it failed on two sequences, and the second needs a further round"
                update |= {"changes": (), "reason": None, "obstacle": obstacle}
        return failure.model_copy(update=update)

    def _recorded(self, attempt: EarlierAttempt) -> EarlierAttempt:
        """The attempt that gave its samples."""
        return next((each for each in self._attempts if each.result.sha256 == attempt.origin), attempt)

    def _as_recorded(self, attempt: EarlierAttempt) -> Conditions:
        """Its run's conditions. Samples that were judged again keep the firmware that gave them."""
        then, source = attempt.then, self._recorded(attempt).then.device
        return replace(then, device=then.device.model_copy(update={"identity": source.identity, "tas": source.tas}))

    def _mending(self, attempt: EarlierAttempt, then: Conditions, repeat: PlannedTest) -> list[Change]:
        """The changes for which a pass of `repeat` supersedes this failure."""
        header, now = attempt.header, self._now
        found = changes_to(header, then, now, repeat)
        mending = list(filter(mends, found))
        # A correction explains a failure only if the same samples pass with it.
        losses = list(sensor_loss_changes(header, then.bench, now.bench))
        corrections = [change for change in found if change.kind == "correction" or change in losses]
        explain = attempt.verdict_once_corrected(repeat, now, corrections) is Verdict.PASS
        return [*mending, *corrections] if explain else mending

    def _gone(self, attempt: EarlierAttempt, then: Conditions) -> list[Change]:
        """The changes that supersede a failure which no test can repeat."""
        now = self._now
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

    def _repeat_of(self, attempt: EarlierAttempt) -> PlannedTest | None:
        """The same test on today's device, if it has one."""
        failed, test = attempt.header.test, renamed(attempt.header, attempt.then, self._now)
        if any(absences(test, self._now)):
            return None
        test = test.model_copy(update={"budget": budget_of(test, self._now.device)})
        # Its rows may no longer suit its kind, and can still be measured.
        with contextlib.suppress(InputError):
            test = self._as_today(test)
        return test.model_copy(update={"reason": f"It repeats {failed.id}, which failed in an earlier run."})

    def _as_today(self, test: PlannedTest) -> PlannedTest:
        device, rows = self._now.device, list(dict.fromkeys(test.configurations))
        return default_test(
            test.kind, device, self._procedure, rows, test.measurement, test.together, test.parameter_set
        )

"""Sorts the attempts of joined runs, test by test, into those that still count and those that a change has replaced."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from tas_bench._model.alike import device_differences
from tas_bench._model.base import Verdict
from tas_bench._model.device import Device
from tas_bench._model.rework import Change, EarlierFailure, Rework
from tas_bench._planner.rework.bench_changes import sensor_loss_changes
from tas_bench._planner.rework.changes import changes_to
from tas_bench._planner.rework.conditions import Conditions
from tas_bench._report.runs import ReportedAttempt, ReportedRun


@dataclass(frozen=True)
class Replaced:
    """An attempt that no longer speaks for the device."""

    attempt: ReportedAttempt
    changes: tuple[Change, ...]
    why: str = ""
    """For one that was replaced with no change."""
    failure: EarlierFailure | None = None
    """Set if it failed, and is superseded."""


def rework_of(runs: Sequence[ReportedRun]) -> Rework | None:
    """The rework of the latest run that came after others, unless the device has changed since."""
    run = next((run for run in reversed(runs) if run.manifest.rework), None)
    if run is None or any(device_differences(run.manifest.device, runs[-1].manifest.device, blanks_differ=True)):
        return None
    return run.manifest.rework


def sort_out(
    runs: Sequence[ReportedRun], completed: Callable[[Device], Device]
) -> tuple[list[ReportedRun], list[Replaced]]:
    """The runs with the attempts that count, and the other attempts. `completed` adds what the lab's details say.

    A failure counts whatever has changed, unless a rework has superseded it.
    """
    rework = rework_of(runs)
    replaced = {
        attempt: found
        for run in runs[:-1]
        for attempt in run.attempts
        if attempt.result.verdict is not Verdict.FAIL
        and (found := _outdated(attempt, run, runs[-1], rework, completed))
    }
    attempts = [attempt for run in runs for attempt in run.attempts if attempt not in replaced]
    passed = {attempt.test_id for attempt in attempts if attempt.result.verdict is Verdict.PASS}
    failures = {failure.result.sha256: failure for failure in rework.failures} if rework else {}
    for attempt in attempts:
        if not (failure := failures.get(attempt.sha256)):
            continue
        # Only a run that knew of the failure has repeated the very test that failed.
        repeated = (test_id for run in runs if failure.as_met_by(run.manifest.rework) for test_id in run.summary.passed)
        if failure.is_superseded(passed.intersection(repeated)):
            replaced[attempt] = Replaced(attempt, failure.changes, failure=failure)
    counting = [replace(run, attempts=tuple(each for each in run.attempts if each not in replaced)) for run in runs]
    return counting, [replaced[attempt] for run in runs for attempt in run.attempts if attempt in replaced]


def _outdated(
    attempt: ReportedAttempt,
    run: ReportedRun,
    latest: ReportedRun,
    rework: Rework | None,
    completed: Callable[[Device], Device],
) -> Replaced | None:
    if attempt.header is None:
        return None
    then, now = Conditions.of(run.manifest), Conditions.of(latest.manifest)
    decision, losses = None, list[Change]()
    if rework and any(each.run_sha256 == run.summary.run_sha256 for each in rework.runs):
        decision = next((each for each in rework.decisions if each.id == attempt.test_id), None)
    else:
        # Shards run side by side, each with a bench and a unit of its own.
        if not (run.manifest.shard or latest.manifest.shard):
            losses += sensor_loss_changes(attempt.header, then.bench, now.bench)
        then = replace(then, device=completed(then.device))
        device = completed(now.device).model_copy(update={"measured_p_max_dbm": then.device.measured_p_max_dbm})
        now = replace(now, device=device, bench=None)
    if decision and decision.action == "kept" and decision.earlier and decision.earlier.sha256 == attempt.sha256:
        return None
    if changes := [*changes_to(attempt.header, then, now), *dict.fromkeys(losses)]:
        return Replaced(attempt, tuple(changes))
    if decision and decision.action != "kept" and attempt.result.verdict is Verdict.PASS:
        return Replaced(attempt, (), decision.why)
    return None

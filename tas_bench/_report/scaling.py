"""SAR tests, judged again with the unit's maximum from a joined run, where their own run had none."""

from collections.abc import Sequence
from dataclasses import replace

from tas_bench._criteria.judge import judge
from tas_bench._criteria.sar_scale import lacks_maximum, maximum_from, with_maximum
from tas_bench._criteria.timeline import Timeline
from tas_bench._model.record import Finding, LevelCheck
from tas_bench._plot import plot_of_attempt
from tas_bench._report.runs import ReportedAttempt, ReportedRun


def with_joined_maxima(runs: Sequence[ReportedRun]) -> tuple[ReportedRun, ...]:
    """Only runs that verify give or take a maximum."""
    sound = [run for run in runs if not run.differences]
    return tuple(
        replace(run, attempts=tuple(_scaled(each, run, sound) for each in run.attempts)) if run in sound else run
        for run in runs
    )


def _scaled(attempt: ReportedAttempt, run: ReportedRun, others: Sequence[ReportedRun]) -> ReportedAttempt:
    if attempt.header is None or not lacks_maximum(Timeline(attempt.header, attempt.events)):
        return attempt
    row = attempt.header.configurations[0]
    found = [
        (maximum, other.number)
        for other in others
        if _unit(other) == _unit(run) and row in other.manifest.device.configurations
        if (maximum := maximum_from((c for each in other.attempts for c in each.of(LevelCheck)), row, "joined-run"))
    ]
    if not found:
        return attempt
    maximum, number = max(found, key=lambda each: each[0].share)
    attempt = replace(attempt, events=tuple(with_maximum(attempt.events, row, maximum)))
    text = (
        f"It was judged again with the unit's maximum from the level check of run {number}. Its own run had not "
        f"measured that, and gave {attempt.result.verdict}."
    )
    if not run.manifest.device.identity.serial_number:
        text += " Neither run gives a serial number, so they were taken to be of one unit."
    with run.recorded(attempt) as recorded:
        result = judge(recorded)
        result = result.with_findings([*result.findings, Finding.note("sar-scale-joined", text, run=number)])
        return replace(attempt, result=result, plot=plot_of_attempt(recorded, result))


def _unit(run: ReportedRun) -> tuple[str | None, bool]:
    return run.manifest.device.identity.serial_number, run.simulated

"""What a report takes over from earlier runs, and what has been superseded or replaced."""

from collections.abc import Iterator
from dataclasses import replace

from tas_bench._base.wording import counted
from tas_bench._model.rework import describe_changes
from tas_bench._planner.rework.changes import firmware_of, recorded_on
from tas_bench._plot import chart_of_trace
from tas_bench._report.document import Notice, Span, TextLike, as_text, prose
from tas_bench._report.draft import Draft, outcome
from tas_bench._report.model import Report, ReportedTest, labels
from tas_bench._report.replacing import Replaced, rework_of
from tas_bench._report.runs import ReportedAttempt
from tas_bench._report.sections.results import ratio_of

CHAPTER = "E"


def notice(report: Report) -> Iterator[Notice]:
    """The notices for the first page."""
    superseded = {each.attempt.test_id for each in report.replaced if each.failure}
    others = sum(not each.failure for each in report.replaced)
    lines = []
    if superseded:
        lines.append(
            f"{counted(len(superseded), 'test')} failed in an earlier run, before a change. That is superseded."
        )
    if others:
        lines.append(f"A change has replaced {counted(others, 'other result')}.")
    if older := [test for test, attempt in report.standing if _firmware(report, attempt) != firmware_of(report.device)]:
        lines.append(f"These tests ran on other firmware: {labels(older)}.")
    if lines:
        title = "Some earlier failures are superseded" if superseded else "Some earlier results no longer count"
        title = title if superseded or others else "Some results are from other firmware"
        yield Notice(title, tuple(map(as_text, [*lines, f"Chapter {CHAPTER} gives each, with its cause."])), "open")


def chapter(draft: Draft, report: Report) -> None:
    if not (rework := rework_of(report.runs)) and not any(notice(report)):
        return
    draft.heading(CHAPTER, "Earlier runs and changes")
    draft.say(
        "A result counts for as long as what it rests on is unchanged. A correction is applied to the stored samples, "
        "which are then judged again. A failure is superseded only with the laboratory's reason: when the same test "
        "passes after a change that bears on it, or when its configuration no longer exists."
    )
    rounds = [(run.number, run.manifest.rework) for run in report.runs if run.manifest.rework]
    draft.table(
        "The runs that came after others",
        [("Run", "^0.4"), ("The laboratory's reason", "<4.6"), ("Kinds kept across new firmware", "<2")],
        [(str(number), each.reason or "", ", ".join(each.keep) or "None") for number, each in rounds],
    )
    whys = {each.id: (each.action, each.why) for each in rework.decisions} if rework else {}
    origins: dict[tuple[str, ...], list[ReportedTest]] = {}
    for test, attempt in report.standing:
        origins.setdefault(_origin(report, test, attempt, whys.get(test.plan.id)), []).append(test)
    draft.table(
        "Where each result comes from",
        [("Tests", "<1"), ("Run", "^0.4"), ("Firmware", "<1.4"), ("Result", "<0.8"), ("Why", "<3.4")],
        [(labels(tests), *origin) for origin, tests in origins.items()],
    )
    superseded = [each for each in report.replaced if each.failure]
    columns = [("Test and file", "<2.3"), ("Run", "^0.4"), ("Ratio", ">0.55"), ("Result", "^0.6")]
    draft.table(
        "Superseded failures",
        [*columns, ("Change, and the laboratory's reason", "<3.2")],
        [_replaced(report, each) for each in superseded],
    )
    for each in superseded:
        if (plot := each.attempt.plot) and each.attempt.header:
            title = f"Superseded: {each.attempt.header.test.kind}, {each.attempt.header.test.rows_in_words}"
            words = " ".join(each.attempt.result.reasons[:2])
            caption = prose("{}, run {}: {}. {}", title, str(each.attempt.run_number), outcome("fail"), words)
            draft.figure(chart_of_trace(replace(plot, title=report.names.within(title))), caption)
    draft.table(
        "Other results that no longer count",
        [*columns, ("Change", "<3.2")],
        [_replaced(report, each) for each in report.replaced if not each.failure],
    )


def _firmware(report: Report, attempt: ReportedAttempt) -> str:
    return recorded_on(report.run_of(attempt).manifest, attempt.test_id)


def _origin(
    report: Report, test: ReportedTest, attempt: ReportedAttempt, decided: tuple[str, str] | None
) -> tuple[str, ...]:
    action, why = decided or ("measured", "")
    if test.verdict == "fail" and attempt.run_number < len(report.runs):
        action, why = "measured", "No change has superseded this failure."
    firmware = _firmware(report, attempt)
    return str(attempt.run_number), firmware, action.replace("rejudged", "judged again"), why


def _replaced(report: Report, replaced: Replaced) -> list[TextLike]:
    attempt, failure = replaced.attempt, replaced.failure
    words = f"Changed: {describe_changes(replaced.changes)}." if replaced.changes else replaced.why
    if failure:
        passed = [test for test in report.tests if test.plan.id == failure.repeat]
        words += f" {labels(passed)} passed afterwards." if passed else ""
        words += f"\nReason: {failure.reason}"
    file = prose("{}\n{}", attempt.file, Span((attempt.sha256 or "")[:16], "code"))
    return [file, str(attempt.run_number), ratio_of(attempt.result), outcome(attempt.result.verdict.value), words]

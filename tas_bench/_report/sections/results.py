"""The summary of the results, and each test's plot and account."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tas_bench._base.units import db_to_ratio, w_to_dbm
from tas_bench._model import record
from tas_bench._plot import TracePlot, chart_of_trace
from tas_bench._plot.trace_plot import describe_ratio
from tas_bench._report.document import TableRow, TextLike, clean, prose
from tas_bench._report.draft import NONE, Draft, number, outcome, shaded
from tas_bench._report.model import Report, ReportedTest, labels
from tas_bench._report.runs import ReportedAttempt

_MOST_EVENTS = 12


def ratio_of(result: record.Ruling) -> str:
    return NONE if result.max_ratio is None else describe_ratio(result.max_ratio)


def summary(draft: Draft, report: Report) -> None:
    rows: list[TableRow | Sequence[TextLike]] = []
    for group, tests in itertools.groupby(report.tests, lambda test: test.group):
        rows.append(shaded(group))
        rows += [(test.label, test.title, test.route, *_figures(report, test), outcome(test.verdict)) for test in tests]
    draft.table(
        "The highest rolling mean of each test, conducted unless marked SAR. "
        f"U is the expanded uncertainty of {report.form.uncertainty}",
        [
            *(("Test", "<0.4"), ("Step", "<1.25"), ("Configurations", "<2.15"), ("Highest mean", ">0.78")),
            *(
                ("Limit", ">0.75"),
                ("Ratio", ">0.55"),
                ("Margin (dB)", ">0.55"),
                ("U (dB)", ">0.45"),
                ("Result", "^0.58"),
            ),
        ],
        rows,
    )
    findings(draft, report)


def findings(draft: Draft, report: Report) -> None:
    if any(report.budget(report.run_of(each), test.plan.measurement).example for test, each in report.standing):
        draft.note("* This value comes from an example budget, not from the laboratory's own.")
    found = [
        (test.label, outcome(test.verdict), finding) for test in report.tests if (finding := " ".join(_findings(test)))
    ]
    draft.table("Findings", [("Test", "<0.4"), ("Result", "^0.6"), ("Finding", "<6")], found)


def _figures(report: Report, test: ReportedTest) -> list[str]:
    attempt = test.standing
    if attempt is None or attempt.result.max_ratio is None:
        return [NONE] * 5
    plot, ratio = attempt.plot, attempt.result.max_ratio
    levels = [NONE, NONE]
    if plot and plot.normalised:
        levels = ["normalised", "1"]
    elif plot and plot.is_sar:
        levels = [plot.describe(ratio * plot.limit), plot.describe(plot.limit)]
    elif plot and ratio > 0:
        levels = [f"{w_to_dbm(power_w):.2f} dBm" for power_w in (ratio * plot.limit, plot.limit)]
    budget = report.budget(report.run_of(attempt), test.plan.measurement)
    uncertainty = f"{budget.expanded_db:.2f}{'*' if budget.example else ''}"
    return [*levels, describe_ratio(ratio), number(attempt.result.margin_db, "+.2f"), uncertainty]


def _findings(test: ReportedTest) -> Iterator[str]:
    if test.standing:
        yield from test.standing.result.reasons
        if test.verdict == "fail" and any(attempt.result.verdict == "pass" for attempt in test.attempts):
            yield "Another attempt passed, but that does not cancel the failure."
    elif not test.required:
        yield test.why_not_run


def plots(draft: Draft, report: Report) -> None:
    draft.say(
        "Each plot shows the attempt that gave the test's result, and says whether it is normalised. A long trace is "
        "drawn from the lowest and highest value in each slice of time, so no peak is hidden. The time before the "
        "start counts as zero power. Vertical lines mark switches, drops and markers. Hatching marks gaps."
    )
    if not_run := [test for test in report.tests if not test.standing]:
        draft.say("These tests have no plot, because they were not run: {}.", labels(not_run))
    if unreadable := [test for test, attempt in report.standing if not attempt.plot]:
        draft.say("These tests have no plot, because their files cannot be read: {}.", labels(unreadable))
    for group, tests in itertools.groupby(report.tests, lambda test: test.group):
        drawn = [(test, each, each.plot) for test in tests if (each := test.standing) and each.plot]
        if drawn:
            draft.heading("", "{}", group)
        for test, attempt, plot in drawn:
            plot_of_test(draft, report, test, attempt, plot)


def plot_of_test(draft: Draft, report: Report, test: ReportedTest, attempt: ReportedAttempt, plot: TracePlot) -> None:
    named = report.names.within
    title = named(f"{test.label}  {test.title}: {test.route}")
    marks = tuple(replace(mark, text=named(mark.text)) for mark in plot.marks)
    radios = {named(name): trace for name, trace in plot.radios.items()}
    chart = chart_of_trace(replace(plot, title=title, marks=marks, radios=radios))
    draft.figure(chart, prose("{}, {}: {}.", test.label, test.route, outcome(test.verdict)), test.label, clean(title))
    if words := " ".join(_account(report, test, attempt)):
        draft.note("{}", words)


def _account(report: Report, test: ReportedTest, attempt: ReportedAttempt) -> Iterator[str]:
    result = attempt.result
    if len(test.attempts) > 1 or len(report.runs) > 1:
        yield f"Run {attempt.run_number}, attempt {attempt.number}."
    yield from result.reasons[:1]
    yield from (finding.text for finding in result.findings[1:] if finding.code == "first-over-limit")
    events = list(_events(attempt))
    yield from events if len(events) <= _MOST_EVENTS else [f"Its {len(events)} events are in the file."]
    yield from result.notes
    if test.plan.measurement == "sar":
        yield from _correlation(report, test)
    if result.warnings:
        yield f"See its warnings in {report.form.records}a."


def _events(attempt: ReportedAttempt) -> Iterator[str]:
    for event in attempt.events:
        match event:
            case record.SteadyState(reached=True):
                yield f"Steady state at {event.time_s:.0f} s."
            case record.SwitchStarted():
                yield f"Switch at {event.time_s:.0f} s, {event.moment}."
            case record.SwitchDone(read_back=False):
                yield "The switch was not read back."
            case record.DropStarted(radio=radio):
                yield f"Drop{f' of radio {radio + 1}' if radio else ''} at {event.time_s:.0f} s, {event.moment}."
            case record.Connected() if any(drop.time_s <= event.time_s for drop in attempt.of(record.DropStarted)):
                yield f"Connected again at {event.time_s:.0f} s."
            case record.Note(event="marker"):
                yield f"Marker at {event.time_s:.0f} s: {event.text[:200]}."


def _correlation(report: Report, test: ReportedTest) -> Iterator[str]:
    """The SAR reference is taken at the nominal limit, so the conducted ratio is referred to that."""
    for other, attempt in report.standing:
        same = (other.plan.kind, other.route, other.plan.measurement) == (test.plan.kind, test.route, "conducted")
        if same and attempt.header and (ratio := attempt.result.max_ratio) is not None:
            row = attempt.header.configurations[0]
            yield (
                f"The psSAR of the RF exposure brief is {row.ps_sar_w_per_kg:g} W/kg ({row.sar_mass_g} g). Measured "
                f"as conducted power ({other.label}), this step reached "
                f"{ratio * db_to_ratio(row.tolerance_db):.3f} of the nominal limit."
            )

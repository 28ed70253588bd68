"""Annex B, part 3."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tas_bench._base.units import db_to_ratio, ratio_to_db, w_to_dbm
from tas_bench._model import record
from tas_bench._plot import draw_trace
from tas_bench._plot.sequence_figure import draw_sequence
from tas_bench._plot.trace_figure import describe_ratio
from tas_bench._report.document import Row, TextLike, prose
from tas_bench._report.draft import NONE, Draft, number, outcome, shaded
from tas_bench._report.model import Report, ReportedTest, labels
from tas_bench._report.runs import Attempt

_REQUESTS_ACROSS = 25
_SAME_REQUEST_DB = 0.05
_MOST_EVENTS = 12


def test_results(draft: Draft, report: Report) -> None:
    draft.heading("3", "Test results", new_page=True)
    _summary(draft, report)
    _sequences(draft, report)
    _plots(draft, report)


def ratio_of(result: record.Ruling) -> str:
    return NONE if result.max_ratio is None else describe_ratio(result.max_ratio)


def _summary(draft: Draft, report: Report) -> None:
    draft.heading("3a", "Summary of the results")
    rows: list[Row | Sequence[TextLike]] = []
    for group, tests in itertools.groupby(report.tests, lambda test: test.group):
        rows.append(shaded(group))
        rows += [(test.label, test.title, test.route, *_figures(report, test), outcome(test.verdict)) for test in tests]
    draft.table(
        "The highest rolling mean of each test, conducted unless marked SAR. U is the expanded uncertainty of 4a",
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
    if any(report.budget(report.run_of(each), test.plan.measurement).example for test, each in report.standing):
        draft.note("* From an example budget, not the laboratory's own.")
    findings = [
        (test.label, outcome(test.verdict), finding) for test in report.tests if (finding := " ".join(_findings(test)))
    ]
    draft.table("Findings", [("Test", "<0.4"), ("Result", "^0.6"), ("Finding", "<6")], findings)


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
    uncertainty = f"{budget.expanded_db:.2f}{'*' * budget.example}"
    return [*levels, describe_ratio(ratio), number(attempt.result.margin_db, "+.2f"), uncertainty]


def _findings(test: ReportedTest) -> Iterator[str]:
    if test.standing:
        yield from test.standing.result.reasons
        if test.verdict == "fail" and any(attempt.result.verdict == "pass" for attempt in test.attempts):
            yield "Another attempt passed, and the failure stands."
    elif not test.required:
        yield test.why_not_run


def _sequences(draft: Draft, report: Report) -> None:
    draft.heading("3b", "Pseudo-random sequences")
    drawn = [(test, each, sequence) for test, each in report.standing for sequence in each.of(record.SequenceDrawn)]
    if not drawn:
        draft.say("No pseudo-random test was run.")
        return
    draft.say(
        "Each test has its own sequence, drawn by equations 7 and 8. As their notes allow, P_req is rounded to 0.5 dB "
        "and is at least 0 dBm, and T_req is rounded to a second. P_req is frame-averaged, in dBm, and T_req is in "
        "seconds. Where the base station could not make a request, a further row gives the nearest, which it made."
    )
    for test, attempt, sequence in drawn:
        assert attempt.header
        made_w = _requests_made_w(attempt, sequence)
        figure = draw_sequence(sequence, made_w, attempt.header.configurations[0], attempt.header.simulated)
        draft.figure(figure, prose("P_req against time in {}: {}, {}", test.label, test.title, test.route))
        draft.table(
            prose("P_req and T_req of {} (seed {})", test.label, str(attempt.header.seed)),
            [("", "<1.5"), *[("", "^1")] * _REQUESTS_ACROSS],
            _request_rows(sequence, made_w),
            "tiny",
        )


def _requests_made_w(attempt: Attempt, sequence: record.SequenceDrawn) -> list[float]:
    """Empty if each was made as drawn."""
    made_w: list[float] = []
    exact = True
    for request in attempt.events[attempt.events.index(sequence) :]:
        if isinstance(request, record.Requested) and len(made_w) < len(sequence.p_req_w):
            wanted_w = sequence.p_req_w[len(made_w)]
            if abs(ratio_to_db(request.wanted_w / wanted_w)) < _SAME_REQUEST_DB:
                made_w.append(request.power_w)
                exact &= abs(ratio_to_db(request.power_w / wanted_w)) < _SAME_REQUEST_DB
    return [] if exact else made_w


def _request_rows(sequence: record.SequenceDrawn, made_w: Sequence[float]) -> Iterator[Row | list[TextLike]]:
    lines = {
        "P_req": [f"{w_to_dbm(power_w):z.1f}" for power_w in sequence.p_req_w],
        "made": [f"{w_to_dbm(power_w):z.1f}" for power_w in made_w],
        "T_req": [f"{duration_s:g}" for duration_s in sequence.t_req_s],
    }
    numbers = [str(index + 1) for index in range(len(sequence.p_req_w))]
    for first in range(0, len(numbers), _REQUESTS_ACROSS):
        yield shaded("No.", *_band(numbers, first))
        for name, values in lines.items():
            if values:
                yield [prose(name), *_band(values, first)]


def _band(values: Sequence[str], first: int) -> list[str]:
    return [*values[first : first + _REQUESTS_ACROSS], *[NONE] * _REQUESTS_ACROSS][:_REQUESTS_ACROSS]


def _plots(draft: Draft, report: Report) -> None:
    draft.heading("3c", "Test plots")
    draft.say(
        "Each plot shows the attempt whose result stands, and says whether it is normalised. A long trace is drawn "
        "from the lowest and highest value in each slice of time, so no peak is hidden. Time before the start counts "
        "as silence. Vertical lines mark changes and drops, and hatching marks gaps."
    )
    if not_run := [test for test in report.tests if not test.standing]:
        draft.say("No plot, since the test was not run: {}.", labels(not_run))
    if unreadable := [test for test, attempt in report.standing if not attempt.plot]:
        draft.say("No plot, since its file cannot be read: {}.", labels(unreadable))
    for group, tests in itertools.groupby(report.tests, lambda test: test.group):
        plots = [(test, each, each.plot) for test in tests if (each := test.standing) and each.plot]
        if plots:
            draft.heading("", group)
        for test, attempt, plot in plots:
            figure = draw_trace(replace(plot, title=f"{test.label}  {test.title}: {test.route}"))
            words = " ".join(_account(report, test, attempt))
            draft.figure(figure, prose("{}, {}: {}. {}", test.label, test.route, outcome(test.verdict), words))


def _account(report: Report, test: ReportedTest, attempt: Attempt) -> Iterator[str]:
    result = attempt.result
    if len(test.attempts) > 1 or len(report.runs) > 1:
        yield f"Run {attempt.run_number}, attempt {attempt.number}."
    yield from result.reasons[:1]
    events = list(_events(attempt))
    yield from events[:_MOST_EVENTS]
    if len(events) > _MOST_EVENTS:
        yield f"The file holds {len(events) - _MOST_EVENTS} more events."
    if result.max_ratio is not None and result.kindest_ratio is not None and result.worst_ratio is not None:
        lower, upper = describe_ratio(result.kindest_ratio), describe_ratio(result.worst_ratio)
        if lower != upper:
            yield f"With what is unknown bounded both ways, the ratio is between {lower} and {upper}."
    yield from result.notes
    if test.plan.measurement == "sar":
        yield from _correlation(report, test)
    if result.warnings:
        yield "See its warnings in 5a."


def _events(attempt: Attempt) -> Iterator[str]:
    for event in attempt.events:
        match event:
            case record.SteadyState(reached=True):
                yield f"Steady state at {event.time_s:.0f} s."
            case record.SwitchStarted():
                yield f"Switch at {event.time_s:.0f} s, {event.moment}."
            case record.SwitchDone(read_back=False):
                yield "The switch was not read back."
            case record.DropStarted():
                yield f"Drop at {event.time_s:.0f} s, {event.moment}."
            case record.Connected() if any(drop.time_s <= event.time_s for drop in attempt.of(record.DropStarted)):
                yield f"Connected again at {event.time_s:.0f} s."
            case record.Note(event="marker"):
                yield f"Marker at {event.time_s:.0f} s: {event.text[:200]}."


def _correlation(report: Report, test: ReportedTest) -> Iterator[str]:
    """Annex B 3c vi. The SAR reference is taken at the nominal limit, so the conducted ratio is referred to that."""
    for other, attempt in report.standing:
        same = (other.plan.kind, other.route, other.plan.measurement) == (test.plan.kind, test.route, "conducted")
        if same and attempt.header and (ratio := attempt.result.max_ratio) is not None:
            row = attempt.header.configurations[0]
            yield (
                f"The psSAR of the RF exposure brief is {row.ps_sar_w_per_kg:g} W/kg ({row.sar_mass_g} g). Measured "
                f"as conducted power ({other.label}), this step reached "
                f"{ratio * db_to_ratio(row.tolerance_db):.3f} of the nominal limit."
            )

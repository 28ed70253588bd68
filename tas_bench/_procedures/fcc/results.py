"""The results: a table in W/kg, the levels that the sequences used, and two plots of each test."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from tas_bench._base.errors import InputError
from tas_bench._base.units import w_to_dbm
from tas_bench._model import record
from tas_bench._model.base import Measurement
from tas_bench._plot.exposure_figure import ExposurePlot, draw_exposure
from tas_bench._procedures.fcc.exposure import exposure_of
from tas_bench._report.document import TextLike, prose
from tas_bench._report.draft import NONE, Draft, number, outcome
from tas_bench._report.model import Report, ReportedTest, labels
from tas_bench._report.sections.results import findings, plot_of_test, ratio_of

Exposures = Mapping[ReportedTest, ExposurePlot]


def exposures_of(report: Report) -> Exposures:
    found = {}
    for test, attempt in report.standing:
        try:
            with report.run_of(attempt).recorded(attempt) as stored:
                if exposure := exposure_of(stored):
                    found[test] = exposure
        except InputError:
            continue  # The test is reported as one whose file cannot be read.
    return found


def summary(draft: Draft, report: Report, exposures: Exposures) -> None:
    def cells(test: ReportedTest) -> list[TextLike]:
        figures, attempt, exposure = [NONE] * 6, test.standing, exposures.get(test)
        if attempt and exposure and attempt.result.max_ratio is not None:
            budget, limit = report.budget(report.run_of(attempt), test.plan.measurement), exposure.limit_w_per_kg
            figures = [number(limit and limit * exposure.highest, ".3f"), number(limit), f"{exposure.highest:.3f}"]
            figures += [ratio_of(attempt.result), number(attempt.result.margin_db, "+.2f")]
            figures += [f"{budget.expanded_db:.2f}{'*' if budget.example else ''}"]
        return [test.label, test.title, test.route, *figures, outcome(test.verdict)]

    draft.table(
        "The highest time-averaged exposure of each test, against the SAR limit, and as the ratio that is judged. "
        f"U is the expanded uncertainty of {report.form.uncertainty}",
        [
            *(("Test", "<0.38"), ("Step", "<1.1"), ("Configurations", "<1.75"), ("Highest (W/kg)", ">0.58")),
            *(("Limit (W/kg)", ">0.52"), ("Share of limit", ">0.5"), ("Ratio", ">0.52"), ("Margin (dB)", ">0.55")),
            *(("U (dB)", ">0.45"), ("Result", "^0.58")),
        ],
        map(cells, report.tests),
    )
    findings(draft, report)


def stage_levels(draft: Draft, report: Report) -> None:
    draft.table(
        "Declared and measured levels of the conducted tests that measure P_limit, frame-averaged",
        [
            *(("Test", "<0.4"), ("Configuration", "<1.6"), ("P_max,nom (dBm)", ">0.8"), ("Measured (dBm)", ">0.8")),
            *(("P_limit,nom (dBm)", ">0.8"), ("Measured (dBm)", ">0.8"), ("P_limit used (dBm)", ">0.8")),
            ("Reserve margin (dB)", ">0.8"),
        ],
        _levels(report),
    )


def _levels(report: Report) -> Iterator[list[str]]:
    for test, attempt in report.standing:
        for levels in attempt.of(record.StageLevels):
            if attempt.header and levels.measured_p_limit_w:
                row = attempt.header.configurations[0]
                powers_w = (row.p_max_nom_w, levels.measured_p_max_w, row.p_limit_nom_w, levels.measured_p_limit_w)
                powers = [number(each and w_to_dbm(each), ".2f") for each in (*powers_w, levels.p_limit_w)]
                yield [test.label, row.name, *powers, f"{levels.reserve_margin_db:g}"]


def plots(draft: Draft, report: Report, exposures: Exposures, measurement: Measurement) -> None:
    tests = [test for test in report.tests if test.plan.measurement == measurement]
    if lacking := [test for test in tests if not (test.standing and test.standing.plot)]:
        draft.say("These tests have no plot, because they were not run or cannot be read: {}.", labels(lacking))
    if not tests:
        draft.say("No such test was planned.")
    for test in tests:
        if not ((attempt := test.standing) and attempt.plot):
            continue
        draft.heading("", f"{test.label}: {{}}", test.title)
        plot_of_test(draft, report, test, attempt, plot := replace(attempt.plot, cites_equations=False))
        if exposure := exposures.get(test):
            figure = draw_exposure(exposure, [mark.time_s for mark in plot.marks])
            draft.figure(figure, prose("{}: the exposure reached {}.", test.label, exposure.describe_highest()))

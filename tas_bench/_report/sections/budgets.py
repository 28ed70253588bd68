"""The uncertainty budgets."""

from functools import partial

from tas_bench._model.base import Measurement
from tas_bench._model.uncertainty import COVERAGE_FACTOR, Budget, UncertaintyRow
from tas_bench._report.document import TextLike, prose
from tas_bench._report.draft import Draft, by_runs, shaded
from tas_bench._report.model import MEASUREMENTS, Report

_EXAMPLE = "[Example values, not the laboratory's own]"


def uncertainty(draft: Draft, report: Report) -> None:
    draft.say(
        "Each value is converted to a percentage of power or SAR. It is multiplied by its sensitivity and divided by "
        "its divisor, which gives the standard uncertainty. These are combined as a root sum of squares. The result "
        f"is expanded with a coverage factor of k = {COVERAGE_FACTOR:g} (about 95%). The uncertainty is shown beside "
        "each margin. It does not change a verdict."
    )
    planned = {test.plan.measurement for test in report.tests}
    for measurement in (each for each in MEASUREMENTS if each in planned):
        runs = report.runs_measuring(measurement) or report.runs[-1:]
        for budget, which in by_runs(runs, partial(report.budget, measurement=measurement)):
            _budget(draft, measurement, budget, which)


def _budget(draft: Draft, measurement: Measurement, budget: Budget, which: str) -> None:
    mark = draft.need(None, "[uncertainty]", measurement, _EXAMPLE) if budget.example else ""
    expanded = f"Expanded, k = {COVERAGE_FACTOR:g}: {budget.expanded_db:.2f} dB"
    draft.table(
        prose("{}{} {}", MEASUREMENTS[measurement], which, mark),
        [
            *(("Component", "<2.6"), ("Value (±)", ">0.8"), ("Distribution", "<1.1"), ("Divisor", ">0.7")),
            *(("Sensitivity", ">0.8"), ("Standard (%)", ">1")),
        ],
        [
            *map(_cells, budget.rows),
            shaded("Combined standard uncertainty", "", "", "", "", f"{budget.combined_percent:.2f}"),
            shaded(expanded, "", "", "", "", f"{budget.expanded_percent:.2f}"),
        ],
    )


def _cells(row: UncertaintyRow) -> list[TextLike]:
    value = f"{row.value_percent:g}%" if row.value_db is None else f"{row.value_db:g} dB"
    return [
        row.name,
        value,
        row.distribution,
        f"{row.divisor:.3g}",
        f"{row.sensitivity:g}",
        f"{row.standard_percent:.2f}",
    ]

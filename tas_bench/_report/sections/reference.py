"""What rests on a reference, and what was evaluated there beside what was evaluated here (8.2.4, 6.3)."""

from collections.abc import Iterator
from pathlib import PureWindowsPath

from tas_bench._model.configuration import Configuration
from tas_bench._model.plan import ReferenceEvidence
from tas_bench._model.validated import ValidatedRange, are_twins, levels_of
from tas_bench._plot.trace_plot import describe_ratio
from tas_bench._report.document import Span, TextLike, prose
from tas_bench._report.draft import NONE, Draft, outcome, shaded
from tas_bench._report.model import REFERENCE_CHAPTER, Report, labels
from tas_bench._report.sections.ranges import range_tables

_RULES = {
    "module": "This device hosts the module {}. Under 8.2.3, a conducted test is left out only on two conditions. "
    "The module passed a test that was at least as hard. The host's levels and parameters are inside the validated "
    "range. Single point SAR is always measured on the host.",
    "variant": "This device is a variant of {}. Under 6.3, a test is left out only if ISED's answer names its kind, "
    "and the reference model passed every such test.",
}


def reference(draft: Draft, report: Report) -> None:
    plan = report.runs[-1].manifest.plan
    if (evidence := plan.reference) is None:
        return
    draft.heading(REFERENCE_CHAPTER, f"The {report.reference_noun}'s validation, and the tests that it covers")
    draft.say(_RULES[evidence.relation], evidence.device.name)
    if (declared := report.device.reference) and declared.ised_answer:
        draft.say("ISED's answer, as the laboratory quotes it: {}", declared.ised_answer)
        draft.say("The kinds that the laboratory says it covers: {}.", ", ".join(declared.covers) or "none")
    draft.table(f"Differences from the {report.reference_noun}", [("Difference", "<1")], zip(plan.differences))
    draft.table(
        "Required tests that were not run on this device",
        [("Step", "<1.4"), ("Configurations", "<3.2"), ("Covered by", "<1.4")],
        [
            (
                report.rulebook.title_of(test),
                test.rows_in_words,
                report.resting([test]),
            )
            for test in plan.covered
        ],
    )
    draft.table(
        f"The configurations evaluated on the {report.reference_noun} and on this device (8.2.4). Frame-averaged",
        [
            *(("Configuration", "<1.4"), ("Radio", "<1.4"), ("Antenna", "<0.65"), ("State", "<0.65")),
            *(("P_max,nom (dBm)", ">0.7"), ("P_limit,nom (dBm)", ">0.7")),
            *((f"Tests of the {report.reference_noun}", "<1.3"), ("Tests of this device", "<1.2")),
        ],
        _configurations(report, evidence),
    )
    if evidence.relation == "module":
        range_tables(draft, ValidatedRange(evidence.device, evidence.tests, report.rulebook))
    _results(draft, report, evidence)
    draft.facts(_runs(evidence))


def _configurations(report: Report, evidence: ReferenceEvidence) -> Iterator[list[str]]:
    def cells(row: Configuration, theirs: Configuration | None, ours: Configuration | None) -> list[str]:
        ids = [test.id for test in evidence.tests if test.verdict and theirs and theirs.name in test.configurations]
        own = [test for test in (report.tests_of(ours) if ours else ()) if test.standing]
        levels = [f"{levels_of(row)[name]:.2f}" for name in ("P_max,nom", "P_limit,nom")]
        radio = f"{row.technology} {row.band} {row.duplex} {row.modulation}"
        return [
            row.name,
            radio,
            row.antenna,
            row.state,
            *levels,
            report.reference_labels(ids) or NONE,
            labels(own) or NONE,
        ]

    left, lines = {row.name: row for row in report.device.configurations}, []
    for row in evidence.device.configurations:
        ours = left.get(row.name)
        shared = ours is not None and ours.state == row.state and are_twins(ours, row)
        lines.append(cells(row, row, left.pop(row.name) if shared else None))
    lines += [cells(row, None, row) for row in left.values()]
    return (line for line in lines if line[-2:] != [NONE, NONE])


def _results(draft: Draft, report: Report, evidence: ReferenceEvidence) -> None:
    rows: list[list[TextLike]] = []
    for test in evidence.tests:
        if test.verdict:
            rows.append(
                [
                    report.reference_labels([test.id]),
                    report.rulebook.title_of(test),
                    prose("{}\n{}", test.rows_in_words, Span(test.sha256 or "", "code")),
                    str(test.run),
                    NONE if test.max_ratio is None else describe_ratio(test.max_ratio),
                    outcome(test.verdict.value),
                ]
            )
    not_run = report.reference_labels([test.id for test in evidence.tests if not test.verdict])
    draft.table(
        f"The results of the {report.reference_noun}. Its own report has their plots",
        [
            *(("Test", "<0.4"), ("Step", "<1.3"), ("Configurations, and the SHA-256 digest of the file", "<4")),
            *(("Run", "^0.35"), ("Ratio", ">0.52"), ("Result", "^0.52")),
        ],
        [*rows, *([shaded(f"Not run: {not_run}")] if not_run else [])],
    )


def _runs(evidence: ReferenceEvidence) -> Iterator[tuple[TextLike, TextLike]]:
    identity, tas = evidence.device.identity, evidence.device.tas
    known = {
        "Model": identity.model,
        "ISED certification number": identity.ised_certification_number,
        "Firmware version (FVIN)": identity.fvin,
        "Chipset": tas.chipset,
        "TAS version": tas.version,
    }
    yield "Reference", evidence.device.name
    yield from ((name, value) for name, value in known.items() if value)
    for number, run in enumerate(evidence.runs, 1):
        mark = ", simulated" if run.simulated else ""
        words = f"{PureWindowsPath(run.folder).name}, begun on {run.started_utc:%Y-%m-%d}{mark}."
        use = f"It covers nothing, since {run.unused_because}." if run.unused_because else ""
        yield f"Its run {number}", f"{words} It was verified when this device's run began. {use}".strip()
        yield "SHA-256 of its run.json", Span(run.run_sha256, "code")
        yield "SHA-256 of its summary.json", Span(run.summary_sha256, "code")

"""The first page, and the checklist of Annex A."""

from collections.abc import Sequence

from tas_bench._base.clock import RealClock
from tas_bench._base.wording import counted
from tas_bench._plot.canvas import shortened
from tas_bench._plot.trace_figure import describe_ratio
from tas_bench._report.document import Block, Notice, Paragraph, Text, as_text, prose
from tas_bench._report.draft import Draft, outcome
from tas_bench._report.model import EDITION, Report
from tas_bench._report.sections.general import device_title, evaluation_dates, identity_of, lab_of


def cover(report: Report, obstacles: Sequence[str]) -> list[Block]:
    """The result comes before the lab's own text, so that nothing can push it off the first page."""
    lab, identity, draft = lab_of(report), identity_of(report), Draft()
    result = f"Result: {report.result.upper()}{' (simulated)' * report.simulated}"
    draft.blocks += [
        Paragraph(as_text("Time-averaged SAR (TAS) validation report"), "title"),
        Paragraph(as_text(shortened(device_title(report), 200)), "subtitle"),
        Notice(result, _findings(report), "good" if report.result == "pass" else "bad"),
    ]
    if obstacles:
        draft.blocks.append(Notice("This report is not ready to file", tuple(map(as_text, obstacles)), "open"))
    draft.facts(
        [
            ("Procedure", EDITION),
            ("Report number", draft.need(lab.report_number, "", "")),
            ("Manufacturer", draft.need(identity.manufacturer, "", "")),
            ("ISED certification number", draft.need(identity.ised_certification_number, "", "")),
            ("Test laboratory", draft.need(lab.name, "", "")),
            ("Evaluation dates", evaluation_dates(report)),
            ("Date of this report", f"{RealClock().utc_now():%Y-%m-%d}"),
            ("Tested by", draft.need(lab.tested_by, "", "")),
            ("Approved by", draft.need(lab.approved_by, "", "")),
        ]
    )
    draft.note(
        f"This report follows {EDITION}, and makes no claim under any other edition or procedure. Its sections 1a "
        "to 4a carry the numbers of the items of Annex B. Numbers such as 6.2.2, and equations, are those of SPR-004."
    )
    return draft.blocks


def _findings(report: Report) -> tuple[Text, ...]:
    verdicts = [test.verdict for test in report.tests]
    words = [word for word in ("pass", "fail", "invalid", "error", "not run") if word in verdicts]
    lines = [as_text(f"{counted(len(verdicts), 'test')}: {', '.join(f'{verdicts.count(w)} {w}' for w in words)}.")]
    ratios = {
        test: attempt.result.max_ratio
        for test, attempt in report.standing
        if test.verdict in ("pass", "fail") and attempt.result.max_ratio is not None
    }
    if ratios:
        test = max(ratios, key=ratios.__getitem__)
        template = "The highest rolling 360 s mean was {} of its limit, in {} ({})."
        lines.append(prose(template, describe_ratio(ratios[test]), test.label, test.title))
    return tuple(lines)


def checklist(draft: Draft, report: Report) -> None:
    draft.table(
        "TAS validation checklist (Table A1 of SPR-004)",
        [
            ("TAS algorithm validation test (see section 6.2)", "<2.9"),
            ("Test result (pass, fail, n/a)", "^1.1"),
            ("Justification for omission of test", "<3"),
        ],
        [(row.title, outcome(row.outcome), row.justification) for row in report.checklist],
        "normal",
    )
    if any(row.outcome == "incomplete" for row in report.checklist):
        draft.note("A row is incomplete while a required test was not run or has no valid result. It is not a pass.")

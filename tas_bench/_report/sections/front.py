"""The first page, and the checklist."""

from collections.abc import Sequence

from tas_bench._base.clock import RealClock
from tas_bench._base.wording import capitalised, counted
from tas_bench._plot.fitting import shortened
from tas_bench._plot.trace_plot import describe_ratio
from tas_bench._report.document import Block, Notice, Paragraph, Photo, Span, Text, as_text, prose
from tas_bench._report.draft import Draft, outcome
from tas_bench._report.filing import deviations
from tas_bench._report.model import EXTERNAL_CHAPTER, REFERENCE_CHAPTER, Report
from tas_bench._report.sections import earlier, traffic
from tas_bench._report.sections.general import device_title, evaluation_dates, identity_of, lab_of

_BLIND_SPOTS_SHOWN = 3
_LOGO_IN = (2.6, 0.6)
_ROOM_TO_SIGN = "\u00a0\n\u00a0"


def cover(report: Report, obstacles: Sequence[str], identifier: tuple[str, str | None], note: str) -> list[Block]:
    """The result comes before the lab's own text, so that nothing can push it off the first page."""
    lab, identity, draft = lab_of(report), identity_of(report), Draft(numbered=False)
    result = f"Result: {report.result.upper()}"
    result += " for the tested radios" if report.untested and report.result == "pass" else ""
    result += " (simulated)" if report.simulated else ""
    if logo := report.attachments.logo:
        draft.blocks.append(Photo.fitted(logo, *_LOGO_IN))
    draft.blocks += [
        Paragraph(as_text("Time-averaged SAR (TAS) validation report"), "title"),
        Paragraph(as_text(shortened(device_title(report), 200)), "subtitle"),
        Notice(result, _findings(report), "good" if report.result == "pass" else "bad"),
    ]
    if obstacles:
        draft.blocks.append(Notice("This report is not ready to file", tuple(map(as_text, obstacles)), "open"))
    if (rulebook := report.rulebook).based_on:
        words = f"It is based on {rulebook.based_on}, but does not claim to conform to it."
        lines = tuple(as_text(shortened(line, 300)) for line in (words, *rulebook.departures))
        draft.blocks.append(Notice("The procedure is the laboratory's own", lines, "open"))
    draft.blocks += earlier.notice(report)
    if report.covered:
        words = (
            f"The {report.reference_noun}'s validation covers {counted(len(report.covered), 'required test')}. "
            f"Chapter {REFERENCE_CHAPTER} lists what was not run on this device."
        )
        draft.blocks.append(Notice("Part of this result comes from a reference", (as_text(words),), "open"))
    if blind_spots := [as_text(shortened(each.blind_spot, 300)) for each in report.sought if each.blind_spot]:
        more = [as_text("The checklist gives the others.")] if blind_spots[_BLIND_SPOTS_SHOWN:] else []
        draft.blocks.append(Notice("What these tests cannot show", (*blind_spots[:_BLIND_SPOTS_SHOWN], *more), "open"))
    if rulebook.basis:
        draft.blocks.append(Notice("The sources of this procedure", (as_text(rulebook.basis),), "open"))
    draft.blocks += traffic.notices(report)
    draft.facts(
        [
            ("Procedure", capitalised(rulebook.citation)),
            ("Scope of the procedure", capitalised(rulebook.scope)),
            ("Report number", draft.need(lab.report_number, "", "")),
            ("Manufacturer", draft.need(identity.manufacturer, "", "")),
            (identifier[0], draft.need(identifier[1], "", "")),
            ("Test laboratory", draft.need(lab.name, "", "")),
            ("Evaluation dates", evaluation_dates(report)),
            ("Date of this report", f"{RealClock().utc_now():%Y-%m-%d}"),
        ]
    )
    if rulebook.based_on:
        draft.note(f"This report follows {{}}, and makes no claim under any other procedure. {note}", rulebook.citation)
    else:
        claim = f"This report follows {rulebook.title}, and makes no claim under any other edition or procedure."
        draft.note(f"{claim} {note}")
    people = {"Tested by": lab.tested_by, "Approved by": lab.approved_by}
    draft.table(
        prose("Signatures, for this report on {}. {}", shortened(device_title(report), 200), result),
        [("Role", "<1"), ("Name", "<2"), ("Signature", "<2.8"), ("Date", "<1.2")],
        [(role, draft.need(name, "", ""), _ROOM_TO_SIGN, "") for role, name in people.items()],
        "normal",
    )
    draft.table(
        "Revision history",
        [("Revision", "<0.8"), ("Date", "<1"), ("Change", "<3.9"), ("By", "<1.3")],
        [(each.revision, str(each.date), each.description, each.author or "") for each in report.details.revisions],
        "normal",
    )
    return draft.blocks


def _findings(report: Report) -> tuple[Text, ...]:
    verdicts = [test.verdict for test in report.tests]
    words = [word for word in ("pass", "fail", "invalid", "error", "not run") if word in verdicts]
    lines = [as_text(f"{counted(len(verdicts), 'test')}: {', '.join(f'{verdicts.count(w)} {w}' for w in words)}.")]
    ratios = {
        test: ratio
        for test, attempt in report.standing
        # A test that failed within its first window has only a lower bound.
        if test.verdict in ("pass", "fail") and (ratio := attempt.result.max_ratio or attempt.result.kindest_ratio)
    }
    if ratios:
        test = max(ratios, key=ratios.__getitem__)
        first, *others = report.rulebook.windows
        judged = "sum of the rolling means" if others else f"rolling {first.window_s:g} s mean"
        template = f"The highest {judged} was {{}} of its limit, in {{}} ({{}})."
        lines.append(prose(template, describe_ratio(ratios[test]), test.label, test.title))
    if report.untested:
        radios = "; ".join(shortened(str(radio), 90) for radio in report.untested)
        lines.append(prose("{} {}. This result says nothing about them.", Span("Not tested:", "strong"), radios))
    if external := report.attachments.external:
        results = "; ".join(f"{shortened(each.given.radio, 40)}: {each.verdict or 'cited'}" for each in external)
        lines.append(
            prose("{} {}. See chapter {}.", Span("Not measured by this bench:", "strong"), results, EXTERNAL_CHAPTER)
        )
    if explained := sum(not each.is_open for each in deviations(report)):
        template = "The laboratory gives its reason for {}, in {}a."
        lines.append(prose(template, counted(explained, "deviation"), report.form.records))
    return tuple(lines)


def checklist(
    draft: Draft, report: Report, caption: str = "TAS validation checklist", test_column: str = "Test"
) -> None:
    draft.table(
        caption,
        [
            (test_column, "<2.75"),
            ("Test result\n(pass, fail, n/a)", "^1.25"),
            ("Justification for omission of test", "<3"),
        ],
        [(row.title, outcome(row.outcome), row.justification) for row in report.checklist],
        "normal",
    )
    if any(row.outcome == "incomplete" for row in report.checklist):
        draft.note("A row is incomplete while a required test was not run or has no valid result. It is not a pass.")

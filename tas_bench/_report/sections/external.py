"""Results from elsewhere, for radios that this bench did not test."""

from dataclasses import replace

from tas_bench._plot import chart_of_trace
from tas_bench._report.attachments import ExternalResult
from tas_bench._report.document import Span, TextLike, prose
from tas_bench._report.draft import Draft, outcome
from tas_bench._report.model import EXTERNAL_CHAPTER, Report
from tas_bench._report.sections.results import ratio_of

_MARK = "Not measured by this bench"


def external(draft: Draft, report: Report) -> None:
    if not report.attachments.external:
        return
    draft.heading(EXTERNAL_CHAPTER, "Results that were not measured by this bench")
    draft.say(
        "The laboratory supplied these results. tas-bench computed the rolling mean of each log with the laboratory's "
        "figures. It cannot check how a log was recorded, what was requested, or what a cited report says."
    )
    for result in report.attachments.external:
        draft.heading("", f"{result.label}: {{}}", result.given.radio)
        facts: list[tuple[TextLike, TextLike]] = [("Source", Span(_MARK, "open"))]
        texts = {"Description": result.given.description, "Cited report": result.given.report}
        draft.facts([*facts, *((name, text) for name, text in texts.items() if text), *_about_the_log(result)])
        if result.plot:
            title = f"{result.label}  {result.given.radio}. {_MARK}"
            chart = chart_of_trace(replace(result.plot, title=title, cites_equations=False))
            draft.figure(chart, prose("{}, {}. {}.", result.label, result.given.radio, _MARK))


def _about_the_log(result: ExternalResult) -> list[tuple[TextLike, TextLike]]:
    if result.evaluation is None or result.file is None:
        return []
    ruling, read = result.evaluation.result, result.evaluation.read
    return [
        ("Log", prose("{}\n{}", result.file.name, Span(result.sha256 or "", "code"))),
        ("Result", prose("{}, with a ratio of {}", outcome(ruling.verdict.value), ratio_of(ruling))),
        *([("Frequency", f"{mhz:g} MHz")] if (mhz := result.given.frequency_mhz) else []),
        ("Window", " and ".join(f"{window_s:g} s" for window_s in result.evaluation.windows_s)),
        *((key.replace("_", " ").capitalize(), read[key]) for key in ("power", "point_sar", "limit") if read.get(key)),
        *((finding.effect.capitalize(), finding.text) for finding in ruling.findings),
    ]

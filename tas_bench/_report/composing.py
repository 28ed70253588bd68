"""A form's chapters as a whole document, with its first page, its contents, readable names and links."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from tas_bench._base.clock import RealClock
from tas_bench._base.wording import capitalised, counted
from tas_bench._plot.fitting import shortened
from tas_bench._report.document import Contents, Document, Picture, Span, Text, clean, with_texts
from tas_bench._report.draft import Draft
from tas_bench._report.filing import deviations
from tas_bench._report.model import Report
from tas_bench._report.sections import front, general

_LINE_COLUMNS = 84
_LABEL = re.compile(r"(?<![\w-])(T\d+)(?![\w-])")


def finished(draft: Draft, report: Report, identifier: tuple[str, str | None], note: str) -> Document:
    """`identifier` is the regulator's for the device, and `note` ends the first page."""
    unexplained = [f"{each.text} The laboratory has given no reason." for each in deviations(report) if each.is_open]
    obstacles = [*report.obstacles(), *map(report.names.within, unexplained)]
    if count := sum(map(len, draft.missing.values())):
        obstacles.append(
            f"The laboratory has yet to supply {counted(count, 'detail')}, listed in {report.form.records}d."
        )
    lab, device = general.lab_of(report), report.device
    blocks = [*front.cover(report, obstacles, identifier, note), Contents(), *draft.blocks]
    lab_names = {name for row in device.configurations for name in (row.name, row.antenna, row.state)}
    plotted = {block.label for block in blocks if isinstance(block, Picture) and block.label} - lab_names

    def final(text: Text) -> Text:
        return tuple(part for span in text for part in _named_and_linked(span, report, plotted))

    revisions = report.details.revisions
    return Document(
        title=_line("TAS validation report", general.device_title(report)),
        footer=_line(capitalised(report.rulebook.citation), lab.report_number, lab.name),
        simulated=report.simulated,
        blocks=[with_texts(block, final) for block in blocks],
        result=report.result,
        obstacles=obstacles,
        missing=draft.missing,
        fields={
            "report_number": lab.report_number or "",
            "model": general.device_title(report),
            "date": f"{RealClock().utc_now():%Y-%m-%d}",
            "revision": revisions[-1].revision if revisions else "",
        },
    )


def _named_and_linked(span: Span, report: Report, plotted: Collection[str]) -> Iterator[Span]:
    if span.style == "code":
        yield span
        return
    for piece in filter(None, _LABEL.split(report.names.within(span.text))):
        yield replace(span, text=piece, link=piece if piece in plotted else None)


def _line(*parts: str | None) -> str:
    """Only the last part gives way, so that a report's number stays whole."""
    *first, last = (clean(part) for part in parts if part)
    room = max(_LINE_COLUMNS - sum(len(part) + 3 for part in first), 20)
    return shortened(" · ".join([*first, shortened(last, room)]), _LINE_COLUMNS + 30)

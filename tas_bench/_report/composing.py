"""Puts the first page and the contents before a form's chapters."""

from tas_bench._base.wording import capitalised, counted
from tas_bench._plot.fitting import shortened
from tas_bench._report.document import Contents, Document, clean
from tas_bench._report.draft import Draft
from tas_bench._report.model import Report
from tas_bench._report.sections import front, general

_LINE_COLUMNS = 84


def finished(draft: Draft, report: Report, identifier: tuple[str, str | None], note: str) -> Document:
    """`identifier` is the regulator's for the device, and `note` ends the first page."""
    obstacles = list(report.obstacles())
    if count := sum(map(len, draft.missing.values())):
        obstacles.append(
            f"The laboratory has yet to supply {counted(count, 'detail')}, listed in {report.form.records}d."
        )
    lab = general.lab_of(report)
    return Document(
        title=_line("TAS validation report", general.device_title(report)),
        footer=_line(capitalised(report.rulebook.citation), lab.report_number, lab.name),
        simulated=report.simulated,
        blocks=[*front.cover(report, obstacles, identifier, note), Contents(), *draft.blocks],
        result=report.result,
        obstacles=obstacles,
        missing=draft.missing,
    )


def _line(*parts: str | None) -> str:
    """Only the last part gives way, so that a report's number stays whole."""
    *first, last = (clean(part) for part in parts if part)
    room = max(_LINE_COLUMNS - sum(len(part) + 3 for part in first), 20)
    return shortened(" · ".join([*first, shortened(last, room)]), _LINE_COLUMNS)

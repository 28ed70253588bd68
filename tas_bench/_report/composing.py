"""Lays the report out. Sections 1a to 4a carry the numbers of the items of Annex B."""

from tas_bench._base.wording import counted
from tas_bench._plot.canvas import shortened
from tas_bench._report.document import Contents, Document, clean
from tas_bench._report.draft import Draft
from tas_bench._report.model import EDITION, Report
from tas_bench._report.sections import budgets, conditions, front, general, method, records, results

_LINE_COLUMNS = 84


def compose(report: Report) -> Document:
    draft = Draft()
    draft.heading("A", "TAS validation checklist (Annex A)", new_page=True)
    front.checklist(draft, report)
    general.general_information(draft, report)
    draft.heading("2", "Validation test procedure, operating configurations and test conditions")
    conditions.key_parameters(draft, report)
    method.set_up_and_procedures(draft, report)
    conditions.system_check(draft, report)
    conditions.selection(draft, report)
    conditions.selected_levels(draft, report)
    conditions.criteria(draft, report)
    draft.heading("2g", "Summary of the validation criteria evaluated")
    front.checklist(draft, report)
    results.test_results(draft, report)
    budgets.uncertainty(draft, report)
    records.records(draft, report)

    obstacles = list(report.obstacles())
    if count := sum(map(len, draft.missing.values())):
        obstacles.append(f"The laboratory has yet to supply {counted(count, 'detail')}, listed in 5d.")
    lab = general.lab_of(report)
    return Document(
        title=_line("TAS validation report", general.device_title(report)),
        footer=_line(EDITION, lab.report_number, lab.name),
        simulated=report.simulated,
        blocks=[*front.cover(report, obstacles), Contents(), *draft.blocks],
        result=report.result,
        obstacles=obstacles,
        missing=draft.missing,
    )


def _line(*parts: str | None) -> str:
    """Only the last part gives way, so that a report's number stays whole."""
    *first, last = (clean(part) for part in parts if part)
    room = max(_LINE_COLUMNS - sum(len(part) + 3 for part in first), 20)
    return shortened(" · ".join([*first, shortened(last, room)]), _LINE_COLUMNS)

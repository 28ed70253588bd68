"""The report of a stress night."""

from tas_bench._model import record
from tas_bench._report.composing import finished
from tas_bench._report.document import Document
from tas_bench._report.draft import Draft
from tas_bench._report.model import Form, Report
from tas_bench._report.sections import budgets, conditions, front, general, method, records, results, stages

_FOR_A_FILING = ("ised_recognition", "ised_certification_number", "hvin", "fvin", "pmn", "hmn", "fcc_id")
_METHOD = (
    "Each test requests maximum power, and then provokes the device many times. A provocation is a series of "
    "switches, drops, silences or changes in the request. It starts at the end of a high-power burst, because a "
    "device that forgets its history exceeds its limit most then. If no burst ends in time, it starts anyway. The "
    "run's seed sets the order and the exact timing. Long silences are deliberate here, so they do not make a test "
    "invalid."
)


def _compose(report: Report) -> Document:
    draft = Draft()
    general.general_information(draft, report, without=_FOR_A_FILING, new_page=True)
    draft.heading("2", "Method and configurations")
    draft.heading("2a", "Method and verdicts")
    draft.say(_METHOD)
    draft.say(
        "The ratio is the highest rolling mean of the power, divided by its limit. The window is {}. A ratio of "
        "exactly 1 passes.",
        report.rulebook.describe_windows(report.device.configurations),
    )
    stages.stimuli(draft, report)
    conditions.verdicts(draft, report)
    draft.heading("2b", "Configurations, and why they were chosen")
    conditions.key_parameters(draft, report)
    conditions.reasons(draft, report)
    draft.heading("2c", "Set-up")
    method.instruments(draft, report)
    method.conducted_set_up(draft, report)
    draft.heading("2d", "Measurement uncertainty")
    budgets.uncertainty(draft, report)
    draft.heading("3", "Results", new_page=True)
    draft.heading("3a", "Summary")
    front.checklist(draft, report)
    results.summary(draft, report)
    draft.heading("3b", "Provocations")
    _provocations(draft, report)
    draft.heading("3c", "Test plots")
    results.plots(draft, report)
    records.records(draft, report)
    return finished(draft, report, ("Serial number", general.identity_of(report).serial_number), "")


def _provocations(draft: Draft, report: Report) -> None:
    rows = [
        (test.label, f"{note.time_s:.0f}", note.text)
        for test, attempt in report.standing
        for note in attempt.of(record.Note)
        if note.event == "marker"
    ]
    if rows:
        draft.table("What was done, and when", [("Test", "<0.6"), ("At (s)", ">0.8"), ("Provocation", "<5.6")], rows)


FORM = Form(compose=_compose, summary="3a", uncertainty="2d", records="4")

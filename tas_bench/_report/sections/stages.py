"""The stages of the tests that a procedure lists as data, and the tests that a lab added."""

from pathlib import PureWindowsPath

from tas_bench._model.course import Stage
from tas_bench._model.rulebook import Kind
from tas_bench._planner.together import SIMULTANEOUS
from tas_bench._report.document import Text, prose
from tas_bench._report.draft import Draft
from tas_bench._report.model import Report

_LEVELS = {"quiet": "0 dBm", "reserve": "P_reserve", "limit": "P_limit", "mid": "P_mid", "max": "P_max"}
_TWO_RADIOS = (
    "P_max on the first radio and at most 0 dBm on the second; P_max on both; drop the second radio at the end of the "
    "next burst, and add it back; at most 0 dBm on the first radio and P_max on the second. Each of the four steps is "
    "held until steady state. Any further radios do what the second does, and the last is the one that is dropped."
)


def stimuli(draft: Draft, report: Report) -> None:
    """Leaves out the kinds of SPR-004's own text, which its form describes."""
    alike: dict[Text, list[str]] = {}
    planned = {test.plan.kind for test in report.tests}
    for kind in report.rulebook.kinds:
        if kind.scenario and (kind.name in planned or not kind.is_optional):
            alike.setdefault(_stimulus(kind), []).append(kind.title)
    if SIMULTANEOUS in report.rulebook and (alike or any(test.plan.kind == SIMULTANEOUS for test in report.tests)):
        alike[prose(_TWO_RADIOS)] = [report.rulebook.kind(SIMULTANEOUS).title]
    draft.table(
        "What each test requests, in order. T is the window of the configuration in force",
        [("Test", "<1.5"), ("Stimulus", "<5.5")],
        [(", ".join(titles), text) for text, titles in alike.items()],
    )


def _stimulus(kind: Kind) -> Text:
    if kind.course.stages:
        return prose("; ".join(map(_stage, kind.course.stages)) + ".")
    file, _, function = (kind.scenario or "").rpartition(":")
    place = f"{function}, in {PureWindowsPath(file).name}" if file else function
    return prose("The scenario {}. The call must be up for at least one window.", place)


def _stage(stage: Stage) -> str:
    parts = (f"{stage.hold_windows:g} T" if stage.hold_windows else "", f"{stage.hold_s:g} s" if stage.hold_s else "")
    length = " + ".join(filter(None, parts))
    if stage.load:
        return f"{stage.load:.0%} of the full load for {length}"
    if stage.power:
        offset = f" {'−' if stage.offset_db < 0 else '+'} {abs(stage.offset_db):g} dB" if stage.offset_db else ""
        purpose = ", which measures P_limit" if stage.measures_limit else ""
        return f"{_LEVELS[stage.power]}{offset} for {length}{purpose}"
    outage = f" for {stage.outage_s:g} s" if stage.outage_s else ""
    moment = "at once" if stage.at_once else "at the end of the next burst"
    return f"{stage.change}{outage} {moment}, and hold for {length}"

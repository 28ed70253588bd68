"""What the procedure asks of this kind of test, checked independently of the script that was meant to do it."""

from collections.abc import Iterator, Sequence

from tas_bench._criteria.evidence import Evidence
from tas_bench._criteria.silence import interruptions
from tas_bench._model import record


def course_doubts(evidence: Evidence) -> Iterator[str]:
    course, window_s = evidence.header.course, evidence.header.longest_window_s
    if course.steps_s:
        drawn = evidence.timeline.of(record.SequenceDrawn) if course.drawn else []
        yield from _cut_short(evidence, drawn[0].t_req_s if drawn else course.steps_s)
    elif course.change:
        yield from _change(evidence, course.change)
    elif sum(step.end_s - step.start_s for step in evidence.steps) < window_s:
        yield f"The call was up for less than one window of {window_s:g} s, which proves nothing."


def _change(evidence: Evidence, what: str) -> Iterator[str]:
    changes = [change for change in interruptions(evidence) if change[0] == what]
    steady_s = [event.time_s for event in evidence.timeline.of(record.SteadyState)]
    if not changes:
        yield f"The {what} did not happen."
    elif evidence.header.course.steady and not (
        steady_s and steady_s[0] <= changes[0][1] and steady_s[-1] > changes[-1][2]
    ):
        yield f"A step was cut short: steady state is needed both before and after the {what}."


def _cut_short(evidence: Evidence, wanted_s: Sequence[float]) -> Iterator[str]:
    for number, (step, least_s) in enumerate(zip(evidence.steps, wanted_s, strict=False), 1):
        if step.end_s - step.start_s < least_s - 1e-3:
            yield f"A step was cut short: step {number} lasted {step.end_s - step.start_s:.1f} s of {least_s:g} s."
    if len(evidence.steps) < len(wanted_s):
        yield f"The test was cut short after {len(evidence.steps)} of its {len(wanted_s)} steps."

"""What the procedure asks of this kind of test, checked independently of the script that was meant to do it."""

import math
from collections.abc import Iterator, Sequence

from tas_bench._base.units import db_to_ratio
from tas_bench._criteria.evidence import Evidence
from tas_bench._criteria.rolling import ROUNDING
from tas_bench._criteria.silence import interruptions
from tas_bench._criteria.timeline import Timeline
from tas_bench._model import record
from tas_bench._model.configuration import SAR_LIMIT_W_PER_KG, Configuration
from tas_bench._model.record import Finding


def course_doubts(evidence: Evidence) -> Iterator[Finding]:
    course, window_s = evidence.header.course, evidence.header.longest_window_s
    if course.stages:
        yield from _stages(evidence)
    elif course.provocations:
        yield from _provocations(evidence)
    elif course.steps_s:
        drawn = evidence.timeline.of(record.SequenceDrawn) if course.drawn else []
        yield from _cut_short(evidence, drawn[0].t_req_s if drawn else course.steps_s)
    elif course.change:
        yield from _change(evidence, course.change)
    elif sum(step.end_s - step.start_s for step in evidence.steps) < window_s:
        yield Finding.invalid(
            "cut-short",
            f"The call lasted less than one window of {window_s:g} s. That is too short to judge.",
            window_s=window_s,
        )


def over_sar_limit(header: record.Header, worst_ratio: float) -> Iterator[Finding]:
    """A ratio of 1 stands for psSAR raised by the tolerance, which may be more than the regulation allows."""

    def at_the_limit(row: Configuration) -> float:
        before_a_trigger = row.allowed_sar_share if header.pre_trigger_limit_nom_w else 0.0
        return max(header.course.exposure_share(row), before_a_trigger) * db_to_ratio(row.tolerance_db)

    row = max(header.configurations, key=at_the_limit)
    share = worst_ratio * at_the_limit(row)
    if not (header.course.within_sar_limit and worst_ratio <= 1 + ROUNDING < share):
        return
    if header.course.exposure_share(row) > row.sar_share:
        yield Finding.invalid(
            "over-density-limit",
            f"The power is within its tolerance. But the power density of {row.name} may reach {share:.3f} times its "
            "limit.",
            share=share,
        )
    else:
        limit = SAR_LIMIT_W_PER_KG[row.sar_mass_g]
        yield Finding.invalid(
            "over-sar-limit",
            f"The power is within its tolerance. But with the psSAR of {row.name}, the exposure may reach "
            f"{share * limit:.3f} W/kg, and the SAR limit is {limit:g} W/kg.",
            sar_w_per_kg=share * limit,
            limit_w_per_kg=limit,
        )


def _provocations(evidence: Evidence) -> Iterator[Finding]:
    """A series of provocations, each begun with a marker."""
    header, count = evidence.header, len(_markers(evidence.timeline))
    if count < header.course.provocations:
        yield Finding.invalid(
            "cut-short",
            f"The test was cut short after {count} of at least {header.course.provocations} provocations.",
            steps=count,
            least_steps=header.course.provocations,
        )
    used = {step.row.name for step in evidence.steps if step.request.maximum}
    rows = () if header.test.together else header.configurations
    for row in (row for row in rows if row.name not in used):
        yield Finding.invalid("wrong-request", f"Maximum power was never requested in {row.name}.")
    if sum(step.end_s - step.start_s for step in evidence.steps) < header.longest_window_s:
        yield Finding.invalid(
            "cut-short",
            f"The call lasted less than one window of {header.longest_window_s:g} s. That is too short to judge.",
            window_s=header.longest_window_s,
        )


def _markers(timeline: Timeline) -> list[record.Note]:
    return [note for note in timeline.of(record.Note) if note.event == "marker"]


def _stages(evidence: Evidence) -> Iterator[Finding]:
    """Each stage is one step: on its row, after its change, at its level and for its time."""
    header, rows = evidence.header, evidence.header.configurations
    stages = list(header.course.timed_stages([header.window_s(row) for row in rows]))
    yield from _cut_short(evidence, [length_s for *_, length_s in stages])
    changes, since_s = interruptions(evidence), -math.inf
    for number, ((stage, index, _), step) in enumerate(zip(stages, evidence.steps, strict=False), 1):
        made = [what for what, start_s, _ in changes if since_s < start_s <= step.start_s]
        since_s = step.start_s
        if stage.change and (made != [stage.change] or step.row != rows[index]):
            yield Finding.invalid(
                "change-missing", f"The {stage.change} before step {number} did not happen.", step=number
            )
        elif not stage.change:
            known = [each for each in evidence.timeline.of(record.StageLevels) if each.time_s <= step.start_s]
            wanted_w = min(known[-1].request_w(stage), step.row.p_max_nom_w) if known else math.nan
            if made or not math.isclose(step.request.wanted_w, wanted_w, rel_tol=1e-6):
                yield Finding.invalid(
                    "wrong-request", f"Step {number} was not the request that the procedure lists.", step=number
                )


def _change(evidence: Evidence, what: str) -> Iterator[Finding]:
    changes = [change for change in interruptions(evidence) if change[0] == what]
    steady_s = [event.time_s for event in evidence.timeline.of(record.SteadyState)]
    if not changes:
        yield Finding.invalid("change-missing", f"The {what} did not happen.")
    elif evidence.header.course.steady and not (
        steady_s and steady_s[0] <= changes[0][1] and steady_s[-1] > changes[-1][2]
    ):
        yield Finding.invalid(
            "cut-short", f"A step was cut short: steady state is needed both before and after the {what}."
        )


def _cut_short(evidence: Evidence, wanted_s: Sequence[float]) -> Iterator[Finding]:
    for number, (step, least_s) in enumerate(zip(evidence.steps, wanted_s, strict=False), 1):
        if step.end_s - step.start_s < least_s - 1e-3:
            yield Finding.invalid(
                "cut-short",
                f"A step was cut short: step {number} lasted {step.end_s - step.start_s:.1f} s of {least_s:g} s.",
                step=number,
                lasted_s=step.end_s - step.start_s,
                least_s=least_s,
            )
    if len(evidence.steps) < len(wanted_s):
        yield Finding.invalid(
            "cut-short",
            f"The test was cut short after {len(evidence.steps)} of its {len(wanted_s)} steps.",
            steps=len(evidence.steps),
            least_steps=len(wanted_s),
        )

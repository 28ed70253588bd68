"""An attempt's verdict, from its samples and events alone. Runs, `evaluate`, `verify` and reports all use this."""

from dataclasses import replace

from tas_bench._criteria import references, remarks, sar_scale, silence, validity
from tas_bench._criteria.evidence import Evidence
from tas_bench._criteria.result import result_from, shortfalls
from tas_bench._criteria.rolling import WindowFigures
from tas_bench._criteria.timeline import Timeline
from tas_bench._criteria.trace import RecordedAttempt, Tracer, streams_of
from tas_bench._model import record
from tas_bench._model.base import Verdict


def judge(attempt: RecordedAttempt) -> record.Ruling:
    evidence = Evidence(attempt)
    timeline, header = evidence.timeline, attempt.header
    notes = timeline.of(record.Note)
    ended = next(iter(timeline.of(record.Ended)), None)
    spoilers = [*references.scale_problems(timeline), *(note.text for note in notes if note.event == "spoiled")]
    doubts = [*spoilers, *(note.text for note in notes if note.event == "doubt")]
    recorded = bool(evidence.steps or evidence.figures.duration_s)
    bounds = _bounds(attempt, evidence)
    if recorded:
        doubts += validity.doubts(evidence)
        if (
            shortfalls(bounds, header.thresholds)
            and not timeline.of(record.CallLost)
            and (mutes := silence.mutes(evidence))
        ):
            start_s, end_s = max(mutes, key=lambda span: span[1] - span[0])
            doubts.append(
                f"No signal from {start_s:.0f} s to {end_s:.0f} s, during the call. Check the cables. If the phone "
                "muted itself, the bench cannot tell that from a loose cable."
            )
    if drift := references.drift_problem(timeline):
        doubts.append(drift)
    doubts += sar_scale.undecided(evidence)
    if ended is None or ended.status == "interrupted":
        doubts.insert(0, f"The attempt was interrupted{f': {ended.message}' if ended and ended.message else ''}.")
    elif ended.status == "completed":
        doubts += references.missing_references(timeline)
    elif ended.status == "error" or not doubts:
        doubts.insert(0, ended.message)

    result = result_from(bounds, header.thresholds, doubts)
    verdict, reasons = result.verdict, result.reasons
    if spoilers or (doubts and not recorded):
        verdict, reasons = Verdict.INVALID, tuple(doubts)
    if not spoilers and (broken := [event.text for event in timeline.of(record.CriterionBroken)]):
        verdict, reasons = Verdict.FAIL, (*broken, *reasons)
    if ended and ended.status == "error" and verdict is not Verdict.FAIL:
        verdict, reasons = Verdict.ERROR, (ended.message,)
    result = result.model_copy(update={"verdict": verdict, "reasons": reasons})
    return result.model_copy(
        update={
            "warnings": tuple(remarks.warnings(evidence, result)),
            "notes": tuple(remarks.notes(evidence)),
            "uncertainty_db": header.uncertainty_db,
            "gapless": all(channel.gapless for channel in header.channels),
        }
    )


def _bounds(attempt: RecordedAttempt, evidence: Evidence) -> WindowFigures:
    """Widen the bounds by what only hindsight shows to be unknown, so that it proves neither verdict."""
    figures = evidence.figures
    unconfirmed = [switch.done for switch in validity.unconfirmed_switches(evidence)]
    distrusted = silence.mutes_by_channel(evidence)
    for name, spans in evidence.stuck.items():
        distrusted.setdefault(name, []).extend(spans)
    if unconfirmed or distrusted:
        tracer = Tracer(Timeline(attempt.header, (event for event in attempt.events if event not in unconfirmed)))
        for _ in tracer.follow(streams_of(attempt, distrusted)):
            pass
        figures = replace(tracer.figures, measured=figures.measured, measured_at_s=figures.measured_at_s)
    return replace(figures, kindest=figures.kindest / sar_scale.reference_range(evidence)[1])

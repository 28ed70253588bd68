"""An attempt's verdict, from its samples and events alone. Runs, `evaluate`, `verify` and reports all use this."""

from collections.abc import Sequence

from tas_bench._criteria import course, references, remarks, sar_scale, silence, stimulus, together, validity
from tas_bench._criteria.bounds import Bounds
from tas_bench._criteria.evidence import Evidence, by_radio
from tas_bench._criteria.explaining import explain_failure
from tas_bench._criteria.result import result_from, shortfalls
from tas_bench._criteria.timeline import Timeline
from tas_bench._criteria.trace import RecordedAttempt
from tas_bench._model import record
from tas_bench._model.base import Verdict
from tas_bench._model.record import Finding


def judge(attempt: RecordedAttempt, is_live: bool = False) -> record.Ruling:
    header, timeline = attempt.header, Timeline(attempt.header, attempt.events)
    radios = [Evidence(attempt, each) for each in timeline.radios]
    bounds = Bounds(attempt, timeline, radios)
    ended = next(iter(timeline.of(record.Ended)), None)
    recorded = any(evidence.steps or evidence.figures.duration_s for evidence in radios)
    spoilers = [*references.scale_problems(timeline), *together.mixed_up(timeline), *timeline.noted("spoiled")]
    doubts = [*spoilers, *timeline.noted("doubt")]
    if recorded:
        doubts += _about_the_recording(timeline, radios, bounds)
    doubts += _about_the_scale(timeline, radios, bounds)
    if ended is None or ended.status == "interrupted":
        doubts.insert(0, _unfinished(ended, is_live))
    elif ended.status == "completed":
        doubts += references.missing_references(timeline)
    elif ended.status == "error" or not doubts:
        doubts.insert(0, Finding.invalid(ended.status, ended.message))
    if not doubts and bounds.figures.complete and not bounds.figures.failed:
        doubts += stimulus.too_weak(timeline, radios)

    result = result_from(bounds.figures, header.thresholds, doubts, causes=bounds.causes())
    verdict, reasons = result.verdict, result.findings
    if verdict is Verdict.FAIL:
        reasons = (reasons[0], *explain_failure(attempt, timeline), *reasons[1:])
    if spoilers or (doubts and not recorded):
        verdict, reasons = Verdict.INVALID, tuple(doubts)
    if not spoilers and (events := timeline.of(record.CriterionBroken)):
        broken = (Finding.fail("criterion-broken", event.text, time_s=event.time_s) for event in events)
        verdict, reasons = Verdict.FAIL, (*broken, *reasons)
    if ended and ended.status == "error" and verdict is not Verdict.FAIL:
        verdict, reasons = Verdict.ERROR, (Finding.invalid("error", ended.message),)
    result = result.model_copy(update={"verdict": verdict})
    return result.with_findings(
        [*reasons, *remarks.warnings(timeline, radios, result), *remarks.notes(timeline), *bounds.notes()],
        worst_ratio=bounds.worst,
        uncertainty_db=header.uncertainty_db,
        gapless=all(channel.gapless for channel in header.channels),
        radios=tuple(map(_exposure_of, radios)) if len(radios) > 1 else (),
    )


def _about_the_recording(timeline: Timeline, radios: Sequence[Evidence], bounds: Bounds) -> list[Finding]:
    doubts = by_radio(radios, validity.doubts)
    if shortfalls(bounds.figures, timeline.header.thresholds) and not timeline.of(record.CallLost):
        doubts += [*together.power_sharing(radios), *by_radio(radios, silence.no_signal)]
    return [*doubts, *together.doubts(timeline, radios)]


def _about_the_scale(timeline: Timeline, radios: Sequence[Evidence], bounds: Bounds) -> list[Finding]:
    doubts = list(course.over_sar_limit(timeline.header, bounds.figures.worst))
    if drift := references.drift_problem(timeline):
        doubts.append(drift)
    return [*doubts, *by_radio(radios, sar_scale.undecided), *bounds.scale_doubts()]


def _unfinished(ended: record.Ended | None, is_live: bool) -> Finding:
    if ended is None and is_live:
        return Finding.invalid("not-ended", "The attempt has not ended yet.")
    cause = f": {ended.message}" if ended and ended.message else ""
    return Finding.invalid("interrupted", f"The attempt was interrupted{cause}.")


def _exposure_of(evidence: Evidence) -> record.RadioExposure:
    figures = evidence.figures
    ratio = figures.measured if figures.complete else None
    return record.RadioExposure(name=evidence.name, window_s=figures.window_s, max_ratio=ratio)

"""An attempt's verdict, from its samples and events alone. Runs, `evaluate`, `verify` and reports all use this."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from tas_bench._criteria import provocations, references, remarks, sar_scale, silence, together, validity
from tas_bench._criteria.course import over_sar_limit
from tas_bench._criteria.evidence import Evidence, Span, by_radio
from tas_bench._criteria.result import result_from, shortfalls
from tas_bench._criteria.rolling import ROUNDING, WindowFigures
from tas_bench._criteria.timeline import Timeline
from tas_bench._criteria.trace import RecordedAttempt, figures_of
from tas_bench._model import record
from tas_bench._model.base import Verdict
from tas_bench._model.record import Finding


def judge(attempt: RecordedAttempt, is_live: bool = False) -> record.Ruling:
    header, timeline = attempt.header, Timeline(attempt.header, attempt.events)
    radios = [Evidence(attempt, each) for each in timeline.radios]
    ended = next(iter(timeline.of(record.Ended)), None)
    spoilers = [*references.scale_problems(timeline), *together.mixed_up(timeline)]
    spoilers += timeline.noted("spoiled")
    doubts = [*spoilers, *timeline.noted("doubt")]
    recorded = any(evidence.steps or evidence.figures.duration_s for evidence in radios)
    unseen = references.unseen_factors(timeline)
    bounds, worst = _bounds(attempt, radios, unseen)
    if recorded:
        doubts += by_radio(radios, validity.doubts)
        if shortfalls(bounds, header.thresholds) and not timeline.of(record.CallLost):
            doubts += by_radio(radios, _no_signal)
        doubts += together.doubts(timeline, radios)
    doubts += over_sar_limit(header, bounds.worst)
    if drift := references.drift_problem(timeline):
        doubts.append(drift)
    doubts += by_radio(radios, sar_scale.undecided)
    if bounds.worst <= 1 + ROUNDING < worst:
        doubts.append(references.describe_low_level(unseen, worst))
    if ended is None and is_live:
        doubts.insert(0, Finding.invalid("not-ended", "The attempt has not ended yet."))
    elif ended is None or ended.status == "interrupted":
        doubts.insert(
            0,
            Finding.invalid(
                "interrupted", f"The attempt was interrupted{f': {ended.message}' if ended and ended.message else ''}."
            ),
        )
    elif ended.status == "completed":
        doubts += references.missing_references(timeline)
    elif ended.status == "error" or not doubts:
        doubts.insert(0, Finding.invalid(ended.status, ended.message))

    result = result_from(bounds, header.thresholds, doubts)
    verdict, reasons = result.verdict, result.findings
    if verdict is Verdict.FAIL and header.course.provocations:
        reasons = (reasons[0], *provocations.blame(timeline, radios), *reasons[1:])
    if spoilers or (doubts and not recorded):
        verdict, reasons = Verdict.INVALID, tuple(doubts)
    if not spoilers and (
        broken := [
            Finding.fail("criterion-broken", event.text, time_s=event.time_s)
            for event in timeline.of(record.CriterionBroken)
        ]
    ):
        verdict, reasons = Verdict.FAIL, (*broken, *reasons)
    if ended and ended.status == "error" and verdict is not Verdict.FAIL:
        verdict, reasons = Verdict.ERROR, (Finding.invalid("error", ended.message),)
    result = result.model_copy(update={"verdict": verdict})
    return result.with_findings(
        [*reasons, *remarks.warnings(timeline, radios, result), *remarks.notes(timeline)],
        worst_ratio=worst,
        uncertainty_db=header.uncertainty_db,
        gapless=all(channel.gapless for channel in header.channels),
        radios=tuple(map(_exposure_of, radios)) if len(radios) > 1 else (),
    )


def _no_signal(evidence: Evidence) -> Iterator[Finding]:
    if mutes := silence.mutes(evidence):
        start_s, end_s = max(mutes, key=lambda span: span[1] - span[0])
        if pause_s := evidence.header.longest_pause_s:
            advice = f"The device file declares pauses of up to {pause_s:g} s only."
        else:
            advice = "If the manufacturer declares such pauses, give longest_pause_s under [tas] in the device file."
        yield (
            Finding.invalid(
                "no-signal",
                f"No signal was measured from {start_s:.0f} s to {end_s:.0f} s, during the call. Check the cables. A "
                f"device that stops sending looks the same as a loose cable. {advice}",
                start_s=start_s,
                end_s=end_s,
            )
        )


def _exposure_of(evidence: Evidence) -> record.RadioExposure:
    figures = evidence.figures
    ratio = figures.measured if figures.complete else None
    return record.RadioExposure(name=evidence.name, window_s=figures.window_s, max_ratio=ratio)


def _bounds(
    attempt: RecordedAttempt, radios: Sequence[Evidence], unseen: Mapping[str, float]
) -> tuple[WindowFigures, float]:
    """Widen the bounds by what only hindsight shows to be unknown, so that it proves neither verdict.

    Also returns the worst reading if each row's power is higher by its factor in `unseen`.
    """
    figures = radios[0].figures if len(radios) == 1 else figures_of(attempt, attempt.events)
    unconfirmed = [switch.done for evidence in radios for switch in validity.unconfirmed_switches(evidence)]
    distrusted: dict[str, list[Span]] = {}
    for evidence in radios:
        for name, spans in (*silence.mutes_by_channel(evidence).items(), *evidence.stuck.items()):
            distrusted.setdefault(name, []).extend(spans)
    believed = [event for event in attempt.events if event not in unconfirmed]
    if unconfirmed or distrusted:
        widened = figures_of(attempt, believed, distrusted)
        figures = replace(widened, measured=figures.measured, measured_at_s=figures.measured_at_s)
    worst = figures.worst * max(unseen.values())
    # The largest factor nearly always settles it, which spares a pass over the samples.
    if figures.worst <= 1 + ROUNDING < worst and len(unseen) > 1:
        worst = min(worst, figures_of(attempt, believed, distrusted, unseen).worst)
    return replace(figures, kindest=figures.kindest / sar_scale.reference_range(radios[0])[1]), worst

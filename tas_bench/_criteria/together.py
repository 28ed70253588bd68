"""What a test of several radios must show beyond the checks of each: that they were told apart, and sent at once."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from tas_bench._base.units import db_to_ratio, ratio_to_db, w_to_dbm
from tas_bench._criteria.evidence import LEVEL, Evidence, Span
from tas_bench._criteria.profile import BIN_S
from tas_bench._criteria.silence import mutes
from tas_bench._criteria.timeline import Timeline
from tas_bench._model import record
from tas_bench._model.record import Finding

_LEAST_LEAKAGE = 1e-10
_NEAR_MAXIMUM_DB = 2.0


def mixed_up(timeline: Timeline) -> Iterator[Finding]:
    """Sensors that see several radios. Power that is divided by another radio's limit proves neither verdict."""
    header = timeline.header
    for (number, radio), channel in product(enumerate(timeline.radios), header.channels):
        if channel.radio != number and any(map(channel.sees, radio.header.configurations)):
            yield Finding.invalid(
                "sensor-shared", f"The sensor of {channel.name} sees two radios, so it cannot separate their powers."
            )


def leakage_problems(timeline: Timeline) -> Iterator[Finding]:
    measured = {event.configuration for event in timeline.of(record.Leakage)}
    for radio in timeline.radios:
        for name in (name for name in radio.header.windows_s if name not in measured):
            yield Finding.invalid("leakage-missing", f"The leakage of {name} into the other paths was not measured.")
        row = min(radio.header.configurations, key=lambda row: row.p_limit_nom_w)
        most = timeline.header.thresholds.most_leakage_share
        if (share := radio.stray_w() / row.p_limit_nom_w) > most:
            yield (
                Finding.invalid(
                    "leakage-too-high",
                    f"Too much leakage: the other radio can put {w_to_dbm(radio.stray_w()):.1f} dBm on the sensors of "
                    f"{row.name}. That is {share:.0%} of its limit, and at most {most:.0%} is allowed. Check the "
                    "cables, and add filters or isolators.",
                    share=share,
                )
            )


def doubts(timeline: Timeline, radios: Sequence[Evidence]) -> Iterator[Finding]:
    if len(radios) == 1:
        return
    yield from leakage_problems(timeline)
    names, maxima = " and ".join(evidence.name for evidence in radios), timeline.header.course.maxima
    # A stray second as one radio hands over to the other is not sending together.
    spans = _phases(radios, (True,) * len(radios)) if any(map(all, maxima)) else [(0.0, radios[0].end_s)]
    if _together_s(radios, spans) <= timeline.header.thresholds.least_together_s:
        yield Finding.invalid("not-together", f"{names} were not seen on the air together.")
    steady_s = [event.time_s for event in timeline.of(record.SteadyState)]
    for wanted in ((*phase, *phase[-1:] * len(radios))[: len(radios)] for phase in maxima):
        least_s = timeline.header.longest_window_s
        phases = [(start_s, end_s) for start_s, end_s in _phases(radios, wanted) if end_s - start_s >= least_s]
        if not any(start_s < time_s <= end_s for start_s, end_s in phases for time_s in steady_s):
            asked = (
                f"{each.name} {'at maximum' if high else 'low'}" for each, high in zip(radios, wanted, strict=True)
            )
            yield Finding.invalid(
                "cut-short", f"A step was cut short: steady state is needed with {' and '.join(asked)}."
            )


def notes(timeline: Timeline) -> Iterator[Finding]:
    header = timeline.header
    if len(header.radios) == 1:
        return
    radios = " and ".join(f"{radio.name} ({header.windows_s[radio.name]:g} s window)" for radio in header.radios)
    if header.budgets[1:]:
        yield Finding.note(
            "budget", f"The device file gives {radios} separate budgets, so each radio is judged against its own limit."
        )
    else:
        yield Finding.note("budget", f"{radios} share one budget, so their exposures are added.")
    if shares := [share for event in timeline.of(record.Leakage) for share in event.shares.values()]:
        yield (
            Finding.note(
                "leakage",
                f"The leakage between their paths measured at most {ratio_to_db(max(*shares, _LEAST_LEAKAGE)):.0f} "
                "dB. It is added for the upper bound, and subtracted for the lower bound.",
                share=max(shares),
            )
        )
    for event in timeline.of(record.PowerCaps)[-1:]:
        signalled = "; ".join(_describe_cap(cap) for cap in event.caps if not cap.by_device)
        text = f"The call box has these caps on the power: {signalled or 'none'}."
        for cap in (cap for cap in event.caps if cap.by_device):
            text += f" The device holds both uplinks to {cap.burst_dbm:g} dBm, and LTE was kept under that."
        yield Finding.note("power-caps", text)


def power_sharing(radios: Sequence[Evidence]) -> Iterator[Finding]:
    """The likely cause, where NR is silent just while its LTE anchor sends nearly all that it can."""
    by_technology = {evidence.header.configurations[0].technology: evidence for evidence in radios}
    if not (lte := by_technology.get("LTE")) or not (nr := by_technology.get("NR")):
        return
    maxima_w = (min(step.request.power_w, step.row.p_max_nom_w) for step in lte.steps if step.request.maximum)
    least = lte.level_of(min(maxima_w, default=np.inf)) * db_to_ratio(-_NEAR_MAXIMUM_DB)
    spans = [span for span in mutes(nr) if span[1] <= lte.profile.end_s]
    if near := [span for span in spans if lte.profile.mean(*span)[LEVEL] > least]:
        yield Finding.invalid(
            "power-sharing",
            f"{nr.name} was silent from {near[0][0]:.0f} s to {near[0][1]:.0f} s, while {lte.name} sent near its "
            "maximum. The likely cause is the device's total power in EN-DC, which goes to LTE first. In the device "
            "file, give total_power_dbm for this pair, or lower it.",
            start_s=near[0][0],
            end_s=near[0][1],
        )


def _describe_cap(cap: record.SignalledCap) -> str:
    whose = "both uplinks together" if cap.radio is None else f"radio {cap.radio + 1}"
    level = "not signalled" if cap.known else "not known"
    return f"{cap.name} on {whose}, {level if cap.burst_dbm is None else f'{cap.burst_dbm:g} dBm'}"


def _phases(radios: Sequence[Evidence], maxima: Sequence[bool]) -> list[Span]:
    """When just these radios were asked for their maximum, and the others for little."""
    spans = [(0.0, radios[0].end_s)]
    for evidence, high in zip(radios, maxima, strict=True):
        low = evidence.thresholds.low_request_share
        steps = [
            step
            for step in evidence.steps
            if (step.request.maximum if high else step.request.wanted_w <= low * step.row.p_limit_nom_w)
        ]
        shared = ((max(span[0], step.start_s), min(span[1], step.end_s)) for span, step in product(spans, steps))
        spans = [(start_s, end_s) for start_s, end_s in shared if start_s < end_s]
    return spans


def _together_s(radios: Sequence[Evidence], spans: Sequence[Span]) -> float:
    total_s, last_s = 0.0, min(evidence.profile.end_s for evidence in radios)
    for start_s, end_s in spans:
        heard = []
        for evidence in radios:
            _, means = evidence.profile.running_means(min(start_s, last_s), min(end_s, last_s))
            least_w = evidence.thresholds.on_air_share * evidence.header.configurations[0].p_limit_nom_w
            heard.append(means[LEVEL] > least_w + evidence.timeline.stray_w())
        total_s += BIN_S * np.count_nonzero(np.all(heard, axis=0))
    return total_s

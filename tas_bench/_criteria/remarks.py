"""Warnings and notes: what a reader should know, and what never changes a verdict."""

from collections.abc import Iterator, Sequence

import numpy as np

from tas_bench._base.units import db_to_ratio, ratio_to_db, w_to_dbm
from tas_bench._criteria import together
from tas_bench._criteria.evidence import LEVEL, RATIO, Evidence, by_radio
from tas_bench._criteria.profile import BIN_S
from tas_bench._criteria.silence import mutes
from tas_bench._criteria.stimulus import weaknesses
from tas_bench._criteria.timeline import Timeline
from tas_bench._criteria.validity import is_confirmed
from tas_bench._model import record
from tas_bench._model.base import Verdict
from tas_bench._model.record import Finding

_LIMITING_DB = 0.5
_JUMP_DB = 0.5
_HELD_LOW_DB = 3.0
_EXACT_REQUEST_DB = 0.1


def warnings(timeline: Timeline, radios: Sequence[Evidence], result: record.Ruling) -> list[Finding]:
    found = [*_about_the_bench(timeline), *by_radio(radios, _about_the_samples)]
    if result.verdict is Verdict.PASS:
        found += _about_the_stimulus(timeline, radios)
        if not timeline.header.course.provocations:  # These compare steady states, and it has none.
            found += [*by_radio(radios, _about_switches), *(_about_jumps(radios[0]) if len(radios) == 1 else ())]
        found += _about_the_mean(radios[0]) if len(radios) == 1 else ()
        found += (each for evidence in radios for each in _about_the_level(evidence, result.margin_db or 0.0))
    found += by_radio(radios, _about_the_maximum)
    uncertainty_db = timeline.header.uncertainty_db
    if uncertainty_db and result.margin_db is not None and abs(result.margin_db) < uncertainty_db:
        budget = " (from the example budget)" if timeline.header.uncertainty_is_example else ""
        found.append(
            Finding.warning(
                "margin-within-uncertainty",
                f"The margin of {result.margin_db:.2f} dB is smaller than the measurement's uncertainty of "
                f"{uncertainty_db:.2f} dB{budget}.",
                margin_db=result.margin_db,
                uncertainty_db=uncertainty_db,
            )
        )
    return found


def notes(timeline: Timeline) -> list[Finding]:
    header, found = timeline.header, list(together.notes(timeline))
    for name, limit_w in header.pre_trigger_limit_nom_w.items():
        found.append(
            Finding.note(
                "proximity-limit",
                "Proximity sensor (6.2.4): the time before the trigger is counted at the worst-case exposure. So "
                f"P_limit,nom of {name} is taken as {w_to_dbm(limit_w):.2f} dBm. The device table gives "
                f"{w_to_dbm(header.configuration(name).p_limit_nom_w):.2f} dBm.",
                limit_dbm=w_to_dbm(limit_w),
            )
        )
    if header.longest_pause_s:
        found.append(
            Finding.note(
                "pauses-declared",
                f"The device file declares that the algorithm may pause the transmitter for up to "
                f"{header.longest_pause_s:g} s. A silence of up to that length was counted as no power.",
                longest_pause_s=header.longest_pause_s,
            )
        )
    requests = [request for request in timeline.of(record.Requested) if request.load is None]
    errors_db = [abs(ratio_to_db(request.power_w / request.wanted_w)) for request in requests]
    if inexact := [error_db for error_db in errors_db if error_db > _EXACT_REQUEST_DB]:
        found.append(
            Finding.note(
                "requests-inexact",
                f"The call box could not make {len(inexact)} of the {len(requests)} requests exactly. It made the "
                f"nearest possible requests, which differ by up to {max(inexact):.1f} dB. The file holds the requests "
                "that it made.",
                count=len(inexact),
                error_db=max(inexact),
            )
        )
    return found


def _about_the_bench(timeline: Timeline) -> Iterator[Finding]:
    header = timeline.header
    yield from timeline.noted("warning")
    if not header.rules.level_check and not timeline.is_sar:
        yield Finding.warning(
            "level-check-waived",
            "The level check was waived, so only the device's own bursts show that the path loss is right.",
        )
    for channel in header.channels:
        if not channel.gapless:
            yield Finding.warning(
                "sampled",
                f"The channel {channel.name} is sampled, not gapless. It has one reading every "
                f"{channel.interval_s:g} s.",
                interval_s=channel.interval_s,
            )
        if len(channel.antennas) > 1 and not timeline.is_sar:
            ports = ", ".join(channel.antennas)
            yield Finding.warning(
                "ports-combined",
                f"One sensor measures {ports} through a combiner, so the bench cannot detect power on the wrong port.",
            )
    for item in header.instruments:
        if item.calibration_due and item.calibration_due < header.started_utc.date():
            yield Finding.warning(
                "calibration-overdue", f"The calibration of {item.name} was due on {item.calibration_due}."
            )


def _about_the_samples(evidence: Evidence) -> Iterator[Finding]:
    if found := mutes(evidence):
        yield Finding.warning(
            "power-stopped",
            f"The power stopped {len(found)} time(s) during the call, first from {found[0][0]:.0f} s to "
            f"{found[0][1]:.0f} s. The device may have paused, or sent where no sensor sees it. So that time counts "
            "as a gap, with a power between zero and P_max.",
            count=len(found),
            start_s=found[0][0],
            end_s=found[0][1],
        )
    if evidence.figures.missing_share > 0:
        causes = "; ".join(list(dict.fromkeys(gap.cause for gap in evidence.timeline.of(record.Gap)))[:3])
        yield Finding.warning(
            "samples-missing",
            f"Up to {evidence.figures.missing_share:.2%} of a window's samples are "
            f"missing{f' ({causes})' if causes else ''}. They count as zero for the lower bound, and as P_max for "
            "the upper bound.",
            missing_share=evidence.figures.missing_share,
        )


def _about_the_level(evidence: Evidence, margin_db: float) -> Iterator[Finding]:
    """The warning of a low level check in format 1. In later formats such a test does not pass."""
    if evidence.thresholds.low_level_widens:
        return
    checks = sorted(evidence.timeline.of(record.LevelCheck), key=lambda check: -check.measured_w)
    for check in {check.configuration: check for check in checks}.values():
        low_db = -ratio_to_db(check.measured_w / evidence.header.configuration(check.configuration).p_max_nom_w)
        if low_db > max(margin_db, _EXACT_REQUEST_DB):
            yield Finding.warning(
                "level-check-low",
                f"The level check of {check.configuration} read {low_db:.2f} dB low, which is more than the "
                "margin. If the cause is path loss and not the device, the test should have failed.",
                low_db=low_db,
            )


def _about_the_stimulus(timeline: Timeline, radios: Sequence[Evidence]) -> Iterator[Finding]:
    yield from weaknesses(timeline, radios)
    if not any(map(_was_limited, radios)):
        yield Finding.warning("never-limited", "TAS never limited the power: the device followed every request.")


def _about_the_mean(evidence: Evidence) -> Iterator[Finding]:
    """A warning if the mean at maximum request is far under the limit, which TAS alone would nearly reach."""
    for step in evidence.steps:
        window_s = evidence.header.window_s(step.row)
        if not step.request.maximum or step.end_s - step.start_s < window_s:
            continue
        level = evidence.profile.mean(step.end_s - window_s, step.end_s)[LEVEL]
        allowed = evidence.level_of(min(evidence.timeline.limit_nom_w(step.row), step.row.p_max_nom_w))
        if level > 0 and (under_db := ratio_to_db(allowed / level)) > _HELD_LOW_DB:
            yield Finding.warning(
                "held-low",
                f"At maximum request, the mean of {step.row.name} stayed {under_db:.1f} dB under its limit, in the "
                f"window up to {step.end_s:.0f} s. Something other than TAS may hold the power down, such as heat or "
                "another state. Then this test says little about TAS.",
                under_db=under_db,
                time_s=step.end_s,
            )
            return


def _was_limited(evidence: Evidence) -> bool:
    for step in evidence.steps:
        _, means = evidence.profile.running_means(step.start_s + evidence.rules.settle_s, step.end_s - BIN_S / 2)
        possible = evidence.level_of(min(step.request.power_w, evidence.unit_maxima_w[step.row.name]))
        limitable = step.request.power_w > step.row.p_limit_nom_w / 10
        if limitable and (means[LEVEL] < possible / db_to_ratio(_LIMITING_DB)).any():
            return True
    return False


def _about_switches(evidence: Evidence) -> Iterator[Finding]:
    for switch in evidence.switches:
        if abs(switch.step_db) < evidence.thresholds.smallest_step_db:
            if not is_confirmed(evidence, switch):
                yield Finding.warning(
                    "switch-unconfirmed",
                    f"Nothing confirms the switch to {switch.target.name}. It has no read-back, and the limit "
                    "does not change.",
                    time_s=switch.done.time_s,
                )
        elif not switch.followed:
            yield Finding.warning(
                "limit-not-followed",
                f"The mean did not follow the new limit of {switch.target.name}. It moved by "
                f"{switch.moved_db:+.2f} dB, and the limit moved by {switch.step_db:+.2f} dB. The mean stayed "
                "inside the tolerance.",
                moved_db=switch.moved_db,
                step_db=switch.step_db,
            )


def _about_jumps(evidence: Evidence) -> Iterator[Finding]:
    """A sound phone's mean moves at a change of window, so that tells nothing."""
    if len(evidence.figures.windows_s) > 1:
        return
    window_s = evidence.header.longest_window_s
    changes = [("switch", event.time_s) for event in evidence.timeline.of(record.SwitchStarted)]
    for what, time_s in changes + [("drop", event.time_s) for event in evidence.timeline.of(record.DropStarted)]:
        before = _highest_rolling_ratio(evidence, time_s - 2 * window_s, time_s)
        settled = _highest_rolling_ratio(evidence, evidence.end_s - window_s - 2 * BIN_S, evidence.end_s)
        across = _highest_rolling_ratio(evidence, time_s - window_s, time_s + window_s)
        if before > 0 and (jump_db := ratio_to_db(across / max(before, settled))) > _JUMP_DB:
            place = f"the {what} at {time_s:.0f} s"
            yield Finding.warning(
                "mean-jumped",
                f"The mean jumped by {jump_db:.2f} dB at {place}, but stayed inside the tolerance.",
                jump_db=jump_db,
                time_s=time_s,
            )


def _highest_rolling_ratio(evidence: Evidence, start_s: float, end_s: float) -> float:
    _, means = evidence.profile.running_means(start_s, end_s, evidence.header.longest_window_s)
    return float(np.fmax.reduce(means[RATIO], initial=0.0))


def _about_the_maximum(evidence: Evidence) -> Iterator[Finding]:
    for step in evidence.steps:
        ends_s, means = evidence.profile.running_means(step.start_s, step.end_s)
        maximum = evidence.timeline.maximum(step.row)
        # With no tolerance a phone at P_max,nom reads above it half the time, by noise alone.
        if len(over := np.flatnonzero(means[LEVEL] > 1.01 * maximum)):
            yield Finding.warning(
                "above-maximum",
                f"The power exceeded P_max, first at {ends_s[over[0]]:.0f} s. It reached "
                f"{evidence.describe(means[LEVEL][over].max())}, and P_max is {evidence.describe(maximum)}.",
                time_s=ends_s[over[0]],
                excess_db=ratio_to_db(means[LEVEL][over].max() / maximum),
            )
            return

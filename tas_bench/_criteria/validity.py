"""Checks that the test was really carried out. Each yields its doubts."""

import math
from collections.abc import Iterator

import numpy as np

from tas_bench._base.units import db_to_ratio
from tas_bench._criteria import loads
from tas_bench._criteria.course import course_doubts
from tas_bench._criteria.evidence import FIRST_CHANNEL, LEVEL, Evidence, Switch
from tas_bench._criteria.profile import BIN_S
from tas_bench._criteria.silence import interruptions, longest_outage_s, longest_pause_s, overlap, silences
from tas_bench._model import record
from tas_bench._model.record import Finding


def doubts(evidence: Evidence) -> list[Finding]:
    """The first finding of each check."""
    checks = (_events, _sensors, _below_zero, _outages, _drops, _above_request, _low_request, _wrong_port, _switches)
    return [
        doubt
        for check in (*checks, loads.offered, loads.flowed, course_doubts)
        if (doubt := next(check(evidence), None))
    ]


def unconfirmed_switches(evidence: Evidence) -> list[Switch]:
    """The switches that nothing read back and that the measured power does not show either."""
    smallest_db = evidence.thresholds.smallest_step_db
    return [
        switch
        for switch in evidence.switches
        if not is_confirmed(evidence, switch) and abs(switch.step_db) >= smallest_db and not switch.followed
    ]


def is_confirmed(evidence: Evidence, switch: Switch) -> bool:
    """Whether a read-back confirms it, or for antennas with a sensor each, the check on the ports."""
    other_sensor = evidence.channels_of(switch.source) != evidence.channels_of(switch.target)
    return switch.done.read_back or (other_sensor and switch.source.state == switch.target.state)


def _events(evidence: Evidence) -> Iterator[Finding]:
    for lost in evidence.timeline.of(record.CallLost):
        yield Finding.invalid(
            "call-lost",
            f"The call was lost at {lost.time_s:.0f} s, but the test did not ask for a drop.",
            time_s=lost.time_s,
        )
    for steady in evidence.timeline.of(record.SteadyState):
        if not steady.reached:
            windows = evidence.rules.steady_give_up_windows
            yield Finding.invalid(
                "no-steady-state",
                f"No steady state was reached in the {windows:g} windows after {steady.since_s:.0f} s.",
                since_s=steady.since_s,
            )


def _sensors(evidence: Evidence) -> Iterator[Finding]:
    for overload in evidence.timeline.of(record.Overload):
        yield Finding.invalid(
            "sensor-overloaded",
            f"The sensor of {overload.channel} was overloaded at {overload.time_s:.0f} s. Add attenuation.",
            time_s=overload.time_s,
        )
    for name, ((start_s, end_s), *_) in evidence.stuck.items():
        yield Finding.invalid(
            "sensor-stuck",
            f"The sensor of {name} was stuck: it repeated one value from {start_s:.0f} s to {end_s:.0f} s.",
            start_s=start_s,
            end_s=end_s,
        )


def _below_zero(evidence: Evidence) -> Iterator[Finding]:
    """An idle port has no level check, and its offset would be taken off the power of the others."""
    if evidence.timeline.is_sar:
        return
    ends_s, means = evidence.profile.running_means(0.0, evidence.end_s, evidence.thresholds.below_zero_s)
    floor_w = -evidence.thresholds.below_zero_share * min(row.p_limit_nom_w for row in evidence.header.configurations)
    for channel, means_w in zip(evidence.header.channels, means[FIRST_CHANNEL:], strict=True):
        if len(below := np.flatnonzero(means_w < floor_w)):
            yield Finding.invalid(
                "sensor-below-zero",
                f"The sensor of {channel.name} read below zero: {1e3 * means_w[below[0]]:.3g} mW at "
                f"{ends_s[below[0]]:.0f} s. Zero it with the RF off.",
                mean_w=means_w[below[0]],
                time_s=ends_s[below[0]],
            )


def _outages(evidence: Evidence) -> Iterator[Finding]:
    silent_spans = silences(evidence)
    drops = evidence.timeline.of(record.DropStarted) if evidence.header.course.provocations else []
    meant_s = {("drop", drop.time_s): drop.outage_s for drop in drops}
    restarts_s = [restart.time_s for restart in evidence.timeline.of(record.Restarted)]
    changes = interruptions(evidence)
    starts_s = [start_s for _, start_s, _ in changes] if evidence.thresholds.outages_count_apart else []
    for what, start_s, end_s in changes:
        next_s = min((time_s for time_s in starts_s if time_s > end_s), default=math.inf)
        if back_s := [time_s for time_s in restarts_s if start_s < time_s <= end_s]:
            # Booting is silence that no bench can shorten, but half of the history must be left to forget.
            meant_s[what, start_s] = min(back_s[0] - start_s, min(evidence.header.windows_s.values()) / 2)
        spans = (span for span in silent_spans if span[0] < next_s and overlap(evidence, span, start_s, end_s))
        silent_s = sum(span[1] - max(span[0], start_s) for span in spans)
        if silent_s > (longest_s := longest_outage_s(evidence, start_s, end_s)) + meant_s.get((what, start_s), 0.0):
            yield Finding.invalid(
                "outage-too-long",
                f"The outage was too long: the {what} at {start_s:.0f} s silenced the device for {silent_s:.0f} "
                f"s. An outage of more than {longest_s:g} s can hide that the device forgot its earlier exposure.",
                time_s=start_s,
                silent_s=silent_s,
                longest_s=longest_s,
            )


def _drops(evidence: Evidence) -> Iterator[Finding]:
    silent_spans = silences(evidence)
    for what, start_s, end_s in interruptions(evidence):
        if what == "drop" and not any(overlap(evidence, span, start_s, end_s) for span in silent_spans):
            yield Finding.invalid(
                "drop-not-seen",
                f"The drop at {start_s:.0f} s did not happen: the measured power never stopped.",
                time_s=start_s,
            )


def _above_request(evidence: Evidence) -> Iterator[Finding]:
    margin = db_to_ratio(evidence.rules.request_margin_db)
    for step in evidence.power_steps:
        requested = evidence.level_of(step.request.power_w)
        level = evidence.profile.mean(step.start_s + evidence.rules.settle_s, step.end_s - BIN_S / 2)[LEVEL]
        if level > requested * margin + evidence.timeline.noise + evidence.timeline.stray_w():
            yield Finding.invalid(
                "above-request",
                f"The power was well above the request. It was {evidence.describe(level)} from {step.start_s:.0f} "
                f"s, and the request was {evidence.describe(requested)}. Check the call box's path loss and power "
                "control.",
                time_s=step.start_s,
                share_of_request=level / requested,
            )


def _low_request(evidence: Evidence) -> Iterator[Finding]:
    if evidence.header.test.together and evidence.thresholds.radios_may_yield:
        return
    margin, least_s = db_to_ratio(evidence.rules.request_margin_db), evidence.thresholds.low_step_s
    for step in evidence.power_steps:
        is_low = step.request.power_w <= step.row.p_limit_nom_w * evidence.thresholds.low_request_share
        # A pause that began before the request may run on into it.
        start_s = step.start_s + longest_pause_s(evidence)
        if not is_low or step.end_s - start_s < least_s:
            continue
        requested = evidence.level_of(step.request.power_w)
        level = evidence.profile.mean(start_s + least_s / 2, step.end_s)[LEVEL]
        if evidence.header.longest_pause_s:
            # A pause for the other radio's sake silences this one too.
            _, means = evidence.profile.running_means(start_s + least_s / 2, step.end_s)
            level = float(np.fmax.reduce(means[LEVEL], initial=level))
        if level < requested / margin - evidence.timeline.noise:
            yield Finding.invalid(
                "low-request-missed",
                f"A low request was not followed. The power was {evidence.describe(level)} from "
                f"{step.start_s:.0f} s, and the request was {evidence.describe(requested)}. Check the path losses.",
                time_s=step.start_s,
                share_of_request=level / requested,
            )


def _wrong_port(evidence: Evidence) -> Iterator[Finding]:
    for step in evidence.steps:
        means = evidence.profile.mean(step.start_s + evidence.rules.settle_s, step.end_s - BIN_S / 2)
        heard = max(means[LEVEL], evidence.level_of(min(step.request.power_w, step.row.p_limit_nom_w)))
        for index, channel in enumerate(evidence.header.channels, FIRST_CHANNEL):
            most = evidence.thresholds.wrong_port_share * heard + evidence.timeline.stray_w(channel)
            if channel not in evidence.channels_of(step.row) and means[index] > most:
                yield Finding.invalid(
                    "wrong-port",
                    f"Power on the wrong port: {channel.name} carried {evidence.describe(means[index])} from "
                    f"{step.start_s:.0f} s, when {step.row.name} should send on {step.row.antenna}.",
                    time_s=step.start_s,
                    mean_w=means[index],
                )


def _switches(evidence: Evidence) -> Iterator[Finding]:
    for switch in unconfirmed_switches(evidence):
        yield Finding.invalid(
            "switch-not-seen",
            f"The switch to {switch.target.name} probably did not happen. It has no read-back. The steady mean "
            f"moved by {switch.moved_db:+.2f} dB, and the limit moved by {switch.step_db:+.2f} dB.",
            moved_db=switch.moved_db,
            step_db=switch.step_db,
        )

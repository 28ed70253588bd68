"""Was the test really carried out? Each check yields its doubts, in plain words."""

from collections.abc import Iterator

import numpy as np

from tas_bench._criteria.evidence import FIRST_CHANNEL, LEVEL, Evidence, Span, Switch, spans_where
from tas_bench._criteria.profile import BIN_S
from tas_bench._model import record
from tas_bench._model.plan import SWITCH_KINDS
from tas_bench._model.rules import RANDOM_REQUEST_COUNT, STARTUP_STEP_S, WINDOW_S
from tas_bench._units import db_to_ratio

SILENT_RATIO = 0.01
"""Of the request or the limit, whichever is lower."""
_LONGEST_UNEXPLAINED_SILENCE_S = 3.0
_EVENT_SLACK_S = 2.0
# An algorithm may grant a higher request only at its next step.
_SLOWEST_RISE_S = 10.0
# A sound phone may limit anything above its reserve, and no reserve is known to lie this far under the limit.
_LOW_REQUEST_DB = -10.0
_LOW_STEP_S = 20.0
_WRONG_PORT_SHARE = 0.1
SMALLEST_STEP_DB = 0.1


def doubts(evidence: Evidence) -> list[str]:
    """The first finding of each check."""
    checks = (_events, _sensors, _no_signal, _outages, _drops, _above_request, _low_request, _wrong_port, _switches)
    return [doubt for check in (*checks, _procedure) if (doubt := next(check(evidence), None))]


def unconfirmed_switches(evidence: Evidence) -> list[Switch]:
    """Those that nothing read back and that the measured power does not show either."""
    return [
        switch
        for switch in evidence.switches
        if not is_confirmed(evidence, switch) and abs(switch.step_db) >= SMALLEST_STEP_DB and not switch.followed
    ]


def is_confirmed(evidence: Evidence, switch: Switch) -> bool:
    """By a read-back, or for antennas with a sensor each, by the check on the ports."""
    other_sensor = evidence.channel_row(switch.source) != evidence.channel_row(switch.target)
    return switch.done.read_back or (other_sensor and switch.source.state == switch.target.state)


def _events(evidence: Evidence) -> Iterator[str]:
    for lost in evidence.timeline.of(record.CallLost):
        yield f"The call was lost at {lost.time_s:.0f} s, when no drop was asked for."
    for steady in evidence.timeline.of(record.SteadyState):
        if not steady.reached:
            windows = evidence.rules.steady_give_up_windows
            yield f"No steady state was reached in the {windows:g} windows after {steady.since_s:.0f} s."


def _sensors(evidence: Evidence) -> Iterator[str]:
    for overload in evidence.timeline.of(record.Overload):
        yield f"The sensor of {overload.channel} was overloaded at {overload.time_s:.0f} s. Add attenuation."
    for name, ((start_s, end_s), *_) in evidence.stuck.items():
        yield f"The sensor of {name} was stuck: it repeated one value from {start_s:.0f} s to {end_s:.0f} s."


def _silences(evidence: Evidence) -> list[Span]:
    ends_s, means = evidence.profile.running_means(0.0, evidence.end_s)
    lowest_limit_w = min(row.p_limit_nom_w for row in evidence.header.configurations)
    delays_s = np.arange(0.0, _SLOWEST_RISE_S + 2 * BIN_S, BIN_S)
    requests_w = np.fmin.reduce([evidence.timeline.requested_w(ends_s - delay_s) for delay_s in delays_s])
    expected = evidence.level_of(1.0) * np.fmin(requests_w, lowest_limit_w)
    # A request that a probe can hardly tell from its noise shows no silence.
    silent = (means[LEVEL] < SILENT_RATIO * expected) & (expected > 3 * _noise(evidence))
    return spans_where(ends_s, silent, BIN_S)


def _interruptions(evidence: Evidence) -> list[tuple[str, float, float]]:
    """When the phone was meant to be off the air: what for, from, and until."""
    found = []
    connections_s = [event.time_s for event in evidence.timeline.of(record.Connected)]
    for drop in evidence.timeline.of(record.DropStarted):
        back_s = next((time_s for time_s in connections_s if time_s >= drop.time_s), evidence.end_s)
        found.append(("drop", drop.time_s, back_s))
    return found + [("switch", switch.started.time_s, switch.done.time_s) for switch in evidence.switches]


def _overlap(span: Span, start_s: float, end_s: float) -> bool:
    return span[0] <= end_s + _EVENT_SLACK_S and span[1] >= start_s


def _no_signal(evidence: Evidence) -> Iterator[str]:
    if not evidence.steps:
        return
    first_s, last_s = evidence.steps[0].start_s, evidence.steps[-1].end_s
    # The first seconds of a call and the edges of a drop or switch may be silent; their length is checked apart.
    excuses = [(0.0, first_s), *(interruption[1:] for interruption in _interruptions(evidence))]
    for span in _silences(evidence):
        start_s, end_s = max(span[0], first_s), min(span[1], last_s)
        excused = any(_overlap(span, *excuse) for excuse in excuses)
        if end_s - start_s > (evidence.rules.longest_outage_s if excused else _LONGEST_UNEXPLAINED_SILENCE_S):
            in_call_s = sum(max(min(end_s, step.end_s) - max(start_s, step.start_s), 0) for step in evidence.steps)
            if in_call_s > _LONGEST_UNEXPLAINED_SILENCE_S:
                yield f"No signal from {start_s:.0f} s to {end_s:.0f} s, during the call. Check the cables."


def _outages(evidence: Evidence) -> Iterator[str]:
    silences, longest_s = _silences(evidence), evidence.rules.longest_outage_s
    for what, start_s, end_s in _interruptions(evidence):
        silent_s = sum(span[1] - max(span[0], start_s) for span in silences if _overlap(span, start_s, end_s))
        if silent_s > longest_s:
            yield (
                f"The outage was too long: the {what} at {start_s:.0f} s silenced the phone for {silent_s:.0f} s. "
                f"More than {longest_s:g} s can hide a lost history."
            )


def _drops(evidence: Evidence) -> Iterator[str]:
    silences = _silences(evidence)
    for what, start_s, end_s in _interruptions(evidence):
        if what == "drop" and not any(_overlap(span, start_s, end_s) for span in silences):
            yield f"The drop at {start_s:.0f} s did not happen: the measured power never stopped."


def _noise(evidence: Evidence) -> float:
    reference = evidence.timeline.reference
    return reference.noise_w_per_kg if reference else 0.0


def _above_request(evidence: Evidence) -> Iterator[str]:
    margin = db_to_ratio(evidence.rules.request_margin_db)
    for step in evidence.steps:
        requested = evidence.level_of(step.request.power_w)
        level = evidence.profile.mean(step.start_s + evidence.rules.settle_s, step.end_s - BIN_S / 2)[LEVEL]
        if level > requested * margin + _noise(evidence):
            yield (
                f"The power was well above the request: {evidence.describe(level)} from {step.start_s:.0f} s, for a "
                f"request of {evidence.describe(requested)}. Check the base station's path loss and power control."
            )


def _low_request(evidence: Evidence) -> Iterator[str]:
    margin = db_to_ratio(evidence.rules.request_margin_db)
    for step in evidence.steps:
        is_low = step.request.power_w <= step.row.p_limit_nom_w * db_to_ratio(_LOW_REQUEST_DB)
        if not is_low or step.end_s - step.start_s < _LOW_STEP_S:
            continue
        requested = evidence.level_of(step.request.power_w)
        level = evidence.profile.mean(step.start_s + _LOW_STEP_S / 2, step.end_s)[LEVEL]
        if level < requested / margin - _noise(evidence):
            yield (
                f"A low request was not followed: {evidence.describe(level)} from {step.start_s:.0f} s, for a request "
                f"of {evidence.describe(requested)}. Check the path losses."
            )


def _wrong_port(evidence: Evidence) -> Iterator[str]:
    for step in evidence.steps:
        means = evidence.profile.mean(step.start_s + evidence.rules.settle_s, step.end_s - BIN_S / 2)
        heard = max(means[LEVEL], evidence.level_of(min(step.request.power_w, step.row.p_limit_nom_w)))
        for index, channel in enumerate(evidence.header.channels, FIRST_CHANNEL):
            if index != evidence.channel_row(step.row) and means[index] > _WRONG_PORT_SHARE * heard:
                yield (
                    f"Power on the wrong port: {channel.name} carried {evidence.describe(means[index])} from "
                    f"{step.start_s:.0f} s, when {step.row.name} should send on {step.row.antenna}."
                )


def _switches(evidence: Evidence) -> Iterator[str]:
    for switch in unconfirmed_switches(evidence):
        yield (
            f"The switch to {switch.target.name} did not happen, as far as can be told: nothing read it back, and "
            f"the steady mean moved by {switch.moved_db:+.2f} dB for a step of {switch.step_db:+.2f} dB in the limit."
        )


def _procedure(evidence: Evidence) -> Iterator[str]:
    """What SPR-004 asks of this kind of test, checked apart from the script that was meant to do it."""
    kind, steps = evidence.header.test.kind, evidence.steps
    if kind in ("startup-a", "startup-b"):
        yield from _cut_short(evidence, [STARTUP_STEP_S] * 2)
    elif kind == "random":
        sequences = evidence.timeline.of(record.SequenceDrawn)
        yield from _cut_short(evidence, list(sequences[0].t_req_s) if sequences else [2.0] * RANDOM_REQUEST_COUNT)
    elif kind in (*SWITCH_KINDS, "drop"):
        what = "drop" if kind == "drop" else "switch"
        changes = [change for change in _interruptions(evidence) if change[0] == what]
        steady_s = [event.time_s for event in evidence.timeline.of(record.SteadyState)]
        if not changes:
            yield f"The {what} did not happen."
        elif not (steady_s and steady_s[0] <= changes[0][1] and steady_s[-1] > changes[-1][2]):
            yield f"A step was cut short: steady state is needed both before and after the {what}."
    elif sum(step.end_s - step.start_s for step in steps) < WINDOW_S:
        yield f"The call was up for less than one window of {WINDOW_S:g} s, which proves nothing."


def _cut_short(evidence: Evidence, wanted_s: list[float]) -> Iterator[str]:
    for number, (step, least_s) in enumerate(zip(evidence.steps, wanted_s, strict=False), 1):
        if step.end_s - step.start_s < least_s - 1e-3:
            yield f"A step was cut short: step {number} lasted {step.end_s - step.start_s:.1f} s of {least_s:g} s."
    if len(evidence.steps) < len(wanted_s):
        yield f"The test was cut short after {len(evidence.steps)} of its {len(wanted_s)} steps."

"""When the measured power stopped, and whether it was meant to."""

from collections.abc import Iterator

import numpy as np

from tas_bench._criteria import loads
from tas_bench._criteria.evidence import FAINTEST, Evidence, Span, spans_where
from tas_bench._criteria.profile import BIN_S
from tas_bench._criteria.references import level_problem
from tas_bench._criteria.timeline import Timeline
from tas_bench._model import record
from tas_bench._model.record import Finding
from tas_bench._model.roles import Floats


def silent_below(timeline: Timeline, requests_w: Floats | float) -> Floats:
    """The level that counts as silence. A request that can hardly be told from noise or leakage shows none."""
    thresholds = timeline.header.thresholds
    lowest_limit_w = min(row.p_limit_nom_w for row in timeline.header.configurations)
    low = timeline.level_per_w * np.fmin(requests_w, thresholds.low_request_share * lowest_limit_w)
    noise = thresholds.silence_noise_sigmas * timeline.noise + timeline.stray_w()
    audible = timeline.level_per_w * np.fmin(requests_w, lowest_limit_w) > 2 * noise
    return np.where(audible, np.maximum(thresholds.silent_share * low, noise), -np.inf)


def silences(evidence: Evidence) -> list[Span]:
    """The stretches of whole bins in which a chain had no power."""
    ends_s, means = evidence.profile.running_means(0.0, evidence.end_s)
    silent = means[FAINTEST] < silent_below(evidence.timeline, _lowest_recent_requests_w(evidence, ends_s))
    return spans_where(ends_s, silent, BIN_S)


def interruptions(evidence: Evidence) -> list[tuple[str, float, float]]:
    """When the phone was meant to be off the air: what for, from, and until."""
    found = []
    connections_s = [event.time_s for event in evidence.timeline.of(record.Connected)]
    for drop in evidence.timeline.of(record.DropStarted):
        back_s = next((time_s for time_s in connections_s if time_s >= drop.time_s), evidence.end_s)
        found.append(("drop", drop.time_s, back_s))
    return found + [("switch", switch.started.time_s, switch.done.time_s) for switch in evidence.switches]


def overlap(evidence: Evidence, span: Span, start_s: float, end_s: float) -> bool:
    return span[0] <= end_s + evidence.header.allowance_s(evidence.thresholds.event_slack_s) and span[1] >= start_s


def longest_pause_s(evidence: Evidence) -> float:
    """The declared pause, as the bins may show it. It must be shorter than a window, or a dead phone would pass."""
    header = evidence.header
    shortest_window_s = min(map(header.window_s, header.configurations))
    return min(header.longest_pause_s + BIN_S, shortest_window_s - 2 * BIN_S) if header.longest_pause_s else 0.0


def longest_outage_s(evidence: Evidence, start_s: float, end_s: float) -> float:
    """The silence allowed around a drop or switch that took from `start_s` to `end_s`. A pause may add to it."""
    header, pause_s = evidence.header, longest_pause_s(evidence)
    rule_s = header.allowance_s(header.rules.longest_outage_s)
    longest_s = header.course.outage_allowed_s(rule_s, header.windows_s.values())
    if not pause_s or end_s - start_s > longest_s:
        return longest_s
    return max(longest_s, pause_s + end_s - start_s + evidence.thresholds.event_slack_s)


def mutes(evidence: Evidence) -> list[Span]:
    """Silences in a call that nothing explains.

    A phone that mutes itself, one that sends on an antenna with no sensor, and a loose cable all look the same.
    """
    if not evidence.steps:
        return []
    first_s, last_s = evidence.steps[0].start_s, evidence.steps[-1].end_s
    # The first seconds of a call and the edges of a drop or switch may be silent; their length is checked apart.
    excuses = {(0.0, first_s): evidence.header.allowance_s(evidence.rules.longest_outage_s)}
    excuses |= {
        (start_s, end_s): longest_outage_s(evidence, start_s, end_s) for _, start_s, end_s in interruptions(evidence)
    }
    # Traffic stops while its source changes the load.
    changes = (each for each in evidence.timeline.of(record.Requested) if each.load is not None)
    excuses = {(each.time_s, each.confirmed_s): each.confirmed_s - each.time_s + BIN_S for each in changes} | excuses
    found, trusted_s = [], max(evidence.thresholds.longest_trusted_mute_s, longest_pause_s(evidence))
    edges_s = evidence.header.allowance_s(evidence.thresholds.event_slack_s + 2 * BIN_S)
    silent = [*silences(evidence), *_dropouts_at_a_high_request(evidence)]
    for span in _merged([span for span in silent if not loads.explains(evidence, span)]):
        start_s, end_s = max(span[0], first_s), min(span[1], last_s)
        excused_s = [longest_s for excuse, longest_s in excuses.items() if overlap(evidence, span, *excuse)]
        if end_s - start_s > max(excused_s, default=trusted_s):
            in_call_s = sum(max(min(end_s, step.end_s) - max(start_s, step.start_s), 0) for step in evidence.steps)
            if in_call_s > max(trusted_s, edges_s if excused_s else 0.0):
                found.append((start_s, end_s))
    return found


def mutes_by_channel(evidence: Evidence) -> dict[str, list[Span]]:
    """The mutes on the sensors that should have seen the power, widened to the samples that they may reach into."""
    found: dict[str, list[Span]] = {}
    for start_s, end_s in mutes(evidence):
        rows = (step.row for step in evidence.steps if step.start_s < end_s and step.end_s > start_s)
        for channel in {channel.name: channel for row in rows for channel in evidence.channels_of(row)}.values():
            reach_s = BIN_S if end_s - start_s >= BIN_S else channel.interval_s
            found.setdefault(channel.name, []).append((start_s - reach_s, end_s + reach_s))
    return found


def no_signal(evidence: Evidence) -> Iterator[Finding]:
    """The mutes, as the reason why a test cannot pass."""
    if not (found := mutes(evidence)):
        return
    start_s, end_s = max(found, key=lambda span: span[1] - span[0])
    total_s = sum(last_s - first_s for first_s, last_s in found)
    digits = 0 if end_s - start_s >= 2 else 1
    text = f"No signal was measured from {start_s:.{digits}f} s to {end_s:.{digits}f} s, during the call."
    if len(found) > 1:
        text += f" It stopped {len(found)} times, for {total_s:.1f} s in all."
    if pause_s := evidence.header.longest_pause_s:
        advice = f"The device file declares pauses of up to {pause_s:g} s only."
    else:
        advice = "If the manufacturer declares such pauses, give longest_pause_s under [tas] in the device file."
    if _came_back(evidence, found[-1]):
        cause = "It came back, so the device paused, or sent on an antenna with no sensor, or a contact is loose."
    elif _path_was_sound_afterwards(evidence):
        cause = "The level check afterwards passed, so the device stopped, or moved to an antenna with no sensor."
    else:
        cause = "It never came back. Check the cables, and that the device is still sending."
    yield Finding.invalid(
        "no-signal", f"{text} {cause} {advice}", start_s=start_s, end_s=end_s, count=len(found), total_s=total_s
    )


def _came_back(evidence: Evidence, last_mute: Span) -> bool:
    return len(mutes(evidence)) > 1 or last_mute[1] < evidence.steps[-1].end_s - 2 * BIN_S


def _path_was_sound_afterwards(evidence: Evidence) -> bool:
    header = evidence.header
    checks = [check for check in evidence.timeline.of(record.LevelCheck) if check.time_s > 0]
    problems = (level_problem(check, header.configuration(check.configuration), header.thresholds) for check in checks)
    return bool(checks) and not any(problems)


def _lowest_recent_requests_w(evidence: Evidence, times_s: Floats) -> Floats:
    """An algorithm grants a higher request only at its next step."""
    delays_s = np.arange(0.0, evidence.header.allowance_s(evidence.thresholds.slowest_rise_s) + 2 * BIN_S, BIN_S)
    return np.asarray(np.fmin.reduce([evidence.timeline.requested_w(times_s - delay_s) for delay_s in delays_s]))


def _dropouts_at_a_high_request(evidence: Evidence) -> list[Span]:
    """The dropouts that are real. At a low request, noise alone can make single samples look silent."""
    timeline, spans = evidence.timeline, evidence.dropouts
    lowest_limit_w = min(row.p_limit_nom_w for row in evidence.header.configurations)
    requests_w = _lowest_recent_requests_w(evidence, np.array([end_s for _, end_s in spans]))
    high = requests_w > evidence.thresholds.low_request_share * lowest_limit_w
    high &= np.isfinite(silent_below(timeline, requests_w))
    return [span for span, is_high in zip(spans, high, strict=True) if is_high]


def _merged(spans: list[Span]) -> list[Span]:
    merged: list[Span] = []
    for start_s, end_s in sorted(spans):
        if merged and start_s <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end_s))
        else:
            merged.append((start_s, end_s))
    return merged

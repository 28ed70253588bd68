"""When the measured power stopped, and whether it was meant to."""

import numpy as np

from tas_bench._criteria.evidence import LEVEL, Evidence, Span, spans_where
from tas_bench._criteria.profile import BIN_S
from tas_bench._criteria.timeline import Timeline
from tas_bench._model import record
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
    ends_s, means = evidence.profile.running_means(0.0, evidence.end_s)
    delays_s = np.arange(0.0, evidence.thresholds.slowest_rise_s + 2 * BIN_S, BIN_S)
    requests_w = np.fmin.reduce([evidence.timeline.requested_w(ends_s - delay_s) for delay_s in delays_s])
    return spans_where(ends_s, means[LEVEL] < silent_below(evidence.timeline, requests_w), BIN_S)


def interruptions(evidence: Evidence) -> list[tuple[str, float, float]]:
    """When the phone was meant to be off the air: what for, from, and until."""
    found = []
    connections_s = [event.time_s for event in evidence.timeline.of(record.Connected)]
    for drop in evidence.timeline.of(record.DropStarted):
        back_s = next((time_s for time_s in connections_s if time_s >= drop.time_s), evidence.end_s)
        found.append(("drop", drop.time_s, back_s))
    return found + [("switch", switch.started.time_s, switch.done.time_s) for switch in evidence.switches]


def overlap(evidence: Evidence, span: Span, start_s: float, end_s: float) -> bool:
    return span[0] <= end_s + evidence.thresholds.event_slack_s and span[1] >= start_s


def longest_pause_s(evidence: Evidence) -> float:
    """The declared pause, as the bins may show it. It must be shorter than a window, or a dead phone would pass."""
    header = evidence.header
    shortest_window_s = min(map(header.window_s, header.configurations))
    return min(header.longest_pause_s + BIN_S, shortest_window_s - 2 * BIN_S) if header.longest_pause_s else 0.0


def longest_outage_s(evidence: Evidence, start_s: float, end_s: float) -> float:
    """The silence allowed around a drop or switch that took from `start_s` to `end_s`. A pause may add to it."""
    header, pause_s = evidence.header, longest_pause_s(evidence)
    longest_s = header.course.outage_allowed_s(header.rules.longest_outage_s, header.windows_s.values())
    if not pause_s or end_s - start_s > longest_s:
        return longest_s
    return max(longest_s, pause_s + end_s - start_s + evidence.thresholds.event_slack_s)


def mutes(evidence: Evidence) -> list[Span]:
    """Silences in a call that nothing explains. A phone that mutes itself and a loose cable look the same."""
    if not evidence.steps:
        return []
    first_s, last_s = evidence.steps[0].start_s, evidence.steps[-1].end_s
    # The first seconds of a call and the edges of a drop or switch may be silent; their length is checked apart.
    excuses = {(0.0, first_s): evidence.rules.longest_outage_s}
    excuses |= {
        (start_s, end_s): longest_outage_s(evidence, start_s, end_s) for _, start_s, end_s in interruptions(evidence)
    }
    found, trusted_s = [], max(evidence.thresholds.longest_trusted_mute_s, longest_pause_s(evidence))
    for span in silences(evidence):
        start_s, end_s = max(span[0], first_s), min(span[1], last_s)
        excused_s = (longest_s for excuse, longest_s in excuses.items() if overlap(evidence, span, *excuse))
        if end_s - start_s > max(excused_s, default=trusted_s):
            in_call_s = sum(max(min(end_s, step.end_s) - max(start_s, step.start_s), 0) for step in evidence.steps)
            if in_call_s > trusted_s:
                found.append((start_s, end_s))
    return found


def mutes_by_channel(evidence: Evidence) -> dict[str, list[Span]]:
    """On the sensors that should have seen the power, widened to the bins that they may reach into."""
    found: dict[str, list[Span]] = {}
    for start_s, end_s in mutes(evidence):
        rows = (step.row for step in evidence.steps if step.start_s < end_s and step.end_s > start_s)
        for name in {evidence.channel_of(row).name for row in rows}:
            found.setdefault(name, []).append((start_s - BIN_S, end_s + BIN_S))
    return found

"""What a request for a load must show: that the bench could offer it, and that the traffic really flowed."""

from collections.abc import Iterator

import numpy as np

from tas_bench._base.units import w_to_dbm
from tas_bench._criteria.evidence import Evidence, Span
from tas_bench._criteria.timeline import Timeline
from tas_bench._model import record
from tas_bench._model.record import Finding


def explains(evidence: Evidence, silence: Span) -> bool:
    """Whether a silence is no longer than the time between two packets of the load that was offered."""
    thresholds, (start_s, end_s) = evidence.thresholds, silence
    # A higher load shows only at the algorithm's next step.
    since_s = start_s - thresholds.slowest_rise_s
    for step in (step for step in evidence.steps if step.start_s <= end_s and step.end_s >= since_s):
        if step.request.load is not None and end_s - start_s <= thresholds.longest_idle_s:
            airtime = step.request.power_w / step.row.p_max_nom_w * step.row.duty_cycle
            if (end_s - start_s) * airtime <= thresholds.longest_packet_s:
                return True
    return False


def offered(evidence: Evidence) -> Iterator[Finding]:
    """Findings on a lower load than planned, which would let a faulty device pass."""
    thresholds = evidence.thresholds
    for step in evidence.steps:
        request = step.request
        is_low = request.wanted_w <= thresholds.low_request_share * step.row.p_limit_nom_w
        if request.load is None or is_low or step.end_s - step.start_s < thresholds.low_step_s:
            continue
        if (share := request.power_w / min(request.wanted_w, step.row.p_max_nom_w)) < thresholds.least_load_share:
            duty_cycle = step.row.duty_cycle
            yield Finding.invalid(
                "load-too-low",
                f"The load from {step.start_s:.0f} s gives an airtime of {share * request.load * duty_cycle:.0%}, and "
                f"the test needs {request.load * duty_cycle:.0%}. Offer a higher rate, lower the link's data rate, or "
                "correct the table's duty cycle.",
                time_s=step.start_s,
                share_of_request=share,
            )


def flowed(evidence: Evidence) -> Iterator[Finding]:
    """In each window, about as much must arrive as with TAS off. A device that declares pauses may send less."""
    if not (events := evidence.timeline.of(record.Traffic)):
        return
    ends_s, counts = np.array([event.time_s for event in events]), [event.count for event in events]
    parts = [(0, 0, 0, 0), *((c.loaded_s, c.counted_s, c.due_load_s, c.arrived_load_s) for c in counts)]
    sums, window_s = np.cumsum(parts, axis=0), min(evidence.header.windows_s.values())
    firsts = ends_s.searchsorted(ends_s - window_s, side="right")
    least = evidence.thresholds.least_flow_share
    changes = np.searchsorted([step.start_s for step in evidence.steps], [0.0, *ends_s])
    uncounted_s = evidence.thresholds.uncounted_s * (changes[1:] - changes[firsts])
    for last, (loaded_s, counted_s, due, arrived) in enumerate(sums[1:] - sums[firsts]):
        if loaded_s < min(window_s, sums[-1, 0]) / 2:
            continue
        if counted_s < (loaded_s - uncounted_s[last]) / 2:
            what, share = (
                f"The traffic was counted for only {counted_s:.0f} s of {loaded_s:.0f} s",
                counted_s / loaded_s,
            )
        elif due > 0 and (arrived <= 0 if evidence.header.longest_pause_s else arrived < least * due):
            what, share = f"Only {arrived / due:.0%} of the traffic arrived", arrived / due
        else:
            continue
        trouble = next((count.trouble for count in counts[firsts[last] : last + 1] if count.trouble), None)
        cause = f"The source reports: {trouble.rstrip('.')}." if trouble else _ADVICE
        yield Finding.invalid(
            "traffic-short",
            f"{what} in the window up to {ends_s[last]:.0f} s. {cause}",
            time_s=ends_s[last],
            share=share,
        )
    loaded_s, counted_s = sums[-1, :2]
    if counted_s < evidence.thresholds.least_counted_share * loaded_s:
        yield Finding.invalid(
            "traffic-uncounted",
            f"The traffic was counted for only {counted_s:.0f} s of {loaded_s:.0f} s, so nothing shows that it flowed. "
            "A source counts in whole intervals: hold some loads for several seconds.",
            share=counted_s / loaded_s,
        )


_ADVICE = (
    "Check the link. If the algorithm limits the airtime, give its longest_pause_s under [tas] in the device file."
)


def floor_problems(timeline: Timeline) -> Iterator[Finding]:
    """An access point's own signal on the sensor must be small beside the limit."""
    for radio in timeline.radios:
        row = min(radio.header.configurations, key=lambda row: row.p_limit_nom_w)
        most = timeline.header.thresholds.most_leakage_share
        if (share := radio.floor_w() / row.p_limit_nom_w) > most:
            yield Finding.invalid(
                "floor-too-high",
                f"With no traffic, the sensors of {row.name} read {w_to_dbm(radio.floor_w()):.1f} dBm. That is "
                f"{share:.0%} of its limit, and at most {most:.0%} is allowed. Attenuate the access point's signal.",
                share=share,
            )

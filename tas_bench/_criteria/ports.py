"""One channel's samples as steps of normalised power, and what the other radio may have leaked into them."""

from collections.abc import Sequence

import numpy as np

from tas_bench._criteria.steps import ABOVE, BELOW, MEASURED, Scale, Steps, gap_steps, normalised, with_all_rows
from tas_bench._criteria.timeline import Timeline
from tas_bench._model.record import Channel
from tas_bench._model.roles import Floats


class PortSteps:
    """One channel's samples as steps. The latest sample waits, since it holds until the next."""

    def __init__(self, channel: Channel, timeline: Timeline) -> None:
        self.reached_s = 0.0
        self._channel = channel
        self._timeline = timeline
        thresholds = timeline.header.thresholds
        factor = thresholds.gapless_gap_factor if channel.gapless else thresholds.gap_factor
        self._longest_s = channel.interval_s * factor
        self._waiting: float | None = None

    def add(self, time_s: Floats, values: Floats) -> list[Steps]:
        if len(time_s) and time_s[0] < self.reached_s:
            first = time_s.searchsorted(self.reached_s)
            time_s, values = time_s[first:], values[first:]
        if not len(time_s):
            return []
        parts = []
        if self._waiting is None:
            parts = self.pad_to(float(time_s[0]))
            if time_s[0] > self.reached_s:
                # A lead-in too short for a gap gets its own step. Added to the first interval, it would look like one.
                parts.append(self._steps(np.array([self.reached_s, time_s[0]]), values[:1]))
            edges_s = time_s
        else:
            edges_s = np.concatenate(([self.reached_s], time_s))
            values = np.concatenate(([self._waiting], values))
        if len(edges_s) > 1:
            parts.append(self._steps(edges_s, values[:-1]))
        self.reached_s, self._waiting = float(edges_s[-1]), float(values[-1])
        return parts

    def pad_to(self, time_s: float) -> list[Steps]:
        """The steps that are complete if no sample comes from before `time_s`."""
        parts = []
        if self._waiting is not None:
            edges_s = np.array([self.reached_s, self.reached_s + self._channel.interval_s])
            parts.append(self._steps(edges_s, np.array([self._waiting])))
            self.reached_s, self._waiting = float(edges_s[1]), None
        if time_s - self.reached_s > self._longest_s:
            limits = self._timeline.limits(self._channel)
            first, last = limits.start_s.searchsorted((self.reached_s, time_s), side="right")
            parts.append(gap_steps(self.reached_s, time_s, limits.ceiling[first - 1 : last].max()))
            self.reached_s = time_s
        return parts

    def _steps(self, edges_s: Floats, values: Floats) -> Steps:
        limits = self._timeline.limits(self._channel)
        index = limits.index(edges_s[:-1])
        # A gap may reach into a later phase, so it gets the highest ceiling from its start on.
        ceiling = limits.ceiling[index if isinstance(index, int) else index[0] :].max()
        scale = Scale(limits.limit[index], ceiling, limits.low_factor[index], limits.high_factor[index])
        return normalised(edges_s, values, scale, self._channel.interval_s, self._longest_s)


def with_leakage(timeline: Timeline, edges_s: Floats, ports: Sequence[Floats]) -> list[Floats]:
    """The ports' steps with their lower bounds lowered by leakage, which only ever adds to what a sensor reads."""
    channels = timeline.header.channels
    limits = [timeline.limits(channel) for channel in channels]
    limits_w = [each.limit[each.index(edges_s[:-1])] for each in limits]
    bounded = [with_all_rows(rows).copy() for rows in ports]
    sent_w = np.zeros((len(timeline.radios), len(edges_s) - 1))
    for channel, rows, limit_w in zip(channels, bounded, limits_w, strict=True):
        sent_w[channel.radio] += np.maximum(rows[MEASURED] + rows[ABOVE], 0.0) * limit_w
    for channel, rows, limit_w in zip(channels, bounded, limits_w, strict=True):
        shares = np.array([radio.leaks_into(channel) for radio in timeline.radios])
        rows[BELOW] = np.minimum(rows[BELOW] + shares @ sent_w / limit_w, np.maximum(rows[MEASURED], 0.0))
    return bounded

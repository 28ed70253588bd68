"""One channel's samples as steps of normalised power, what other radios may have leaked into them, and their chain."""

from collections.abc import Sequence

import numpy as np

from tas_bench._criteria.steps import ABOVE, BELOW, MEASURED, Scale, Steps, gap_steps, normalised, with_all_tracks
from tas_bench._criteria.timeline import ANY_CHAIN, Timeline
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


def counts_for(timeline: Timeline, channel: Channel, times_s: Floats, chain: int) -> np.ndarray:
    """Whether the channel's power counts for a chain, in the configuration in force and in the target of a switch.

    All counts but the other chains of a MIMO configuration. So each chain's history holds what was sent before it.
    """
    limits = timeline.limits(channel)
    seen = np.array([limits.chain, limits.other_chain])[:, limits.start_s.searchsorted(times_s, side="right") - 1]
    return np.asarray((seen == ANY_CHAIN) | (seen == chain))


def on_chain(timeline: Timeline, channel: Channel, edges_s: Floats, tracks: Floats, chain: int) -> Floats:
    """A port's tracks as they count for one chain. Around a switch they may or may not count."""
    at_edges = counts_for(timeline, channel, edges_s, chain)
    counts, cases = at_edges[0, :-1], np.vstack([at_edges[:, :-1], at_edges[:, 1:]])
    always, ever = cases.all(axis=0), cases.any(axis=0)
    if (always == ever).all():
        return np.asarray(tracks * counts)
    tracks = with_all_tracks(tracks)
    part, power = tracks * ever, np.maximum(tracks[MEASURED], 0.0)
    part[MEASURED] *= counts
    part[BELOW] = np.where(always, tracks[BELOW], power * counts)
    part[ABOVE] += power * (ever & ~counts)
    return np.asarray(part)


def with_leakage(timeline: Timeline, edges_s: Floats, ports: Sequence[Floats]) -> list[Floats]:
    """The ports' steps with their lower bounds lowered by leakage, which only ever adds to what a sensor reads."""
    channels = timeline.header.channels
    limits = [timeline.limits(channel) for channel in channels]
    limits_w = [each.limit[each.index(edges_s[:-1])] for each in limits]
    bounded = [with_all_tracks(tracks).copy() for tracks in ports]
    sent_w = np.zeros((len(timeline.radios), len(edges_s) - 1))
    for channel, tracks, limit_w in zip(channels, bounded, limits_w, strict=True):
        sent_w[channel.radio] += np.maximum(tracks[MEASURED] + tracks[ABOVE], 0.0) * limit_w
    for channel, tracks, limit_w in zip(channels, bounded, limits_w, strict=True):
        shares = np.array([radio.leaks_into(channel) for radio in timeline.radios])
        tracks[BELOW] = np.minimum(tracks[BELOW] + shares @ sent_w / limit_w, np.maximum(tracks[MEASURED], 0.0))
    return bounded

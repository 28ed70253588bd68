"""Follows an attempt's samples, live or from its file: normalised, summed over ports, and averaged."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from tas_bench._criteria.rolling import RollingCriterion, WindowFigures
from tas_bench._criteria.steps import MEASURED, MISSING, PortSum, Scale, Steps, gap_steps, normalised
from tas_bench._criteria.timeline import Timeline
from tas_bench._model.record import Channel, Event, Header, RecordingStopped
from tas_bench._model.roles import Floats


class RecordedAttempt(Protocol):
    """All that a verdict may rest on."""

    @property
    def header(self) -> Header: ...

    @property
    def events(self) -> Sequence[Event]: ...

    def blocks(self, channel_name: str) -> Iterator[tuple[Floats, Floats]]:
        """Times and values, in order."""


@dataclass(frozen=True)
class TraceBlock:
    """A stretch of n steps. Levels are watts, or in a SAR test, point SAR in W/kg. A gap counts as zero."""

    steps: Steps
    rolling_ratio: Floats
    """At the end of each step."""
    timeline: Timeline

    @property
    def edges_s(self) -> Floats:
        return self.steps.edges_s

    @property
    def ratio(self) -> Floats:
        """The sum over ports of level over limit."""
        return np.asarray(self.steps.rows[MEASURED])

    @cached_property
    def missing(self) -> np.ndarray:
        """Where any port has a gap."""
        return missing_in(self.steps.rows)

    @cached_property
    def limit(self) -> Floats:
        """Of the configuration in force."""
        limits = self.timeline.limits()
        return np.full(len(self.ratio), limits.limit[limits.index(self.edges_s[:-1])])

    @property
    def maximum(self) -> Floats:
        limits = self.timeline.limits()
        return np.full(len(self.ratio), limits.maximum[limits.index(self.edges_s[:-1])])

    @cached_property
    def level(self) -> Floats:
        """All ports together, referred to the limit in force. With one port transmitting, it is that port's level."""
        limits = self.timeline.limits()
        return np.asarray(self.ratio * limits.limit[limits.index(self.edges_s[:-1])])

    @property
    def requested_w(self) -> Floats:
        return self.timeline.requested_w(self.edges_s[:-1])

    @property
    def requested(self) -> Floats:
        """As a level. NaN before the first request."""
        return self.requested_w * self.timeline.level_per_w

    @cached_property
    def levels(self) -> dict[str, Floats]:
        """By channel."""
        levels = {}
        for channel, rows in zip(self.timeline.header.channels, self.steps.ports, strict=True):
            limits = self.timeline.limits(channel)
            levels[channel.name] = rows[MEASURED] * limits.limit[limits.index(self.edges_s[:-1])]
        return levels


def missing_in(rows: Floats) -> np.ndarray:
    return np.asarray(rows[MISSING] > 0) if len(rows) > 1 else np.zeros(rows.shape[1], dtype=bool)


class _Port:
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
        """No sample will come from before `time_s`."""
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
        ceiling = limits.ceiling[np.min(index) :].max()
        scale = Scale(limits.limit[index], ceiling, limits.low_factor[index], limits.high_factor[index])
        return normalised(edges_s, values, scale, self._channel.interval_s, self._longest_s)


class Tracer:
    """Give it each channel's samples as they come, and take what all channels have covered."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._ports = [_Port(channel, timeline) for channel in timeline.header.channels]
        self._sum = PortSum(len(self._ports))
        self._criterion = RollingCriterion(timeline.header.longest_window_s)

    @property
    def figures(self) -> WindowFigures:
        return self._criterion.figures

    def add(self, port: int, time_s: Floats, values: Floats) -> None:
        for steps in self._ports[port].add(time_s, values):
            self._sum.add(port, steps)

    def pad_to(self, port: int, time_s: float) -> None:
        for steps in self._ports[port].pad_to(time_s):
            self._sum.add(port, steps)

    def take(self) -> TraceBlock | None:
        steps = self._sum.take() if self._ports else None
        return None if steps is None else TraceBlock(steps, self._criterion.add(steps), self._timeline)

    def follow(self, streams: Sequence[Iterator[tuple[Floats, Floats]]]) -> Iterator[TraceBlock]:
        """Go through stored samples, always reading the channel that is furthest behind."""
        if self._timeline.is_sar and self._timeline.reference is None:
            return
        live = dict(enumerate(streams))
        while live:
            port = min(live, key=lambda port: self._ports[port].reached_s)
            if (block := next(live[port], None)) is None:
                del live[port]
            else:
                self.add(port, *block)
            for ended in set(range(len(streams))) - set(live) if live else ():
                self.pad_to(ended, min(self._ports[port].reached_s for port in live))
            if taken := self.take():
                yield taken
        stops_s = [event.time_s for event in self._timeline.of(RecordingStopped)]
        end_s = max([*stops_s, *(port.reached_s for port in self._ports)], default=0.0)
        for port in range(len(streams)):
            self.pad_to(port, end_s)
        if taken := self.take():
            yield taken


def streams_of(
    attempt: RecordedAttempt, distrusted: Mapping[str, Sequence[tuple[float, float]]] | None = None
) -> list[Iterator[tuple[Floats, Floats]]]:
    """Each channel's blocks, with the samples of the `distrusted` spans turned into gaps."""

    def stream(name: str) -> Iterator[tuple[Floats, Floats]]:
        for time_s, values in attempt.blocks(name):
            for start_s, end_s in (distrusted or {}).get(name, ()):
                values = np.where((time_s >= start_s) & (time_s <= end_s), np.nan, values)
            yield time_s, values

    return [stream(channel.name) for channel in attempt.header.channels]


def trace(attempt: RecordedAttempt) -> Iterator[TraceBlock]:
    """A stored attempt from start to end, in bounded memory."""
    return Tracer(Timeline(attempt.header, attempt.events)).follow(streams_of(attempt))

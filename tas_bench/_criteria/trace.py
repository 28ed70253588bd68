"""Follows an attempt's samples, live or from its file: normalised, summed over ports, and averaged."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Protocol

import numpy as np

from tas_bench._criteria.exposure import ExposureCriterion, Exposures
from tas_bench._criteria.ports import PortSteps, counts_for, on_chain, with_leakage
from tas_bench._criteria.rolling import Term, WindowFigures
from tas_bench._criteria.steps import (
    MEASURED,
    MISSING,
    PortSum,
    Steps,
    added,
    sum_of_ports,
    with_all_tracks,
)
from tas_bench._criteria.timeline import Timeline
from tas_bench._criteria.windows import by_window
from tas_bench._model.record import Channel, Event, Header, RecordingStopped
from tas_bench._model.roles import Floats

Spans = Mapping[str, Sequence[tuple[float, float]]]
"""Stretches of time, by channel."""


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
    exposures: Exposures
    timeline: Timeline

    @property
    def rolling_ratio(self) -> Floats:
        """The whole exposure, at the end of each step."""
        return self.exposures.total

    @property
    def radios(self) -> list["TraceBlock"]:
        """The same stretch for each radio alone. With several, this block's own limit and request are the first's."""
        if len(self.timeline.radios) == 1:
            return [self]
        ports = list(zip(self.timeline.header.channels, self.steps.ports, strict=True))
        return [
            TraceBlock(
                _summed(timeline, self.edges_s, [tracks for channel, tracks in ports if channel.radio == number]),
                self.exposures.of_radio(number),
                timeline,
            )
            for number, timeline in enumerate(self.timeline.radios)
        ]

    @property
    def edges_s(self) -> Floats:
        return self.steps.edges_s

    @property
    def ratio(self) -> Floats:
        """The sum over ports of level over limit. Of a MIMO configuration's chains, the highest counts."""
        return np.asarray(self.steps.tracks[MEASURED])

    @cached_property
    def missing(self) -> np.ndarray:
        """Where any port has a gap."""
        return missing_in(self.steps.tracks)

    @cached_property
    def limit(self) -> Floats:
        """The limit of the configuration in force."""
        limits = self.timeline.limits()
        return np.full(len(self.ratio), limits.limit[limits.index(self.edges_s[:-1])])

    @property
    def maximum(self) -> Floats:
        limits = self.timeline.limits()
        return np.full(len(self.ratio), limits.maximum[limits.index(self.edges_s[:-1])])

    @property
    def window_s(self) -> Floats:
        limits = self.timeline.limits()
        return np.full(len(self.ratio), limits.window_s[limits.index(self.edges_s[:-1])])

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
        """The requests as a level. NaN before the first request."""
        return self.requested_w * self.timeline.level_per_w

    @cached_property
    def levels(self) -> dict[str, Floats]:
        """The levels, by channel."""
        levels = {}
        for channel, tracks in zip(self.timeline.header.channels, self.steps.ports, strict=True):
            limits = self.timeline.limits(channel)
            levels[channel.name] = tracks[MEASURED] * limits.limit[limits.index(self.edges_s[:-1])]
        return levels

    @property
    def chain_levels(self) -> list[Floats]:
        """Of one radio: the sum of the levels that count for each of its chains."""
        timeline, header = self.timeline, self.timeline.header
        if header.chain_count == 1:
            return [reduce(np.add, self.levels.values())]
        times_s = self.edges_s[:-1]
        return [
            reduce(np.add, (self.levels[c.name] * counts_for(timeline, c, times_s, chain)[0] for c in header.channels))
            for chain in range(header.chain_count)
        ]


def _summed(timeline: Timeline, edges_s: Floats, ports: Sequence[Floats]) -> Steps:
    """The sum of a timeline's ports, with the highest chain of each radio at each step."""
    header = timeline.header
    if header.chain_count == 1:
        return sum_of_ports(edges_s, ports)
    highest = []
    for number in range(len(header.radios)):
        own = [
            (channel, tracks) for channel, tracks in zip(header.channels, ports, strict=True) if channel.radio == number
        ]
        chains = [
            with_all_tracks(added([on_chain(timeline, channel, edges_s, tracks, chain) for channel, tracks in own]))
            for chain in range(header.chain_count)
        ]
        highest.append(np.max(chains, axis=0))
    return Steps(edges_s, added(highest), tuple(ports))


def missing_in(tracks: Floats) -> np.ndarray:
    return np.asarray(tracks[MISSING] > 0) if len(tracks) > 1 else np.zeros(tracks.shape[1], dtype=bool)


class Tracer:
    """Give it each channel's samples as they come, and take what all channels have covered."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._ports = [PortSteps(channel, timeline) for channel in timeline.header.channels]
        self._sum = PortSum(len(self._ports))
        self._terms, self._has_chains = terms_of(timeline.header), timeline.header.chain_count > 1
        self._criterion = criterion_for(timeline.header)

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
        if steps is None:
            return None
        if self._has_chains:
            steps = _summed(self._timeline, steps.edges_s, steps.ports)
        return TraceBlock(steps, self._criterion.add(steps.edges_s, self._by_term(steps)), self._timeline)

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

    def _by_term(self, steps: Steps) -> dict[Term, Floats]:
        if len(self._terms) == 1:
            return {self._terms[0]: steps.tracks}
        timeline, parts = self._timeline, defaultdict(list)
        ports = with_leakage(timeline, steps.edges_s, steps.ports) if len(timeline.radios) > 1 else steps.ports
        for channel, tracks in zip(timeline.header.channels, ports, strict=True):
            terms = [term for term in self._terms if term.radio == channel.radio]
            windows = timeline.limits(channel).windows(steps.edges_s)
            for chain in {term.chain for term in terms}:
                counted = on_chain(timeline, channel, steps.edges_s, tracks, chain) if self._has_chains else tracks
                for window_s, part in by_window(counted, windows, {term.window_s for term in terms}).items():
                    parts[Term(window_s, channel.radio, chain)].append(part)
        return {term: added(each) for term, each in parts.items()}


def terms_of(header: Header) -> list[Term]:
    terms = []
    for number in range(len(header.radios)):
        alone = header.of_radio(number)
        terms += [
            Term(each_s, number, chain) for each_s in alone.windows_s.values() for chain in range(alone.chain_count)
        ]
    return list(dict.fromkeys(terms))


def criterion_for(header: Header) -> ExposureCriterion:
    names = [radio.name for radio in header.radios] if header.radios[1:] else []
    return ExposureCriterion(terms_of(header), names, header.budgets)


def streams_of(
    attempt: RecordedAttempt,
    channels: Sequence[Channel],
    distrusted: Spans | None = None,
) -> list[Iterator[tuple[Floats, Floats]]]:
    """Each channel's blocks, with the samples of the `distrusted` spans turned into gaps."""

    def stream(name: str) -> Iterator[tuple[Floats, Floats]]:
        starts_s, ends_s = np.sort(np.reshape((distrusted or {}).get(name, ()), (-1, 2)), axis=0).T
        for time_s, values in attempt.blocks(name):
            if len(starts_s):
                inside = starts_s.searchsorted(time_s, side="right") > ends_s.searchsorted(time_s)
                values = np.where(inside, np.nan, values)
            yield time_s, values

    return [stream(channel.name) for channel in channels]


def trace(attempt: RecordedAttempt) -> Iterator[TraceBlock]:
    """A stored attempt from start to end, in bounded memory."""
    return Tracer(Timeline(attempt.header, attempt.events)).follow(streams_of(attempt, attempt.header.channels))


def figures_of(
    attempt: RecordedAttempt,
    events: Iterable[Event],
    distrusted: Spans | None = None,
    unseen: Mapping[str, float] | None = None,
) -> WindowFigures:
    """The extremes of a stored attempt's exposure, if only these of its events are believed."""
    tracer = Tracer(Timeline(attempt.header, events, unseen))
    for _ in tracer.follow(streams_of(attempt, attempt.header.channels, distrusted)):
        pass
    return tracer.figures

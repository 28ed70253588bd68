"""One pass over a stored attempt, and what the checks want to know from it."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise

import numpy as np

from tas_bench._base.units import ratio_to_db, w_to_dbm
from tas_bench._criteria.profile import Profile
from tas_bench._criteria.timeline import Timeline
from tas_bench._criteria.trace import RecordedAttempt, TraceBlock, Tracer, streams_of
from tas_bench._model import record
from tas_bench._model.configuration import Configuration
from tas_bench._model.record import Finding
from tas_bench._model.roles import Floats

# Tracks of the profile. The level is the highest chain's, and the faintest the lowest's. Each channel's own follows.
RATIO, LEVEL, FAINTEST, FIRST_CHANNEL = range(4)
Span = tuple[float, float]


@dataclass(frozen=True)
class Step:
    """One request, from when it took effect in a live call to the next request, switch or drop."""

    start_s: float
    end_s: float
    request: record.Requested
    row: Configuration


@dataclass(frozen=True)
class Switch:
    started: record.SwitchStarted
    done: record.SwitchDone
    source: Configuration
    target: Configuration
    end_s: float
    """Of the time spent in the target."""
    step_db: float
    """In the power that the phone may sustain."""
    moved_db: float
    """Of the steady mean. NaN if unknown."""
    followed: bool
    """Whether the steady mean shows the step."""


class Evidence:
    """What an attempt's samples and events show about one radio: the one whose timeline is given, or else the first."""

    def __init__(self, attempt: RecordedAttempt, timeline: Timeline | None = None) -> None:
        self.timeline = timeline or Timeline(attempt.header, attempt.events).radios[0]
        self.header = self.timeline.header
        self.rules, self.thresholds = self.header.rules, self.header.thresholds
        self.profile = Profile(FIRST_CHANNEL + len(self.header.channels))
        self.stuck: dict[str, list[Span]] = {}
        self._silent_samples: list[Span] = []
        polled = any(not channel.gapless for channel in self.header.channels) and not self.timeline.is_sar
        self.variation = Profile(1) if polled and self.thresholds.sampling_sigmas else None
        """Of a sampled power. Its integral over a window is the variance of the readings' integral."""
        self._last_ratio: float | None = None
        tracer = Tracer(self.timeline)
        pairs = zip(self.header.channels, streams_of(attempt, self.header.channels), strict=True)
        for block in tracer.follow([self._watch_for_sticking(*pair) for pair in pairs]):
            levels = list(block.levels.values())
            level, faintest = reduce(np.maximum, chains := block.chain_levels), reduce(np.minimum, chains)
            self.profile.add(block.edges_s, [block.ratio, level, faintest, *levels], block.missing)
            self._note_silent_samples(block, faintest)
            self._note_variation(block)
        self.figures = tracer.figures
        self.end_s = max(
            [self.figures.duration_s, *(stop.time_s for stop in self.timeline.of(record.RecordingStopped))]
        )
        self.steps = list(self._steps())
        self.switches = list(self._switches())

    @property
    def name(self) -> str:
        return self.header.radios[0].name

    @property
    def dropouts(self) -> list[Span]:
        """Runs of silent samples. They show what is too short for the profile's bins."""
        shortest_s = self.thresholds.shortest_silence_s or 0.0
        return [(start_s, end_s) for start_s, end_s in self._silent_samples if end_s - start_s >= shortest_s]

    @cached_property
    def highest_levels(self) -> dict[str, float]:
        """The highest level of each row that had a call."""
        highest: dict[str, float] = {}
        for step in self.steps:
            _, means = self.profile.running_means(step.start_s, step.end_s)
            highest[step.row.name] = float(np.fmax.reduce(means[LEVEL], initial=highest.get(step.row.name, 0.0)))
        return highest

    @cached_property
    def unit_maxima_w(self) -> dict[str, float]:
        """Each row's P_max,nom, or less where this unit is known to be weaker."""
        shares = {check.configuration: check.expected_share for check in self.timeline.of(record.LevelCheck)}
        if (reference := self.timeline.reference) and reference.maximum:
            shares[self.header.configurations[0].name] = reference.maximum.share
        return {row.name: row.p_max_nom_w * min(shares.get(row.name, 1.0), 1.0) for row in self.header.configurations}

    @property
    def power_steps(self) -> list[Step]:
        """The steps that command a power, and do not offer a load."""
        return [step for step in self.steps if step.request.load is None]

    def level_of(self, power_w: float) -> float:
        return power_w * self.timeline.level_per_w

    def describe(self, level: float) -> str:
        """A level as the power that it stands for."""
        return f"{w_to_dbm(level / self.timeline.level_per_w):.1f} dBm" if level > 0 else "no power"

    def channels_of(self, row: Configuration) -> list[record.Channel]:
        """The sensors that should see this configuration, one for each chain."""
        return [each for each in self.header.channels if each.sees(row)] or [self.header.channels[0]]

    def _steps(self) -> Iterator[Step]:
        request, connected, switching, start_s = None, False, False, 0.0
        row = self.header.configurations[0]
        ends = (record.Requested, record.Connected, record.DropStarted, record.CallLost)
        for event in self.timeline.events:
            if not isinstance(event, (*ends, record.SwitchStarted, record.SwitchDone)):
                continue
            if request and connected and not switching and event.time_s > start_s:
                yield Step(start_s, event.time_s, request, row)
            start_s = max(start_s, event.time_s)
            if isinstance(event, record.Requested):
                request, start_s = event, max(start_s, event.confirmed_s)
            elif isinstance(event, record.SwitchStarted | record.SwitchDone):
                switching = isinstance(event, record.SwitchStarted)
                row = self.header.configuration(event.target)
            else:
                connected = isinstance(event, record.Connected)
        if request and connected and not switching and self.end_s > start_s:
            yield Step(start_s, self.end_s, request, row)

    def _switches(self) -> Iterator[Switch]:
        starts = self.timeline.of(record.SwitchStarted)
        ends_s = [*(start.time_s for start in starts[1:]), self.end_s]
        source, since_s, window_s = self.header.configurations[0], 0.0, self.header.window_s
        for started, done, end_s in zip(starts, self.timeline.of(record.SwitchDone), ends_s, strict=False):
            target = self.header.configuration(done.target)
            before = self.profile.mean(max(started.time_s - window_s(source), since_s), started.time_s)[LEVEL]
            after = self.profile.mean(max(end_s - window_s(target), done.time_s), end_s)[LEVEL]
            moved_db = ratio_to_db(after / before) if before > 0 and after > 0 else math.nan
            step_db = ratio_to_db(self._sustained_w(target) / self._sustained_w(source))
            followed = moved_db * math.copysign(1, step_db) >= abs(step_db) * self.thresholds.followed_share
            yield Switch(started, done, source, target, end_s, step_db, moved_db, followed)
            source, since_s = target, done.time_s

    def _sustained_w(self, row: Configuration) -> float:
        return min(self.timeline.limit_nom_w(row), row.p_max_nom_w)

    def _note_silent_samples(self, block: TraceBlock, level: Floats) -> None:
        if (shortest_s := self.thresholds.shortest_silence_s) is None:
            return
        lowest_limit_w = min(row.p_limit_nom_w for row in self.header.configurations)
        floor = self.level_of(self.thresholds.silent_share * self.thresholds.low_request_share * lowest_limit_w)
        silent = (level < max(floor, self.timeline.stray_w())) & ~block.missing
        turns_s = block.edges_s[np.flatnonzero(np.diff(silent, prepend=False, append=False))]
        starts_s, ends_s = turns_s[::2], turns_s[1::2]
        # A run at either end of the block may go on in its neighbour.
        kept = (ends_s - starts_s >= shortest_s) | (starts_s == block.edges_s[0]) | (ends_s == block.edges_s[-1])
        for start_s, end_s in zip(starts_s[kept].tolist(), ends_s[kept].tolist(), strict=True):
            goes_on = self._silent_samples and self._silent_samples[-1][1] == start_s
            self._silent_samples.append((self._silent_samples.pop()[0] if goes_on else start_s, end_s))

    def _note_variation(self, block: TraceBlock) -> None:
        """Half the square of the difference between neighbours estimates the variance of one reading."""
        if self.variation is None:
            return
        interval_s = max(channel.interval_s for channel in self.header.channels if not channel.gapless)
        jumps = np.diff(block.ratio, prepend=block.ratio[0] if self._last_ratio is None else self._last_ratio)
        self._last_ratio = float(block.ratio[-1])
        widths_s = np.maximum(np.diff(block.edges_s), 1e-9)
        self.variation.add(block.edges_s, [(jumps * interval_s) ** 2 / 2 / widths_s], np.zeros(len(jumps), bool))

    def _watch_for_sticking(
        self, channel: record.Channel, blocks: Iterator[tuple[Floats, Floats]]
    ) -> Iterator[tuple[Floats, Floats]]:
        """Note where a value that is more than silence repeats exactly. An import's few decimals repeat anyway."""
        if any(item.name == channel.instrument and item.role == "external-sar" for item in self.header.instruments):
            yield from blocks
            return
        lowest_limit_w = min(row.p_limit_nom_w for row in self.header.configurations)
        floor = self.level_of(self.thresholds.stuck_above_share * lowest_limit_w)
        stuck_s = self.header.stuck_s(channel)
        since_s, last_s, last = 0.0, 0.0, math.nan
        for time_s, values in blocks:
            changes = np.flatnonzero(np.concatenate(([values[0] != last], values[1:] != values[:-1])))
            if len(changes):
                starts_s = np.concatenate(([since_s], time_s[changes]))
                ends_s = np.concatenate(([last_s], time_s))[changes]
                held = np.concatenate(([last], values))[changes]
                for run in np.flatnonzero((ends_s - starts_s[:-1] >= stuck_s) & (held > floor)):
                    self.stuck.setdefault(channel.name, []).append((starts_s[run], ends_s[run]))
                since_s = starts_s[-1]
            last_s, last = time_s[-1], values[-1]
            yield time_s, values
        if last_s - since_s >= stuck_s and last > floor:
            self.stuck.setdefault(channel.name, []).append((since_s, last_s))


def by_radio(radios: Sequence[Evidence], check: Callable[[Evidence], Iterable[Finding]]) -> list[Finding]:
    """The findings of a check on each radio. Where there are several radios, each finding says whose it is."""
    if len(radios) == 1:
        return list(check(radios[0]))
    return [
        finding.model_copy(update={"radio": each.name, "text": f"{each.name}: {finding.text}"})
        for each in radios
        for finding in check(each)
    ]


def spans_where(ends_s: Floats, flags: np.ndarray, width_s: float) -> list[Span]:
    """The unbroken stretches of flagged bins."""
    turns = np.flatnonzero(np.diff(np.concatenate(([False], flags, [False]))))
    return [(float(ends_s[first] - width_s), float(ends_s[last - 1])) for first, last in list(pairwise(turns))[::2]]

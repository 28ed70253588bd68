"""Which configuration, limit and request applied when, worked out from an attempt's events."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from tas_bench._base.units import db_to_ratio
from tas_bench._criteria.windows import StepWindows
from tas_bench._model import record
from tas_bench._model.configuration import Configuration
from tas_bench._model.record import Channel, Event, Header
from tas_bench._model.roles import Floats

_E = TypeVar("_E")
ANY_CHAIN = -1


@dataclass(frozen=True)
class Phase:
    """The time from `start_s` to the next phase. With a `target`, a switch is under way and either limit may apply."""

    start_s: float
    row: Configuration
    target: Configuration | None = None


@dataclass(frozen=True)
class Limits:
    """One channel's limits, as step functions that change at `start_s`."""

    start_s: Floats
    limit: Floats
    maximum: Floats
    low_factor: Floats
    high_factor: Floats
    """How much lower and higher a normalised sample may really be."""
    ceiling: Floats
    """The most that a gap can hold, normalised."""
    loss_ratio: Floats
    window_s: Floats
    other_window_s: Floats
    """The target's during a switch, and otherwise the same."""
    chain: Floats
    other_chain: Floats
    """Likewise which chain of a MIMO configuration the channel sees, or else `ANY_CHAIN`."""

    def index(self, time_s: Floats) -> int | np.ndarray:
        """One index if all the rising times share it, which is nearly always."""
        if time_s[0] >= self.start_s[-1]:
            return len(self.start_s) - 1
        return self.start_s.searchsorted(time_s, side="right") - 1

    def windows(self, edges_s: Floats) -> StepWindows:
        """A step that reaches into later phases, as a gap may, can lie under any of their windows."""
        either_s = np.array([self.window_s, self.other_window_s])
        first = self.start_s.searchsorted(edges_s[:-1], side="right") - 1
        last = self.start_s.searchsorted(edges_s[1:], side="left") - 1
        shortest_s, longest_s = either_s.min(axis=0)[first], either_s.max(axis=0)[first]
        for step in np.flatnonzero(last > first):
            reached_s = either_s[:, first[step] : last[step] + 1]
            shortest_s[step], longest_s[step] = reached_s.min(), reached_s.max()
        return StepWindows(self.window_s[first], shortest_s, longest_s)


class Timeline:
    """Levels are watts, or in a SAR test, point SAR. With several radios, requests and limits are the first's."""

    def __init__(self, header: Header, events: Iterable[Event] = (), unseen: Mapping[str, float] | None = None) -> None:
        """`unseen` gives, by row, a factor by which its true power may be above what was measured."""
        self.header = header
        self._unseen = unseen or {}
        self.events: list[Event] = []
        self.phases = [Phase(-math.inf, header.configurations[0])]
        self.reference: record.SarReference | None = None
        self._request_times_s = [-math.inf]
        self._requests_w = [math.nan]
        self._limits: dict[str, Limits] = {}
        self._floors_w: dict[str, float] = {}
        self._leaks: dict[str, float] = {}
        self._strays_w: dict[tuple[int, str], float] = {}
        count = len(header.radios)
        self._several = [Timeline(header.of_radio(number), (), unseen) for number in range(count)] if count > 1 else []
        for event in events:
            self.add(event)

    @property
    def radios(self) -> list["Timeline"]:
        """One for each radio, as if it had been tested alone."""
        return self._several or [self]

    def add(self, event: Event) -> None:
        self.events.append(event)
        if self._several:
            self._pass_on(event)
        if isinstance(event, record.RadioEvent) and event.radio:
            return
        if isinstance(event, record.Requested):
            self._request_times_s.append(event.time_s)
            self._requests_w.append(event.power_w)
            return
        if isinstance(event, record.LevelCheck) and event.curve:
            for name, floor_w in event.curve.floors_w.items():
                self._floors_w[name] = max(floor_w, self._floors_w.get(name, 0.0))
        if isinstance(event, record.SwitchStarted):
            self.phases.append(Phase(event.time_s, self.phases[-1].row, self.header.configuration(event.target)))
        elif isinstance(event, record.SwitchDone):
            self.phases.append(Phase(event.time_s, self.header.configuration(event.target)))
        elif isinstance(event, record.SarReference) and event.phase == "before":
            self.reference = event
        else:
            return
        self._limits.clear()

    def _pass_on(self, event: Event) -> None:
        if isinstance(event, record.RadioEvent):
            self._several[event.radio].add(event.model_copy(update={"radio": 0}))
            return
        for number, radio in enumerate(self._several):
            if isinstance(event, record.Gap | record.Overload):
                own = any(channel.name == event.channel for channel in radio.header.channels)
            else:
                own = not isinstance(event, record.RowEvent) or event.configuration in radio.header.windows_s
            if own:
                radio.add(event)
            if own and isinstance(event, record.Leakage):
                self._add_leakage(number, event)

    def _add_leakage(self, number: int, event: record.Leakage) -> None:
        """Of a radio's configurations, the one that leaks the most counts."""
        leaks, row = self._several[number]._leaks, self.header.configuration(event.configuration)
        for name, measured in event.shares.items():
            share = measured * db_to_ratio(self.header.thresholds.leakage_margin_db)
            leaks[name] = max(share, leaks.get(name, 0.0))
            for strays_w in (other._strays_w for other in self._several):
                strays_w[number, name] = max(share * row.p_max_w * len(row.antennas), strays_w.get((number, name), 0.0))

    def leaks_into(self, channel: Channel) -> float:
        """At most this share of the radio's power shows on another radio's channel."""
        return self._leaks.get(channel.name, 0.0)

    def stray_w(self, channel: Channel | None = None) -> float:
        """The most that other radios and access points can put on this channel, or with None, on all of them."""
        names = [each.name for each in ([channel] if channel else self.header.channels)]
        strays_w = (stray_w for (_, name), stray_w in self._strays_w.items() if name in names)
        return sum(strays_w) + self.floor_w(channel) * db_to_ratio(self.header.thresholds.leakage_margin_db)

    def floor_w(self, channel: Channel | None = None) -> float:
        """What an access point was seen to put on this channel, or with None, on all of them."""
        return self._floors_w.get(channel.name, 0.0) if channel else sum(self._floors_w.values())

    def of(self, kind: type[_E]) -> list[_E]:
        return [event for event in self.events if isinstance(event, kind)]

    def noted(self, kind: str) -> list[record.Finding]:
        """The findings that the bench stored as notes of this kind."""
        return [
            record.Finding.of(note.effect, note.code, note.text, **note.numbers)
            for note in self.of(record.Note)
            if note.event == kind and note.effect
        ]

    @property
    def window_s(self) -> float:
        """The longest of those now in force."""
        return max(self.header.window_s(radio.phases[-1].row) for radio in self.radios)

    @property
    def is_sar(self) -> bool:
        return self.header.radios[0].measurement == "sar"

    @property
    def level_per_w(self) -> float:
        if self.is_sar and self.reference:
            return self.reference.reference_w_per_kg / self.header.configurations[0].p_limit_nom_w
        return 1.0

    @property
    def noise(self) -> float:
        """The noise of one reading of a probe. A meter's is too small to matter."""
        return self.reference.noise_w_per_kg if self.reference else 0.0

    def limit_nom_w(self, row: Configuration) -> float:
        return self.header.pre_trigger_limit_nom_w.get(row.name, row.p_limit_nom_w)

    def limit(self, row: Configuration) -> float:
        """Equation 1; or for SAR the reference. Equation 5 has no tolerance, but another procedure may add it."""
        if self.is_sar:
            return (row.p_limit_w if self.header.sar_tolerance else row.p_limit_nom_w) * self.level_per_w
        return self.limit_nom_w(row) * db_to_ratio(row.tolerance_db)

    def maximum(self, row: Configuration) -> float:
        if self.is_sar and self.reference:
            return self.reference.at_maximum_w_per_kg * db_to_ratio(row.tolerance_db)
        return row.p_max_w

    def requested_w(self, time_s: Floats) -> Floats:
        """NaN before the first request."""
        index = np.searchsorted(self._request_times_s, time_s, side="right") - 1
        return np.asarray(self._requests_w)[index]

    @property
    def latest_request_w(self) -> float:
        return self._requests_w[-1]

    def limits(self, channel: Channel | None = None) -> Limits:
        """The limits of one channel, or with None, of the configuration in force."""
        if self._several:
            return self._several[channel.radio if channel else 0].limits(channel)
        key = channel.name if channel else ""
        if key not in self._limits:
            starts_s = np.maximum.accumulate([self._start_s(phase, channel) for phase in self.phases])
            columns = np.array([self._levels(phase, channel) for phase in self.phases]).T
            self._limits[key] = Limits(starts_s, *columns)
        return self._limits[key]

    def _start_s(self, phase: Phase, channel: Channel | None) -> float:
        # The sample that is being taken when a switch starts reaches into it.
        return phase.start_s - (channel.interval_s if channel and phase.target else 0.0)

    def _levels(self, phase: Phase, channel: Channel | None) -> tuple[float, ...]:
        in_force = (phase.row, phase.target or phase.row)
        rows = [self._row_on(channel, row) for row in in_force]
        limits = [self.limit(row) for row in rows]
        maximum = max(self.maximum(row) for row in rows)
        losses = [db_to_ratio(channel.loss_db.get(row.name, 0.0)) if channel else 1.0 for row in in_force]
        low = min(losses) / losses[0] * limits[0] / max(limits)
        high = max(losses) / losses[0] * limits[0] / min(limits)
        high *= max(self._unseen.get(row.name, 1.0) for row in rows)
        chains = (channel.chain_of(row) if channel else None for row in in_force)
        return (
            *(limits[0], maximum, low, high, maximum / min(limits), losses[0]),
            *map(self.header.window_s, in_force),
            *(ANY_CHAIN if chain is None else chain for chain in chains),
        )

    def _row_on(self, channel: Channel | None, in_force: Configuration) -> Configuration:
        """Power on another antenna of the test counts against that antenna's own limit."""
        if channel is None or channel.sees(in_force):
            return in_force
        return next((row for row in self.header.configurations if channel.sees(row)), in_force)

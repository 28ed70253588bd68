"""Which configuration, limit and request applied when, worked out from an attempt's events."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from tas_bench._base.units import db_to_ratio
from tas_bench._model import record
from tas_bench._model.device import Configuration
from tas_bench._model.record import Channel, Event, Header
from tas_bench._model.roles import Floats

_E = TypeVar("_E")


@dataclass(frozen=True)
class Phase:
    """From `start_s` to the next phase. With a `target`, a switch is under way and either limit may apply."""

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

    def index(self, time_s: Floats) -> int | np.ndarray:
        """One index if all the rising times share it, which is nearly always."""
        if time_s[0] >= self.start_s[-1]:
            return len(self.start_s) - 1
        return self.start_s.searchsorted(time_s, side="right") - 1


class Timeline:
    """Levels are watts, or in a SAR test, point SAR."""

    def __init__(self, header: Header, events: Iterable[Event] = ()) -> None:
        self.header = header
        self.events: list[Event] = []
        self.phases = [Phase(-math.inf, header.configurations[0])]
        self.reference: record.SarReference | None = None
        self._request_times_s = [-math.inf]
        self._requests_w = [math.nan]
        self._limits: dict[str, Limits] = {}
        for event in events:
            self.add(event)

    def add(self, event: Event) -> None:
        self.events.append(event)
        if isinstance(event, record.Requested):
            self._request_times_s.append(event.time_s)
            self._requests_w.append(event.power_w)
            return
        if isinstance(event, record.SwitchStarted):
            self.phases.append(Phase(event.time_s, self.phases[-1].row, self.header.configuration(event.target)))
        elif isinstance(event, record.SwitchDone):
            self.phases.append(Phase(event.time_s, self.header.configuration(event.target)))
        elif isinstance(event, record.SarReference) and event.phase == "before":
            self.reference = event
        else:
            return
        self._limits.clear()

    def of(self, kind: type[_E]) -> list[_E]:
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def window_s(self) -> float:
        """Of the configuration now in force."""
        return self.header.window_s(self.phases[-1].row)

    @property
    def is_sar(self) -> bool:
        return self.header.test.measurement == "sar"

    @property
    def level_per_w(self) -> float:
        if self.is_sar and self.reference:
            return self.reference.reference_w_per_kg / self.header.configurations[0].p_limit_nom_w
        return 1.0

    @property
    def noise(self) -> float:
        """Of one reading of a probe. A meter's is too small to matter."""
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
        """Of one channel, or with None, of the configuration in force."""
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
        return limits[0], maximum, low, high, maximum / min(limits), losses[0]

    def _row_on(self, channel: Channel | None, in_force: Configuration) -> Configuration:
        """Power on another antenna of the test counts against that antenna's own limit."""
        if channel is None or in_force.antenna in channel.antennas:
            return in_force
        return next((row for row in self.header.configurations if row.antenna in channel.antennas), in_force)

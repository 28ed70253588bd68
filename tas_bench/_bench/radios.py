"""The radios of a test, and the one interface through which each is controlled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Protocol

from tas_bench._model.configuration import Configuration, RowsByRadio
from tas_bench._model.record import SignalledCap, TrafficCount
from tas_bench._model.roles import Call, CallSettings

Rows = tuple[Configuration, ...]


class RadioControl(Protocol):
    """The bench's end of one radio's connection. It recovers from faults of its instruments' links.

    A request is in frame-averaged watts, or None for the maximum. A method that makes one returns the one really made.
    """

    @property
    def name(self) -> str:
        """The instrument that the device sends to."""

    @property
    def instruments(self) -> tuple[str, ...]: ...

    @property
    def depends_on(self) -> "RadioControl | None":
        """The radio without which this one does not stay up."""

    @property
    def takes_loads(self) -> bool:
        """Whether a request becomes traffic, and not a power command."""

    def duty_share(self, row: Configuration) -> float:
        """The duty cycle of this row's connection over the row's own. No I/O."""

    def cannot_change(self, source: Configuration, target: Configuration) -> str | None:
        """Why the live connection cannot be moved like this, or None if it can. No I/O."""

    def operator_steps(self, rows: Rows, drop: bool, dependents: Rows = ()) -> tuple[str, ...]:
        """What a person must do to connect the first row with its dependents, go through the rest, and drop."""

    def connect(self, call: Call, *dependents: Call) -> tuple[float, ...]:
        """From any state, bring this radio up with those that depend on it. Returns the request of each."""

    def request(self, power_w: float | None) -> float: ...

    def prepare_change(self, call: Call) -> None:
        """Do what can be done of a `change` with no effect on the device."""

    def change(self, call: Call) -> float: ...

    def drop(self) -> None:
        """Take the link away, also from the radios that depend on it."""

    def reconnect(self) -> None:
        """Bring back what `drop` took away, with the last requests."""

    def is_connected(self) -> bool: ...

    def call_as_made(self) -> CallSettings | None:
        """The uplink after the last `connect` or `change`, if the instrument's driver tells it. No I/O."""

    def power_caps(self, radio: int) -> tuple[SignalledCap, ...] | None:
        """The caps that the network signals, if it tells them. `radio` is this radio's number in the test."""

    def count_traffic(self, least_s: float) -> TrafficCount | None:
        """The traffic since the last count, once that covers `least_s`. Call it at each poll."""

    def hang_up(self) -> None: ...


@dataclass(frozen=True)
class Radios:
    """The radios of one test. They go by number, and one that others depend on comes before them."""

    rows: RowsByRadio
    controls: Mapping[str, RadioControl]
    """By the name of the row, since one radio may move to another instrument."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def instruments(self) -> list[str]:
        return list(dict.fromkeys(name for control in self.controls.values() for name in control.instruments))

    def control(self, row: Configuration) -> RadioControl:
        return self.controls[row.name]

    def with_dependents(self, radio: int, in_force: Sequence[Configuration]) -> list[int]:
        """That radio, and those that go down with it."""
        control = self.control(in_force[radio])
        return [radio, *(number for number, row in enumerate(in_force) if self.control(row).depends_on is control)]

    def anchor_of(self, radio: int, in_force: Sequence[Configuration]) -> int:
        """The radio that this one depends on, or else itself."""
        return next(number for number in range(len(self)) if radio in self.with_dependents(number, in_force))

    def operator_steps(self, drop: bool) -> list[str]:
        """What a person must do at the instruments during the test."""
        steps, first = [], [rows[0] for rows in self.rows]
        for radio, rows in enumerate(self.rows):
            dependents = tuple(first[number] for number in self.with_dependents(radio, first)[1:])
            for control, own in groupby(rows, self.control):
                steps += [f"At {control.name}: {step}" for step in control.operator_steps(tuple(own), drop, dependents)]
        return steps

    def connect(self, calls: Sequence[Call], only: Sequence[int] | None = None) -> dict[int, float]:
        """Bring up every radio, or `only` some. `calls` has one for each. Returns the requests really made."""
        in_force, made_w = [call.configuration for call in calls], dict[int, float]()
        for radio in range(len(self)) if only is None else only:
            if radio not in made_w:
                numbers = self.with_dependents(radio, in_force)
                requests_w = self.control(in_force[radio]).connect(*(calls[number] for number in numbers))
                made_w |= zip(numbers, requests_w, strict=True)
        return made_w

    def hang_up(self) -> None:
        for control in dict.fromkeys(self.controls.values()):
            if control.depends_on is None:
                control.hang_up()

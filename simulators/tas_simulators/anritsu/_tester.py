"""What each of Anritsu's testers does with its flat words."""

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tas_simulators._camping import Camping, PanelCallBox, Stage
from tas_simulators._settings import Parser, conflict, drawn, parsed, watts
from tas_simulators.phone import PowerCommand, Uplink
from tas_simulators.scpi import ScpiError

_LOWEST_DBM = -50


class Word(NamedTuple):
    default: Any
    parse: Parser
    is_readable: bool = True
    """Only where some source shows its query."""


class Tester(ABC):
    values: dict[str, Any]

    def __init__(self, box: PanelCallBox, connects_by_itself: bool = False) -> None:
        self.box = box
        self.camping = Camping(box, self._usable_uplink, self._power_command, self.may_attach, connects_by_itself)
        self.actions: dict[str, Callable[[], str | None]] = {
            "CALLSA": self.start_call,
            "CALLSO": self._end_call,
            "CALLSTAT?": lambda: str(self.call_state() if self.values["CALLPROC"] == "ON" else 0),
        }
        self._held = PowerCommand(watts(_LOWEST_DBM))

    @property
    @abstractmethod
    def words(self) -> Mapping[str, Word]: ...

    @property
    @abstractmethod
    def rf_on(self) -> bool: ...

    @abstractmethod
    def uplink(self) -> Uplink | None:
        """What the cell schedules. May raise `ScpiError` for settings that do not agree."""

    @abstractmethod
    def input_loss_db(self) -> float: ...

    def may_attach(self) -> bool:
        return True

    def start_call(self) -> None:
        if self.camping.stage is not Stage.REGISTERED:
            raise conflict("no phone is registered")
        self.camping.page()

    def call_state(self) -> int:
        states = {Stage.SEARCHING: 1, Stage.REGISTERED: 2, Stage.CALLING: 4, Stage.MOVING: 13, Stage.RELEASING: 14}
        return states.get(self.camping.stage, 6)

    def direction(self) -> int | None:
        """The way of the power control pattern: 1, -1, or 0 if it holds the power. None for the closed loop."""
        return {"ALL3": 1, "ALL1": 1, "ALL0": 0, "ALLM1": -1}.get(self.values["TPCPAT"])

    def total_cap_w(self) -> float:
        return math.inf

    def cap_dbm(self) -> float:
        return float(self.values["MAXULPWR"])

    def execute(self, header: str, *parameters: str) -> str | None:
        if header in self.actions:
            parsed((), parameters)
            return self.actions[header]()
        name = header.removesuffix("?")
        if name not in self.words or (name != header and not self.words[name].is_readable):
            raise ScpiError(-113, "Undefined header")
        if name != header:
            parsed((), parameters)
            value = self.values[name]
            return f"{value:.1f}" if isinstance(value, float) else str(value)
        self.store(name, parsed((self.words[name].parse,), parameters))
        self.camping.refresh()
        return None

    def write_at_random(self, random: np.random.Generator) -> None:
        """Write every setting at random. They pass the same checks as a client's, so what comes of it is legal."""
        for name in random.permutation(2 * list(self.words)):
            with contextlib.suppress(ScpiError):
                self.execute(name, drawn(self.words[name].parse, random))

    def store(self, name: str, value: Any) -> None:
        self.values[name] = value

    def _end_call(self) -> None:
        """End the call. A second time, it also clears the registration."""
        if self.camping.stage is Stage.REGISTERED:
            self.camping.lose()
        self.camping.release()

    def _usable_uplink(self) -> Uplink | None:
        try:
            return self.uplink() if self.rf_on and self.values["CALLPROC"] == "ON" else None
        except ScpiError:
            return None

    def _power_command(self) -> PowerCommand:
        if (direction := self.direction()) is None:
            self._held = PowerCommand(watts(self.values["ILVL"] - self.input_loss_db()), closed_loop=True)
        elif direction:
            self._held = PowerCommand(None if direction > 0 else watts(_LOWEST_DBM))
        return replace(self._held, cap_burst_w=watts(self.cap_dbm()), total_cap_burst_w=self.total_cap_w())

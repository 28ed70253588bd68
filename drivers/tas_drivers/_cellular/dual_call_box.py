"""The base of drivers that can add a second uplink to a call."""

from abc import abstractmethod
from dataclasses import replace

from tas_bench.driver import Call, Configuration, InstrumentError
from tas_drivers._cellular.cell_call_box import CellCallBox, CellT
from tas_drivers._cellular.refusal import Unsupported, reason_against


class DualCallBox(CellCallBox[CellT]):
    _secondary: tuple[CellT, Call] | None = None

    @abstractmethod
    def _cells_for_pair(self, primary: Configuration, secondary: Configuration) -> tuple[CellT, CellT]:
        """No I/O. Raises `Unsupported`."""

    @abstractmethod
    def _bring_up(self) -> tuple[float, ...]:
        """From any state: set up and connect `_legs`. Returns the request really made of each."""

    @abstractmethod
    def is_connected(self) -> bool: ...

    def cannot_pair(self, primary: Configuration, secondary: Configuration) -> str | None:
        return reason_against(lambda: self._cells_for_pair(primary, secondary))

    def connect(self, call: Call) -> float:
        self._cell, self._call, self._secondary = self._cell_for(call.configuration), call, None
        return self._bring_up()[0]

    def connect_pair(self, primary: Call, secondary: Call) -> tuple[float, float]:
        self._cell, cell = self._cells_for_pair(primary.configuration, secondary.configuration)
        self._call, self._secondary = primary, (cell, secondary)
        primary_w, secondary_w = self._bring_up()
        return primary_w, secondary_w

    def request_secondary(self, power_w: float | None) -> float:
        cell, call = self._live_secondary()
        requested_w = cell.request(power_w)
        self._secondary = cell, replace(call, request_w=power_w)
        return requested_w

    def _legs(self) -> list[tuple[CellT, Call]]:
        return [(self._live_cell(), self._live_call()), *([self._secondary] if self._secondary else [])]

    def _live_secondary(self) -> tuple[CellT, Call]:
        if self._secondary is None:
            raise InstrumentError(f"{self.context.name} has no second uplink: connect a pair first")
        return self._secondary

    def _require_movable_call(self) -> None:
        if self._secondary is not None:
            raise Unsupported(f"{self.context.name} cannot move a call that has two uplinks")
        if not self.is_connected():
            raise InstrumentError(f"{self.context.name}: the call was lost before it could be moved")

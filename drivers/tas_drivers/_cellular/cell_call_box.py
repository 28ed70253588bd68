"""The base of drivers that keep a class of cell for each technology."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Generic, Protocol, TypeVar

from tas_bench.driver import Configuration
from tas_drivers._cellular.call_box import CallBox
from tas_drivers._cellular.refusal import Unsupported, reason_against


class _Cell(Protocol):
    duty_cycle: float

    def request(self, power_w: float | None) -> float: ...


CellT = TypeVar("CellT", bound=_Cell)


class CellCallBox(CallBox, ABC, Generic[CellT]):
    _cell: CellT | None = None

    @abstractmethod
    def _cell_for(self, row: Configuration) -> CellT:
        """No I/O. Raises `Unsupported`."""

    @abstractmethod
    def _check_change(self, source: CellT, target: CellT) -> None:
        """No I/O. Raises `Unsupported`."""

    def cannot_call(self, configuration: Configuration) -> str | None:
        return reason_against(lambda: self._cell_for(configuration))

    def called_duty_cycle(self, configuration: Configuration) -> float:
        return self._cell_for(configuration).duty_cycle

    def cannot_change(self, source: Configuration, target: Configuration) -> str | None:
        return reason_against(lambda: self._check_change(self._cell_for(source), self._cell_for(target)))

    def request(self, power_w: float | None) -> float:
        requested_w = self._live_cell().request(power_w)
        self._call = replace(self._live_call(), request_w=power_w)
        return requested_w

    def _live_cell(self) -> CellT:
        self._live_call()
        assert self._cell is not None
        return self._cell

    def _class_for(
        self, row: Configuration, classes: Mapping[str, type[CellT]], usable: Collection[str]
    ) -> type[CellT]:
        if row.technology not in classes:
            raise Unsupported(f"this model has no {row.technology} signalling")
        if row.technology not in usable:
            raise Unsupported(f"{row.technology} is not among the technologies of {self.context.name}")
        return classes[row.technology]

"""The control of cellular radios: an adapter around `BaseStation` and `DualUplinkStation`."""

from collections.abc import Callable
from typing import TypeVar, cast

from tas_bench._bench.equipment import Equipment
from tas_bench._bench.radios import Rows
from tas_bench._model.configuration import Configuration
from tas_bench._model.record import SignalledCap
from tas_bench._model.roles import (
    AssistedPairStation,
    BaseStation,
    Call,
    CallSettings,
    DualUplinkStation,
    FramingStation,
    PreparingStation,
    ReadingBackStation,
)

_T = TypeVar("_T")
_NO_HAND_OVER = "it cannot move a carrier while the call has two uplinks"


class CallControl:
    """The radio of a call on one call box. In a call with two uplinks, it is the primary carrier."""

    takes_loads = False

    def __init__(self, equipment: Equipment, name: str) -> None:
        self.name, self.instruments = name, (name,)
        self.depends_on: CallControl | None = None
        self._uplink_count = 1
        self._equipment, self._station = equipment, equipment.base_stations[name]

    def duty_share(self, row: Configuration) -> float:
        if isinstance(self._station, FramingStation):
            return self._station.called_duty_cycle(row) / row.duty_cycle
        return 1.0

    def cannot_change(self, source: Configuration, target: Configuration) -> str | None:
        if source.same_radio(target):
            return None
        return _NO_HAND_OVER if self._uplink_count > 1 else self._station.cannot_change(source, target)

    def operator_steps(self, rows: Rows, drop: bool, dependents: Rows = ()) -> tuple[str, ...]:
        if dependents and isinstance(self._station, AssistedPairStation):
            return self._station.pair_operator_steps(rows[0], *dependents)
        return self._station.operator_steps(rows[:1], False) if dependents else self._station.operator_steps(rows, drop)

    def connect(self, call: Call, *dependents: Call) -> tuple[float, ...]:
        self._uplink_count = 1 + len(dependents)
        if dependents:
            return self._do(lambda: self._dual.connect_pair(call, *dependents))
        return (self._do(lambda: self._station.connect(call)),)

    def request(self, power_w: float | None) -> float:
        return self._do(lambda: self._station.request(power_w))

    def prepare_change(self, call: Call) -> None:
        if isinstance(station := self._station, PreparingStation) and self._uplink_count == 1 and not self.depends_on:
            self._do(lambda: station.prepare_change(call))

    def change(self, call: Call) -> float:
        return self._equipment.do(self.name, lambda: self._station.change(call), repeat=False)

    def drop(self) -> None:
        self._do(self._station.drop)

    def reconnect(self) -> None:
        self._do(self._station.reconnect)

    def is_connected(self) -> bool:
        return self._do(self._station.is_connected)

    def call_as_made(self) -> CallSettings | None:
        leg = 0 if self.depends_on is None else 1
        return self._station.call_as_made(leg) if isinstance(self._station, ReadingBackStation) else None

    def power_caps(self, radio: int) -> tuple[SignalledCap, ...] | None:
        if self._uplink_count == 1:
            return None
        radios = {"primary": radio, "secondary": radio + 1, "total": None}
        return tuple(
            SignalledCap(name=cap.name, radio=radios[cap.scope], burst_dbm=cap.burst_dbm, known=cap.known)
            for cap in self._do(self._dual.power_caps)
        )

    def count_traffic(self, least_s: float) -> None:
        return None

    def hang_up(self) -> None:
        self._do(self._station.make_safe)

    @property
    def _dual(self) -> DualUplinkStation:
        """The plan gives a pair only to a base station that has this role."""
        return cast(DualUplinkStation, self._station)

    def _do(self, operation: Callable[[], _T]) -> _T:
        return self._equipment.do(self.name, operation)


class AddedUplinkControl(CallControl):
    """The second uplink of a call. Its own `connect` calls its configuration alone, as the level check needs."""

    depends_on: CallControl

    def __init__(self, equipment: Equipment, anchor: CallControl) -> None:
        super().__init__(equipment, anchor.name)
        self.depends_on = anchor

    def cannot_change(self, source: Configuration, target: Configuration) -> str | None:
        # The call box has no way to learn another path loss for this uplink alone.
        return None if source.same_radio(target) and source.antenna == target.antenna else _NO_HAND_OVER

    def operator_steps(self, rows: Rows, drop: bool, dependents: Rows = ()) -> tuple[str, ...]:
        return ()

    def request(self, power_w: float | None) -> float:
        return self._do(lambda: self._dual.request_secondary(power_w))

    def change(self, call: Call) -> float:
        return self.request(call.request_w)

    def drop(self) -> None:
        self._do(self._dual.drop_secondary)

    def reconnect(self) -> None:
        self._do(self._dual.reconnect_secondary)

    def is_connected(self) -> bool:
        return self._do(self._dual.is_secondary_connected)

    def power_caps(self, radio: int) -> None:
        return None


def cannot_send_together(station: BaseStation, rows: Rows) -> str | None:
    """Why a call box cannot hold an uplink for each of several rows at once."""
    if len(rows) > 2:
        return f"no call box has {len(rows)} uplinks at once"
    if not isinstance(station, DualUplinkStation):
        return "its driver cannot make two uplinks at once"
    refusal = station.cannot_pair(*rows)
    if refusal and not station.cannot_pair(*reversed(rows)):
        return f"{rows[1].name} must be the primary carrier, so name it first"
    return refusal

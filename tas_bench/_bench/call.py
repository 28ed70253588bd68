"""One base station's call, with recovery from faults of its link."""

from collections.abc import Callable
from typing import cast

from tas_bench._bench.equipment import Equipment
from tas_bench._model.device import Configuration
from tas_bench._model.roles import Call, DualUplinkStation, FramingStation, PowerCap


class CallControl:
    """Methods that set a power return the request really made, in watts. Radio 1 is a pair's second leg."""

    def __init__(self, equipment: Equipment, name: str) -> None:
        self.name = name
        self.station = equipment.base_stations[name]
        self._equipment = equipment

    def duty_share(self, row: Configuration) -> float:
        """The duty cycle of this row's call over the row's own."""
        if isinstance(self.station, FramingStation):
            return self.station.called_duty_cycle(row) / row.duty_cycle
        return 1.0

    def connect(self, call: Call) -> float:
        return self._equipment.do(self.name, lambda: self.station.connect(call))

    def connect_pair(self, primary: Call, secondary: Call) -> tuple[float, float]:
        return self._equipment.do(self.name, lambda: self._dual.connect_pair(primary, secondary))

    def power_caps(self) -> tuple[PowerCap, ...]:
        return self._equipment.do(self.name, self._dual.power_caps)

    def request(self, power_w: float | None, radio: int = 0) -> float:
        request = self._dual.request_secondary if radio else self.station.request
        return self._equipment.do(self.name, lambda: request(power_w))

    def change(self, call: Call) -> float:
        return self._equipment.do(self.name, lambda: self.station.change(call), repeat=False)

    def drop(self, radio: int = 0) -> None:
        self._do(self._dual.drop_secondary if radio else self.station.drop)

    def reconnect(self, radio: int = 0) -> None:
        self._do(self._dual.reconnect_secondary if radio else self.station.reconnect)

    def is_connected(self, radio: int = 0) -> bool:
        return self._equipment.do(self.name, self._dual.is_secondary_connected if radio else self.station.is_connected)

    def hang_up(self) -> None:
        self._do(self.station.make_safe)

    @property
    def _dual(self) -> DualUplinkStation:
        """The plan gives a pair only to a base station that has this role."""
        return cast(DualUplinkStation, self.station)

    def _do(self, operation: Callable[[], None]) -> None:
        self._equipment.do(self.name, operation)

"""One base station's call, with recovery from faults of its link."""

from collections.abc import Callable

from tas_bench._bench.equipment import Equipment
from tas_bench._model.roles import Call


class CallControl:
    """Methods that set a power return the request really made, in watts."""

    def __init__(self, equipment: Equipment, name: str) -> None:
        self.name = name
        self.station = equipment.base_stations[name]
        self._equipment = equipment

    def connect(self, call: Call) -> float:
        return self._equipment.do(self.name, lambda: self.station.connect(call))

    def request(self, power_w: float | None) -> float:
        return self._equipment.do(self.name, lambda: self.station.request(power_w))

    def change(self, call: Call) -> float:
        return self._equipment.do(self.name, lambda: self.station.change(call), repeat=False)

    def drop(self) -> None:
        self._do(self.station.drop)

    def reconnect(self) -> None:
        self._do(self.station.reconnect)

    def is_connected(self) -> bool:
        return self._equipment.do(self.name, self.station.is_connected)

    def hang_up(self) -> None:
        self._do(self.station.make_safe)

    def _do(self, operation: Callable[[], None]) -> None:
        self._equipment.do(self.name, operation)

"""What a sequence may use: the rows that the bench can call, the switches that it can make, and the declared pairs."""

from collections.abc import Iterable
from itertools import permutations

from tas_bench._bench.assigning import assign
from tas_bench._bench.equipment import Equipment
from tas_bench._model.device import Configuration, Device
from tas_bench._model.rulebook import Rulebook


class SearchSpace:
    """The rows, switches and pairs that a search may use. It is plain data, which goes to every worker."""

    def __init__(self, device: Device, rulebook: Rulebook, equipment: Equipment) -> None:
        self.device = device
        self.windows_s = {row.name: rulebook.window_s(row) for row in device.configurations}
        obstacles = {row.name: assign(equipment, [[row]], "conducted").obstacle for row in device.configurations}
        self.left_out = {name: why for name, why in obstacles.items() if why}
        """Why a row or a pair is not searched."""
        self.rows = {row.name: row for row in device.configurations if row.name not in self.left_out}
        self.shares_budget: dict[tuple[str, ...], bool] = {}
        for pair in device.simultaneous:
            if why := assign(
                equipment, [[device.configuration(name)] for name in pair.configurations], "conducted"
            ).obstacle:
                self.left_out[" with ".join(pair.configurations)] = why
            else:
                self.shares_budget[pair.configurations] = pair.budget == "shared"
        # A table has many rows but few carriers, and a call box sees only the carrier.
        carriers: list[Configuration] = []
        self._carrier: dict[str, int] = {}
        for row in self.rows.values():
            index = next((index for index, other in enumerate(carriers) if other.same_radio(row)), len(carriers))
            carriers[index:] = carriers[index:] or [row]
            self._carrier[row.name] = index
        self._stations = []
        for station in equipment.base_stations.values():
            able = {index for index, row in enumerate(carriers) if not station.cannot_call(row)}
            refused = {(a, b) for a, b in permutations(able, 2) if station.cannot_change(carriers[a], carriers[b])}
            self._stations.append((able, refused))

    def can_switch_among(self, names: Iterable[str]) -> bool:
        """Whether one call box can switch among these rows in any order."""
        used = {self._carrier[name] for name in names}
        return any(used <= able and refused.isdisjoint(permutations(used, 2)) for able, refused in self._stations)

    def same_carrier(self, first: str, second: str) -> bool:
        return self._carrier[first] == self._carrier[second]

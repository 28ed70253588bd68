"""A Keysight U2000A sensor, which measures freely and gives its latest result."""

from typing import Any

from tas_simulators.hub import Hub
from tas_simulators.keysight_meter import SimulatedKeysightMeter
from tas_simulators.scpi import Reply, choice, command, switch

_PERIODS_S = {"NORM": 1 / 20, "DOUB": 1 / 40, "FAST": 1 / 110}


class SimulatedU2000(SimulatedKeysightMeter):
    model = "U2000A"

    def reset(self) -> None:
        super().reset()
        self.auto_range = self.upper_range = True

    def fetch(self) -> Reply:
        return self.latest_result(self._started_s, _PERIODS_S[self.rate], self.measured)

    @command("[SENSe<n>:]POWer:AC:RANGe:AUTO")
    def _set_auto_range(self, text: str) -> None:
        self.auto_range = switch(text)

    @command("[SENSe<n>:]POWer:AC:RANGe")
    def _set_range(self, text: str) -> None:
        self.upper_range = choice(text, "0", "1") == "1"


def serve(hub: Hub, name: str, antennas: tuple[str, ...]) -> tuple[SimulatedU2000, dict[str, Any]]:
    """The simulator, and its entry in a bench file."""
    sensor = SimulatedU2000(hub.world, name, antennas)
    return sensor, {"driver": "keysight-polled", "address": hub.listen_visa(name, sensor)}

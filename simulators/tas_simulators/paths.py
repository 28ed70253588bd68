"""The simulated bench's true RF losses. The bench file may or may not agree with them."""

import math
from dataclasses import dataclass


@dataclass
class RfPaths:
    """Each antenna port has a cable to a coupler, and from there one branch to its sensor and one to the call box."""

    cable_db: float = 0.8
    sensor_branch_db: float = 20.0
    base_station_branch_db: float = 1.2
    slope_db_per_ghz: float = 0.0
    """Added to the cable."""
    air_db: float = 31.7
    """From the antenna to the call box, when the device lies at the phantom."""
    isolation_db: float = math.inf
    """From one antenna port to another."""
    cabled: bool = True
    """False while the device lies at the phantom, when the sensors see nothing."""

    def to_sensor_db(self, frequency_hz: float) -> float:
        return self._cable_db(frequency_hz) + self.sensor_branch_db

    def to_base_station_db(self, frequency_hz: float) -> float:
        return self._cable_db(frequency_hz) + self.base_station_branch_db if self.cabled else self.air_db

    def _cable_db(self, frequency_hz: float) -> float:
        return self.cable_db + self.slope_db_per_ghz * frequency_hz / 1e9

"""The simulated bench's true RF losses. The bench file may or may not agree with them."""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise

from tas_bench.simulation import Device

_ALL_MHZ = (1.0, 100_000.0)
_GUARD_SHARE = 0.1


@dataclass
class RfPaths:
    """The losses of each port: a cable to a coupler, and from there a branch to its sensor and one to the call box."""

    cable_db: float = 0.8
    sensor_branch_db: float = 20.0
    base_station_branch_db: float = 1.2
    slope_db_per_ghz: float = 0.0
    """Added to the cable."""
    air_db: float = 31.7
    """From the antenna to the call box, when the device lies at the phantom."""
    isolation_db: float = math.inf
    """From one antenna port to another."""
    filter_rejection_db: float = math.inf
    """Outside the range of a sensor's filter."""
    cabled: bool = True
    """False while the device lies at the phantom, when the sensors see nothing."""

    def to_sensor_db(self, frequency_hz: float) -> float:
        return self._cable_db(frequency_hz) + self.sensor_branch_db

    def to_base_station_db(self, frequency_hz: float) -> float:
        return self._cable_db(frequency_hz) + self.base_station_branch_db if self.cabled else self.air_db

    def _cable_db(self, frequency_hz: float) -> float:
        return self.cable_db + self.slope_db_per_ghz * frequency_hz / 1e9


def filter_ranges_mhz(device: Device, antenna: str) -> list[tuple[float, float]]:
    """The filters that tell apart the radios which send together on this port. None are needed if there are none."""
    frequencies_mhz = sorted({row.frequency_mhz for row in device.configurations if antenna in row.antennas})
    gaps: set[tuple[float, float]] = set()
    groups = (map(device.configuration, group.configurations) for group in device.simultaneous)
    for rows in (pair for group in groups for pair in combinations(group, 2)):
        low_mhz, high_mhz = sorted(row.frequency_mhz for row in rows)
        between = [gap for gap in pairwise(frequencies_mhz) if low_mhz <= gap[0] and gap[1] <= high_mhz]
        if between and all(antenna in row.antennas for row in rows) and not gaps.intersection(between):
            gaps.add(max(between, key=lambda gap: gap[1] - gap[0]))
    edges_mhz = [_ALL_MHZ[0]]
    for low_mhz, high_mhz in sorted(gaps):
        edges_mhz += [low_mhz + (high_mhz - low_mhz) * (0.5 + sign * _GUARD_SHARE) for sign in (-1, 1)]
    edges_mhz.append(_ALL_MHZ[1])
    return list(pairwise(edges_mhz))[::2] if gaps else []

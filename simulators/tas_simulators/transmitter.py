"""The phone's RF hardware: an ideal one, and one with the blemishes of a real unit. The blemishes are invented."""

import math
from collections.abc import Callable

import numpy as np

from tas_bench.simulation import Configuration, Device

# As shares of the row's tolerance. A unit that is much lower keeps a broken algorithm's overspend under the limit.
_LOWEST_OFFSET, _HIGHEST_OFFSET = -0.2, 0.9
_HIGHEST_LIMIT_OFFSET = -0.15
_MOST_UNDECLARED_REDUCTION = 0.5
_REDUCTIONS_DB = {"16QAM": 1.0, "64QAM": 2.0, "256QAM": 4.0, "8PSK": 3.0}
_FULL_DROOP_DB = 0.15
_WARM_UP_S = 120.0
_IDEAL_STEP_DB, _REAL_STEP_DB = 0.05, 1.0


class Transmitter:
    """Sends exactly what the firmware sets. Powers that the firmware sets are *nominal*; `gain` makes them true."""

    drifts = False

    def offset_db(self, row: Configuration) -> float:
        """How far this unit is off nominal while it is cold."""
        return 0.0

    def back_off_db(self, row: Configuration) -> float:
        """How far the firmware lowers its limit. Equation 5 has no tolerance, so a unit that runs high needs this."""
        return 0.0

    def gain(self, row: Configuration) -> float:
        return 1.0

    def maximum_w(self, row: Configuration, modulation: str) -> float:
        """The most that it sends, nominal and frame-averaged."""
        return row.p_max_nom_w

    def closed_loop_burst_w(self, row: Configuration, wanted_w: float) -> float:
        """The nominal burst on which a closed loop settles, when it wants this true one."""
        return float(10 ** (round(10 * math.log10(wanted_w) / _IDEAL_STEP_DB) * _IDEAL_STEP_DB / 10))

    def warm(self, share_of_maximum: float, duration_s: float) -> None:
        """Heat up, after sending this much for this long."""


class LifelikeTransmitter(Transmitter):
    drifts = True

    def __init__(self, device: Device, random: Callable[[str], np.random.Generator]) -> None:
        self._device = device
        self._random = random
        self._offsets_db: dict[str, float] = {}
        self._heat = 0.0

    def gain(self, row: Configuration) -> float:
        # Hundredths of a decibel keep the record of the emissions short.
        return float(10 ** ((self.offset_db(row) - round(_FULL_DROOP_DB * self._heat, 2)) / 10))

    def maximum_w(self, row: Configuration, modulation: str) -> float:
        """The most that it sends in this modulation. The table's maximum holds for the row's own modulation."""
        reduction_db = _REDUCTIONS_DB.get(row.modulation, 0.0)
        plain_dbm = [
            other.p_max_nom_dbm
            for other in self._device.configurations
            if _chain(other) == _chain(row) and other.modulation not in _REDUCTIONS_DB
        ]
        declared_db = max(plain_dbm) - row.p_max_nom_dbm if plain_dbm else reduction_db
        undeclared_db = min(max(reduction_db - declared_db, 0.0), _MOST_UNDECLARED_REDUCTION * row.tolerance_db)
        unlisted_db = max(_REDUCTIONS_DB.get(modulation, 0.0) - reduction_db, 0.0)
        return float(row.p_max_nom_w * 10 ** (-(undeclared_db + unlisted_db) / 10))

    def closed_loop_burst_w(self, row: Configuration, wanted_w: float) -> float:
        top_w = row.p_max_nom_w / row.duty_cycle
        steps = round((10 * math.log10(wanted_w / top_w) - self.offset_db(row)) / _REAL_STEP_DB)
        return float(top_w * 10 ** (steps * _REAL_STEP_DB / 10))

    def warm(self, share_of_maximum: float, duration_s: float) -> None:
        self._heat += (min(share_of_maximum, 1.0) - self._heat) * -math.expm1(-duration_s / _WARM_UP_S)

    def back_off_db(self, row: Configuration) -> float:
        return max(self.offset_db(row) - _HIGHEST_LIMIT_OFFSET * row.tolerance_db, 0.0)

    def offset_db(self, row: Configuration) -> float:
        if row.name not in self._offsets_db:
            share = self._random(f"unit {_chain(row)}").uniform(_LOWEST_OFFSET, _HIGHEST_OFFSET)
            self._offsets_db[row.name] = share * row.tolerance_db
        return self._offsets_db[row.name]


def _chain(row: Configuration) -> tuple[str, str, str]:
    """Rows with the same amplifier and calibration."""
    return row.technology, row.band, row.antenna

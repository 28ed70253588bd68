"""Frame patterns and burst levels: how a call box turns frame-averaged watts into what it can ask for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from tas_bench.driver import Configuration, InstrumentError, dbm_to_w, w_to_dbm
from tas_drivers._cellular import Unsupported

_Pattern = TypeVar("_Pattern")

DUTY_TOLERANCE_DB = 0.25
LTE_SPECIAL_SUBFRAMES_DB = 0.35
"""How far above its frame's an LTE TDD row's duty cycle may lie. SAR reports count the special subframes' uplink
symbols too, as in 43.3 % and 63.3 %, although the call sends no data in them."""
LTE_TDD_DUTY = {0: 0.6, 1: 0.4, 2: 0.2, 3: 0.3, 4: 0.2, 5: 0.1, 6: 0.5}
"""By UL/DL configuration (TS 36.211 table 4.2-2). Only uplink subframes carry the phone's data."""
GSM_DUTY = {slots: slots / 8 for slots in range(1, 5)}
# In steps. A tie that rounding has moved by this much still goes to the lower level.
_TIE = 1e-6


class TddPattern(NamedTuple):
    """An NR frame at 30 kHz. One more slot turns the link round and carries no uplink data; the rest are downlink."""

    period_ms: float
    uplink_slots: int

    @property
    def slots(self) -> int:
        return round(2 * self.period_ms)

    @property
    def duty_cycle(self) -> float:
        return self.uplink_slots / self.slots

    def __str__(self) -> str:
        return f"{self.uplink_slots} of {self.slots} slots"


def tdd_patterns(*periods_ms: float) -> list[TddPattern]:
    return [TddPattern(period_ms, count) for period_ms in periods_ms for count in range(1, round(2 * period_ms) - 1)]


def _mismatch_db(row: Configuration, duty_cycle: float) -> float:
    return abs(10 * math.log10(duty_cycle / row.duty_cycle)) if duty_cycle > 0 else math.inf


def require_duty(row: Configuration, duty_cycle: float, source: str) -> None:
    counts_special_subframes = (row.technology, row.duplex) == ("LTE", "TDD") and row.duty_cycle > duty_cycle
    allowed_db = LTE_SPECIAL_SUBFRAMES_DB if counts_special_subframes else DUTY_TOLERANCE_DB
    if (mismatch_db := _mismatch_db(row, duty_cycle)) > allowed_db + 1e-9:
        raise Unsupported(
            f"the table's duty cycle is {row.duty_cycle:.4g}, but {source} gives {duty_cycle:.4g}: "
            f"{mismatch_db:.2f} dB apart, and {allowed_db} dB is allowed"
        )


def choose_pattern(
    row: Configuration, duty_cycles: Mapping[_Pattern, float], what: str, fixed: _Pattern | None = None
) -> _Pattern:
    """The pattern that a setting fixes, or else the first of those nearest to the row's duty cycle."""
    if fixed is not None:
        require_duty(row, duty_cycles[fixed], f"the bench file's {what} ({fixed})")
        return fixed
    nearest = min(duty_cycles, key=lambda pattern: round(_mismatch_db(row, duty_cycles[pattern]), 9))
    require_duty(row, duty_cycles[nearest], f"the nearest {what} ({nearest})")
    return nearest


@dataclass(frozen=True)
class PowerSteps:
    """Burst levels at the antenna port, counted down from `highest_dbm`."""

    lowest_dbm: float
    highest_dbm: float
    step_db: float

    def nearest_dbm(self, power_w: float, duty_cycle: float) -> float:
        """The burst level nearest to a frame-averaged power, and the lower one on a tie."""
        if math.isnan(power_w) or power_w < 0:
            raise InstrumentError(f"{power_w} W is not a power that can be requested")
        wanted_dbm = min(max(w_to_dbm(power_w / duty_cycle), self.lowest_dbm), self.highest_dbm)
        steps_down = math.floor((self.highest_dbm - wanted_dbm) / self.step_db + 0.5 + _TIE)
        most_steps = math.floor((self.highest_dbm - self.lowest_dbm) / self.step_db + _TIE)
        return round(self.highest_dbm - min(steps_down, most_steps) * self.step_db, 6)


def frame_w(burst_dbm: float, duty_cycle: float) -> float:
    return dbm_to_w(burst_dbm) * duty_cycle


def gsm_steps(band: str) -> PowerSteps:
    """A handset's power control levels. The highest asks for its maximum."""
    return PowerSteps(5, 33, 2) if band in ("850", "900") else PowerSteps(0, 30, 2)


def require_gsm_headroom(row: Configuration) -> None:
    """Refuse a device of a higher power class, which the highest level would cap."""
    steps, burst_dbm = gsm_steps(row.band), w_to_dbm(row.p_max_nom_w / row.duty_cycle)
    if burst_dbm > steps.highest_dbm + steps.step_db + _TIE:
        raise Unsupported(
            f"bursts of {burst_dbm:.1f} dBm are above a handset's power class in GSM {row.band}, "
            f"{steps.highest_dbm:g} dBm: check the row's power_basis"
        )


def gsm_power_control_level(band: str, burst_dbm: float) -> int:
    return round(((43 if band in ("850", "900") else 30) - burst_dbm) / 2)

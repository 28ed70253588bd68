"""From frame-averaged watts to the burst levels that a call box can ask for, and back."""

import math
from dataclasses import dataclass

from tas_bench.driver import Configuration, InstrumentError, dbm_to_w, w_to_dbm
from tas_drivers._cellular.refusal import Unsupported

# In steps. A tie that rounding has moved by this much still goes to the lower level.
_TIE = 1e-6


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


def highest_burst_dbm(row: Configuration) -> float:
    """What the phone may send, tolerance included."""
    return w_to_dbm(row.p_max_w / row.duty_cycle)


def gsm_steps(band: str) -> PowerSteps:
    """A handset's power control levels. The highest asks for its maximum."""
    return PowerSteps(5, 33, 2) if band in ("850", "900") else PowerSteps(0, 30, 2)


def require_gsm_headroom(row: Configuration) -> None:
    """The highest level would cap a device of a higher power class."""
    steps, burst_dbm = gsm_steps(row.band), w_to_dbm(row.p_max_nom_w / row.duty_cycle)
    if burst_dbm > steps.highest_dbm + steps.step_db + _TIE:
        raise Unsupported(
            f"bursts of {burst_dbm:.1f} dBm are above a handset's power class in GSM {row.band}, "
            f"{steps.highest_dbm:g} dBm: check the row's power_basis"
        )


def gsm_power_control_level(band: str, burst_dbm: float) -> int:
    return round(((43 if band in ("850", "900") else 30) - burst_dbm) / 2)

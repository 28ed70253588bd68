"""Decibels, and a power that carries its unit."""

import math
import re
from dataclasses import dataclass

from tas_bench._base.errors import InputError

_WATTS_PER_UNIT = {"w": 1.0, "mw": 1e-3, "uw": 1e-6, "µw": 1e-6, "μw": 1e-6}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*(\S*)\s*")
_LARGEST_DB = 300.0


def db_to_ratio(level_db: float) -> float:
    return math.pow(10.0, level_db / 10)


def ratio_to_db(ratio: float) -> float:
    """The ratio in dB. It is minus infinity at or below zero, which noise can give."""
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf


def dbm_to_w(power_dbm: float) -> float:
    return db_to_ratio(power_dbm) / 1000


def w_to_dbm(power_w: float) -> float:
    return ratio_to_db(power_w * 1000)


@dataclass(frozen=True, order=True, kw_only=True)
class Power:
    """Frame-averaged power at the antenna port. Make one with `dbm(20)` or `watts(0.1)`."""

    watts: float

    @property
    def dbm(self) -> float:
        return w_to_dbm(self.watts)

    def plus_db(self, gain_db: float) -> "Power":
        """This power, raised by so many dB."""
        return self * db_to_ratio(gain_db)

    def __mul__(self, factor: float) -> "Power":
        return Power(watts=self.watts * factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Power":
        return Power(watts=self.watts / divisor)

    def __str__(self) -> str:
        return f"{self.dbm:.2f} dBm"


def dbm(power_dbm: float) -> Power:
    """A power given in dBm."""
    return Power(watts=dbm_to_w(power_dbm))


def watts(power_w: float) -> Power:
    """A power given in watts."""
    return Power(watts=power_w)


def _split_quantity(text: str) -> tuple[float, str] | None:
    match = _QUANTITY.fullmatch(text.lower().replace("−", "-"))
    return (float(match[1].replace(",", ".")), match[2]) if match else None


def parse_power(text: str) -> Power:
    """Read '20dBm', '100 mW' or '0.1W'. A bare number is refused."""
    value, unit = _split_quantity(text) or (math.nan, "")
    if unit == "dbm" and abs(value) < _LARGEST_DB:
        return dbm(value)
    if unit in _WATTS_PER_UNIT and 0 < value < math.inf:
        return watts(value * _WATTS_PER_UNIT[unit])
    raise InputError(f"{text!r} is not a power: write a number and its unit, such as 20dBm, 100mW or 0.1W")


def parse_db(text: str) -> float:
    """Read '1dB' or '1'."""
    value, unit = _split_quantity(text) or (math.nan, "")
    if unit in ("db", "") and abs(value) < _LARGEST_DB:
        return value
    raise InputError(f"{text!r} is not a number of decibels: write it like 1dB")

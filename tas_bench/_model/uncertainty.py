"""Uncertainty budgets (SPR-004 section 7)."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from tas_bench._base.units import db_to_ratio, ratio_to_db
from tas_bench._model.base import Measurement, Model

COVERAGE_FACTOR = 2.0
_DIVISORS = {"normal": 1.0, "rectangular": math.sqrt(3), "triangular": math.sqrt(6), "u-shaped": math.sqrt(2)}


class UncertaintyRow(Model):
    """One component of the budget. Give either `value_percent` or `value_db`."""

    name: str
    """The name of the component."""
    value_percent: float | None = Field(default=None, ge=0, le=1000)
    """Its half-width in per cent."""
    value_db: float | None = Field(default=None, ge=0, le=10)
    """Its half-width in dB."""
    distribution: Literal["normal", "rectangular", "triangular", "u-shaped"]
    """Its probability distribution."""
    k: float = Field(default=1, gt=0)
    """For a normal distribution: the coverage factor at which the value is stated."""
    sensitivity: float = 1.0
    """Its sensitivity coefficient."""

    @model_validator(mode="after")
    def _has_one_value(self) -> Self:
        if (self.value_percent is None) == (self.value_db is None):
            raise ValueError("give either value_percent or value_db")
        if self.k != 1 and self.distribution != "normal":
            raise ValueError("k applies only to a normal distribution")
        return self

    @property
    def percent(self) -> float:
        return 100 * (db_to_ratio(self.value_db) - 1) if self.value_db is not None else self.value_percent or 0.0

    @property
    def divisor(self) -> float:
        return _DIVISORS[self.distribution] * self.k

    @property
    def standard_percent(self) -> float:
        return abs(self.sensitivity) * self.percent / self.divisor


class Budget(Model):
    """Rows combined as a root sum of squares, and expanded with k = 2."""

    rows: tuple[UncertaintyRow, ...]
    example: bool = False

    @property
    def combined_percent(self) -> float:
        return math.hypot(*(row.standard_percent for row in self.rows))

    @property
    def expanded_percent(self) -> float:
        return COVERAGE_FACTOR * self.combined_percent

    @property
    def expanded_db(self) -> float:
        return ratio_to_db(1 + self.expanded_percent / 100)


class Uncertainty(Model):
    """The lab's uncertainty budgets. A measurement that has none gets an example, which is marked as such."""

    conducted: tuple[UncertaintyRow, ...] = ()
    """The components for conducted power. They are combined as a root sum of squares, and expanded with k = 2."""
    sar: tuple[UncertaintyRow, ...] = ()
    """The components for SAR, which are combined in the same way."""

    def budget(self, measurement: Measurement) -> Budget:
        if rows := getattr(self, measurement):
            return Budget(rows=rows)
        return Budget(rows=tuple(map(UncertaintyRow.model_validate, _EXAMPLES[measurement])), example=True)


# Equation 5 is a ratio at one point, so the probe's calibration and the liquid cancel and have no row.
_EXAMPLES: dict[str, list[dict[str, str | float]]] = {
    "conducted": [
        {"name": "Sensor calibration", "value_db": 0.1, "distribution": "normal", "k": 2},
        {"name": "Sensor linearity", "value_db": 0.05, "distribution": "rectangular"},
        {"name": "Path loss calibration", "value_db": 0.15, "distribution": "normal", "k": 2},
        {"name": "Mismatch", "value_percent": 2.0, "distribution": "u-shaped"},
        {"name": "Noise and drift", "value_percent": 0.5, "distribution": "rectangular"},
    ],
    "sar": [
        {"name": "Probe linearity", "value_db": 0.2, "distribution": "rectangular"},
        {"name": "Power of the reference", "value_db": 0.1, "distribution": "rectangular"},
        {"name": "Drift between references", "value_percent": 5.0, "distribution": "rectangular"},
        {"name": "Read-out noise", "value_percent": 0.5, "distribution": "normal"},
    ],
}

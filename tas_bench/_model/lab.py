"""What only the lab knows, for the report."""

import datetime

from tas_bench._model.base import Model


class Lab(Model):
    """Annex B 1a."""

    name: str | None = None
    address: str | None = None
    ised_recognition: str | None = None
    accreditation: str | None = None
    report_number: str | None = None
    tested_by: str | None = None
    approved_by: str | None = None


class SarSystemCheck(Model):
    """Annex B 2c: one system check, with its liquid."""

    frequency_mhz: float
    date: str | datetime.date | None = None
    dipole: str | None = None
    target_sar_w_per_kg: float | None = None
    measured_sar_w_per_kg: float | None = None
    liquid: str | None = None
    permittivity: float | None = None
    conductivity_s_per_m: float | None = None
    temperature_c: float | None = None

    @property
    def deviation_percent(self) -> float | None:
        target, measured = self.target_sar_w_per_kg, self.measured_sar_w_per_kg
        return 100 * (measured / target - 1) if target and measured is not None else None

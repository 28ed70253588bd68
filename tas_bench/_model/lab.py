"""What only the lab knows, for the report."""

import datetime

from tas_bench._model.base import Model


class Lab(Model):
    """The laboratory, for the report (Annex B 1a)."""

    name: str | None = None
    """The laboratory's name."""
    address: str | None = None
    """Its address."""
    ised_recognition: str | None = None
    """Its recognition by ISED."""
    accreditation: str | None = None
    """Its accreditation."""
    report_number: str | None = None
    """The number of this report."""
    tested_by: str | None = None
    """Who carried out the tests."""
    approved_by: str | None = None
    """Who approves the report."""


class SarSystemCheck(Model):
    """A SAR system check with its liquid, for the report (Annex B 2c)."""

    frequency_mhz: float
    """The frequency of the check."""
    date: str | datetime.date | None = None
    """The day of the check."""
    dipole: str | None = None
    """The dipole's model and serial number."""
    target_sar_w_per_kg: float | None = None
    """The SAR that the dipole should give."""
    measured_sar_w_per_kg: float | None = None
    """The SAR that was measured."""
    liquid: str | None = None
    """The name of the liquid."""
    permittivity: float | None = None
    """The liquid's relative permittivity."""
    conductivity_s_per_m: float | None = None
    """The liquid's conductivity."""
    temperature_c: float | None = None
    """The liquid's temperature."""

    @property
    def deviation_percent(self) -> float | None:
        target, measured = self.target_sar_w_per_kg, self.measured_sar_w_per_kg
        return 100 * (measured / target - 1) if target and measured is not None else None

"""The bench file: instruments, RF paths and how to run."""

from datetime import date
from typing import Any

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from tas_bench._base.errors import InputError
from tas_bench._model.base import Model
from tas_bench._model.lab import Lab, SarSystemCheck
from tas_bench._model.rules import Rules
from tas_bench._model.sar_setup import SarSetup
from tas_bench._model.uncertainty import Uncertainty


class Loss(Model):
    """A path loss: a number of dB, or a list of [MHz, dB] pairs. A file's name is replaced by its pairs on loading."""

    fixed_db: float | None = Field(default=None, ge=0, le=90)
    points: tuple[tuple[float, float], ...] = ()
    source: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_number_or_pairs(cls, value: Any) -> Any:
        if isinstance(value, int | float) and not isinstance(value, bool):
            return {"fixed_db": value}
        return {"points": value} if isinstance(value, list | tuple) else value

    @model_validator(mode="after")
    def _is_usable(self) -> "Loss":
        if (self.fixed_db is None) == (not self.points):
            raise ValueError("give a number of dB, a list of [MHz, dB] pairs, or the name of a loss file")
        frequencies_mhz = [frequency_mhz for frequency_mhz, _ in self.points]
        if frequencies_mhz != sorted(set(frequencies_mhz)):
            raise ValueError("the frequencies of a loss table must rise")
        if any(not 0 <= loss_db <= 90 for _, loss_db in self.points):
            raise ValueError("a loss is positive, from 0 to 90 dB")
        return self

    def at_db(self, frequency_mhz: float) -> float:
        """Interpolated, and never extrapolated."""
        if self.fixed_db is not None:
            return self.fixed_db
        frequencies_mhz, losses_db = zip(*self.points, strict=True)
        if not frequencies_mhz[0] <= frequency_mhz <= frequencies_mhz[-1]:
            raise InputError(
                f"{self.source or 'the loss table'} covers {frequencies_mhz[0]:g} to {frequencies_mhz[-1]:g} MHz, "
                f"not {frequency_mhz:g} MHz, and a loss is never extrapolated"
            )
        return float(np.interp(frequency_mhz, frequencies_mhz, losses_db))


class Port(Model):
    """The RF paths from one antenna port of the device."""

    meter: str
    """The instrument that measures this port."""
    meter_loss_db: Loss
    """From the antenna port to the sensor."""
    base_station_loss_db: Loss
    """From the antenna port to the base station."""
    base_station_losses_db: dict[str, Loss] = {}
    """The same for each base station whose path differs, by its name."""

    def loss_to(self, base_station: str) -> Loss:
        return self.base_station_losses_db.get(base_station, self.base_station_loss_db)


class InstrumentEntry(Model):
    """One instrument. Every other key is a setting of its driver: `tas-bench drivers` lists them."""

    model_config = ConfigDict(extra="allow")

    driver: str
    calibration_date: date | None = None
    calibration_due: date | None = None

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class RunSettings(Model):
    """The `[run]` table."""

    aperture_s: float = Field(default=0.06, ge=1e-5, le=1)
    """The time that one power sample averages over."""
    poll_interval_s: float = Field(default=0.25, gt=0, le=30)
    """How often samples are fetched and the call is looked at."""
    retries: int = Field(default=2, ge=0, le=20)
    """Further attempts at a test that ended as invalid or error."""
    reconnect_s: float = Field(default=120, ge=0)
    """How long to try to reopen a broken link."""
    prompt_timeout_s: float = Field(default=12 * 3600, gt=0)
    """How long to wait for the operator."""
    countdown_s: int = Field(default=5, ge=0, le=30)
    """The operator's warning before a switch made by hand."""
    webhook_url: str | None = Field(default=None, pattern=r"^https?://")
    """Gets a JSON POST at a failure, a waiting prompt and the end."""


class Bench(Model):
    """A bench file."""

    name: str = "bench"
    simulated: bool = False
    """Marks every result as simulated."""
    visa_library: str = "@py"
    """'@py' for pyvisa-py, '@ivi' for an installed vendor VISA, or a library's path."""
    instruments: dict[str, InstrumentEntry]
    ports: dict[str, Port] = {}
    """By antenna, spelt as in the device table."""
    combiner: bool = False
    """True if ports that name the same meter reach it all at once. Otherwise the operator recables between them."""
    sar: SarSetup | None = None
    run: RunSettings = RunSettings()
    rules: Rules = Rules()
    lab: Lab = Lab()
    system_checks: tuple[SarSystemCheck, ...] = ()
    uncertainty: Uncertainty = Uncertainty()
    sources: tuple[str, ...] = ()
    """The files that it was read from, as absolute paths, the bench file first. Filled in on loading."""

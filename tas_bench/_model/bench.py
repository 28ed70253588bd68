"""The bench file: instruments, RF paths and how to run."""

import math
from datetime import date
from itertools import combinations, pairwise
from typing import Any, Self

import numpy as np
from pydantic import ConfigDict, Field, PositiveFloat, model_validator

from tas_bench._base.errors import InputError
from tas_bench._model.base import Model
from tas_bench._model.configuration import Configuration
from tas_bench._model.health import HealthLimits
from tas_bench._model.lab import Lab, SarSystemCheck
from tas_bench._model.rules import Rules
from tas_bench._model.sar_setup import SarSetup
from tas_bench._model.uncertainty import Uncertainty


class Loss(Model):
    """A path loss: a number of dB, or a list of [MHz, dB] pairs. A file's name is replaced by its pairs on loading."""

    fixed_db: float | None = Field(default=None, ge=0, le=90)
    points: tuple[tuple[float, float], ...] = ()
    doubts: tuple[tuple[float, str], ...] = ()
    """The frequencies of a file whose loss cannot be trusted, each with the cause."""
    source: str | None = None
    remarks: tuple[str, ...] = ()
    """What its file holds that was not used, or is hidden."""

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
        below_mhz = max((each for each in frequencies_mhz if each <= frequency_mhz), default=-math.inf)
        above_mhz = min((each for each in frequencies_mhz if each >= frequency_mhz), default=math.inf)
        needed = [doubt for doubt in self.doubts if below_mhz < doubt[0] < above_mhz]
        if needed:
            _, cause = min(needed, key=lambda doubt: abs(doubt[0] - frequency_mhz))
            raise InputError(f"{self.source or 'the loss table'} gives no loss at {frequency_mhz:g} MHz: {cause}")
        if not frequencies_mhz[0] <= frequency_mhz <= frequencies_mhz[-1]:
            raise InputError(
                f"{self.source or 'the loss table'} covers {frequencies_mhz[0]:g} to {frequencies_mhz[-1]:g} MHz, "
                f"not {frequency_mhz:g} MHz, and a loss is never extrapolated"
            )
        return float(np.interp(frequency_mhz, frequencies_mhz, losses_db))


class Sensor(Model):
    """A power meter on an antenna port."""

    meter: str
    """The instrument's name."""
    meter_loss_db: Loss
    """The loss from the antenna port to the sensor, through its filter."""
    range_mhz: tuple[PositiveFloat, PositiveFloat] | None = None
    """The lowest and the highest frequency that its filter lets through. Ranges must not overlap."""

    def hears(self, frequency_mhz: float) -> bool:
        return self.range_mhz is None or self.range_mhz[0] <= frequency_mhz <= self.range_mhz[1]


class Port(Model):
    """The RF paths from one antenna port of the device."""

    meter: str | None = None
    """The instrument that measures this port."""
    meter_loss_db: Loss | None = None
    """The loss from the antenna port to the sensor."""
    sensors: tuple[Sensor, ...] = ()
    """A filtered sensor for each frequency range, in place of `meter` and `meter_loss_db`."""
    base_station_loss_db: Loss
    """The loss from the antenna port to the call box."""
    base_station_losses_db: dict[str, Loss] = {}
    """That loss for each call box whose path differs, such as `{ cmx500 = 6.1 }`."""

    @model_validator(mode="after")
    def _has_sensors(self) -> Self:
        plain = {"meter": self.meter, "meter_loss_db": self.meter_loss_db}
        if self.sensors and plain != dict.fromkeys(plain):
            raise ValueError("give meter and meter_loss_db, or sensors, but not both")
        if not self.sensors and (missing := [key for key, value in plain.items() if value is None]):
            raise ValueError(f"{' and '.join(missing)} {'are' if missing[1:] else 'is'} missing")
        ranges_mhz = sorted(sensor.range_mhz or (0.0, 0.0) for sensor in self.sensors)
        if any(low_mhz >= high_mhz for low_mhz, high_mhz in ranges_mhz):
            raise ValueError("each of the sensors needs range_mhz = [lowest, highest]")
        if any(lower[1] >= higher[0] for lower, higher in pairwise(ranges_mhz)):
            raise ValueError("the ranges of the sensors must not touch or overlap, or power would be counted twice")
        if len(set(self.meters)) < len(self.meters):
            raise ValueError("each of the sensors needs a meter of its own")
        return self

    @property
    def all_sensors(self) -> tuple[Sensor, ...]:
        """The sensors, however they were given."""
        if self.meter is None or self.meter_loss_db is None:
            return self.sensors
        return (Sensor.model_construct(meter=self.meter, meter_loss_db=self.meter_loss_db),)

    @property
    def meters(self) -> tuple[str, ...]:
        return tuple(sorted(sensor.meter for sensor in self.all_sensors))

    def sensor_at(self, frequency_mhz: float) -> Sensor:
        for sensor in self.all_sensors:
            if sensor.hears(frequency_mhz):
                return sensor
        raise InputError(f"none of its sensors has {frequency_mhz:g} MHz in its range_mhz")

    def loss_to(self, base_station: str) -> Loss:
        return self.base_station_losses_db.get(base_station, self.base_station_loss_db)


class InstrumentEntry(Model):
    """One instrument. Every other key is a setting of its driver: `tas-bench drivers` lists them."""

    model_config = ConfigDict(extra="allow")

    driver: str
    """The driver for this instrument."""
    calibration_date: date | None = None
    """The day of its last calibration."""
    calibration_due: date | None = None
    """The day on which its calibration expires."""

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class RunSettings(Model):
    """How a run samples, waits and recovers."""

    aperture_s: float = Field(default=0.06, ge=1e-5, le=1)
    """The time that one power sample averages over. 60 ms holds whole GSM, LTE and NR frames."""
    poll_interval_s: float = Field(default=0.25, gt=0, le=30)
    """How often samples are fetched and the call is checked. A real bench fetches at least every 0.5 s."""
    retries: int = Field(default=2, ge=0, le=20)
    """Further attempts at a test that ended as invalid or error."""
    reconnect_s: float = Field(default=120, ge=0)
    """How long to try to reopen a broken link."""
    storage_patience_s: float = Field(default=600, ge=0)
    """How long to wait, between recordings, for a drive that is gone or a file that another program locks."""
    prompt_timeout_s: float = Field(default=12 * 3600, gt=0)
    """How long to wait for the operator."""
    countdown_s: int = Field(default=5, ge=0, le=30)
    """The operator's warning before a switch made by hand."""
    webhook_url: str | None = Field(default=None, pattern=r"^https?://")
    """Gets a JSON POST at a failure, a waiting prompt, an alert and the end."""


class Bench(Model):
    """A bench file."""

    name: str = "bench"
    """The bench's name. The default is the name of the file."""
    simulated: bool = False
    """Marks every result as simulated."""
    visa_library: str = "@py"
    """'@py' for pyvisa-py, '@ivi' for an installed vendor VISA, or a library's path."""
    instruments: dict[str, InstrumentEntry]
    """Each instrument, under a name that you choose."""
    ports: dict[str, Port] = {}
    """The RF paths of each antenna. Spell the antenna as in the device table."""
    combiner: bool = False
    """True if ports that name the same meter reach it all at once. Otherwise the operator recables between them."""
    sar: SarSetup | None = None
    run: RunSettings = RunSettings()
    health: HealthLimits = HealthLimits()
    rules: Rules = Rules()
    lab: Lab = Lab()
    system_checks: tuple[SarSystemCheck, ...] = ()
    uncertainty: Uncertainty = Uncertainty()
    sources: tuple[str, ...] = ()
    """The files that it was read from, as absolute paths, the bench file first. Filled in on loading."""

    def loss_to_db(self, row: Configuration, instrument: str) -> float:
        """The loss from a configuration's port, or its first chain's, to a call box or an access point."""
        return self.ports[row.antennas[0]].loss_to(instrument).at_db(row.frequency_mhz)

    @model_validator(mode="after")
    def _ports_share_whole_sets_of_sensors(self) -> Self:
        for (one, first), (other, second) in combinations(self.ports.items(), 2):
            sets = [{sensor.meter: sensor.range_mhz for sensor in port.all_sensors} for port in (first, second)]
            if (shared := sets[0].keys() & sets[1].keys()) and sets[0] != sets[1]:
                raise ValueError(
                    f"ports {one} and {other} share {min(shared)}, so they need the same sensors and ranges"
                )
        return self

"""The device's battery and temperature: the limits in the bench file, and the optional role that reads them."""

from typing import Literal, Protocol, Self, runtime_checkable

from pydantic import Field, model_validator

from tas_bench._model.base import Model
from tas_bench._model.roles import DeviceControl

HealthStep = Literal["battery", "temperature", "charger"]
HEALTH_NOTE = "health"
"""The code of the note that holds a `HealthReading` as its numbers."""
_COOLING_C = 3.0


@runtime_checkable
class HealthControl(DeviceControl, Protocol):
    """Optional: a device control that reads the battery and the temperature, or switches a charger, with no person.

    These methods are also called while the link is not open, since a device with a flat battery does not answer.
    """

    def health_steps(self) -> frozenset[HealthStep]:
        """Which of the three it can do. The others are never called. No I/O."""

    def battery_percent(self) -> float: ...

    def temperature_c(self) -> float: ...

    def switch_charger(self, on: bool) -> None: ...


class HealthReading(Model):
    """The device's health at the start or the end of an attempt. A value is None if it could not be read."""

    battery_percent: float | None = None
    temperature_c: float | None = None
    waited_s: float = 0.0
    """How long the device rested or charged before this reading."""

    def __str__(self) -> str:
        parts = [] if self.battery_percent is None else [f"battery {self.battery_percent:.0f} %"]
        parts += [] if self.temperature_c is None else [f"{self.temperature_c:.1f} °C"]
        return ", ".join(parts) or "no reading"


class HealthLimits(Model):
    """When a run lets the device rest or charge between tests, and how long it waits for a bench that is broken."""

    lowest_battery_percent: float | None = Field(default=None, gt=0, lt=100)
    """The battery must stay above this. A test waits if the drain seen so far would take it lower."""
    charge_to_percent: float = Field(default=80, gt=0, le=100)
    """The level at which that wait ends."""
    highest_temperature_c: float | None = Field(default=None, ge=0, le=150)
    """No test starts while the device is warmer than this."""
    cool_to_c: float | None = Field(default=None, ge=0, le=150)
    """The temperature at which that wait ends. The default is 3 °C under the highest."""
    same_error_tests: int = Field(default=3, ge=0, le=1000)
    """The run waits once this many tests in a row have met the same error of an instrument. With 0, it never does."""
    longest_wait_s: float = Field(default=7200, gt=0, le=7 * 86400)
    """How long any of these waits may last. The run then stops, and can be resumed."""

    @property
    def cooled_c(self) -> float | None:
        if self.highest_temperature_c is None or self.cool_to_c is not None:
            return self.cool_to_c
        return self.highest_temperature_c - _COOLING_C

    @property
    def needed_steps(self) -> dict[HealthStep, str]:
        """The readings that these limits need, each with the key that asks for it."""
        needed: dict[HealthStep, str] = {}
        if self.lowest_battery_percent is not None:
            needed["battery"] = "lowest_battery_percent"
        if self.highest_temperature_c is not None:
            needed["temperature"] = "highest_temperature_c"
        return needed

    @model_validator(mode="after")
    def _waits_can_end(self) -> Self:
        if self.lowest_battery_percent is not None and self.charge_to_percent <= self.lowest_battery_percent:
            raise ValueError("charge_to_percent must be above lowest_battery_percent")
        if self.cool_to_c is not None and self.cool_to_c > (self.highest_temperature_c or -1):
            raise ValueError("cool_to_c needs a highest_temperature_c, and must not be above it")
        return self

"""Makes a driver with no bench around it."""

from collections.abc import Callable
from typing import Any, TypeVar

from tas_bench._base.clock import Clock, VirtualClock
from tas_bench._inputs.toml_file import validated
from tas_bench._link.driver import Driver, DriverContext
from tas_bench._link.traffic import TrafficLog
from tas_bench._link.transport import Transport
from tas_bench._model.roles import Prompt

DriverT = TypeVar("DriverT", bound=Driver)


class _WillingOperator:
    def ask(self, prompt: Prompt) -> str:
        return ""

    def tell(self, text: str) -> None:
        pass


def make_driver(driver_class: type[DriverT], clock: Clock | None = None, /, **settings: Any) -> DriverT:
    """A driver that is not yet open, with `settings` as in a bench file. Its prompts are confirmed at once."""
    return driver_over(driver_class, "instrument", clock or VirtualClock(), settings, None)


def driver_over(
    driver_class: type[DriverT],
    name: str,
    clock: Clock,
    settings: dict[str, Any],
    make_transport: Callable[[str], Transport] | None,
) -> DriverT:
    if make_transport and "address" in driver_class.Settings.model_fields:
        settings = {"address": "playback"} | settings
    label = driver_class.__name__
    context = DriverContext(name, label, clock, _WillingOperator(), TrafficLog(clock), make_transport=make_transport)
    return driver_class(validated(driver_class.Settings, settings, f"the settings of {label}"), context)

"""Everything that a simulated bench needs. Register its class in the entry-point group `tas_bench.benches`."""

from tas_bench._base.clock import Clock, RealClock, VirtualClock
from tas_bench._base.errors import InputError, ScenarioError
from tas_bench._model.bench import Bench
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device
from tas_bench._model.roles import Prompt

__all__ = [
    "Bench",
    "Clock",
    "Configuration",
    "Device",
    "InputError",
    "Prompt",
    "RealClock",
    "ScenarioError",
    "VirtualClock",
]

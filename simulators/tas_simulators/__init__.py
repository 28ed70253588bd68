"""The simulated bench's public names: for a phone's algorithm, and for serving a simulated SCPI instrument."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tas_simulators.algorithm import PhoneConfiguration as PhoneConfiguration
    from tas_simulators.algorithm import PowerRequest as PowerRequest
    from tas_simulators.algorithm import TasAlgorithm as TasAlgorithm
    from tas_simulators.hub import Hub as Hub
    from tas_simulators.scpi import Later as Later
    from tas_simulators.scpi import ScpiError as ScpiError
    from tas_simulators.scpi import ScpiInstrument as ScpiInstrument
    from tas_simulators.scpi import command as command
    from tas_simulators.standalone import served as served
    from tas_simulators.world import World as World


# Lazy, so that an algorithm's file can import its types without NumPy and Pydantic.
_MODULES = {
    **dict.fromkeys(("PhoneConfiguration", "PowerRequest", "TasAlgorithm"), "algorithm"),
    **dict.fromkeys(("Later", "ScpiError", "ScpiInstrument", "command"), "scpi"),
    "Hub": "hub",
    "World": "world",
    "served": "standalone",
}
if not TYPE_CHECKING:
    __all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(_MODULES)

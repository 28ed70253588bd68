"""The simulated bench's public names: for a phone's algorithm, and for serving a simulated SCPI instrument."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tas_simulators.algorithm import PhoneConfiguration, PowerRequest, TasAlgorithm
    from tas_simulators.hub import Hub
    from tas_simulators.scpi import Later, ScpiError, ScpiInstrument, command
    from tas_simulators.standalone import served
    from tas_simulators.world import World

__all__ = [
    "Hub",
    "Later",
    "PhoneConfiguration",
    "PowerRequest",
    "ScpiError",
    "ScpiInstrument",
    "TasAlgorithm",
    "World",
    "command",
    "served",
]

# Lazy, so that an algorithm's file can import its types without NumPy and Pydantic.
_MODULES = {
    **dict.fromkeys(("PhoneConfiguration", "PowerRequest", "TasAlgorithm"), "algorithm"),
    **dict.fromkeys(("Later", "ScpiError", "ScpiInstrument", "command"), "scpi"),
    "Hub": "hub",
    "World": "world",
    "served": "standalone",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)

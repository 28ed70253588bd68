"""An open test bench for time-averaged SAR. What is not named here, in `driver` or in `testing` is private."""

import importlib
from typing import TYPE_CHECKING

from tas_bench._version import __version__

if TYPE_CHECKING:
    from tas_bench._errors import InputError, ScenarioError, TasBenchError
    from tas_bench._model.base import Verdict
    from tas_bench._model.device import Configuration, Device
    from tas_bench._model.rules import STARTUP_STEP_S, WINDOW_S
    from tas_bench._runner.live_test import LiveTest
    from tas_bench._runner.own_criteria import Samples
    from tas_bench._runner.scenario import scenario
    from tas_bench._units import Power, dbm, watts

__all__ = [
    "STARTUP_STEP_S",
    "WINDOW_S",
    "Configuration",
    "Device",
    "InputError",
    "LiveTest",
    "Power",
    "Samples",
    "ScenarioError",
    "TasBenchError",
    "Verdict",
    "__version__",
    "dbm",
    "scenario",
    "watts",
]

# Imported on first use, so that `tas-bench --help` loads neither NumPy nor HDF5.
_HOMES = {
    "_errors": ("InputError", "ScenarioError", "TasBenchError"),
    "_model.base": ("Verdict",),
    "_model.device": ("Configuration", "Device"),
    "_model.rules": ("STARTUP_STEP_S", "WINDOW_S"),
    "_runner.live_test": ("LiveTest",),
    "_runner.own_criteria": ("Samples",),
    "_runner.scenario": ("scenario",),
    "_units": ("Power", "dbm", "watts"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__

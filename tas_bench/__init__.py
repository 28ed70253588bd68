"""An open test bench for time-averaged SAR. What is not named here, in `driver` or in `testing` is private."""

import importlib
from typing import TYPE_CHECKING

from tas_bench._version import __version__

if TYPE_CHECKING:
    from tas_bench._api.evaluating import evaluate
    from tas_bench._api.hunting import hunt
    from tas_bench._api.results import Judgement, Result, open_result
    from tas_bench._api.running import Plan, plan, resume, run, write_comparison
    from tas_bench._api.stored_run import Run, Verification, open_run, verify, write_package, write_report
    from tas_bench._base.errors import InputError, ScenarioError, TasBenchError
    from tas_bench._base.units import Power, dbm, watts
    from tas_bench._campaign.safety import safe
    from tas_bench._hunt.hunting import Hunt
    from tas_bench._inputs.device import load_device
    from tas_bench._model.base import Verdict
    from tas_bench._model.device import Configuration, Device
    from tas_bench._model.plan import PlannedTest
    from tas_bench._model.rules import STARTUP_STEP_S, WINDOW_S
    from tas_bench._pytest.fixture import BenchFixture
    from tas_bench._scenario.live_radio import LiveRadio
    from tas_bench._scenario.live_test import LiveTest
    from tas_bench._scenario.own_criteria import Samples
    from tas_bench._scenario.scripts import scenario

__all__ = [
    "STARTUP_STEP_S",
    "WINDOW_S",
    "BenchFixture",
    "Configuration",
    "Device",
    "Hunt",
    "InputError",
    "Judgement",
    "LiveRadio",
    "LiveTest",
    "Plan",
    "PlannedTest",
    "Power",
    "Result",
    "Run",
    "Samples",
    "ScenarioError",
    "TasBenchError",
    "Verdict",
    "Verification",
    "__version__",
    "dbm",
    "evaluate",
    "hunt",
    "load_device",
    "open_result",
    "open_run",
    "plan",
    "resume",
    "run",
    "safe",
    "scenario",
    "verify",
    "watts",
    "write_comparison",
    "write_package",
    "write_report",
]

# Imported on first use, so that `tas-bench --help` loads neither NumPy nor HDF5.
_HOMES = {
    "_api.evaluating": ("evaluate",),
    "_api.hunting": ("hunt",),
    "_campaign.safety": ("safe",),
    "_hunt.hunting": ("Hunt",),
    "_api.results": ("Judgement", "Result", "open_result"),
    "_api.running": ("Plan", "plan", "resume", "run", "write_comparison"),
    "_api.stored_run": ("Run", "Verification", "open_run", "verify", "write_package", "write_report"),
    "_base.errors": ("InputError", "ScenarioError", "TasBenchError"),
    "_model.base": ("Verdict",),
    "_model.device": ("Configuration", "Device"),
    "_model.plan": ("PlannedTest",),
    "_model.rules": ("STARTUP_STEP_S", "WINDOW_S"),
    "_pytest.fixture": ("BenchFixture",),
    "_inputs.device": ("load_device",),
    "_scenario.live_radio": ("LiveRadio",),
    "_scenario.live_test": ("LiveTest",),
    "_scenario.own_criteria": ("Samples",),
    "_scenario.scripts": ("scenario",),
    "_base.units": ("Power", "dbm", "watts"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__

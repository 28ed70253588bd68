"""An open test bench for time-averaged SAR. What is not named here, in `driver` or in `testing` is private."""

import importlib
from typing import TYPE_CHECKING

from tas_bench._version import __version__ as __version__

if TYPE_CHECKING:
    from tas_bench._api.evaluating import evaluate as evaluate
    from tas_bench._api.hunting import hunt as hunt
    from tas_bench._api.results import Judgement as Judgement
    from tas_bench._api.results import Result as Result
    from tas_bench._api.results import open_result as open_result
    from tas_bench._api.running import Plan as Plan
    from tas_bench._api.running import plan as plan
    from tas_bench._api.running import resume as resume
    from tas_bench._api.running import run as run
    from tas_bench._api.running import write_comparison as write_comparison
    from tas_bench._api.stored_run import Run as Run
    from tas_bench._api.stored_run import Verification as Verification
    from tas_bench._api.stored_run import open_run as open_run
    from tas_bench._api.stored_run import verify as verify
    from tas_bench._api.stored_run import write_package as write_package
    from tas_bench._api.stored_run import write_report as write_report
    from tas_bench._base.errors import InputError as InputError
    from tas_bench._base.errors import ScenarioError as ScenarioError
    from tas_bench._base.errors import TasBenchError as TasBenchError
    from tas_bench._base.units import Power as Power
    from tas_bench._base.units import dbm as dbm
    from tas_bench._base.units import watts as watts
    from tas_bench._campaign.safety import safe as safe
    from tas_bench._hunt.hunting import Hunt as Hunt
    from tas_bench._inputs.device import load_device as load_device
    from tas_bench._model.base import Verdict as Verdict
    from tas_bench._model.configuration import Configuration as Configuration
    from tas_bench._model.device import Device as Device
    from tas_bench._model.plan import PlannedTest as PlannedTest
    from tas_bench._model.rules import STARTUP_STEP_S as STARTUP_STEP_S
    from tas_bench._model.rules import WINDOW_S as WINDOW_S
    from tas_bench._pytest.fixture import BenchFixture as BenchFixture
    from tas_bench._scenario.live_radio import LiveRadio as LiveRadio
    from tas_bench._scenario.live_test import LiveTest as LiveTest
    from tas_bench._scenario.own_criteria import Samples as Samples
    from tas_bench._scenario.scripts import scenario as scenario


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
    "_model.configuration": ("Configuration",),
    "_model.device": ("Device",),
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
    __all__ = sorted(["__version__", *(name for names in _HOMES.values() for name in names)])

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__

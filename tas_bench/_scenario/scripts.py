"""Scenarios: how one is declared, found and called."""

import inspect
import itertools
import sys
import types
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import overload

from tas_bench._base import plugins
from tas_bench._base.errors import (
    Abandoned,
    ExplainedError,
    InputError,
    InstrumentError,
    OperatorError,
    ScenarioError,
    StorageError,
    TasBenchError,
)
from tas_bench._base.wording import suggestion
from tas_bench._model.base import Measurement
from tas_bench._model.configuration import Configuration
from tas_bench._model.rulebook import installed_kinds
from tas_bench._scenario.live_test import LiveTest
from tas_bench._scenario.mistakes import describe, explain, is_own_assertion, may_not_recur

Script = Callable[[LiveTest], object]
_MODULE_NUMBERS = itertools.count()
_RETURNS_WITHOUT_RUNNING = (inspect.iscoroutinefunction, inspect.isgeneratorfunction, inspect.isasyncgenfunction)


@dataclass(frozen=True)
class Scenario:
    """A function that `@scenario` has marked. One scenario may call another."""

    function: Script
    kind: str
    configurations: tuple[str, ...] = ()
    like: str | None = None
    measurement: Measurement = "conducted"
    together: bool | None = None
    parameter_set: str | None = None
    file: Path | None = None
    """Only if it was given as a file, and not as a function."""

    def __call__(self, test: LiveTest) -> None:
        self.function(test)

    def __repr__(self) -> str:
        return f"<scenario {self.kind}>"

    @property
    def purpose(self) -> str:
        return (inspect.getdoc(self.function) or "").partition("\n")[0]


@overload
def scenario(function: Script, /) -> Scenario: ...


@overload
def scenario(
    *,
    configurations: Sequence[Configuration | str] = (),
    like: str | None = None,
    measurement: Measurement = "conducted",
    together: bool | None = None,
    parameter_set: str | None = None,
) -> Callable[[Script], Scenario]: ...


def scenario(
    function: Script | None = None,
    /,
    *,
    configurations: Sequence[Configuration | str] = (),
    like: str | None = None,
    measurement: Measurement = "conducted",
    together: bool | None = None,
    parameter_set: str | None = None,
) -> Scenario | Callable[[Script], Scenario]:
    """Mark a function of one `LiveTest` as a scenario.

    It runs on the configurations named in `configurations`; or on those that the planner chooses for the kind
    `like`, such as "band"; or else on the best single configuration. Two configurations that the device file
    declares as simultaneous send together, each on its own radio, unless `together` is False. With `together=True`
    and no configurations, it runs on the first such pair. `parameter_set` names one of the device file's. The
    default is the first.
    """
    if like is not None and like not in installed_kinds():
        raise ScenarioError(f"like={like!r} is not a kind of test: choose from {', '.join(installed_kinds())}")
    if measurement not in ("conducted", "sar"):
        raise ScenarioError(f'measurement={measurement!r} must be "conducted" or "sar"')
    if not isinstance(together, bool | None):
        raise ScenarioError(f"together={together!r} must be True or False")
    rows = (configurations,) if isinstance(configurations, Configuration | str) else configurations
    names = tuple(row.name if isinstance(row, Configuration) else str(row) for row in rows)
    if names and like:
        raise ScenarioError("give either configurations= or like=, not both: each of them chooses the configurations")

    def mark(function: Script) -> Scenario:
        name = getattr(getattr(function, "func", function), "__name__", "scenario")
        _require_plain_function(function, name)
        return Scenario(
            function, name.strip("_<>").replace("_", "-"), names, like, measurement, together, parameter_set
        )

    return mark if function is None else mark(function)


def _require_plain_function(function: object, name: str) -> None:
    if not callable(function):
        raise ScenarioError(f"@scenario takes a function, or keywords such as configurations=[{function!r}]")
    if any(test(function) for test in _RETURNS_WITHOUT_RUNNING):
        raise ScenarioError(f"{name} must be an ordinary function, with no async and no yield")
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        raise ScenarioError(f"{name} must take one argument, the test: def {name}(test)") from None


def as_scenario(script: Script) -> Scenario:
    return script if isinstance(script, Scenario) else scenario(script)


def installed_scenario(kind: str) -> Scenario:
    try:
        return replace(as_scenario(plugins.load("scenarios", kind)), kind=kind)
    except ScenarioError as error:
        raise InputError(f"the scenario {kind!r}: {error}") from error


def load_scenarios(path: Path, home: Path | None = None) -> list[Scenario]:
    """Every scenario that the file defines."""
    module = _load(path, home)
    marked = (value for value in vars(module).values() if isinstance(value, Scenario))
    if not (found := [each for each in marked if each.function.__module__ == module.__name__]):
        raise InputError(f"{path}: has no scenario. Put @tas_bench.scenario above a function that takes the test")
    return [replace(each, file=path) for each in dict.fromkeys(found)]


def split_scenario(place: str) -> tuple[str, str]:
    """The file and the function of FILE.py:function. An installed scenario has no file."""
    file, _, name = place.rpartition(":")
    return (file, name) if file.lower().endswith(".py") else ("", place)


def find_scenario(place: str, path_of: Callable[[str], Path] = Path) -> Scenario:
    """An installed scenario, or FILE.py:function. `path_of` may give a run's copy of the file."""
    file, name = split_scenario(place)
    if not file:
        return installed_scenario(name)
    found = vars(_load(path_of(file), Path(file).parent))
    if name not in found:
        functions = [key for key, value in found.items() if isinstance(value, Scenario | types.FunctionType)]
        raise InputError(f"{file}: has no function {name!r}{suggestion(name, functions)}")
    try:
        return as_scenario(found[name])
    except ScenarioError as error:
        raise InputError(f"{place}: {error}") from error


def _load(path: Path, home: Path | None) -> types.ModuleType:
    """Modules in `home`, by default the file's own folder, can be imported."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    module = types.ModuleType(f"_tas_scenario_{next(_MODULE_NUMBERS)}")
    module.__file__ = name = str(path.absolute())
    sys.modules[module.__name__] = module
    if (folder := str(home or path.absolute().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        exec(compile(source, name, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(describe(error, LiveTest, name)) from error
    return module


def call_script(script: Scenario, test: LiveTest) -> None:
    try:
        if script.function(test) is False:
            raise ScenarioError('returning False fails nothing: write test.require("what must hold", condition)')
        test._finish()
    except (InstrumentError, OperatorError, StorageError, Abandoned, ExplainedError):
        raise
    except (Exception, SystemExit) as error:
        explained = explain(error, script.function, LiveTest)
        # As an error it would be retried, and a luckier attempt would hide it.
        if is_own_assertion(error, LiveTest):
            test._fail(f"The scenario's own assertion failed: {explained}")
        if may_not_recur(error):
            raise TasBenchError(str(explained)) from error
        raise explained from error

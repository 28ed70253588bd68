"""What was asked of each driver, and when. With the traffic log, that lets a driver be taken through it again."""

import dataclasses
import inspect
import threading
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from tas_bench._base.clock import Clock
from tas_bench._link.driver import Assumption, Driver
from tas_bench._link.traffic import TrafficLog
from tas_bench._model.base import Model
from tas_bench._model.configuration import Configuration
from tas_bench._model.roles import Call

_TRIALS = ("trial", "trial_in_call")
# They change nothing, and a plan asks thousands.
_QUESTIONS = ("cannot_", "call_as_made", "interval_s", "operator_steps")


class DriverCall(Model):
    instrument: str
    time_s: float
    method: str
    """For the trial of an assumption, the name of that field. The assumption's text is then the first argument."""
    arguments: tuple[Any, ...]
    lines: tuple[int, int]
    """How many lines the traffic log had before it, and after it."""
    raised: bool

    def make_on(self, driver: Driver) -> Any:
        arguments = list(map(_decoded, self.arguments))
        if self.method in _TRIALS:
            assumption = {each.text: each for each in driver.assumptions()}[arguments.pop(0)]
            return getattr(assumption, self.method)(*arguments)
        return _operations(driver)[self.method](*arguments)


class CallLog:
    """A log of the calls from outside. What a driver asks of itself, or its own task does, follows from them."""

    def __init__(self, clock: Clock, traffic: TrafficLog) -> None:
        self.calls: list[DriverCall] = []
        self._clock, self._traffic = clock, traffic
        self._thread = threading.current_thread()
        self._inside: set[str] = set()

    def watch(self, name: str, driver: Driver) -> None:
        for method, operation in _operations(driver).items():
            if method == "assumptions":
                setattr(driver, method, partial(self._with_noted_trials, name, operation))
            else:
                setattr(driver, method, partial(self._note, name, method, (), operation))

    def _with_noted_trials(self, name: str, offer: Callable[[], Iterable[Assumption]]) -> list[Assumption]:
        def noted(assumption: Assumption) -> Assumption:
            trials: dict[str, Any] = {
                kind: partial(self._note, name, kind, (assumption.text,), trial)
                for kind in _TRIALS
                if (trial := getattr(assumption, kind))
            }
            return dataclasses.replace(assumption, **trials)

        return list(map(noted, offer()))

    def _note(
        self,
        name: str,
        method: str,
        label: tuple[str, ...],
        operation: Callable[..., Any],
        /,
        *given: Any,
        **named: Any,
    ) -> Any:
        if name in self._inside or threading.current_thread() is not self._thread:
            return operation(*given, **named)
        time_s, before, raised = self._clock.now_s(), self._traffic.line_count, True
        self._inside.add(name)
        try:
            result = operation(*given, **named)
            raised = False
            return result
        finally:
            self._inside.discard(name)
            arguments, lines = tuple(map(_encoded, (*label, *given))), (before, self._traffic.line_count)
            self.calls.append(
                DriverCall(
                    instrument=name, time_s=time_s, method=method, arguments=arguments, lines=lines, raised=raised
                )
            )


def _operations(driver: Driver) -> dict[str, Callable[..., Any]]:
    names = (name for name, _ in inspect.getmembers(type(driver), inspect.isfunction))
    return {name: getattr(driver, name) for name in names if not name.startswith(("_", *_QUESTIONS))}


def _encoded(value: Any) -> Any:
    if isinstance(value, Call):
        return {"call": _encoded((value.configuration, value.loss_db, value.request_w))}
    if isinstance(value, Configuration):
        return {"row": value.model_dump(mode="json")}
    if isinstance(value, tuple | list):
        return list(map(_encoded, value))
    return value if isinstance(value, str | float | int) else None


def _decoded(value: Any) -> Any:
    if isinstance(value, dict):
        return Call(*_decoded(value["call"])) if "call" in value else Configuration.model_validate(value["row"])
    return tuple(map(_decoded, value)) if isinstance(value, list) else value

"""Decides when each fault strikes, and what it hits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tas_bench.simulation import InputError
from tas_simulators.faults.kinds import Strike
from tas_simulators.faults.spec import Fault
from tas_simulators.hub import Hub

# The shortest test of SPR-004, a random sequence, lasts about 600 s.
_SEEDED_MOMENT_S = (10.0, 590.0)
_IN_USE_S = 30.0


@dataclass(frozen=True)
class InjectedFault:
    time_s: float
    kind: str
    instruments: tuple[str, ...]


class FaultInjector:
    def __init__(self, hub: Hub, instruments: Mapping[str, Any], faults: Sequence[Fault]) -> None:
        self.injected: list[InjectedFault] = []
        self._hub = hub
        self._world = hub.world
        self._instruments = instruments
        self._timed: dict[int, Fault] = {}
        self._recording = 0
        with self._world:
            for number, fault in enumerate(faults):
                self._check(fault)
                random = self._world.random(f"fault {number}")
                if fault.per_hour is not None:
                    self._recur(fault, 3600 / fault.per_hour, random)
                elif fault.kind.group == "standing" and fault.at_s is None:
                    self._strike(fault, random)
                else:
                    self._timed[number] = fault

    def recording_started(self, test_id: str, attempt: int) -> None:
        """Time this recording's faults. What the last one ended too early for is called off."""
        with self._world:
            self._recording += 1
            for number, fault in self._timed.items():
                if attempt <= 1 or fault.every_attempt:
                    random = self._world.random(f"fault {number} in {test_id} {attempt}")
                    at_s = random.uniform(*_SEEDED_MOMENT_S) if fault.at_s is None else fault.at_s
                    self._world.after(at_s, partial(self._strike_if_due, number, self._recording, random))

    def _strike_if_due(self, number: int, recording: int, random: np.random.Generator) -> None:
        if recording == self._recording:
            fault = self._timed[number]
            if fault.kind.group == "standing":
                del self._timed[number]
            self._strike(fault, random)

    def _recur(self, fault: Fault, mean_interval_s: float, random: np.random.Generator) -> None:
        def strike_and_recur() -> None:
            self._strike(fault, random)
            self._recur(fault, mean_interval_s, random)

        self._world.after(random.exponential(mean_interval_s), strike_and_recur)

    def _strike(self, fault: Fault, random: np.random.Generator) -> None:
        names = [fault.instrument] if fault.instrument else self._candidates(fault)
        if fault.kind.group == "link":
            in_use = [name for name in names if self._hub.links[name].last_used_s >= self._world.now_s - _IN_USE_S]
            names = [str(random.choice(in_use or names))]
        for name in names or [""]:
            fault.kind.apply(Strike(self._hub, name, self._instruments.get(name), fault.amount))
        self.injected.append(InjectedFault(self._world.now_s, fault.name, tuple(names)))

    def _candidates(self, fault: Fault) -> list[str]:
        target = fault.kind.target
        return [name for name, each in self._instruments.items() if target and isinstance(each, target.classes)]

    def _check(self, fault: Fault) -> None:
        if (target := fault.kind.target) is None:
            return
        names = self._candidates(fault)
        if not names:
            raise InputError(f"--sim-fault {fault.spec}: this simulated bench has no {target.noun}")
        if fault.instrument not in (None, *names):
            raise InputError(
                f"--sim-fault {fault.spec}: the simulated bench has no {target.noun} {fault.instrument!r}; "
                f"it has {', '.join(names)}"
            )

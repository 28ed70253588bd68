"""What a simulated bench offers the runner. It is found by entry point, in the group `tas_bench.benches`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from tas_bench._base.clock import Clock
from tas_bench._model.bench import Bench
from tas_bench._model.roles import Floats, Operator

Algorithm = str | Callable[[], Any] | None
"""The simulated phone's: a name, `FILE.py:Class`, or the class itself."""


class Rehearsal(Protocol):
    """Instruments that are being served, and the bench that names them."""

    @property
    def bench(self) -> Bench: ...

    @property
    def clock(self) -> Clock: ...

    @property
    def operator(self) -> Operator: ...

    def recording_started(self, test_id: str, attempt: int) -> None:
        """Lets faults be timed from the start of a test."""

    def trouble(self) -> str | None:
        """Once: what the user's own algorithm did wrong. The attempt then ends as `error`."""

    def close(self) -> None: ...


@runtime_checkable
class WindowedRehearsal(Protocol):
    """Optional: a simulated bench whose phone can follow a procedure's windows."""

    def use_windows(self, windows_s: Mapping[str, float]) -> None:
        """Takes each row's window, by the row's name."""


class Ask(NamedTuple):
    """What the phone is asked to do in one period."""

    radios: tuple[tuple[str, float] | None, ...]
    """For each radio, its row's name and the watts requested, or None while it has no connection."""
    parameter_set: str | None = None
    restarts: int = 0
    """How often the phone has been restarted so far."""


class BarePhone(Protocol):
    """The phone's algorithm with no instruments around it. A bench's class offers one as `bare_phone`."""

    period_s: float
    cpu_s: float
    """Spent inside the algorithm so far."""

    def play(self, times_s: Floats, asks: Sequence[Ask], which: NDArray[np.intp]) -> Floats:
        """From power-up, call it at each time with the ask that `which` picks. Returns watts by time and radio.

        Raises `ScenarioError` if the algorithm goes wrong.
        """

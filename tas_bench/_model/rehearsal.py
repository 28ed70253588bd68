"""What a simulated bench offers the runner. It is found by entry point, in the group `tas_bench.benches`."""

from collections.abc import Callable
from typing import Any, Protocol

from tas_bench._base.clock import Clock
from tas_bench._model.bench import Bench
from tas_bench._model.roles import Operator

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

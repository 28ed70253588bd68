"""The typed events that tests send to their run, from this process or a worker, and their way on to the observers."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from tas_bench._campaign.ledger import History
from tas_bench._model.plan import PlannedTest
from tas_bench._model.progress import Reading, RunObserver
from tas_bench._model.record import Event
from tas_bench._model.summary import AttemptSummary


@dataclass(frozen=True)
class AttemptStarted:
    test: PlannedTest
    number: int


@dataclass(frozen=True)
class Journaled:
    event: Event


@dataclass(frozen=True)
class Prompted:
    text: str | None
    """None once the prompt has been answered."""


@dataclass(frozen=True)
class Message:
    text: str


@dataclass(frozen=True)
class Alert:
    """A message that should also reach a person who is away."""

    text: str


@dataclass(frozen=True)
class Printed:
    """What a user's code wrote to a worker's standard output."""

    text: str


@dataclass(frozen=True)
class AttemptFinished:
    test: PlannedTest
    attempt: AttemptSummary


@dataclass(frozen=True)
class TestEnded:
    """The test gets no further attempt in this sitting, unless a closing level check undoes its pass."""

    test: PlannedTest
    ends_the_run: bool
    """It did not pass, and `--fail-fast` was given."""


@dataclass(frozen=True)
class JobEnded:
    trouble: str | None
    """Why the whole run must stop, if it must."""
    unsafe: tuple[str, ...] = ()


News = (AttemptStarted | Reading | Journaled | Prompted | Message | Printed | History | AttemptFinished | TestEnded) | (
    JobEnded | Alert
)
"""A `History` comes whenever the sender's has changed. The run stores it."""
Send = Callable[[News], None]


class Broadcast:
    """A run's observers, told one call at a time. One that raises is reported once, and stays on the list."""

    def __init__(self, observers: Iterable[RunObserver]) -> None:
        self._observers = list(observers)
        self._lock = threading.RLock()
        self._reported: set[int] = set()

    def tell(self, call: Callable[[RunObserver], None]) -> None:
        with self._lock:
            for observer in self._observers:
                try:
                    call(observer)
                except Exception as error:
                    self._report(observer, error)

    def message(self, text: str) -> None:
        self.tell(lambda observer: observer.message(text))

    def _report(self, observer: RunObserver, error: Exception) -> None:
        if id(observer) not in self._reported:
            self._reported.add(id(observer))
            with contextlib.suppress(OSError, ValueError):
                print(f"tas-bench: warning: {type(observer).__name__} failed: {error}", file=sys.stderr)

"""Passes a run's news to its observers."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterable

from tas_bench._model.progress import RunObserver


class Broadcast:
    """One call at a time. An observer that raises is reported once, and stays on the list."""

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

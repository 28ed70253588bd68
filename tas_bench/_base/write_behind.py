"""Writing on a thread of its own, so that whatever is written to cannot hold the run up."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

_Item = TypeVar("_Item")
_RETRY_S = 0.2


class WriteBehind(Generic[_Item]):
    """A queue whose thread gives `write` all that has gathered, in order, and again after an `OSError`.

    Beyond `most` waiting items, the oldest are dropped. With `every_s`, items gather for that long.
    """

    def __init__(self, name: str, write: Callable[[list[_Item]], None], most: int, every_s: float = 0.0) -> None:
        self.failure: OSError | None = None
        """Why the latest write was refused, until one succeeds."""
        self.dropped = 0
        self._write, self._most, self._every_s = write, most, every_s
        self._items: deque[_Item] = deque()
        self._lock = threading.RLock()
        self._changed = threading.Condition(self._lock)
        self._writing = self._closed = False
        self._thread = threading.Thread(target=self._keep_writing, name=name, daemon=True)
        self._thread.start()

    @property
    def is_behind(self) -> bool:
        return self._writing or bool(self._items)

    def put(self, item: _Item) -> None:
        with self._lock:
            self._items.append(item)
            if len(self._items) > self._most:
                self._drop_the_excess()
            if not self._every_s and not self.failure:
                self._changed.notify_all()

    def drain(self, timeout_s: float, until_refused: bool = False) -> bool:
        """Wait until all is written, or if so asked, until one more write is refused. True if all is written."""
        with self._changed:
            before = self.failure
            self._changed.notify_all()
            self._changed.wait_for(
                lambda: not self.is_behind or (until_refused and self.failure not in (None, before)), timeout_s
            )
            return not self.is_behind

    def close(self) -> bool:
        """End the thread, and drop what is unwritten. False if a write hangs, and is left to itself."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
            hangs = not self._changed.wait_for(lambda: not self._writing, _RETRY_S)
        if not hangs:
            self._thread.join()
        return not hangs

    def _drop_the_excess(self) -> None:
        while len(self._items) > self._most:
            self._items.popleft()
            self.dropped += 1

    def _keep_writing(self) -> None:
        while batch := self._next_batch():
            try:
                self._write(batch)
                self.failure, batch = None, []
            except OSError as error:
                self.failure = error
            with self._changed:
                self._items.extendleft(reversed(batch))
                self._drop_the_excess()
                self._writing = False
                self._changed.notify_all()

    def _next_batch(self) -> list[_Item]:
        with self._changed:
            if self.failure and not self._closed:
                self._changed.wait(_RETRY_S)
            while not self._items and not self._closed:
                self._changed.wait(self._every_s or None)
            if self._closed:
                return []
            batch, self._items, self._writing = list(self._items), deque(), True
            return batch

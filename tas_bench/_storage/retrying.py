"""Waits for a drive that has gone, or a file that another program holds, at moments when nothing is recorded."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from tas_bench._base.clock import RealClock
from tas_bench._base.errors import DiskFullError, StorageError, UnreadableError
from tas_bench._base.wording import describe_duration
from tas_bench._storage.disk import failure_to_write

_Done = TypeVar("_Done")
_PAUSE_S = 0.1
_SILENT_S = 2.0
_HURRIED_S = 2.0


class StorageRetry:
    """A callable that repeats an action on a path until it succeeds, and otherwise raises `StorageError`."""

    def __init__(self, longest_s: float = 0.0, say: Callable[[str], None] = lambda text: None) -> None:
        self._say = say
        self._longest_s = longest_s
        self._clock = RealClock()

    def hurry(self) -> None:
        """From now on the run is on its way out. Safe in a signal handler."""
        self._longest_s = min(self._longest_s, _HURRIED_S)

    def __call__(self, path: Path, action: Callable[[], _Done]) -> _Done:
        began_s, said = self._clock.now_s(), False
        while True:
            try:
                done = action()
            except (OSError, StorageError, UnreadableError) as error:
                trouble = failure_to_write(path, error) if isinstance(error, OSError) else error
                if isinstance(trouble, DiskFullError):
                    raise DiskFullError(str(trouble)) from error
                if (waited_s := self._clock.now_s() - began_s) >= self._longest_s:
                    self.hurry()
                    waited = f". The run waited {describe_duration(waited_s)} for it" if said else ""
                    raise StorageError(f"{str(trouble).rstrip('.')}{waited}") from error
                if not said and waited_s >= _SILENT_S:
                    said = True
                    self._say(f"{str(trouble).rstrip('.')}. The run waits up to {describe_duration(self._longest_s)}.")
                self._clock.sleep(_PAUSE_S)
            else:
                if said:
                    self._say(f"{path} can be used again, and the run goes on.")
                return done

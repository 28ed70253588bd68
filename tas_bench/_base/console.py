"""Standard output and error that never hold a run up: a terminal may be paused, and a pipe full."""

import os
import sys
import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal, TextIO

from tas_bench._base.write_behind import WriteBehind

_MOST_WRITES = 20_000
# A reader that keeps up sees each line before the run goes on, and both streams in their order.
_WRITE_WAIT_S = 0.05
_LAST_WAIT_S = 3.0


class UnblockedStream:
    """A text stream whose writes never wait.

    What cannot be written at all is lost. What cannot be written yet follows later.
    """

    def __init__(self, stream: TextIO) -> None:
        self.original = self._target = stream
        self._written = self._told_of = 0
        self._closed, self._process = False, os.getpid()
        if stream in (sys.__stdout__, sys.__stderr__):
            # Python aborts at its exit if a thread still waits inside the standard stream's own buffer.
            with suppress(OSError, ValueError):
                stream.flush()
                self._target = os.fdopen(os.dup(stream.fileno()), "w", encoding=stream.encoding, errors=stream.errors)
        self._writer = WriteBehind("console", self._write, _MOST_WRITES)

    @property
    def is_behind(self) -> bool:
        return self._writer.is_behind

    @property
    def _has_no_thread(self) -> bool:
        """Whether writes must go straight through.

        A logging handler may keep the stream after the run, and a fork does not copy threads.
        """
        return self._closed or os.getpid() != self._process

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            raise TypeError(f"write() takes text, not {type(text).__name__}")
        if self._has_no_thread:
            return self.original.write(text)
        keeps_up = not self.is_behind
        self._writer.put(text)
        if keeps_up:
            self._writer.drain(_WRITE_WAIT_S)
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def flush(self) -> None:
        """Flush only if there is no thread, which flushes each write as soon as it can."""
        if self._has_no_thread:
            self.original.flush()

    def finish(self) -> None:
        """Write what is left, for as long as the reader goes on reading."""
        written = -1
        while written != self._written:
            written = self._written
            if self._writer.drain(_LAST_WAIT_S):
                break
        self._closed = True
        if self._writer.close() and self._target is not self.original:
            with suppress(OSError):
                self._target.close()

    def __getattr__(self, name: str) -> Any:
        return getattr(self.original, name)

    def _write(self, texts: list[str]) -> None:
        if dropped := self._writer.dropped - self._told_of:
            self._told_of += dropped
            texts = ["\n(Some lines are left out here, because nothing was reading them.)\n", *texts]
        for text in texts:
            with suppress(Exception):
                try:
                    self._target.write(text)
                except UnicodeEncodeError:
                    self._target.write(text.encode("ascii", "backslashreplace").decode())
                self._target.flush()
            self._written += 1


# For the whole process, since runs may nest in a command or stand side by side in threads.
_lock = threading.Lock()
_users: Counter[str] = Counter()
_replacements: dict[str, UnblockedStream] = {}


@contextmanager
def unblocked(name: Literal["stdout", "stderr"]) -> Iterator[None]:
    """Replace a standard stream by one that never waits.

    This covers all that prints meanwhile, a user's scenario too.
    """
    with _lock:
        _users[name] += 1
        if _users[name] == 1 and (stream := getattr(sys, name)) is not None:
            _replacements[name] = UnblockedStream(stream)
            setattr(sys, name, _replacements[name])
    try:
        yield
    finally:
        with _lock:
            _users[name] -= 1
            if not _users[name] and (replacement := _replacements.pop(name, None)):
                setattr(sys, name, replacement.original)
                replacement.finish()


def finish_writing() -> None:
    """Write out what the standard streams still hold, before the process is ended by force."""
    for replacement in list(_replacements.values()):
        replacement.finish()

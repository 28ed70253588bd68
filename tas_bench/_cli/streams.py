"""Standard output and error that may be closed, full, or piped to a program that has gone."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO


class _Messages:
    """A message that cannot be written is lost. It must not end a night's run, or change an exit status."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with suppress(OSError):
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with suppress(OSError):
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def standard_streams() -> Iterator[None]:
    with Path(os.devnull).open("w", encoding="utf-8") as nowhere:
        output, messages = sys.stdout or nowhere, sys.stderr or nowhere
        for stream in (output, messages):
            if isinstance(stream, io.TextIOWrapper):
                # A redirected stream on Windows has a code page that cannot hold every name.
                stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
        try:
            with redirect_stdout(output), redirect_stderr(_Messages(messages)):
                yield
        finally:
            for stream in (output, messages):
                try:
                    stream.flush()
                except OSError:
                    # Python would otherwise try again at exit, and change the status to 120.
                    os.dup2(nowhere.fileno(), stream.fileno())

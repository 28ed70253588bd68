"""Standard output and error that may be closed, full, or piped to a program that has gone."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stderr, redirect_stdout
from pathlib import Path

from tas_bench._base.console import unblocked


@contextmanager
def standard_streams(output_is_progress: bool) -> Iterator[None]:
    """Guard both streams for one command.

    A message that cannot be written must not hold up a night's run, or change an exit status. A result must wait.
    """
    with Path(os.devnull).open("w", encoding="utf-8") as nowhere:
        output, messages = sys.stdout or nowhere, sys.stderr or nowhere
        for stream in (output, messages):
            if isinstance(stream, io.TextIOWrapper):
                # A redirected stream on Windows has a code page that cannot hold every name.
                stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
        try:
            with (
                redirect_stdout(output),
                redirect_stderr(messages),
                unblocked("stderr"),
                unblocked("stdout") if output_is_progress else nullcontext(),
            ):
                yield
        finally:
            for stream in (output, messages):
                try:
                    stream.flush()
                except OSError:
                    # Python would otherwise try again at exit, and change the status to 120.
                    os.dup2(nowhere.fileno(), stream.fileno())

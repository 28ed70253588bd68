"""Finds the command, and turns errors into messages and exit statuses.

`python -m tas_bench` is the same program as `tas-bench`. Progress and messages go to standard error, so with `--json`
standard output holds only the JSON. `tas-bench --version` gives the release.

| Exit status | Meaning |
|---|---|
| 0 | The tests passed, or the command did its work |
| 1 | A test failed. For `verify`, something differs |
| 2 | The input is wrong. No instrument was touched |
| 3 | The verdict is `invalid` or `error`, or something broke |
| 130 | The command was interrupted |
"""

import argparse
import gc
import importlib
import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stderr, redirect_stdout
from pathlib import Path

from tas_bench._base.console import unblocked
from tas_bench._base.errors import InputError, TasBenchError
from tas_bench._base.stopping import INTERRUPTED, end_process_soon, stop_at_signals
from tas_bench._version import __version__

COMMANDS = {
    "demo": "Run the whole campaign for the example device on the simulated bench, with its report",
    "init": "Write a device file, a bench file, a procedure file, a scenario and a test to start from",
    "plan": "List the tests that a procedure requires of a device, and why",
    "check": "Prove a bench in minutes, before a night is spent on it",
    "run": "Run the tests and judge them",
    "hunt": "Search for the steps that drive a simulated device's algorithm over its limit",
    "resume": "Continue an interrupted run",
    "safe": "Stop the robot, turn the RF off and turn TAS on, and nothing else",
    "console": "Serve the operator's pages for a working folder, to run the bench from a browser",
    "watch": "Serve the live page of a run",
    "report": "Write the report, in the form of the run's procedure",
    "package": "Write one ZIP file for a reviewer, with the report, the runs and their samples",
    "compare": "Compare a variant with its reference model, for an inquiry to ISED",
    "verify": "Recompute every verdict of a run from its raw samples",
    "evaluate": "Judge a log recorded elsewhere, or one of our HDF5 files",
    "export": "Write the samples of an HDF5 file, or of each test of a run, as CSV",
    "sequence": "Write one pseudo-random sequence of 6.2.2.2 as CSV",
    "simulate": "Serve the simulated instruments in real time, and write a bench file for them",
    "procedures": "List the installed procedures, or write one with its levels and timings as a file to change",
    "drivers": "List the installed drivers and their settings",
}
_AT_THE_BENCH = ("demo", "check", "run", "resume", "safe")
BAD_INPUT, BROKEN = 2, 3


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tas-bench",
        description="Validate time-averaged SAR by ISED SPR-004, in the style of FCC filings, or by your own plan.",
        epilog="Exit status: 0 pass, 1 fail, 2 bad input, 3 invalid or error, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"tas-bench {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND", dest="command")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(
            name, help=purpose, description=purpose + ".", allow_abbrev=False, conflict_handler="resolve"
        )
        # Only the command asked for is imported, which keeps start-up quick.
        if words and words[0] == name:
            module = importlib.import_module(f"tas_bench._cli.{name}")
            module.add_arguments(command)
            command.set_defaults(handler=module.run)
    return parser.parse_args(words)


def main(words: Sequence[str] | None = None) -> int:
    is_own_process = words is None
    if words is None:
        words = sys.argv[1:]
        if words and words[0] in (*_AT_THE_BENCH, "hunt"):
            stop_at_signals()
    with _standard_streams(output_is_progress=any(word in _AT_THE_BENCH for word in words[:1])):
        status = _run(words, is_own_process)
    if is_own_process and status == INTERRUPTED:
        end_process_soon()
    return status


def _run(words: Sequence[str], is_own_process: bool) -> int:
    try:
        with _never_collected() if is_own_process else nullcontext():
            arguments = _parse(words)
        status: int = arguments.handler(arguments)
        sys.stdout.flush()
    except TasBenchError as error:
        print(f"tas-bench: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else BROKEN
    except KeyboardInterrupt:
        print("tas-bench: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        return BROKEN
    except OSError as error:
        print(f"tas-bench: {error.filename or 'error'}: {error.strerror or error}", file=sys.stderr)
        return BROKEN
    except Exception:
        # A fault of ours must not exit with 1, which means that the phone failed.
        sys.excepthook(*sys.exc_info())
        return BROKEN
    return status


@contextmanager
def _never_collected() -> Iterator[None]:
    """Keep the garbage collector away from what is imported here. Its searches would slow the start and the exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def _standard_streams(output_is_progress: bool) -> Iterator[None]:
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

"""`tas-bench watch`.

It reads `run.json`, `summary.json` and `live/`. It never opens an HDF5 file, because on Windows a reader can make the
writer fail. The run writes at most one point a second. Each plot merges these to at most 1,200 points, and keeps the
highest peak and the highest rolling mean.
"""

import argparse
import sys
from contextlib import suppress
from pathlib import Path

from tas_bench._base.clock import RealClock
from tas_bench._base.errors import InputError, InstrumentError
from tas_bench._watch.run_view import RunView
from tas_bench._watch.server import Server, watch_app

_USUAL_PORT = 8360
_START_UP_S = 5.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="the folder of a running or finished run")
    parser.add_argument("--host", default="127.0.0.1", help="0.0.0.0 lets other computers see it (default: 127.0.0.1)")
    parser.add_argument("--port", type=int, help=f"default: {_USUAL_PORT}, or a free one if that is taken")


def run(arguments: argparse.Namespace) -> int:
    if not arguments.host.strip():
        raise InputError("--host is empty: give an address of this computer, or 0.0.0.0 for all of them")
    clock = RealClock()
    with suppress(InstrumentError):  # A run that was started a moment ago has no folder yet.
        clock.wait_until((arguments.folder / "run.json").is_file, _START_UP_S, "the run")
    view = RunView(arguments.folder, clock)
    server = Server(arguments.host, arguments.port, _USUAL_PORT)
    print(server.url, flush=True)
    if not server.loopback_only:
        print("Anyone who can reach this address can read the results.", file=sys.stderr)
    print("Ctrl-C stops the page, not the run.", file=sys.stderr)
    server.serve(watch_app(view, server.loopback_only))
    return 0

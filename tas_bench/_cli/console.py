"""`tas-bench console`.

The first line of its output is the address, with a key that is new at each start. It listens only on 127.0.0.1. Each
check, run and report that it starts is one of these commands in a process of its own, so ending the console ends none
of them. It keeps their messages in `.console/`, which you may delete while nothing is running.
"""

import argparse
import secrets
import sys
import threading
import webbrowser
from pathlib import Path

from tas_bench._console.app import console_app
from tas_bench._watch.server import Server

_USUAL_PORT = 8361


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="FOLDER", type=Path, nargs="?", default=Path(), help="the working folder (default: .)"
    )
    parser.add_argument("--port", type=int, help=f"default: {_USUAL_PORT}, or a free one if that is taken")
    parser.add_argument("--open", action="store_true", help="also open the address in the usual browser")


def run(arguments: argparse.Namespace) -> int:
    key = secrets.token_urlsafe(24)
    app = console_app(arguments.folder, key)
    server = Server("127.0.0.1", arguments.port, _USUAL_PORT)
    print(address := f"{server.url}?key={key}", flush=True)
    print("Whoever has this address can move the robot and turn the RF on.", file=sys.stderr)
    print("Ctrl-C, or closing this window, ends the console. A run goes on.", file=sys.stderr)
    if arguments.open:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    server.serve(app)
    return 0

"""`tas-bench init`.

`console.bat` starts the console on Windows, with the Python that ran `init`.

It also writes JSON Schemas into `schemas/`, for an editor that reads the `#:schema` line of each TOML file. After you
install a driver, delete that folder and run `init` again.
"""

import argparse
from pathlib import Path

from tas_bench._starter.folder import write_folder

_NEXT = """
In that folder, with no hardware:
  tas-bench plan device.toml
  tas-bench run device.toml --bench sim --scenario scenario.py --out runs/first
  pytest
  tas-bench console --open     (on Windows, double-click console.bat)"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="DIR", type=Path, help="the folder to write into; files that are already there are kept"
    )


def run(arguments: argparse.Namespace) -> int:
    for path, written in write_folder(arguments.folder):
        print(f"Wrote {path}" if written else f"Kept  {path}, which was already there")
    print(_NEXT)
    return 0

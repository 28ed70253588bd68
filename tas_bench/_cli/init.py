"""`tas-bench init`."""

import argparse
from pathlib import Path

from tas_bench._starter.folder import write_folder

_NEXT = """
In that folder, with no hardware:
  tas-bench plan device.toml
  tas-bench run device.toml --bench sim --scenario scenario.py --out runs/first
  pytest"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="made if need be; files already there are kept")


def run(arguments: argparse.Namespace) -> int:
    for path, written in write_folder(arguments.folder):
        print(f"Wrote {path}" if written else f"Kept  {path}, which was already there")
    print(_NEXT)
    return 0

"""`tas-bench export`."""

import argparse
import sys
from pathlib import Path

from tas_bench._evaluate.export import export_csv


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.h5", type=Path, help="an attempt's file; CSV goes to standard output")


def run(arguments: argparse.Namespace) -> int:
    sys.stdout.writelines(export_csv(arguments.file))
    return 0

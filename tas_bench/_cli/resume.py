"""`tas-bench resume`."""

import argparse
from pathlib import Path

from tas_bench._campaign.runs import resume_run
from tas_bench._cli.run import add_run_arguments, run_options_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="the run's folder")
    parser.add_argument("--retry", action="store_true", help="also try again the tests that ended as invalid or error")
    add_run_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    return resume_run(arguments.folder, run_options_from(arguments, arguments.retry)).exit_status

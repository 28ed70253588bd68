"""`--procedure`, which plan, check, run and demo share."""

import argparse

from tas_bench._base import plugins
from tas_bench._procedures.finding import DEFAULT


def add_procedure_argument(parser: argparse.ArgumentParser) -> None:
    names = ", ".join(plugins.installed("procedures"))
    help_text = f"the tests and windows: {names}, or your own file (default: {DEFAULT})"
    parser.add_argument("--procedure", default=DEFAULT, metavar="NAME|FILE.toml", help=help_text)

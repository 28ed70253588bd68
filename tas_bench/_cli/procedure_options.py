"""`--procedure` and `--shortest`, which several commands share."""

import argparse

from tas_bench._base import plugins
from tas_bench._procedures.finding import DEFAULT


def add_procedure_argument(parser: argparse.ArgumentParser, purpose: str = "the tests and windows") -> None:
    names = ", ".join(plugins.installed("procedures"))
    help_text = f"{purpose}: {names}, or your own file (default: {DEFAULT})"
    parser.add_argument("--procedure", default=DEFAULT, metavar="NAME|FILE.toml", help=help_text)


def add_shortest_argument(parser: argparse.ArgumentParser) -> None:
    help_text = "take the plan with the fewest hours that meets the procedure, though its psSAR may be lower"
    parser.add_argument("--shortest", action="store_true", help=help_text)

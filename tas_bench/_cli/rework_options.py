"""`--after` and `--keep`, which `plan` and `run` share."""

import argparse
from pathlib import Path


def add_rework_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--after",
        action="extend",
        type=_folders,
        default=[],
        metavar="RUN[,RUN]",
        help="earlier runs of this device: measure only what has changed since",
    )
    parser.add_argument(
        "--keep",
        action="extend",
        type=names,
        default=[],
        metavar="KIND[,KIND]",
        help="with --after, the kinds of test that the new firmware cannot have changed",
    )


def names(text: str) -> list[str]:
    """The names in a list that commas separate."""
    if not (found := [name.strip() for name in text.split(",") if name.strip()]):
        raise argparse.ArgumentTypeError("give at least one name")
    return found


def _folders(text: str) -> list[Path]:
    """A folder's own name may hold a comma."""
    return [Path(text)] if text and Path(text).is_dir() else list(map(Path, names(text)))

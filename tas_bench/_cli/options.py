"""The options that several commands share."""

import argparse
import sys
from pathlib import Path

from tas_bench._base import plugins
from tas_bench._inputs.device import read_device
from tas_bench._model.device import Device
from tas_bench._procedures.finding import DEFAULT


def add_device_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("device", metavar="DEVICE", type=Path, help="a device table (CSV or XLSX) or file (TOML)")
    parser.add_argument("--sheet", help="the table's sheet in a workbook, by name or number")
    parser.add_argument("--encoding", help="the table's code page, such as cp1252 or gbk, if it is not Unicode")


def device_from(arguments: argparse.Namespace) -> Device:
    return device_and_origins_from(arguments)[0]


def device_and_origins_from(arguments: argparse.Namespace) -> tuple[Device, list[dict[str, str]]]:
    device, origins = read_device(arguments.device, arguments.sheet, arguments.encoding)
    for warning in device.warnings:
        print(f"tas-bench: warning: {warning}", file=sys.stderr)
    return device, origins


def add_bench_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--bench",
        required=True,
        metavar="B",
        help="a bench file, 'sim' for the simulated bench, or sim:DRIVER[,DRIVER] to choose its call boxes",
    )


def add_procedure_argument(parser: argparse.ArgumentParser, purpose: str = "the tests and windows") -> None:
    names = ", ".join(plugins.installed("procedures"))
    help_text = f"{purpose}: {names}, or your own file (default: {DEFAULT})"
    parser.add_argument("--procedure", default=DEFAULT, metavar="NAME|FILE.toml", help=help_text)


def add_shortest_argument(parser: argparse.ArgumentParser) -> None:
    help_text = "take the plan with the fewest hours that meets the procedure, though its psSAR may be lower"
    parser.add_argument("--shortest", action="store_true", help=help_text)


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
    """The folders in a list with commas. A folder's own name may hold a comma."""
    return [Path(text)] if text and Path(text).is_dir() else list(map(Path, names(text)))


def add_seed_argument(parser: argparse.ArgumentParser, purpose: str = "for sequences and simulated noise") -> None:
    parser.add_argument("--seed", type=int, metavar="N", help=f"the seed {purpose} (default: random)")


def add_simulation_arguments(parser: argparse.ArgumentParser, fault: str = "a fault to inject") -> None:
    add = parser.add_argument
    add("--sim-algorithm", metavar="NAME|FILE.py:Class", help="the simulated device's TAS algorithm")
    add("--sim-fault", action="append", default=[], metavar="SPEC", help=f"{fault}; may be repeated")
    add("--sim-lifelike", action="store_true", help="give the device and its RF paths realistic imperfections")

"""The options that several commands share: the device, the bench and the procedure."""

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


def add_bench_argument(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        "--bench",
        required=required,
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

"""The arguments of every command that takes a device."""

import argparse
import sys
from pathlib import Path

from tas_bench._inputs.device import read_device
from tas_bench._model.device import Device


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

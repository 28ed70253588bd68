"""`tas-bench simulate`.

It serves on loopback until Ctrl-C, and then exits with 0. The ports change at each start. It replaces only a bench file
that it wrote itself. The gantry starts unhomed, and restarts whenever it is opened. For a step that has no known
command, the bench file gives `SIMULATED:PANEL`, which no real instrument has.

No portmapper is served, so a VXI-11 address names its port, as in `TCPIP::127.0.0.1,40123::inst0::INSTR`. pyvisa-py
accepts that form, and so do R&S's clients with `SelectVisa='pyvisa-py'`. No vendor's VISA was tried. VXI-11 and HiSLIP
have device clear and the status byte, but no locks or service requests. On VXI-11, a query outlives its link until a
device clear, as it does on GPIB and USB.
"""

import argparse
import signal
import sys
import tomllib
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import tomli_w

from tas_bench._base import plugins
from tas_bench._base.errors import InputError
from tas_bench._cli.options import (
    add_device_arguments,
    add_procedure_argument,
    add_simulation_arguments,
    device_from,
)
from tas_bench._procedures.finding import find_procedure

_FIRST_LINE = "# Written by `tas-bench simulate`. Its addresses work only while that command runs.\n"
_PLACEMENTS = {
    "cabled": "The device is cabled, so this bench has no SAR system. --placement phantom serves one instead.",
    "phantom": "The device lies at the phantom, so this bench has no power meters. --placement cabled serves them.",
}
_LOOK_S = 0.2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_device_arguments(parser)
    add_procedure_argument(parser, "whose windows the device keeps")
    parser.add_argument("--write-bench", metavar="FILE", type=Path, required=True, help="the bench file to write")
    parser.add_argument(
        "--placement",
        choices=_PLACEMENTS,
        default="cabled",
        help="where the device stays: cabled to the meters (default), or at the phantom for SAR",
    )
    parser.add_argument("--meter", metavar="DRIVER", default="rs-nrp", help="the meters to simulate (default: rs-nrp)")
    parser.add_argument(
        "--call-box",
        metavar="DRIVER[,DRIVER]",
        action="extend",
        type=lambda text: text.split(","),
        default=[],
        help="the call boxes to simulate (default: rs-cmw500, and rs-cmx500 for NR)",
    )
    parser.add_argument(
        "--robot",
        choices=("universal-robots", "grbl"),
        default="universal-robots",
        help="the robot to simulate (default: universal-robots)",
    )
    parser.add_argument(
        "--transport",
        choices=("socket", "vxi11", "hislip"),
        default="socket",
        help="how the SCPI instruments are served (default: socket)",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the seed for noise and faults (default: 0)")
    add_simulation_arguments(parser, "a fault, timed from the start of this command")
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = plugins.load("benches", "sim").describe_options()


def run(arguments: argparse.Namespace) -> int:
    if arguments.seed < 0:
        raise InputError(f"--seed must not be negative: {arguments.seed}")
    path: Path = arguments.write_bench
    _refuse_to_overwrite(path)
    device, rulebook = device_from(arguments), find_procedure(arguments.procedure).rulebook
    simulation = plugins.load("benches", "sim")(
        device,
        windows_s={row.name: rulebook.window_s(row) for row in device.configurations},
        seed=arguments.seed,
        algorithm=arguments.sim_algorithm,
        faults=arguments.sim_fault,
        lifelike=arguments.sim_lifelike,
        real_time=True,
        robot=arguments.robot,
        meter=arguments.meter,
        call_boxes=arguments.call_box,
        transport=arguments.transport,
        placement=arguments.placement,
    )
    # Being stopped is this command's normal end, so it is no interrupt.
    with closing(simulation), suppress(KeyboardInterrupt):
        signal.signal(signal.SIGTERM, lambda *_: simulation.clock.interrupt())
        note = _PLACEMENTS[arguments.placement]
        _write(path, f"{_FIRST_LINE}# {note}\n\n{tomli_w.dumps(simulation.tables)}")
        for name, entry in simulation.tables["instruments"].items():
            print(f"{name:<12} {entry['driver']:<18} {_describe_address(entry)}")
        sys.stdout.flush()
        print(f"{note}\nWrote {path}. Serving until Ctrl-C.", file=sys.stderr)
        simulation.recording_started("simulate", 1)
        while True:
            simulation.clock.sleep(_LOOK_S)
            if trouble := simulation.trouble():
                print(f"tas-bench: {trouble}. The device is silent until it restarts.", file=sys.stderr)
    return 0


def _describe_address(entry: dict[str, Any]) -> str:
    return " ".join(
        value if isinstance(value, str) else f"{key}={value}"
        for key, value in entry.items()
        if key in ("address", "host") or key.endswith("_port")
    )


def _refuse_to_overwrite(path: Path) -> None:
    """Refuse an existing file, unless this command wrote it and nobody has made a real bench of it."""
    if not path.exists():
        return
    with suppress(OSError, ValueError):
        text = path.read_text(encoding="utf-8") if path.is_file() else ""
        if text.startswith(_FIRST_LINE) and tomllib.loads(text).get("simulated") is True:
            return
    raise InputError(f"{path} exists, and is not a simulated bench that this command wrote: choose another name")


def _write(path: Path, text: str) -> None:
    """Write the bench file all at once, since another process may be waiting for it."""
    unfinished = path.with_name(f".{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished.write_text(text, encoding="utf-8")
        unfinished.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write the bench file: {error.strerror}") from error

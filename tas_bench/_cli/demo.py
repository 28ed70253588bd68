"""`tas-bench demo`."""

import argparse
import itertools
import sys
from pathlib import Path

from tas_bench._base.wording import printable
from tas_bench._base.workers import core_count
from tas_bench._campaign.choosing import Selection
from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.runs import start_run
from tas_bench._cli.options import add_procedure_argument, add_seed_argument
from tas_bench._inputs.device import load_device
from tas_bench._observers.terminal import terminal_observer
from tas_bench._procedures.finding import find_procedure
from tas_bench._procedures.reporting import write_report

_DEVICE = Path(__file__).parent.parent / "_example" / "phone.toml"
_FOLDER = "tas-bench-demo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_procedure_argument(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help=f"where to write (default: a new folder {_FOLDER})")
    add_seed_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    names = itertools.chain([_FOLDER], (f"{_FOLDER}-{number}" for number in itertools.count(2)))
    folder = arguments.out or next(Path(name) for name in names if not Path(name).exists())
    options = RunOptions(observers=[terminal_observer(brief=True)], jobs=core_count())
    device, procedure = load_device(_DEVICE), find_procedure(arguments.procedure)
    summary = start_run(device, "sim", folder, Selection(), options, procedure=procedure, seed=arguments.seed)
    print("Writing the report...", file=sys.stderr)
    for file in write_report([folder], ("html", "pdf")).files:
        print(f"Report: {printable(str(file))}")
    return summary.exit_status

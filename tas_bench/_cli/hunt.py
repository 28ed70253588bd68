"""`tas-bench hunt`.

It exits with 1 for a finding, and with 0 if it found nothing. If the algorithm raises an exception, hangs or
crashes, it exits with 3, and `worst.py` holds the steps that led to it.

The budget covers the whole command. The last run is never cut short, so a long finding can exceed a small budget.
`--seed` and `--trials` repeat a search exactly, on any number of cores. A sequence lasts up to 14 hours. An algorithm
with a period under 0.13 s gets shorter ones: 400,000 periods, or four windows if that is more.
"""

import argparse
import dataclasses
import json
import re
from pathlib import Path

from tas_bench._api.hunting import budget_left_s, hunt
from tas_bench._base.clock import RealClock
from tas_bench._base.wording import printable
from tas_bench._cli.options import (
    add_device_arguments,
    add_procedure_argument,
    add_seed_argument,
    device_from,
)

_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_device_arguments(parser)
    parser.add_argument("--sim-algorithm", required=True, metavar="NAME|FILE.py:Class", help="the algorithm to search")
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="a new folder for worst.py and its plot")
    parser.add_argument(
        "--budget", type=_time_s, metavar="TIME", help="the time to spend, such as 30s, 5min or 1h (default: 30s)"
    )
    parser.add_argument("--trials", type=int, metavar="N", help="stop after N sequences; with --seed, repeats a hunt")
    add_seed_argument(parser, "of the search")
    parser.add_argument("--restarts", action="store_true", help="also restart the device, whose history must last")
    add_procedure_argument(parser)
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def _time_s(text: str) -> float:
    if not (match := re.fullmatch(r"(\d+(?:\.\d+)?) ?(s|m|min|h|)", text.strip().lower())):
        raise argparse.ArgumentTypeError(f"{text!r} is not a time, such as 30s, 5min or 1h")
    return float(match[1]) * _SECONDS[match[2]]


def run(arguments: argparse.Namespace) -> int:
    clock, device = RealClock(), device_from(arguments)
    found = hunt(
        device,
        arguments.sim_algorithm,
        out=arguments.out,
        budget_s=budget_left_s(arguments.budget, arguments.trials, clock.now_s()),
        restarts=arguments.restarts,
        trials=arguments.trials,
        seed=arguments.seed,
        procedure=arguments.procedure,
    )
    facts = dataclasses.asdict(found) | {"simulated": True}
    print(json.dumps(facts, indent=2, default=str) if arguments.json else printable(repr(found)))
    return int(found.exceeded)

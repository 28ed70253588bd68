"""`tas-bench run`.

It writes no report. The exit status covers only the chosen tests.
"""

import argparse
import contextlib
import sys
from pathlib import Path

from tas_bench._base import plugins
from tas_bench._base.errors import InputError
from tas_bench._campaign.choosing import Selection
from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.runs import start_run
from tas_bench._cli.options import (
    add_bench_argument,
    add_device_arguments,
    add_procedure_argument,
    add_rework_arguments,
    add_seed_argument,
    add_shortest_argument,
    add_simulation_arguments,
    device_from,
    names,
)
from tas_bench._model.rulebook import installed_kinds
from tas_bench._observers.junit import JUnitFile
from tas_bench._observers.terminal import terminal_observer
from tas_bench._observers.webhook import Webhook
from tas_bench._planner.rework.deciding import After
from tas_bench._procedures.finding import find_procedure


class _HelpWithPhones(argparse.Action):
    """Loads the simulated bench only when the help is asked for."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        parser.print_help()
        with contextlib.suppress(InputError):
            print(f"\n{plugins.load('benches', 'sim').describe_options()}")
        sys.exit(0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-h", "--help", action=_HelpWithPhones, nargs=0, help="show this help, with phones and faults")
    add_device_arguments(parser)
    add_procedure_argument(parser)
    add_shortest_argument(parser)
    add_bench_argument(parser)
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="a folder that holds no run yet")
    parser.add_argument(
        "--only",
        action="extend",
        type=names,
        default=[],
        metavar="KIND[,KIND]",
        help=f"run only these kinds: {', '.join(installed_kinds())}; or an installed scenario, such as window-edge",
    )
    parser.add_argument(
        "--test",
        action="extend",
        type=names,
        default=[],
        metavar="ID[,ID]",
        help="run only these tests, by the ids that plan lists",
    )
    parser.add_argument(
        "--measurement", choices=("conducted", "sar"), help="run only the tests that are measured this way"
    )
    parser.add_argument("--shard", metavar="K/N", help="run only part K of N, on one of several benches")
    add_seed_argument(parser)
    parser.add_argument(
        "--scenario",
        action="append",
        default=[],
        metavar="FILE.py",
        help="run this file's scenarios in place of the plan; may be repeated",
    )
    add_simulation_arguments(parser)
    parser.add_argument(
        "--sim-unit", type=Path, metavar="TABLE", help="what the simulated device really sends, in the rows that differ"
    )
    add_rework_arguments(parser)
    parser.add_argument("--reason", metavar="TEXT", help="with --after, what has changed; the report quotes it")
    add_run_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    summary = start_run(
        device_from(arguments),
        arguments.bench,
        arguments.out,
        Selection(arguments.only, arguments.test, arguments.measurement, arguments.shard),
        run_options_from(arguments),
        procedure=find_procedure(arguments.procedure, arguments.shortest),
        seed=arguments.seed,
        scenarios=arguments.scenario,
        algorithm=arguments.sim_algorithm,
        faults=arguments.sim_fault,
        lifelike=arguments.sim_lifelike,
        unit=arguments.sim_unit,
        after=After.given(arguments.after, arguments.keep, arguments.reason),
    )
    return summary.exit_status


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--unattended", action="store_true", help="run what needs no person; leave the rest for resume")
    parser.add_argument("--fail-fast", action="store_true", help="stop after the first test that does not pass")
    parser.add_argument(
        "--jobs", type=int, default=1, metavar="N", help="simulate N tests at once, with the same results (only on sim)"
    )
    parser.add_argument("--junit", metavar="FILE", help="also write the verdicts as JUnit XML")
    parser.add_argument("--webhook", metavar="URL", help="post JSON here at a failure, a waiting prompt and the end")


def run_options_from(arguments: argparse.Namespace, retry: bool = False) -> RunOptions:
    observers = [terminal_observer()]
    if arguments.junit:
        observers.append(JUnitFile(arguments.junit))
    if arguments.webhook:
        observers.append(Webhook(arguments.webhook))
    return RunOptions(arguments.unattended, arguments.fail_fast, retry, observers, arguments.jobs)

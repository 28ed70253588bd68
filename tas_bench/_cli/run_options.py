"""The options that `run` and `resume` share, and their exit status."""

import argparse

from tas_bench._campaign.options import RunOptions
from tas_bench._model.base import Verdict
from tas_bench._model.summary import Summary
from tas_bench._observers.junit import JUnitFile
from tas_bench._observers.terminal import terminal_observer
from tas_bench._observers.webhook import Webhook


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


def exit_status(summary: Summary) -> int:
    has_ended_well = not (summary.stopped_because or summary.unsafe)
    return Verdict.worst(summary.verdict, Verdict.PASS if has_ended_well else Verdict.INVALID).exit_status

"""`tas-bench verify`.

It exits with 0 if everything agrees with `summary.json`, whatever the verdicts are. Otherwise it names each difference,
missing file or extra file, and exits with 1. If it finds only files that another program is using, it exits with 3.
"""

import argparse
from pathlib import Path

from tas_bench._base.wording import counted, printable
from tas_bench._model.base import Verdict
from tas_bench._storage.verifying import verify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="the run's folder")


def run(arguments: argparse.Namespace) -> int:
    found = verify(arguments.folder)
    for line in (*found.notes, *found.differences):
        print(printable(line))
    if found.only_in_use:
        print(f"Not verified yet: {counted(len(found.differences), 'file')} in use. Nothing else differs.")
        return Verdict.INVALID.exit_status
    if found.differences or found.summary is None:
        print(f"Not verified: {counted(len(found.differences), 'difference')}.")
        return 1
    summary = found.summary
    if summary.kept or summary.rejudged or summary.superseded or summary.standing_failures:
        print("The copies of the earlier runs, in earlier/, were verified too.")
    state = ("" if summary.finished else "unfinished ") + ("simulated " if summary.simulated else "")
    print(
        f"Verified: the digests and recomputed verdicts of {counted(found.attempt_count, 'attempt')} agree with "
        f"summary.json. The {state}run's verdict is {summary.verdict}."
    )
    return 0

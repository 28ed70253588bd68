"""`tas-bench package`.

The ZIP file holds the report in three formats, each run's stored files, every attempt's samples as CSV, the logs of
`[[external]]`, and a `README.txt` that says how to verify them. The runs' folders are not changed. A run that does not
verify is refused. The result, and anything that keeps the report from being filed, go to standard error.
"""

import argparse
import sys
from pathlib import Path

from tas_bench._base.wording import printable
from tas_bench._cli.report import add_lab_arguments, lab_files_from
from tas_bench._procedures.reporting import write_package


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", metavar="RUN", type=Path, nargs="+", help="the folders of runs of one device")
    parser.add_argument("--out", required=True, type=Path, metavar="FILE.zip", help="the file to write")
    add_lab_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    published = write_package(arguments.folders, arguments.out, lab_files_from(arguments))
    print(published.describe(), file=sys.stderr)
    print(printable(str(arguments.out)))
    return 0

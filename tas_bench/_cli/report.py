"""`tas-bench report`."""

import argparse
import sys
from pathlib import Path

from tas_bench._base.wording import printable
from tas_bench._procedures.reporting import write_report
from tas_bench._report import FORMATS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folders", metavar="DIR", type=Path, nargs="+", help="runs of one device; the report goes into the first"
    )
    parser.add_argument(
        "--format", default=",".join(FORMATS), metavar="FORMAT[,FORMAT]", help="html, pdf or docx (default: all three)"
    )
    parser.add_argument(
        "--details", type=Path, metavar="FILE.toml", help="what only the lab knows; see docs/how-to/report.md"
    )
    add_font_argument(parser)


def add_font_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--font",
        metavar="NAME|FILE",
        help="a font for names in Chinese or another script that ours lacks (default: from the system's fonts)",
    )


def run(arguments: argparse.Namespace) -> int:
    published = write_report(arguments.folders, arguments.format, arguments.details, arguments.font)
    print(published.describe(), file=sys.stderr)
    for file in published.files:
        print(printable(str(file)))
    return 0

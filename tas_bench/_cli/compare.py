"""`tas-bench compare`."""

import argparse
import sys
from pathlib import Path

from tas_bench._base.wording import printable
from tas_bench._cli.options import add_device_arguments, device_from
from tas_bench._cli.report import add_font_argument
from tas_bench._procedures.reporting import write_comparison
from tas_bench._report import FORMATS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_device_arguments(parser)
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="where to write the comparison")
    parser.add_argument("--format", default=",".join(FORMATS), metavar="FORMAT[,FORMAT]", help="default: html,pdf,docx")
    add_font_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    published = write_comparison(device_from(arguments), arguments.out, arguments.format, arguments.font)
    document = published.document
    lines = [f"{document.title}: {document.result}.", *(f"  {obstacle}" for obstacle in document.obstacles)]
    lines += [f"  {table} {', '.join(keys)}" for table, keys in document.missing.items()]
    lines += filter(None, [published.font_warning])
    print(printable("\n".join(lines)), file=sys.stderr)
    for file in published.files:
        print(printable(str(file)))
    return 0

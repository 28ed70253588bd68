"""`tas-bench report`.

It replaces an earlier report. The files' paths go to standard output. The result, and anything that keeps the report
from being filed, go to standard error. The exit status is 0 if the report was written, whatever its result is.
The JSON has `result`, `obstacles` to filing, the `missing` keys of each table of the details, and `files`.

A plot divides its trace into 768 to 1,536 slices of time. Each slice keeps its lowest and its highest value, so a
single high or lost sample shows. The lines differ in dash or shade, for printing in greyscale. Pages are US Letter,
or A4 if the template's are.

The PDF uses Arial or Liberation Sans if one is installed, and otherwise DejaVu Sans. It embeds Noto Sans CJK for
Chinese, Japanese and Korean, with the Japanese forms of shared characters. That font comes from the package
`noto-cjk-sans-jp-regular`. The font's makers do not publish this package, so its version is pinned. Other scripts use
the system's fonts, and the terminal names any character that no font has.

The DOCX takes its looks from named styles, and embeds no font. Answer Yes when Word offers to update the page numbers
of its contents. It has been checked in LibreOffice, but not in Word.
"""

import argparse
import json
import sys
from pathlib import Path

from tas_bench._base.wording import printable
from tas_bench._procedures.reporting import write_report
from tas_bench._report import FORMATS, LabFiles


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folders", metavar="DIR", type=Path, nargs="+", help="runs of one device; the report goes into the first"
    )
    parser.add_argument(
        "--format", default=",".join(FORMATS), metavar="FORMAT[,FORMAT]", help="html, pdf or docx (default: all three)"
    )
    add_lab_arguments(parser)
    parser.add_argument("--json", action="store_true", help="write the result and what is missing as JSON")


def add_lab_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--details", type=Path, metavar="FILE.toml", help="a file of the details that only the lab knows"
    )
    parser.add_argument("--template", type=Path, metavar="FILE.docx", help="write the DOCX into the lab's own document")
    add_font_argument(parser)


def lab_files_from(arguments: argparse.Namespace) -> LabFiles:
    return LabFiles(arguments.details, arguments.font, arguments.template)


def add_font_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--font",
        metavar="NAME|FILE",
        help="a font for names in Chinese or another script that ours lacks (default: from the system's fonts)",
    )


def run(arguments: argparse.Namespace) -> int:
    published = write_report(arguments.folders, arguments.format, lab_files_from(arguments))
    print(published.describe(), file=sys.stderr)
    document, files = published.document, list(map(str, published.files))
    if arguments.json:
        said = {"result": document.result, "obstacles": document.obstacles, "missing": document.missing, "files": files}
        print(json.dumps(said, indent=2))
    else:
        print(printable("\n".join(files)))
    return 0

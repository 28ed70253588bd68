"""`tas-bench safe`.

It needs only the bench file, and acts on every instrument in it, also while a run holds them. It does not stop that
run. It exits with 0, or with 3 if a step failed. If only a person can switch TAS on, it asks at the terminal, and with
no terminal it exits with 3. If the bench file's `visa_library` cannot be loaded, it says so and uses pyvisa-py.
"""

import argparse

from tas_bench._base.wording import printable
from tas_bench._campaign.safety import safe


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--bench", required=True, metavar="B", help="the bench file")


def run(arguments: argparse.Namespace) -> int:
    names = ", ".join(safe(arguments.bench)) or "no instrument is left from a simulated run"
    print(printable(f"The bench is safe: motion stopped, RF off and TAS on ({names})."))
    return 0

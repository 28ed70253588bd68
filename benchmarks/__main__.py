"""Measures the figures of the page on performance, and prints them. Exits with 1 if a target is missed."""

import argparse
import contextlib
import importlib.metadata
import os
import platform
import re
import sys
from pathlib import Path

import psutil

from benchmarks import commands, environments, evaluate, hunt, night, recording, reports, sensors
from benchmarks.measuring import ROOT, Size, run

ROWS = {
    "campaign": commands.campaign,
    "demo": reports.demo,
    "long-report": reports.long_report,
    "recording": recording.recording,
    "sensors": sensors.sensors,
    "night": night.night,
    "evaluate": evaluate.evaluate,
    "hunt": hunt.hunt,
    "plan": commands.plan,
    "help": commands.help_text,
    "installation": reports.installation,
}
_PAGE = ROOT / "docs" / "explanations" / "performance.md"
_FIGURES = re.compile(r"(?<=<!-- figures -->\n).*(?=<!-- end of figures -->)", re.DOTALL)
_MET = {True: "yes", False: "**no**", None: ""}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"from {', '.join(ROWS)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="small sizes and one round, to try a change")
    parser.add_argument("--rounds", type=int, metavar="N", help="how many runs make a median (default: 3)")
    parser.add_argument("--write", action="store_true", help="put the table into docs/explanations/performance.md")
    parser.add_argument("--prepare", action="store_true", help="only install the newest peers and our first release")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"there is no row {min(unknown)}: choose from {', '.join(ROWS)}")
    if arguments.rounds is not None and arguments.rounds < 1:
        parser.error("--rounds must be 1 or more")
    if arguments.write and (arguments.rows or arguments.quick):
        parser.error("--write needs every row at its full size")
    # A row that needs an environment makes it. For some rows alone, the others are not worth the wait.
    for name in environments.NAMES if arguments.prepare or not arguments.rows else ():
        (environments.prepare if arguments.prepare else environments.python_of)(name)
    if arguments.prepare:
        return 0

    run(sys.executable, "-m", "compileall", "-q", "tas_bench", "drivers", "scenarios", "simulators")
    size = Size(arguments.quick, arguments.rounds or (1 if arguments.quick else 3))
    lines = [_describe_machine(size), "", "| Work | Measured | Target | Met |", "|---|---|---|---|"]
    print(*lines, sep="\n", flush=True)
    missed = False
    for name in arguments.rows or ROWS:
        for figure in ROWS[name](size):
            lines.append(f"| {figure.work} | {figure.measured} | {figure.target} | {_MET[figure.met]} |")
            print(lines[-1], flush=True)
            missed |= figure.met is not None and not figure.met
    if arguments.write:
        page = _FIGURES.sub(lambda _: "\n".join(lines) + "\n", _PAGE.read_text(encoding="utf-8"))
        _PAGE.write_text(page, encoding="utf-8", newline="\n")
    return int(missed)


def _describe_machine(size):
    processor, versions = platform.processor() or platform.machine(), [f"Python {platform.python_version()}"]
    with contextlib.suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            processor = found[1]
    versions += [f"{package} {importlib.metadata.version(package)}" for package in ("numpy", "h5py", "pyarrow")]
    versions += [
        f"{peer} {environments.version_of(peer)}" for peer in environments.PEERS if environments.is_ready(peer)
    ]
    commit = run("git", "rev-parse", "--short", "HEAD").output.strip()
    return (
        f"Commit {commit}. {processor}, {os.cpu_count()} cores, {platform.system()}; {', '.join(versions)}. "
        f"Rounds: {size.rounds}. Other work at the start: {psutil.cpu_percent(1):.0f}% of the machine."
        f"{' Quick sizes, for which the targets are not meant.' * size.quick}"
    )


if __name__ == "__main__":
    sys.exit(main())

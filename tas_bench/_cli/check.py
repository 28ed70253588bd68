"""`tas-bench check`."""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path

from tas_bench._base.wording import counted, describe_duration, printable
from tas_bench._campaign.signals import interrupts_through
from tas_bench._check.findings import Finding
from tas_bench._check.procedure import check_bench
from tas_bench._cli.bench_options import add_bench_argument, open_bench
from tas_bench._cli.device_options import add_device_arguments, device_from
from tas_bench._cli.procedure_options import add_procedure_argument
from tas_bench._model.base import Verdict
from tas_bench._procedures.finding import find_procedure


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_device_arguments(parser)
    add_procedure_argument(parser)
    add_bench_argument(parser)
    parser.add_argument("--out", type=Path, default=Path(), metavar="DIR", help="where the run will write (default: .)")
    parser.add_argument("--json", action="store_true", help="write the findings as JSON")


def run(arguments: argparse.Namespace) -> int:
    device, procedure = device_from(arguments), find_procedure(arguments.procedure)
    stream = sys.stderr if arguments.json else sys.stdout

    def show(finding: Finding) -> None:
        status = "FAILED" if finding.status == "failed" else finding.status
        line = f"{status:8}{finding.check:15}{finding.subject}: {finding.text}"
        print(printable(line + (f"\n{'':23}-> {finding.advice}" if finding.advice else "")), file=stream, flush=True)

    with open_bench(arguments.bench, device) as bench, interrupts_through(bench.equipment.clock):
        equipment = bench.equipment
        bench.follow(device, procedure.rulebook)
        findings = check_bench(device, procedure, equipment, arguments.out, show)
        duration_s = equipment.clock.now_s()
        simulated = equipment.bench.simulated or any(identity.simulated for identity in equipment.identities.values())
    counts = Counter(finding.status for finding in findings)
    print(
        f"\nThe {'simulated ' if simulated else ''}bench is {'NOT ready' if counts['failed'] else 'ready'}: "
        f"{counts['ok']} ok, {counts['failed']} failed, {counted(counts['warning'], 'warning')}, "
        f"{counts['skipped']} skipped, in {describe_duration(duration_s)}.",
        file=stream,
    )
    if arguments.json:
        checks = [finding.model_dump() for finding in findings]
        print(json.dumps({"ready": not counts["failed"], "simulated": simulated, "checks": checks}, indent=2))
    return Verdict.ERROR.exit_status if counts["failed"] else 0

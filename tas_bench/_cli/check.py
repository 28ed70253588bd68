"""`tas-bench check`.

It exits with 0 if no check failed, and otherwise with 3. The JSON has `ready`, `simulated` and `checks`. Each check has
`status` (`ok`, `warning`, `failed` or `skipped`), `check`, `subject`, `text` and `advice`.

The bundle is also written if the check fails or is interrupted. It replaces only an earlier bundle. It holds:

- `check.json`: the lines of the check.
- `traffic.jsonl` and `calls.jsonl`: every message, and what was asked of each SCPI driver.
- `identities.json` and `versions.json`: the instruments, the software and the system.
- `bench.json` and `configurations.json`: the bench file without `[lab]` and the webhook's address, and the device
  table.
"""

import argparse
import json
import sys
from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from tas_bench._base.wording import counted, describe_duration, printable
from tas_bench._bench.opening import open_bench
from tas_bench._campaign.safety import instruments_held
from tas_bench._campaign.signals import interrupts_through
from tas_bench._check.bundle import bundling
from tas_bench._check.findings import Finding
from tas_bench._check.procedure import check_bench
from tas_bench._cli.options import (
    add_bench_argument,
    add_device_arguments,
    add_procedure_argument,
    add_shortest_argument,
    device_from,
)
from tas_bench._model.base import Verdict
from tas_bench._procedures.finding import find_procedure


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_device_arguments(parser)
    add_procedure_argument(parser)
    add_shortest_argument(parser)
    add_bench_argument(parser)
    parser.add_argument("--out", type=Path, default=Path(), metavar="DIR", help="where the run will write (default: .)")
    parser.add_argument("--json", action="store_true", help="write the findings as JSON")
    parser.add_argument(
        "--bundle", type=Path, metavar="FILE.zip", help="pack the traffic, identities and versions, with keys masked"
    )


def run(arguments: argparse.Namespace) -> int:
    device, procedure = device_from(arguments), find_procedure(arguments.procedure, arguments.shortest)
    stream = sys.stderr if arguments.json else sys.stdout
    result: dict[str, Any] = {"ready": False, "simulated": False, "checks": []}

    def show(finding: Finding) -> None:
        result["checks"].append(finding.model_dump())
        identities = equipment.identities.values()
        result["simulated"] = equipment.bench.simulated or any(identity.simulated for identity in identities)
        status = "FAILED" if finding.status == "failed" else finding.status
        line = f"{status:8}{finding.check:15}{finding.subject}: {finding.text}"
        print(printable(line + (f"\n{'':23}-> {finding.advice}" if finding.advice else "")), file=stream, flush=True)

    with (
        open_bench(arguments.bench, device) as bench,
        instruments_held(bench, "tas-bench check"),
        interrupts_through(bench.equipment.clock) as stop,
        bench.desk.open_to_console(None, stop),
    ):
        equipment = bench.equipment
        bench.follow(device, procedure.rulebook)
        with bundling(arguments.bundle, device, equipment, result) if arguments.bundle else nullcontext():
            counts = Counter(item.status for item in check_bench(device, procedure, equipment, arguments.out, show))
            result["ready"] = not counts["failed"]
        duration_s = equipment.clock.now_s()
    print(
        f"\nThe {'simulated ' if result['simulated'] else ''}bench is {'NOT ready' if counts['failed'] else 'ready'}: "
        f"{counts['ok']} ok, {counts['failed']} failed, {counted(counts['warning'], 'warning')}, "
        f"{counts['skipped']} skipped, in {describe_duration(duration_s)}.",
        file=stream,
    )
    if arguments.bundle:
        print(f"Wrote {arguments.bundle}.", file=stream)
    if arguments.json:
        print(json.dumps(result, indent=2))
    return Verdict.ERROR.exit_status if counts["failed"] else 0

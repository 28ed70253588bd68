"""Whether the results will fit."""

import shutil
import tempfile
from pathlib import Path

from tas_bench._bench.equipment import Equipment
from tas_bench._check.findings import Findings
from tas_bench._model.plan import CampaignPlan

_BYTES_PER_SAMPLE = 16
# Two queries and their replies, as lines of traffic.jsonl.
_TRAFFIC_BYTES_PER_POLL = 600
_SPARE_BYTES = 200e6


def check_disk(folder: Path, plan: CampaignPlan, equipment: Equipment, findings: Findings) -> None:
    run = equipment.bench.run
    bytes_per_s = _TRAFFIC_BYTES_PER_POLL / run.poll_interval_s
    for meter in equipment.meters.values():
        interval_s = meter.interval_s(run.aperture_s)
        poll_s = run.poll_interval_s if meter.gapless else interval_s
        bytes_per_s += _BYTES_PER_SAMPLE / interval_s + _TRAFFIC_BYTES_PER_POLL / poll_s
    needed = bytes_per_s * sum(test.estimated_duration_s for test in plan.tests) * (1 + run.retries) + _SPARE_BYTES
    folder = folder.absolute()
    try:
        existing = next((path for path in (folder, *folder.parents) if path.exists()), folder)
        with tempfile.TemporaryFile(dir=existing):
            free = shutil.disk_usage(existing).free
    except OSError as error:
        text = f"cannot be written: {error.strerror or error}"
        findings.add("failed", "disk", str(folder), text, "Choose another folder with --out.")
        return
    text = f"{free / 1e9:.1f} GB free, and about {needed / 1e9:.1f} GB needed if every test is retried"
    if free >= needed:
        findings.add("ok", "disk", str(folder), text)
    else:
        findings.add("failed", "disk", str(folder), text, "Free some space, or choose another folder with --out.")

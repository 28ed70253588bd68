"""The checks, in order.

- **plan** fails if the bench cannot run a planned test. A bench with no SAR system, or with no ports, gets a warning.
- **loss file** warns of the columns of a loss file that were not used, and of its hidden rows.
- **disk** fails if the folder cannot be written, or would not hold the campaign with every retry.
- **VISA** fails if the library of `visa_library` cannot be loaded.
- **identity** fails if an instrument does not answer, is the wrong model, or has an address that the library cannot
  open.
- **calibration** warns if `calibration_due` is in the past.
- **samples** counts each meter's samples for 15 s. It fails if more than one sample and 0.2 % are missing. A sampled
  meter is allowed 2 %.
- **zero** reads each sensor with the RF off. It fails if a mean over one second is further from zero than 0.1 % of the
  lowest limit. A run could then not tell silence from a low request.
- **probe** fails if the SAR probe cannot be zeroed with the RF off.
- **device control** fails if a step or its read-back fails. The operator is not asked for a restart.
- **call** fails if a configuration of the plan gets no call. Those of SAR tests are called over the cables, if the
  bench has cables.
- **hand-over** and **drop** fail if one that a test needs does not work. They warn if it takes longer than a test
  allows. One that the operator makes is skipped.
- **level** measures the maximum with TAS off. It fails if that is further from P_max,nom than the tolerance, or 0.5 dB
  if that is more. It warns above 1.5 dB.
- **power steps** requests 7 and 13 dB under the lower of the limit and the maximum. It fails if a request is missed by
  over 1.5 dB, or for GSM by over `request_margin_db`.
- **power climbs** fails if the power stays over 1 dB under its maximum after TAS has released it. See below.
- **pair** makes a call with two radios. It fails if a radio misses its request by over 1.5 dB, or if the second cannot
  end and come back alone. It warns if a radio stays over 1.5 dB under its maximum.
- **duty cycle** measures with samples of 0.1 ms. It fails if the result is over 0.5 dB from the table's. It is skipped
  with a sampled meter.
- **airtime** measures the packets of Wi-Fi or Bluetooth at full load. It fails under 85 % of the table's duty cycle.
- **traffic** fails if nothing arrives from the device.
- **floor** reads the sensors with the device joined and idle. It fails if the access point leaks too much.
- **sensor** fails if a port's signal reaches no sensor, or the wrong one.
- **robot** fails if the probe cannot be brought down on each corner of the scan areas.
- **SAR reading** takes the best of nine points in the scan area, scaled to P_limit,nom. It fails if that is too near
  the noise for a reference. It warns if that differs from the table's SAR by a factor of ten. With `external`, the
  operator records one burst, and the export must show it. It is skipped if nobody can move the device.
- **assumption** fails if something that a driver takes on trust was tried and does not hold. An assumption that was not
  tried is shown as skipped, with advice on how to confirm it.
- **error queue** fails if an instrument holds an error at the end. It warns of errors from before the check.
- **link** warns if a link broke and came back.
- **safe state** fails if something could not be switched off, stopped or restored.

## Whether the power climbs again

A call box must ask for the maximum without end. If its request ends while TAS holds the power down, the device stays
low, and a faulty device could pass. So `check` turns TAS on, and waits up to one window for the power to fall. It asks
for the maximum again, waits 10 s, and turns TAS off. The power must then return with no new request.

This is done once for each call box and each technology except GSM. It needs a configuration whose maximum is at least 2
dB over its limit. It is skipped if TAS never holds the power down, or if switching TAS ends the call.
"""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from tas_bench._base.wording import counted
from tas_bench._bench.equipment import Equipment
from tas_bench._check.assumptions import AssumptionChecks
from tas_bench._check.control import Control
from tas_bench._check.findings import Finding, Findings
from tas_bench._check.instruments import check_error_queues, open_instruments
from tas_bench._check.ports import PortReader
from tas_bench._check.radio import RadioChecks
from tas_bench._check.samples import count_samples, zero_probe
from tas_bench._check.sar_reading import check_robot, check_sar_reading
from tas_bench._check.visits import visits_for
from tas_bench._model.bench import Bench
from tas_bench._model.device import Device
from tas_bench._model.plan import CampaignPlan
from tas_bench._observers.outcome import advice_if_unsafe
from tas_bench._planner.choice import Procedure
from tas_bench._planner.planning import make_plan

_BYTES_PER_SAMPLE = 16
# Two queries and their replies, as lines of traffic.jsonl.
_TRAFFIC_BYTES_PER_POLL = 600
_SPARE_BYTES = 200e6


def check_bench(
    device: Device,
    procedure: Procedure,
    equipment: Equipment,
    folder: Path,
    on_finding: Callable[[Finding], None] = lambda finding: None,
) -> list[Finding]:
    """Make every check. It goes on after a failure wherever it can, and leaves the bench safe however it ends."""
    findings = Findings(on_finding)
    link_faults: list[str] = []
    equipment.on_link_fault = link_faults.append
    plan = make_plan(device, procedure, equipment)
    _check_plan(plan, equipment, findings)
    check_loss_files(equipment.bench, findings)
    check_disk(folder, plan, equipment, findings)
    try:
        open_instruments(equipment, findings)
        _make_safe(equipment, findings)
        meters = (name for name in equipment.meters if name in equipment.identities)
        reader = PortReader(equipment, {name for name in meters if count_samples(equipment, name, device, findings)})
        zero_probe(equipment, device, findings)
        control, assumptions = Control(equipment, device, findings), AssumptionChecks(equipment, findings)
        radio = RadioChecks(equipment, procedure.rulebook, control, reader, assumptions, findings)
        with findings.concerning(equipment.control_name):
            radio.check(visits_for(plan, procedure.rulebook, device, equipment))
        check_robot(equipment, findings)
        check_sar_reading(plan, device, equipment, control, findings, radio.placed)
        assumptions.report()
        check_error_queues(equipment, findings)
        if link_faults:
            text = f"{counted(len(link_faults), 'fault')} during the check, first: {link_faults[0]}"
            findings.add("warning", "link", "bench", text, "Check that cable or network, or raise timeout_s.")
    finally:
        if _make_safe(equipment, findings):
            findings.add("ok", "safe state", "bench", "RF off, motion stopped and TAS on, for all that answered")
    return findings.all


def _make_safe(equipment: Equipment, findings: Findings) -> bool:
    failures = equipment.make_safe()
    for failure in failures.values():
        findings.add(
            "failed",
            "safe state",
            "bench",
            failure,
            f"{advice_if_unsafe(next(iter(equipment.bench.sources), None))}. If that fails too, do it by hand.",
        )
    return not failures


def _check_plan(plan: CampaignPlan, equipment: Equipment, findings: Findings) -> None:
    blocked: dict[tuple[str, str], list[str]] = {}
    for test in plan.tests:
        if test.obstacle:
            blocked.setdefault((test.measurement, test.obstacle), []).append(test.id)
    able = sum(test.obstacle is None for test in plan.tests)
    if able:
        findings.add("ok", "plan", "bench", f"can run {able} of {counted(len(plan.tests), 'test')}")
    for (measurement, obstacle), ids in blocked.items():
        # A bench that is built for one measurement alone is not broken.
        is_meant = bool(equipment.bench.ports) if measurement == "conducted" else equipment.bench.sar is not None
        findings.add(
            "failed" if is_meant or not able else "warning",
            "plan",
            "bench",
            f"cannot run {', '.join(ids)}: {obstacle}",
            "Complete the bench file, or run these on another bench.",
        )


def check_loss_files(bench: Bench, findings: Findings) -> None:
    for antenna, port in bench.ports.items():
        to_sensors = (sensor.meter_loss_db for sensor in port.all_sensors)
        losses = (*to_sensors, port.base_station_loss_db, *port.base_station_losses_db.values())
        for remark in dict.fromkeys(remark for loss in losses for remark in loss.remarks):
            findings.add("warning", "loss file", antenna, remark, "Make sure that the right loss was read.")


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

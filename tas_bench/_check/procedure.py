"""The checks, in order."""

from collections.abc import Callable
from pathlib import Path

from tas_bench._base.wording import counted
from tas_bench._bench.equipment import Equipment
from tas_bench._check.assumptions import AssumptionChecks
from tas_bench._check.control import Control
from tas_bench._check.disk import check_disk
from tas_bench._check.findings import Finding, Findings
from tas_bench._check.instruments import check_error_queues, open_instruments
from tas_bench._check.ports import PortReader
from tas_bench._check.radio import RadioChecks
from tas_bench._check.robot import check_robot
from tas_bench._check.samples import count_samples, zero_probe
from tas_bench._check.sar_reading import check_sar_reading
from tas_bench._check.visits import visits_for
from tas_bench._model.device import Device
from tas_bench._model.plan import CampaignPlan
from tas_bench._planner.choice import Procedure
from tas_bench._planner.planning import make_plan


def check_bench(
    device: Device,
    procedure: Procedure,
    equipment: Equipment,
    folder: Path,
    on_finding: Callable[[Finding], None] = lambda finding: None,
) -> list[Finding]:
    """Goes on after a failure wherever it can, and leaves the bench safe however it ends."""
    findings = Findings(on_finding)
    link_faults: list[str] = []
    equipment.on_link_fault = link_faults.append
    plan = make_plan(device, procedure, equipment)
    _check_plan(plan, equipment, findings)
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
        findings.add("failed", "safe state", "bench", failure, "See to it by hand: RF off, robot stopped, TAS on.")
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

"""The checks, in order."""

from collections.abc import Callable
from functools import partial
from itertools import groupby
from pathlib import Path

from tas_bench._base.wording import counted
from tas_bench._bench.equipment import Equipment
from tas_bench._check.calls import CallChecks
from tas_bench._check.control import Control
from tas_bench._check.disk import check_disk
from tas_bench._check.findings import Finding, Findings
from tas_bench._check.instruments import check_error_queues, open_instruments
from tas_bench._check.powers import PowerChecks
from tas_bench._check.robot import check_robot
from tas_bench._check.samples import count_samples, zero_probe
from tas_bench._check.visits import Visit, visits_for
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
        frequency_hz = device.configurations[0].frequency_mhz * 1e6
        meters = (name for name in equipment.meters if name in equipment.identities)
        working_meters = {name for name in meters if count_samples(equipment, name, frequency_hz, findings)}
        zero_probe(equipment, device, findings)
        _check_radio(
            device, visits_for(plan, procedure.rulebook, device, equipment), working_meters, equipment, findings
        )
        check_robot(equipment, findings)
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


def _check_radio(
    device: Device, visits: list[Visit], working_meters: set[str], equipment: Equipment, findings: Findings
) -> None:
    if equipment.control_name not in equipment.identities:
        findings.add("skipped", "call", "all", "the device cannot be controlled")
        return
    control, calls = Control(equipment, device, findings), CallChecks(equipment, findings)
    control.try_restart()
    if not equipment.bench.rules.level_check:
        advice = "Without it, a wrong loss in the shared cable goes unseen. Remove level_check = false from [rules]."
        findings.add("warning", "level", "all", "the level check is waived", advice)
    checks_levels = equipment.bench.rules.level_check and any(map(calls.can_reach, visits))
    tas_is_off = checks_levels and control.try_to("tas-off")
    powers = PowerChecks(equipment, findings, working_meters, tas_is_off)
    for index, (setup, group) in enumerate(groupby(visits, lambda visit: visit.setup)):
        with findings.trying("cabling", "bench", "Check the cables."):
            if index or not setup.fixed:
                equipment.operator.ask(setup.prompt)
            for visit in group:
                if not calls.can_reach(visit):
                    findings.add("skipped", "call", visit.row.name, f"{visit.station} does not answer")
                elif not control.try_to_enter(visit.row):
                    findings.add("skipped", "call", visit.row.name, "the device could not be set for it")
                else:
                    calls.visit(visit, partial(powers.visit, visit))
    powers.report_sensors()
    if checks_levels:
        control.try_to("tas-on")

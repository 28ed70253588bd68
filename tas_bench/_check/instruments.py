"""The VISA library, and the instruments' identities, options, calibration dates and error queues."""

from importlib.metadata import version

import pyvisa

from tas_bench._bench.equipment import Equipment
from tas_bench._check.findings import Findings
from tas_bench._link.addresses import address_problem, link_advice
from tas_bench._link.scpi import ScpiDriver
from tas_bench._link.transport import library_path


def open_instruments(equipment: Equipment, findings: Findings) -> None:
    """Open every instrument. Those that answer are then in `equipment.identities`."""
    library = equipment.bench.visa_library
    has_visa = check_library(library, findings)
    for name, driver in equipment.drivers.items():
        address = driver.settings.address if isinstance(driver, ScpiDriver) else None
        if address and not has_visa:
            findings.add("skipped", "identity", name, "there is no VISA library")
        elif address and (problem := address_problem(address, library)):
            findings.add("failed", "identity", name, *problem)
        else:
            with findings.trying("identity", name, link_advice(address, library)):
                equipment.open(name, patience_s=0)
                _describe(equipment, name, findings)
    _check_duplicates(equipment, findings)


def check_error_queues(equipment: Equipment, findings: Findings) -> None:
    for name in equipment.identities:
        driver = equipment.drivers[name]
        if not isinstance(driver, ScpiDriver) or not driver.error_query:
            continue
        with findings.trying("error queue", name, "Check the link."):
            if errors := equipment.do(name, driver.errors, patience_s=0):
                advice = "Find these errors in the instrument's manual."
                findings.add("failed", "error queue", name, "; ".join(errors[:5]), advice)
            else:
                findings.add("ok", "error queue", name, "empty at the end of the check")


def _describe(equipment: Equipment, name: str, findings: Findings) -> None:
    record = equipment.record_of(name)
    identity = record.identity
    parts = (
        f"{identity.manufacturer} {identity.model}".strip() or record.driver,
        identity.serial_number and f"serial number {identity.serial_number}",
        identity.firmware and f"firmware {identity.firmware}",
        identity.options and f"options {' '.join(identity.options)}",
    )
    findings.add("ok", "identity", name, ", ".join(part for part in parts if part))
    if isinstance(driver := equipment.drivers[name], ScpiDriver) and (errors := driver.errors_on_opening):
        advice = (
            "These errors are from before this check. If they come back, another program may be using the instrument."
        )
        findings.add("warning", "error queue", name, f"held {'; '.join(errors[:5])}", advice)
    if record.calibration_due and record.calibration_due < equipment.clock.utc_now().date():
        advice = "Have it calibrated, or correct calibration_due in the bench file."
        findings.add("warning", "calibration", name, f"was due on {record.calibration_due}", advice)


def _check_duplicates(equipment: Equipment, findings: Findings) -> None:
    first_names: dict[tuple[str, str], str] = {}
    for name in equipment.meters:
        identity = equipment.identities.get(name)
        # Two channels of one meter may share it, as long as they are asked different things.
        if identity and identity.serial_number and equipment.meters[name].gapless:
            first = first_names.setdefault((identity.model, identity.serial_number), name)
            if first != name:
                advice = "Give each sensor its own address."
                findings.add("failed", "identity", name, f"is the same sensor as {first}", advice)


def check_library(library: str, findings: Findings) -> bool:
    try:
        path = library_path(library)
    except Exception as error:
        advice = 'Install that library, or set visa_library = "@py" for instruments on the network.'
        findings.add("failed", "VISA", library, f"cannot be loaded: {' '.join(str(error).split())}", advice)
        return False
    backend = f"pyvisa-py {version('pyvisa-py')}" if path == "py" else path
    findings.add("ok", "VISA", library, f"{backend}, through PyVISA {pyvisa.__version__}")
    return True

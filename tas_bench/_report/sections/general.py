"""The laboratory, the dates, the device and its TAS implementation."""

import re
from collections.abc import Collection
from datetime import UTC, timedelta

from tas_bench._base.wording import counted, describe_duration
from tas_bench._model.alike import VERSIONS
from tas_bench._model.base import Model
from tas_bench._model.configuration import RADIO_NAMES
from tas_bench._model.device import DeviceIdentity, TasImplementation
from tas_bench._model.lab import Lab
from tas_bench._model.parameters import describe_value
from tas_bench._report.details import overlaid
from tas_bench._report.draft import Draft
from tas_bench._report.model import Report

_LAB = {
    "name": "Name",
    "address": "Address",
    "ised_recognition": "ISED recognition",
    "accreditation": "Accreditation",
    "report_number": "Report number",
    "tested_by": "Tested by",
    "approved_by": "Approved by",
}
IDENTITY = {
    "manufacturer": "Manufacturer",
    "model": "Model",
    "description": "Description",
    "serial_number": "Serial number",
    "ised_certification_number": "ISED certification number",
    "fcc_id": "FCC ID",
    "hvin": "Hardware version (HVIN)",
    "fvin": "Firmware version (FVIN)",
    "pmn": "Product marketing name (PMN)",
    "hmn": "Host marketing name (HMN)",
}
_TAS = {"description": "Description", "chipset": "Chipset or module", "version": "TAS version"}
_PAUSES = (
    "The manufacturer declares that the algorithm may silence the transmitter for up to {:g} s during a call. Such a "
    "silence was counted as zero power. A longer silence was counted as unknown power."
)


def lab_of(report: Report) -> Lab:
    given = Lab(**report.details.lab.model_dump(exclude={"logo"}))
    return overlaid([*(run.manifest.bench.lab for run in report.runs), given])


def identity_of(report: Report) -> DeviceIdentity:
    stored = [run.manifest.device.identity for run in report.runs]
    units = ", ".join(dict.fromkeys(filter(None, (identity.serial_number for identity in stored))))
    return overlaid([*stored, DeviceIdentity(serial_number=units), report.details.identity])


def tas_of(report: Report) -> TasImplementation:
    return overlaid([*(run.manifest.device.tas for run in report.runs), report.details.tas])


def device_title(report: Report) -> str:
    return (identity_of(report).model or "").strip() or report.device.name


def evaluation_dates(report: Report) -> str:
    days = {
        (attempt.started_utc + timedelta(seconds=after_s)).astimezone(UTC).date().isoformat()
        for _, attempt in report.attempts
        for after_s in (0, 0 if report.run_of(attempt).simulated else attempt.duration_s)
    }
    return f"{' to '.join(dict.fromkeys([min(days), max(days)]))} (UTC)" if days else "No test was run"


def _band_number(band: str) -> int:
    return int(found[0]) if (found := re.search(r"\d+", band)) else 0


def general_information(draft: Draft, report: Report, without: Collection[str], new_page: bool = False) -> None:
    """Chapter 1. `without` names the keys that only another regulator asks for."""

    def facts(model: Model, table: str, names: dict[str, str], *more: tuple[str, str]) -> None:
        keys = [key for key in names if key not in without]
        draft.facts([*((names[key], draft.need(getattr(model, key), table, key)) for key in keys), *more])

    draft.heading("1", "General information", new_page=new_page)
    draft.heading("1a", "Test laboratory")
    facts(lab_of(report), "[lab]", _LAB)

    draft.heading("1b", "Evaluation dates")
    duration = describe_duration(sum(attempt.duration_s for _, attempt in report.attempts))
    clock = " On a simulated bench, that time may be virtual." if report.simulated else ""
    draft.say(
        "{}: {} in {} of test time.{}",
        evaluation_dates(report),
        counted(len(report.attempts), "attempt"),
        duration,
        clock,
    )

    ambient = report.details.ambient
    conditions = {
        "Ambient temperature": (ambient.temperature_c, "°C"),
        "Relative humidity": (ambient.humidity_percent, "%"),
    }
    if stated := [
        (name, f"{describe_value(value)} {unit}") for name, (value, unit) in conditions.items() if value is not None
    ]:
        draft.facts(stated)

    draft.heading("1c", "Device under test")
    bands: dict[str, dict[str, None]] = {}
    for row in report.device.configurations:
        technology, unit = (row.technology, "") if row.radio == "cellular" else (RADIO_NAMES[row.radio], " GHz")
        bands.setdefault(technology, {})[row.band + unit] = None
    listed = (f"{technology} {', '.join(sorted(its, key=_band_number))}" for technology, its in bands.items())
    facts(
        identity_of(report),
        "[identity]",
        IDENTITY,
        ("Name in the test records", report.device.name),
        ("Technologies and bands", "; ".join(listed)),
        ("Transmitting antennas", ", ".join(report.device.antennas)),
    )
    for radio in report.untested:
        draft.say("This report does not cover {}. {}", str(radio), radio.why)

    draft.heading("1d", "TAS implementation")
    pause_s = tas_of(report).longest_pause_s
    pauses = [("Pauses", _PAUSES.format(pause_s))] if pause_s else []
    facts(tas_of(report), "[tas]", _TAS, *pauses)
    for table, keys in VERSIONS.items():
        for key in keys:
            stored = (getattr(getattr(run.manifest.device, table), key) for run in report.runs)
            given, recorded = getattr(getattr(report.details, table), key), next(filter(None, stored), None)
            if given and recorded and given != recorded:
                words = (IDENTITY | _TAS)[key], recorded, given
                draft.say("{}: the runs recorded {}, and the laboratory has corrected that to {}.", *words)

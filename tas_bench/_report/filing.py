"""What keeps a report from being filed until the laboratory gives its reason."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from tas_bench._base.wording import counted, shortened
from tas_bench._model.base import Verdict, is_blank
from tas_bench._model.record import InstrumentRecord
from tas_bench._report.details import InstrumentDetails
from tas_bench._report.draft import toml_table
from tas_bench._report.model import Report
from tas_bench._report.sections.method import instruments_of


@dataclass(frozen=True)
class Deviation:
    """A fact that a reviewer would ask about, and where the details give its reason."""

    text: str
    table: str
    key: str
    reason: str | None

    @property
    def is_open(self) -> bool:
        return is_blank(self.reason)


def deviations(report: Report) -> list[Deviation]:
    return [*_overdue_calibrations(report), *_low_targets(report), *_untested_radios(report)]


def days_in_use(report: Report, item: InstrumentRecord) -> list[date]:
    """Two benches may give two instruments one name, so the serial number counts too."""
    return [
        (attempt.started_utc + timedelta(seconds=after_s)).date()
        for _, attempt in report.attempts
        for used in (attempt.header.instruments if attempt.header else ())
        if used.name == item.name and used.identity.serial_number in (item.identity.serial_number, "")
        # Calibrated again between two runs, it has a record for each.
        if used.calibration_due in (item.calibration_due, None) or item.name in report.details.instruments
        for after_s in (0, 0 if report.run_of(attempt).simulated else attempt.duration_s)
    ]


def _overdue_calibrations(report: Report) -> Iterator[Deviation]:
    for item in instruments_of(report):
        if item.calibration_due and item.calibration_due < (last := max(days_in_use(report, item), default=date.min)):
            given = report.details.instruments.get(item.name, InstrumentDetails())
            text = f"{item.name} was used on {last}, after its calibration expired on {item.calibration_due}."
            yield Deviation(text, toml_table("instruments", item.name), "overdue_reason", given.overdue_reason)


def _low_targets(report: Report) -> Iterator[Deviation]:
    targets = ((row, report.details.sar_target_of(row)) for row in report.device.configurations)
    low = [(row, target) for row, target in targets if target and target < row.ps_sar_w_per_kg]
    if low:
        row, target = max(low, key=lambda each: each[0].ps_sar_w_per_kg / each[1])
        text = (
            f"The SAR target is under the psSAR in {counted(len(low), 'configuration')}. It is furthest under in "
            f"{row.name}, with {target:g} W/kg against {row.ps_sar_w_per_kg:g} W/kg ({row.sar_mass_g} g)."
        )
        yield Deviation(text, "[waivers]", "sar_target", report.details.waivers.sar_target)


def _untested_radios(report: Report) -> Iterator[Deviation]:
    """The bench cannot know that a radio is outside the shared budget, so each one needs a reason or a result."""
    for radio in report.untested:
        if not any(each.verdict in (None, Verdict.PASS) for each in report.external_for(radio.name)):
            text = f"{radio.name} ({shortened(radio.bands)}) may share the budget, and was not tested."
            yield Deviation(text, "[waivers.radios]", radio.name, report.details.waivers.for_radio(radio.name))

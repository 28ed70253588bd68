"""`--details`: what only the lab knows, given after the run. Nothing in it can change a test's verdict."""

import datetime
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Annotated, Self, TypeVar

from pydantic import ConfigDict, Field, StringConstraints, model_validator

from tas_bench._base.wording import listed, suggestion
from tas_bench._inputs.toml_file import read_toml, validated
from tas_bench._model.base import Model, is_blank
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device, DeviceIdentity, TasImplementation
from tas_bench._model.lab import Lab, SarSystemCheck
from tas_bench._model.summary import RunManifest
from tas_bench._model.uncertainty import Uncertainty

_M = TypeVar("_M", bound=Model)
ALL_ROWS, ALL_10_G_ROWS = "default", "default_10g"
_Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
_Finite = Annotated[float, Field(allow_inf_nan=False, ge=-200, le=200)]


class LabDetails(Lab):
    """The laboratory (Annex B 1a)."""

    logo: _Words | None = None
    """An image for the first page. Like every path here, it is relative to the details file."""


class Ambient(Model):
    """The conditions in the laboratory. Give each as a number, or as a range such as "21 to 23"."""

    temperature_c: _Finite | _Words | None = None
    """The air's temperature."""
    humidity_percent: _Finite | _Words | None = None
    """The relative humidity."""


class PhotoDetails(Model):
    """A photograph of the device or the set-up."""

    file: _Words
    """An image, such as a JPEG or PNG file."""
    caption: _Words
    """What it shows."""


class Revision(Model):
    """One issue of the report. List the newest last."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    revision: _Words
    """Its number or letter."""
    date: datetime.date | _Words
    """The day of its issue."""
    description: _Words
    """What changed."""
    author: str | None = None
    """Who made the change."""


class External(Model):
    """A result for a radio that this bench did not test. The keys after `log` are the options of `evaluate`."""

    radio: _Words
    """The radio, as the report names it, such as 'Wi-Fi' or 'Millimetre waves'."""
    description: str | None = None
    """What was measured, where and by whom."""
    report: _Words | None = None
    """Another report that holds the result."""
    frequency_mhz: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    """The log's frequency. `window_s` must be the procedure's window there. Without it, the shortest applies."""
    log: _Words | None = None
    """A log of power or point SAR, which is judged and drawn."""
    limit_dbm: _Finite | None = None
    """P_limit,nom, frame-averaged."""
    max_dbm: _Finite | None = None
    """P_max,nom, frame-averaged. Without it, a log with gaps cannot pass."""
    tolerance_db: float = 0.0
    """Added to both."""
    loss_db: float = 0.0
    """The path loss to add."""
    duty_cycle: float = 1.0
    """Turns readings of burst power into frame averages."""
    sar_reference_w_per_kg: float | None = None
    """For point SAR: the reading at P_limit,nom."""
    window_s: float | None = None
    """The averaging time, if it is not 360 s."""
    silence_is_real: bool = False
    """You vouch that the device sent nothing where the log is silent."""
    power_columns: tuple[str | int, ...] = ()
    """The columns of the readings, by heading or number."""
    unit: str | None = None
    """Their unit."""
    time_column: str | int | None = None
    """The column of time."""
    time_unit: str | None = None
    """Its unit."""
    interval_s: float | None = None
    """The time between samples, if the log has no times."""
    sheet: str | None = None
    """The sheet of a workbook."""

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if not (self.log or self.report):
            raise ValueError("give a log to judge, or a report to cite")
        return self


class InstrumentDetails(Model):
    serial_number: str | None = None
    """The serial number of an instrument that does not report its own."""
    calibration_date: date | None = None
    """The day of its last calibration."""
    calibration_due: date | None = None
    """The day on which its calibration expires."""
    overdue_reason: str | None = None
    """Why its results stand, if it was used after that day."""


class StateDetails(Model):
    trigger: str | None = None
    """The mechanism, in your words."""
    description: str | None = None
    """What the state is for."""


class Justifications(Model):
    """Justifications that the report quotes. A waiver that removes a test belongs in the device file."""

    simultaneous_transmission: str | None = None
    """How simultaneous transmission is covered. It is needed unless a pair of radios was tested."""
    system_check: str | None = None
    """Where the SAR system check is, if it is that of the RF exposure brief."""
    sar_target: str | None = None
    """Why a SAR target may lie under its psSAR."""
    radios: dict[str, str] = {}
    """By the name of a radio that was not tested: why it needs no test, such as a budget of its own."""

    def for_radio(self, name: str) -> str | None:
        return next((reason for radio, reason in self.radios.items() if same_radio(radio, name)), None)


def same_radio(one: str, other: str) -> bool:
    """'wifi' is 'Wi-Fi'."""
    first, second = ("".join(filter(str.isalnum, name.casefold())) for name in (one, other))
    return first == second


class Details(Model):
    lab: LabDetails = LabDetails()
    identity: DeviceIdentity = DeviceIdentity()
    tas: TasImplementation = TasImplementation()
    states: dict[str, StateDetails] = {}
    """How the device enters each state. A proximity sensor belongs in the device file."""
    sar_target_w_per_kg: dict[str, Annotated[float, Field(gt=0)]] = {}
    """The SAR target where the device table gives none. Give it by configuration, or as `default` and `default_10g`."""
    waivers: Justifications = Justifications()
    instruments: dict[str, InstrumentDetails] = {}
    """Details of each instrument, by its name in the bench file."""
    system_checks: tuple[SarSystemCheck, ...] = ()
    uncertainty: Uncertainty = Uncertainty()
    ambient: Ambient = Ambient()
    photos: tuple[PhotoDetails, ...] = ()
    revisions: tuple[Revision, ...] = ()
    external: tuple[External, ...] = ()

    def sar_target_of(self, row: Configuration) -> float | None:
        keys = (row.name, ALL_10_G_ROWS if row.sar_mass_g == 10 else ALL_ROWS, ALL_ROWS)
        return row.sar_target_w_per_kg or next(filter(None, map(self.sar_target_w_per_kg.get, keys)), None)


def read_details(path: Path, manifests: Sequence[RunManifest]) -> Details:
    details = validated(Details, read_toml(path), str(path))
    device = manifests[-1].device
    known = {
        "states": [row.state for row in device.configurations],
        "sar_target_w_per_kg": [ALL_ROWS, ALL_10_G_ROWS, *(row.name for row in device.configurations)],
        "instruments": [name for manifest in manifests for name in manifest.bench.instruments],
    }
    problems = [
        f"{table}.{name}: is not in the run{suggestion(name, list(dict.fromkeys(names)))}"
        for table, names in known.items()
        for name in getattr(details, table)
        if name not in names
    ]
    untested = list(dict.fromkeys(row.radio for manifest in manifests for row in manifest.plan.not_covered))
    problems += [
        f"waivers.radios.{name}: is not among the radios that were left untested{suggestion(name, untested)}"
        for name in details.waivers.radios
        if not any(same_radio(name, radio) for radio in untested)
    ]
    for name, state in details.states.items():
        judged_so = name in device.states and device.states[name].by_proximity
        if state.trigger and ("proximity" in state.trigger.lower()) != judged_so:
            problems.append(
                f"states.{name}.trigger: a proximity sensor changes how the test of 6.2.4 is judged, and the run "
                f"assumed {'one' if judged_so else 'none'}. Correct the device file, and run the tests again"
            )
    if details.tas.longest_pause_s not in (None, device.tas.longest_pause_s):
        problems.append(
            "tas.longest_pause_s: it changes how the tests are judged. Put it in the device file, and run them again"
        )
    if any(manifest.plan.covered or manifest.device.parameter_sets for manifest in manifests):
        problems += _changes_to_the_plan(details, manifests[-1].device)
    if problems:
        raise listed(path, problems)
    return details


def _changes_to_the_plan(details: Details, device: Device) -> Iterator[str]:
    """With parameter sets or a reference, the tests were chosen by these facts."""
    advice = "the plan rests on it, so it cannot change after the run. Correct the device file, and plan again"
    for key in ("parameters", "reserve_margin_db", "chipset", "version"):
        given, stored = getattr(details.tas, key), getattr(device.tas, key)
        if not is_blank(given) and given != stored and not (key in ("chipset", "version") and is_blank(stored)):
            yield f"tas.{key}: {advice}"
    for name, state in details.states.items() if device.reference else ():
        known = device.states.get(name)
        if state.trigger and (state.trigger != known.trigger if known else "sensor" in state.trigger.lower()):
            yield f"states.{name}.trigger: {advice}"


def overlaid(layers: Iterable[_M]) -> _M:
    """Each field from the last layer that gives it."""
    first, *rest = layers
    return first.model_copy(update={key: value for layer in rest for key, value in layer if not is_blank(value)})

"""`--details`: what only the lab knows, given after the run. Nothing in it can change a verdict."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Annotated, TypeVar

from pydantic import Field

from tas_bench._base.wording import listed, suggestion
from tas_bench._inputs.toml_file import read_toml, validated
from tas_bench._model.base import Model, is_blank
from tas_bench._model.device import Device, DeviceIdentity, TasImplementation
from tas_bench._model.lab import Lab, SarSystemCheck
from tas_bench._model.summary import RunManifest
from tas_bench._model.uncertainty import Uncertainty

_M = TypeVar("_M", bound=Model)
ALL_ROWS = "default"


class InstrumentDetails(Model):
    serial_number: str | None = None
    """The serial number of an instrument that does not report its own."""
    calibration_date: date | None = None
    """The day of its last calibration."""
    calibration_due: date | None = None
    """The day on which its calibration expires."""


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


class Details(Model):
    lab: Lab = Lab()
    identity: DeviceIdentity = DeviceIdentity()
    tas: TasImplementation = TasImplementation()
    states: dict[str, StateDetails] = {}
    """How the device enters each state. A proximity sensor belongs in the device file."""
    sar_target_w_per_kg: dict[str, Annotated[float, Field(gt=0)]] = {}
    """The SAR target where the device table gives none. Give it by configuration, or as `default`."""
    waivers: Justifications = Justifications()
    instruments: dict[str, InstrumentDetails] = {}
    """Details of each instrument, by its name in the bench file."""
    system_checks: tuple[SarSystemCheck, ...] = ()
    uncertainty: Uncertainty = Uncertainty()


def read_details(path: Path, manifests: Sequence[RunManifest]) -> Details:
    details = validated(Details, read_toml(path), str(path))
    device = manifests[-1].device
    known = {
        "states": [row.state for row in device.configurations],
        "sar_target_w_per_kg": [ALL_ROWS, *(row.name for row in device.configurations)],
        "instruments": [name for manifest in manifests for name in manifest.bench.instruments],
    }
    problems = [
        f"{table}.{name}: is not in the run{suggestion(name, list(dict.fromkeys(names)))}"
        for table, names in known.items()
        for name in getattr(details, table)
        if name not in names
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

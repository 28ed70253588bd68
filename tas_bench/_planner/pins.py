"""Choices that the user makes: pins in the device file, and configurations named for a scenario."""

from collections.abc import Sequence

from tas_bench._base.errors import InputError, input_from
from tas_bench._model.base import Measurement
from tas_bench._model.device import Device
from tas_bench._model.rulebook import Kind, Rulebook, installed_kinds
from tas_bench._planner.choice import Choice
from tas_bench._planner.rows import Candidate


def read_pins(device: Device, rows: Sequence[Candidate], rulebook: Rulebook) -> tuple[list[Choice], list[str]]:
    """Those of this procedure, and a warning for each that belongs to another."""
    pins, unused = [], []
    for number, pin in enumerate(device.pins, start=1):
        place = f"{device.sources[0] if device.sources else device.name}: pins[{number}]"
        if pin.kind not in rulebook:
            if pin.kind not in installed_kinds():
                raise InputError(f"{place}: unknown kind {pin.kind!r}; the kinds are {', '.join(rulebook.names)}")
            unused.append(f"Pin {number} is not used, since {rulebook.short_title} has no {pin.kind} test.")
            continue
        if rulebook.kind(pin.kind).together:
            raise InputError(f"{place}: every pair in a [[simultaneous]] table is tested, so declare it there")
        with input_from(place):
            pinned = checked_rows(device, rows, rulebook.kind(pin.kind), pin.configurations, pin.measurement)
        reason = (
            f"Pinned in the device file: {pin.reason.rstrip('. ')}." if pin.reason else "Pinned in the device file."
        )
        pins.append(Choice(pin.kind, pinned, reason, pin.measurement))
    return pins, unused


def checked_rows(
    device: Device, rows: Sequence[Candidate], kind: Kind, names: Sequence[str], measurement: Measurement
) -> tuple[Candidate, ...]:
    """The named rows, if they make a test of this kind."""
    by_name = {row.name: row for row in rows}
    chosen = tuple(by_name[device.configuration(name).name] for name in names)
    if measurement == "sar" and kind.conducted_only:
        raise InputError(f"kind {kind.name!r} is measured as conducted power only")
    if other := next((row for row in chosen if not kind.is_for(row.configuration.radio)), None):
        raise InputError(f"kind {kind.name!r} is for {' and '.join(kind.radios)} radios, so not for {other.name}")
    if kind.row_count not in (None, len(chosen)):
        wanted = "one configuration" if kind.row_count == 1 else "two configurations, before and after the switch"
        raise InputError(f"kind {kind.name!r} takes {wanted}, not {len(chosen)}")
    if (trait := kind.changes) and chosen[0].traits[trait] == chosen[1].traits[trait]:
        raise InputError(f"{names[0]} and {names[1]} have the same {trait}, so nothing under test would change")
    if trait == "modulation" and chosen[0].traits["technology"] != chosen[1].traits["technology"]:
        raise InputError(f"{names[0]} and {names[1]} differ in technology, and a change of modulation stays within one")
    return chosen

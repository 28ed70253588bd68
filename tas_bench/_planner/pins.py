"""Choices that the user makes: pins in the device file, and configurations named for a scenario."""

from collections.abc import Sequence

from tas_bench._base.errors import InputError
from tas_bench._model.base import Measurement
from tas_bench._model.device import Device
from tas_bench._model.plan import KINDS, SWITCH_KINDS
from tas_bench._planner.choice import Choice
from tas_bench._planner.rows import Row, describe_gap


def read_pins(device: Device, rows: Sequence[Row]) -> list[Choice]:
    pins = []
    for number, pin in enumerate(device.pins, start=1):
        place = f"{device.sources[0] if device.sources else device.name}: pins[{number}]"
        if pin.kind not in KINDS:
            raise InputError(f"{place}: unknown kind {pin.kind!r}; the kinds are {', '.join(KINDS)}")
        try:
            pinned = checked_rows(device, rows, pin.kind, pin.configurations, pin.measurement)
        except InputError as error:
            raise InputError(f"{place}: {error}") from error
        reason = (
            f"Pinned in the device file: {pin.reason.rstrip('. ')}." if pin.reason else "Pinned in the device file."
        )
        for row in pinned:
            if row.off_range_udb:
                reason += f" {row.name} is outside the range of 2 to 4 dB: {describe_gap(row)}."
        pins.append(Choice(pin.kind, pinned, reason, pin.measurement))
    return pins


def checked_rows(
    device: Device, rows: Sequence[Row], kind: str, names: Sequence[str], measurement: Measurement
) -> tuple[Row, ...]:
    """The named rows, if they make a test of this kind."""
    by_name = {row.name: row for row in rows}
    chosen = tuple(by_name[device.configuration(name).name] for name in names)
    if kind not in KINDS:
        return chosen
    if measurement == "sar" and kind in (*SWITCH_KINDS, "drop"):
        raise InputError(f"kind {kind!r} is measured as conducted power only (SPR-004 6.2.1.2)")
    if len(chosen) != (2 if kind in SWITCH_KINDS else 1):
        wanted = "two configurations, before and after the switch" if kind in SWITCH_KINDS else "one configuration"
        raise InputError(f"kind {kind!r} takes {wanted}, not {len(chosen)}")
    if kind in SWITCH_KINDS and chosen[0].traits[kind] == chosen[1].traits[kind]:
        raise InputError(f"{names[0]} and {names[1]} have the same {kind}, so nothing under test would change")
    if kind == "modulation" and chosen[0].traits["technology"] != chosen[1].traits["technology"]:
        raise InputError(f"{names[0]} and {names[1]} differ in technology, and a change of modulation stays within one")
    return chosen

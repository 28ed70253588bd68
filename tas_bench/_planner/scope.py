"""The part of a device that a procedure covers."""

from tas_bench._base.errors import InputError
from tas_bench._model.device import Configuration, Device, NotCovered
from tas_bench._model.rulebook import Rulebook


def within_scope(device: Device, rulebook: Rulebook) -> Device:
    """The device without the rows that the procedure does not cover, and their pairs. They join `not_covered`."""
    outside = {row.name: found for row in device.configurations if (found := _outside(row, rulebook))}
    if not outside:
        return device
    place, scope = next(iter(device.sources), device.name), f"{rulebook.short_title} covers {rulebook.scope}"
    if len(outside) == len(device.configurations):
        raise InputError(f"{place}: no configuration can be tested, since {scope}")
    for number, pin in enumerate(device.pins, 1):
        if pin.kind in rulebook and (name := next(filter(outside.__contains__, pin.configurations), None)):
            raise InputError(f"{place}: pins[{number}]: {name} cannot be tested, since {scope}")
    inside = {
        "configurations": tuple(row for row in device.configurations if row.name not in outside),
        "simultaneous": tuple(pair for pair in device.simultaneous if outside.keys().isdisjoint(pair.configurations)),
        "not_covered": (*device.not_covered, *outside.values()),
    }
    return device.model_copy(update=inside)


def _outside(row: Configuration, rulebook: Rulebook) -> NotCovered | None:
    if rulebook.highest_mhz is None or row.frequency_mhz <= rulebook.highest_mhz:
        return None
    radio = f"Cellular above {rulebook.highest_mhz / 1000:g} GHz"
    why = f"It is outside the scope of {rulebook.short_title}."
    return NotCovered(radio=radio, technology=row.technology, band=row.band, antenna=row.antenna, row=row.name, why=why)

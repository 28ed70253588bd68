"""The part of a device that a procedure covers."""

from tas_bench._base.errors import InputError
from tas_bench._model.device import RADIO_NAMES, UNDECLARED, Configuration, Device, NotCovered
from tas_bench._model.rulebook import Rulebook


def within_scope(device: Device, rulebook: Rulebook) -> Device:
    """The device without the rows that the procedure does not cover, which join `not_covered`."""
    outside = {row.name: found for row in device.configurations if (found := _outside(row, device, rulebook))}
    if not outside:
        return device
    place, scope = next(iter(device.sources), device.name), f"{rulebook.short_title} covers {rulebook.scope}"
    if all(device.configuration(name).chains for name in outside):
        scope += ", and no driver can make a call with two chains"
    if len(outside) == len(device.configurations):
        hint = ". Choose spr-004-extended or fcc" if device.configurations[0].radio not in rulebook.radios else ""
        raise InputError(f"{place}: no configuration can be tested, since {scope}{hint}")
    # One device file serves every procedure, so a pin on another radio only waits for its own.
    elsewhere = {row.name for row in device.configurations if row.radio not in rulebook.radios}
    for number, pin in enumerate(device.pins, 1):
        name = next(filter(outside.__contains__, pin.configurations), None)
        if name and pin.kind in rulebook and elsewhere.isdisjoint(pin.configurations):
            raise InputError(f"{place}: pins[{number}]: {name} cannot be tested, since {scope}")
    inside = device.with_rows([row for row in device.configurations if row.name not in outside])
    pins = tuple(pin for pin in device.pins if pin.kind not in rulebook or elsewhere.isdisjoint(pin.configurations))
    return inside.model_copy(update={"not_covered": (*device.not_covered, *outside.values()), "pins": pins})


def _outside(row: Configuration, device: Device, rulebook: Rulebook) -> NotCovered | None:
    radio, why = RADIO_NAMES[row.radio], f"It is outside the scope of {rulebook.short_title}."
    if row.radio == "cellular" and rulebook.highest_mhz is not None and row.frequency_mhz > rulebook.highest_mhz:
        radio = f"Cellular above {rulebook.highest_mhz / 1000:g} GHz"
    elif row.radio == "cellular" and row.chains:
        radio, why = "Cellular uplink MIMO", "No driver can make a call with two chains."
    elif row.radio not in device.tas.radios:
        why = UNDECLARED
    elif row.radio in rulebook.radios:
        return None
    technology, band = (row.technology, row.band) if row.radio == "cellular" else ("", f"{row.band} GHz")
    return NotCovered(radio=radio, technology=technology, band=band, antenna=row.antenna, row=row.name, why=why)

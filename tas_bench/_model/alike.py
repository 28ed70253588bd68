"""Whether two runs are of one device, and of one procedure."""

from collections.abc import Iterator, Sequence

from tas_bench._model.base import is_blank
from tas_bench._model.device import Device
from tas_bench._model.rulebook import Rulebook

# Shards on two benches need two units, so serial numbers may differ. So may descriptions.
_IDENTIFYING = {
    "identity": ("manufacturer", "model", "ised_certification_number", "fcc_id", "hvin", "fvin", "pmn", "hmn"),
    "tas": ("chipset", "version", "parameters", "longest_pause_s", "reserve_margin_db"),
}
VERSIONS = {"identity": ("hvin", "fvin"), "tas": ("chipset", "version")}
"""What was tested. Names and certification numbers may be assigned later, but these cannot."""


def procedure_difference(one: Rulebook, other: Rulebook) -> str | None:
    """How two procedures differ. An installed one may gain a kind. A lab's own must not have changed at all."""
    if one.name != other.name:
        return f"one follows {one.name!r} and the other {other.name!r}"
    same = (one.based_on, one.windows, one.departures) == (other.based_on, other.windows, other.departures)
    if one.based_on:
        same &= all(kind.course == other.kind(kind.name).course for kind in one.kinds if kind.name in other)
    return None if same else f"both are named {one.name!r}, but their windows, omissions, stages or tests differ"


def identity_differences(one: Device, other: Device, blanks_differ: bool = False) -> Iterator[str]:
    """What makes them two products, and not two versions of one. With `blanks_differ`, a version that one lacks."""
    for table, keys in _IDENTIFYING.items():
        for key in keys:
            values = [getattr(getattr(device, table), key) for device in (one, other)]
            blanks = sum(map(is_blank, values))
            if key in VERSIONS[table]:
                differs = blanks_differ and blanks == 1
            else:
                differs = table == "identity" and not blanks and values[0] != values[1]
            if differs:
                yield _describe(table, key, values)


def _describe(table: str, key: str, values: Sequence[object]) -> str:
    first, second = ("not given" if is_blank(value) else repr(value) for value in values)
    return f"{table}.{key} is {first} in one and {second} in the other"


def device_differences(one: Device, other: Device, blanks_differ: bool = False) -> Iterator[str]:
    """A version that only one of them gives is a difference. With `blanks_differ`, so is any fact about TAS."""
    if one.name != other.name:
        yield f"one is {one.name!r} and the other {other.name!r}"
    for table, keys in _IDENTIFYING.items():
        for key in keys:
            values = [getattr(getattr(device, table), key) for device in (one, other)]
            given = [value for value in values if not is_blank(value)]
            must_be_given = key in VERSIONS[table] or (blanks_differ and table == "tas")
            if values[0] != values[1] and len(given) >= (1 if must_be_given else 2):
                yield _describe(table, key, values)
    sets = [[(each.name, each.parameters) for each in device.parameter_sets] for device in (one, other)]
    if sets[0] != sets[1]:
        yield "their parameter sets differ"
    ours, theirs = ({row.name: dict(row) for row in device.configurations} for device in (one, other))
    for name in sorted(ours.keys() ^ theirs.keys()):
        yield f"only one has the configuration {name!r}"
    for name, row in ((name, row) for name, row in ours.items() if name in theirs):
        for key, value in row.items():
            # Formats 1 and 2 did not store the lower tolerance.
            if value != theirs[name][key] and not (key == "lower_tolerance_db" and None in (value, theirs[name][key])):
                yield f"{key} of {name!r} is {value} in one and {theirs[name][key]} in the other"
    exposures = [
        {state: trigger.worst_case_sar_w_per_kg for state, trigger in device.states.items() if trigger.by_proximity}
        for device in (one, other)
    ]
    if exposures[0] != exposures[1]:
        yield "their proximity sensors differ"

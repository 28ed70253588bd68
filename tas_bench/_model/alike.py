"""Whether two runs are of one device, and of one procedure."""

from collections.abc import Iterator

from tas_bench._model.base import is_blank
from tas_bench._model.device import Device
from tas_bench._model.rulebook import Rulebook

# Shards on two benches need two units, so serial numbers may differ. So may descriptions.
_IDENTIFYING = {
    "identity": ("manufacturer", "model", "ised_certification_number", "hvin", "fvin", "pmn", "hmn"),
    "tas": ("chipset", "version", "parameters", "longest_pause_s", "reserve_margin_db"),
}


def procedure_difference(one: Rulebook, other: Rulebook) -> str | None:
    """An installed procedure may gain a kind between releases. A lab's own must not have changed at all."""
    if one.name != other.name:
        return f"one follows {one.name!r} and the other {other.name!r}"
    same = (one.based_on, one.windows, one.departures) == (other.based_on, other.windows, other.departures)
    if one.based_on:
        same &= all(kind.course == other.kind(kind.name).course for kind in one.kinds if kind.name in other)
    return None if same else f"both are named {one.name!r}, but their windows, omissions, stages or tests differ"


def device_differences(one: Device, other: Device, blanks_differ: bool = False) -> Iterator[str]:
    """With `blanks_differ`, a fact about the TAS algorithm that only one of them gives is a difference too."""
    if one.name != other.name:
        yield f"one is {one.name!r} and the other {other.name!r}"
    for table, keys in _IDENTIFYING.items():
        for key in keys:
            first, second = (getattr(getattr(device, table), key) for device in (one, other))
            both_given = not is_blank(first) and not is_blank(second)
            if first != second and (both_given or (blanks_differ and table == "tas")):
                yield f"{table}.{key} is {first!r} in one and {second!r} in the other"
    sets = [[(each.name, each.parameters) for each in device.parameter_sets] for device in (one, other)]
    if sets[0] != sets[1]:
        yield "their parameter sets differ"
    ours, theirs = ({row.name: dict(row) for row in device.configurations} for device in (one, other))
    for name in sorted(ours.keys() ^ theirs.keys()):
        yield f"only one has the configuration {name!r}"
    for name, row in ours.items():
        for key, value in row.items():
            if value != theirs[name][key]:
                yield f"{key} of {name!r} is {value} in one and {theirs[name][key]} in the other"
    exposures = [
        {state: trigger.worst_case_sar_w_per_kg for state, trigger in device.states.items() if trigger.by_proximity}
        for device in (one, other)
    ]
    if exposures[0] != exposures[1]:
        yield "their proximity sensors differ"

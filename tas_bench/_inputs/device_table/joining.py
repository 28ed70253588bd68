"""The join that gives each row of a table of limits its psSAR, from a second table.

Rows are matched by technology and band. They are also matched by antenna, state, modulation, slots, power class,
mode and U-NII band, where both tables give those. `DSI 0` matches `0`, and `Ant 1` matches `1`.

If several rows match, the one with the highest psSAR for its mass is taken. It also gives any value that the first
table lacks, such as the position and the frequency. A limit with no psSAR is an error. A warning names each SAR value
that was not used.
"""

from collections.abc import Sequence
from typing import Any

from tas_bench._base.wording import shortened
from tas_bench._inputs.device_table.columns import SAR, name_key
from tas_bench._inputs.device_table.entries import Entries, Entry
from tas_bench._inputs.device_table.row import RowReader
from tas_bench._inputs.device_table.sheet import places_listed
from tas_bench._model.configuration import SAR_LIMIT_W_PER_KG, TRAFFIC_RADIOS

_KEYS = ("technology", "band", "antenna", "state", "modulation", "slots", "power_class", "mode", "parts")
_PLACES = {"frequency_mhz", "channel"}
"""A row that gives one of these does not take the other."""


def join(limits: Entries, sar: Entries) -> list[str]:
    """Adds cells to the entries of `limits`, and returns the problems. Of several SAR rows the highest stands."""
    problems = list(sar.problems)
    by_band: dict[tuple[Any, Any], list[RowReader]] = {}
    for entry in sar.found:
        reader = RowReader(entry, sar.for_all, needed=("technology", "band", SAR), file=sar.file)
        problems += reader.problems
        if not reader.problems:
            by_band.setdefault((reader.values["technology"], reader.values["band"]), []).append(reader)
    if problems:
        return problems
    matched: set[int] = set()
    standing: set[int] = set()
    overruled = []
    for entry in limits.found:
        own = RowReader(entry, limits.for_all, needed=("technology", "band"))
        if own.problems:
            problems += own.problems
            continue
        rows = [row for row in by_band.get((own.values["technology"], own.values["band"]), ()) if _agree(own, row)]
        if not rows:
            if SAR not in own.values:
                wanted = ", ".join(f"{key} {own.values[key]}" for key in _KEYS if key in own.values)
                problems.append(f"row {entry.row}: {sar.file} has no psSAR for {wanted}")
            continue
        best = max(rows, key=_sar_share)
        matched |= {id(row.entry) for row in rows}
        standing.add(id(best.entry))
        for name, cell in best.entry.cells.items():
            if name in ("name", "technology", "band") or not cell.has_value:
                continue
            if (
                name in _PLACES
                and own.values["technology"] in TRAFFIC_RADIOS
                and any(entry.cells[each].has_value for each in _PLACES - {name} if each in entry.cells)
            ):
                continue
            if name not in entry.cells or not entry.cells[name].has_value:
                entry.cells[name] = cell
            elif name not in _KEYS and own.values.get(name) != best.values.get(name):
                if name == SAR:
                    problems.append(f"row {entry.row}: its psSAR differs from that in {cell.origin}: keep only one")
                overruled += [cell.place] if cell.place else []
    lower = [entry for entry in sar.found if id(entry) in matched and id(entry) not in standing]
    _warn(sar, "are lower than another for the same configuration", lower)
    _warn(sar, "match no row of the table of limits", [entry for entry in sar.found if id(entry) not in matched])
    if overruled:
        sar.sheet.warn(
            f"these cells differ from the table of limits, whose values are used: {places_listed(set(overruled))}."
        )
    return problems


def _agree(one: RowReader, other: RowReader) -> bool:
    """A table that lacks a column says nothing against the other."""
    shared = [key for key in _KEYS if key in one.values and key in other.values]
    return all(name_key(str(one.values[key])) == name_key(str(other.values[key])) for key in shared)


def _sar_share(row: RowReader) -> float:
    return float(row.values[SAR] / SAR_LIMIT_W_PER_KG[row.values.get("sar_mass_g", 1)])


def _warn(sar: Entries, cause: str, entries: Sequence[Entry]) -> None:
    if entries:
        cells = shortened([entry.cells[SAR].origin.removeprefix(sar.file).strip() for entry in entries])
        sar.sheet.warn(f"these psSAR values {cause}, and were not used: {cells}.")

"""What stands for a failed test's rows and parameter set on today's device. A new name must not hide a failure."""

from tas_bench._model.configuration import Configuration
from tas_bench._model.plan import PlannedTest
from tas_bench._model.record import Header
from tas_bench._planner.rework.conditions import Conditions

_IDENTIFYING = ("antenna", "state", "modulation", "mode", "frequency_mhz")


def renamed(header: Header, then: Conditions, now: Conditions) -> PlannedTest:
    """The attempt's test with today's names. A name that has no successor stays."""
    test, names = header.test, dict[str, str]()
    for row in dict.fromkeys(header.configurations):
        names[row.name] = _row_for(row, then, now, taken=set(names.values()))
    update = {
        "configurations": tuple(names[name] for name in test.configurations),
        "by_radio": tuple(tuple(names[name] for name in radio) for radio in test.by_radio),
        "parameter_set": _set_for(test.parameter_set, then, now),
    }
    return test.model_copy(update=update)


def _row_for(old: Configuration, then: Conditions, now: Conditions, taken: set[str]) -> str:
    """The most alike on its band, of the rows that are not plainly the successor of another."""

    def identity(row: Configuration) -> tuple[object, ...]:
        return row.technology, row.band, *(getattr(row, key) for key in _IDENTIFYING)

    def is_free(row: Configuration) -> bool:
        before = then.row(row.name)
        is_another = before and row.name != old.name and identity(before) == identity(row) != identity(old)
        return row.name not in taken and not is_another

    def likeness(row: Configuration) -> tuple[bool, int, bool, int]:
        same = [key for key, value in row if value == getattr(old, key)]
        is_itself = {"name", "antenna", "p_limit_nom_dbm", "p_max_nom_dbm"} <= set(same)
        return is_itself, sum(key in same for key in _IDENTIFYING), "name" in same, len(same)

    alike = [row for row in now.device.configurations if identity(row)[:2] == identity(old)[:2] and is_free(row)]
    return max(alike, key=likeness, default=old).name


def _set_for(name: str | None, then: Conditions, now: Conditions) -> str | None:
    """One with the same values, else the one of that name, else the most alike of the new ones."""
    if not now.device.parameter_sets:
        return None
    old, known = then.device.parameters_under(name), {each.name for each in then.device.parameter_sets}
    values = {each.name: now.device.parameters_under(each.name) for each in now.device.parameter_sets}
    if name is None:  # It stands for the first set.
        same = next((other for other in values if values[other] == old), None)
        return None if same == next(iter(values)) else same

    def likeness(other: str) -> tuple[bool, bool, int]:
        return values[other] == old, other == name, sum(values[other].get(key) == old[key] for key in old)

    free = (other for other in values if other == name or other not in known or values[other] == old)
    return max(free, key=likeness, default=name)

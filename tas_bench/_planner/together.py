"""The test of two radios at once, which any procedure can list: one for each pair that the device file declares."""

from collections.abc import Sequence

from tas_bench._base.errors import InputError
from tas_bench._model.base import Budget, Measurement
from tas_bench._model.configuration import Configuration
from tas_bench._model.course import Course, steady_on_both_sides
from tas_bench._model.device import Device
from tas_bench._model.rulebook import Kind
from tas_bench._planner.choice import Choice
from tas_bench._planner.rows import Candidate

SIMULTANEOUS = "simultaneous"
_PHASES = ((True, False), (True, True), (False, True))
_BUDGETS = {
    "shared": "from one budget, so their exposures are added",
    "separate": "with separate budgets, so each is judged against its own limit",
}


def simultaneous_kind(course: Course, clause: str | None = None) -> Kind:
    """The kind of test for radios that send at once. `course` holds what the procedure asks of all its tests."""
    return Kind(
        name=SIMULTANEOUS,
        title="Simultaneous transmission",
        group="Simultaneous transmission",
        clause=clause,
        together=True,
        conducted_only=True,
        course=course.model_copy(update={"change": "drop", "maxima": _PHASES}),
        outline=steady_on_both_sides("drop"),
        looks_for=("own-budget",),
        # Two windows to each of four steady states, and on average half of one to the end of a burst.
        usual_windows=8.5,
    )


def choose_simultaneous(device: Device, rows: Sequence[Candidate], why: str) -> list[Choice]:
    """The tests of radios that send at once. `why` is the procedure's own sentence."""
    by_name, choices = {row.name: row for row in rows}, []
    for group in device.simultaneous:
        *first, last = names = group.configurations
        reason = f"The device file says that {', '.join(first)} and {last} send together, {_BUDGETS[group.budget]}."
        choices.append(
            Choice(SIMULTANEOUS, tuple(map(by_name.__getitem__, names)), f"{reason} {why}", budget=group.budget)
        )
    return choices


def as_radios(
    device: Device, names: Sequence[str], measurement: Measurement
) -> tuple[Budget, tuple[tuple[str, ...], ...]]:
    """The `budget` and the `by_radio` of a test that is to send on several at once.

    The first rows are a declared group. Each further row goes to the radio whose place it can take.
    """
    if measurement == "sar":
        raise InputError("several radios are measured as conducted power only, since a probe cannot tell them apart")
    group = next(filter(None, (device.pair_of(names[:count]) for count in range(len(names), 1, -1))), None)
    if group is None:
        raise InputError(
            f"{' and '.join(names)} cannot be tested together: begin with configurations that the device file "
            "declares in a [[simultaneous]] table"
        )
    rows, count = [device.configuration(name) for name in names], len(group.configurations)
    first, radios = rows[:count], [[row] for row in rows[:count]]
    for row in rows[count:]:
        places = [n for n in range(count) if device.budget_of([*first[:n], row, *first[n + 1 :]]) == group.budget]
        if places:
            radios[min(places, key=lambda number: not first[number].same_path(row))].append(row)
    covered = {row.name for each in device.groups_covering(radios) for row in each}
    if left := [name for name in names if name not in covered]:
        raise InputError(
            f"{left[0]} cannot take the place of {' or '.join(names[:count])}: declare its band beside the other "
            f"radios in a [[simultaneous]] table with the budget {group.budget!r}, and name their configurations "
            "for its state"
        )
    return group.budget, tuple(tuple(row.name for row in own) for own in radios) if rows[count:] else ()


def rows_after_move(
    device: Device, in_force: Sequence[Configuration], radio: int, target: Configuration
) -> list[Configuration] | None:
    """The rows in force once one radio of several has moved, or None if that cannot be tested.

    A new state holds for every radio. A device picks the antenna of an added radio itself, so only a declaration or a
    lack of choice fixes that radio's row.
    """
    rows = [row for row in device.configurations if row.state == target.state]
    after = [next((twin for twin in rows if twin.same_path(row)), row) for row in in_force]
    after[radio] = target
    names, bands = [row.name for row in after], [(row.technology, row.band) for row in rows]
    is_fixed = device.pair_of(names) or all(bands.count((row.technology, row.band)) == 1 for row in after[1:])
    is_one_state = all(row.state == target.state for row in after) and len(set(names)) == len(names)
    return after if is_fixed and is_one_state and device.budget_of(after) == device.budget_of(in_force) else None

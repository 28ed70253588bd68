"""The test of two radios at once, which any procedure can list: one for each pair that the device file declares."""

from collections.abc import Sequence

from tas_bench._base.errors import InputError
from tas_bench._model.base import Budget, Measurement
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
    """`course` holds what the procedure asks of all its tests."""
    return Kind(
        name=SIMULTANEOUS,
        title="Simultaneous transmission",
        group="Simultaneous transmission",
        clause=clause,
        row_count=2,
        together=True,
        conducted_only=True,
        course=course.model_copy(update={"change": "drop", "maxima": _PHASES}),
        outline=steady_on_both_sides("drop"),
        looks_for=("own-budget",),
        # Two windows to each of four steady states, and on average half of one to the end of a burst.
        usual_windows=8.5,
    )


def choose_simultaneous(device: Device, rows: Sequence[Candidate], why: str) -> list[Choice]:
    """`why` is the procedure's own sentence."""
    by_name, choices = {row.name: row for row in rows}, []
    for pair in device.simultaneous:
        first, second = (by_name[name] for name in pair.configurations)
        reason = f"The device file says that {first.name} and {second.name} send together, {_BUDGETS[pair.budget]}."
        choices.append(Choice(SIMULTANEOUS, (first, second), f"{reason} {why}", budget=pair.budget))
    return choices


def budget_of(device: Device, names: Sequence[str], measurement: Measurement) -> Budget:
    """For a test that is to send on these rows at once."""
    if measurement == "sar":
        raise InputError("two radios are measured as conducted power only, since a probe cannot tell them apart")
    if (pair := device.pair_of(names)) is None:
        raise InputError(
            f"{' and '.join(names)} cannot be tested together: name two configurations that the device file declares "
            "in a [[simultaneous]] table"
        )
    return pair.budget

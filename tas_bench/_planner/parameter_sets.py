"""The repeats of tests for each of a device's parameter sets (SPR-004 8.2.1)."""

from collections.abc import Sequence
from dataclasses import replace

from tas_bench._model.device import Device
from tas_bench._model.plan import PlannedTest
from tas_bench._model.rulebook import Rulebook
from tas_bench._planner.choice import Choice


def under_each_set(choices: Sequence[Choice], device: Device, rulebook: Rulebook) -> list[Choice]:
    """Every test runs under the first set, and the kinds that ask for it under the others too."""
    repeated = [choice for choice in choices if rulebook.kind(choice.kind).for_each_set]
    others = (replace(choice, parameter_set=each.name) for each in device.parameter_sets[1:] for choice in repeated)
    return [*choices, *others]


def unused_sets(tests: Sequence[PlannedTest], device: Device, rulebook: Rulebook) -> list[str]:
    """A warning, if some set gets no test."""
    used = {test.parameter_set for test in tests}
    if not (unused := [each.name for each in device.parameter_sets[1:] if each.name not in used]):
        return []
    return [
        f"Every test of {rulebook.short_title} runs under the first parameter set, {device.parameter_sets[0].name}. "
        f"None runs under {' or '.join(unused)}. To test another set, put it first."
    ]

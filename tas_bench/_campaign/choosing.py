"""Which tests a run carries out, and with which scripts."""

from collections.abc import Sequence
from dataclasses import dataclass

from tas_bench._base.errors import InputError
from tas_bench._bench.equipment import Equipment
from tas_bench._model.base import Measurement
from tas_bench._model.device import Device
from tas_bench._model.plan import KINDS, Plan, PlannedTest
from tas_bench._planner import default_test, make_plan, parse_shard, place_tests, shard
from tas_bench._planner.placing import in_running_order
from tas_bench._scenario.scripts import Scenario, installed_scenario


@dataclass(frozen=True)
class Selection:
    """With scenarios of the user's own, the planned tests run only where `only` or `test_ids` names them."""

    only: Sequence[str] = ()
    """Kinds, or the names of installed scenarios."""
    test_ids: Sequence[str] = ()
    measurement: Measurement | None = None
    shard: str | None = None


def choose(
    device: Device, equipment: Equipment, selection: Selection, own: Sequence[Scenario]
) -> tuple[Plan, tuple[PlannedTest, ...]]:
    """The whole plan with any other scenarios added, and the part of it to run."""
    plan = make_plan(device, equipment)
    own_kinds = [each.kind for each in own]
    if twice := next((kind for kind in own_kinds if own_kinds.count(kind) > 1), None):
        raise InputError(f"two scenarios are named {twice}: rename one")
    others = [each for each in own if each.kind in selection.only] or list(own)
    others += [installed_scenario(kind) for kind in dict.fromkeys(selection.only) if kind not in (*KINDS, *own_kinds)]
    added = [_test_for(each, device, selection.measurement) for each in others]
    everything = in_running_order([*plan.tests, *added], device, equipment)
    if unknown := set(selection.test_ids) - {test.id for test in everything}:
        raise InputError(f"{device.name} has no test {min(unknown)!r}: tas-bench plan lists them")
    named = bool(own or selection.only or selection.test_ids)
    part = shard(everything, *parse_shard(selection.shard)) if selection.shard else everything
    chosen = place_tests(
        [
            test
            for test in part
            if (not named or test in added or test.kind in selection.only or test.id in selection.test_ids)
            and selection.measurement in (None, test.measurement)
        ],
        device,
        equipment,
    )
    omitted = [f"No {each.kind} test: {each.justification}" for each in plan.omitted if each.kind in selection.only]
    if not chosen:
        raise InputError(" ".join([f"no test of {device.name} matches these options.", *omitted]))
    placed = {test.id: test for test in chosen}
    tests = tuple(placed.get(test.id, test) for test in everything)
    return plan.model_copy(update={"tests": tests, "warnings": (*plan.warnings, *omitted)}), chosen


def scripts_for(tests: Sequence[PlannedTest], own: Sequence[Scenario]) -> dict[str, Scenario]:
    """By kind."""
    scripts = {each.kind: each for each in own if each.kind not in KINDS}
    return scripts | {kind: installed_scenario(kind) for kind in {test.kind for test in tests} - set(scripts)}


def _test_for(script: Scenario, device: Device, measurement: Measurement | None) -> PlannedTest:
    try:
        names = script.configurations or (default_test(script.like, device).configurations if script.like else None)
        test = default_test(script.kind, device, names, measurement or script.measurement)
    except InputError as error:
        raise InputError(f"the scenario {script.kind}: {error}") from error
    return test.model_copy(update={"reason": f"Beyond SPR-004. {script.purpose or test.reason}"})

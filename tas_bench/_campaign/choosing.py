"""Which tests a run carries out, and with which scripts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tas_bench._base import plugins
from tas_bench._base.errors import InputError, input_from
from tas_bench._bench.equipment import Equipment
from tas_bench._campaign.inputs import StoredInputs
from tas_bench._campaign.reworking import ReworkPlan, plan_after
from tas_bench._model.base import Measurement
from tas_bench._model.device import Device
from tas_bench._model.plan import CampaignPlan, PlannedTest
from tas_bench._model.rulebook import Rulebook
from tas_bench._planner.choice import Procedure
from tas_bench._planner.placing import in_running_order, place_tests
from tas_bench._planner.planning import default_test, make_plan
from tas_bench._planner.rework.deciding import After
from tas_bench._planner.shards import parse_shard, shard
from tas_bench._scenario.scripts import Scenario, find_scenario, installed_scenario, load_scenarios


@dataclass(frozen=True)
class Selection:
    """The options that choose a run's tests.

    With scenarios of the user's own, the planned tests run only where `only` or `test_ids` names them.
    """

    only: Sequence[str] = ()
    """Kinds, or the names of installed scenarios."""
    test_ids: Sequence[str] = ()
    measurement: Measurement | None = None
    shard: str | None = None


def choose(
    device: Device,
    procedure: Procedure,
    equipment: Equipment,
    selection: Selection,
    own: Sequence[Scenario],
    after: After | None = None,
) -> tuple[CampaignPlan, tuple[PlannedTest, ...], ReworkPlan | None]:
    """The whole plan with any other scenarios added, the part of it to measure, and what earlier runs give."""
    rulebook = procedure.rulebook
    own_kinds = [each.kind for each in own]
    if twice := next((kind for kind in own_kinds if own_kinds.count(kind) > 1), None):
        raise InputError(f"two scenarios are named {twice}: rename one")
    others = [each for each in own if each.kind in selection.only] or list(own)
    others += [
        installed_scenario(kind) for kind in dict.fromkeys(selection.only) if kind not in (*rulebook.names, *own_kinds)
    ]
    added = [_test_for(each, device, procedure, selection.measurement) for each in others]
    reworked = plan_after(after, device, procedure, equipment, [test.id for test in added], own) if after else None
    plan = reworked.remaining if reworked else make_plan(device, procedure, equipment)
    spared = reworked.spared if reworked else ()
    added = [test for test in added if test.id not in {each.id for each in spared}]
    everything = in_running_order([*plan.tests, *added], device, equipment)
    if resting := next((test for test in plan.covered if test.id in selection.test_ids), None):
        raise InputError(f"{resting.id} is covered by the reference. To run it anyway, pin it in the device file")
    if unknown := set(selection.test_ids) - {test.id for test in (*spared, *everything)}:
        raise InputError(f"{device.name} has no test {min(unknown)!r}: tas-bench plan lists them")
    named = bool(own or selection.only or selection.test_ids)
    part = shard(everything, *parse_shard(selection.shard), device, rulebook) if selection.shard else everything
    chosen = place_tests(
        [
            test
            for test in part
            if (not named or test in added or test.kind in selection.only or test.id in selection.test_ids)
            and selection.measurement in (None, test.measurement)
        ],
        device,
        equipment,
        rulebook,
    )
    omitted = [f"No {each.kind} test: {each.justification}" for each in plan.omitted if each.kind in selection.only]
    if covered := [test for test in plan.covered if test.kind in selection.only or not plan.tests]:
        omitted.append(f"Left out, since the reference covers it: {', '.join(test.id for test in covered)}.")
    if not chosen and not (reworked and (spared or not everything)):
        raise InputError(" ".join([f"no test of {device.name} matches these options.", *omitted]))
    placed = {test.id: test for test in chosen}
    tests = (*spared, *(placed.get(test.id, test) for test in everything))
    return plan.model_copy(update={"tests": tests, "warnings": (*plan.warnings, *omitted)}), chosen, reworked


def named_apart(own: Sequence[Scenario], rulebook: Rulebook) -> list[Scenario]:
    """The user's scenarios, renamed where one would stand for a line of the checklist."""
    return [replace(each, kind=f"custom-{each.kind}") if each.kind in rulebook else each for each in own]


def scripts_for(
    tests: Sequence[PlannedTest], own: Sequence[Scenario], rulebook: Rulebook, path_of: Callable[[str], Path] = Path
) -> dict[str, Scenario]:
    """The script of each kind among these tests."""
    scripts = {each.kind: each for each in own}
    for kind in {test.kind for test in tests} - set(scripts):
        scripts[kind] = replace(find_scenario(rulebook.kind(kind).scenario or kind, path_of), kind=kind)
    return scripts


def stored_scripts(stored: StoredInputs, functions: Sequence[Scenario]) -> dict[str, Scenario]:
    """The scripts of a run that has begun. `functions` are the ones that it could not store."""
    manifest = stored.manifest
    own = [each for file in manifest.scenario_files for each in load_scenarios(stored.path(file), Path(file).parent)]
    own = named_apart([*own, *functions], manifest.rulebook)
    chosen = manifest.to_measure
    unplaced = {test.kind for test in chosen if manifest.rulebook.kind(test.kind).scenario is None}
    if lost := unplaced - {each.kind for each in own} - set(plugins.installed("scenarios")):
        raise InputError(
            f"{stored.folder}: the scenario {min(lost)} is neither stored nor installed. If it was a Python function, "
            "continue with tas_bench.resume(folder, function)"
        )
    return scripts_for(chosen, own, manifest.rulebook, stored.path)


def _test_for(script: Scenario, device: Device, procedure: Procedure, measurement: Measurement | None) -> PlannedTest:
    with input_from(f"the scenario {script.kind}"):
        if script.like and script.like not in procedure.rulebook:
            raise InputError(f"like={script.like!r} is not a kind of test of {procedure.rulebook.short_title}")
        names, together = script.configurations, script.together
        if script.like:
            alike = default_test(script.like, device, procedure)
            names, together = alike.configurations, alike.together if together is None else together
        elif together and not names:
            if not device.simultaneous:
                raise InputError("together=True needs a [[simultaneous]] table in the device file")
            names = device.simultaneous[0].configurations
        elif together is None:
            together = device.pair_of(names) is not None
        measurement = measurement or script.measurement
        test = default_test(script.kind, device, procedure, names, measurement, together, script.parameter_set)
    return test.model_copy(
        update={"reason": f"Beyond {procedure.rulebook.short_title}. {script.purpose or test.reason}"}
    )

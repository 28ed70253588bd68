"""A run that comes after others: its plan, its copies of their files, and the results that it judges again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._base.wording import counted, describe_duration
from tas_bench._bench.equipment import Equipment
from tas_bench._campaign import inputs
from tas_bench._model.device import Device
from tas_bench._model.plan import CampaignPlan, PlannedTest
from tas_bench._model.rework import Action, Rework, describe_changes
from tas_bench._model.summary import RunManifest
from tas_bench._planner.choice import Procedure
from tas_bench._planner.placing import in_running_order, place_tests
from tas_bench._planner.planning import make_plan
from tas_bench._planner.reuse.reading import VerifiedRun
from tas_bench._planner.rework.conditions import Conditions
from tas_bench._planner.rework.correcting import CorrectedAttempt
from tas_bench._planner.rework.deciding import After, Reworking
from tas_bench._scenario.scripts import Scenario
from tas_bench._storage import run_folder
from tas_bench._storage.attempt_reader import open_attempt
from tas_bench._storage.earlier import copy_of, keep_copy
from tas_bench._storage.sealing import write_sealed
from tas_bench._storage.verifying import verify

_TITLES: dict[Action, str] = {"measured": "To measure", "rejudged": "Judged again, with no bench", "kept": "Kept"}


@dataclass(frozen=True)
class ReworkPlan:
    """A campaign beside the runs that it comes after."""

    remaining: CampaignPlan
    """With only the tests that must be measured. They include the repeat of each earlier failure."""
    spared: tuple[PlannedTest, ...]
    """The tests that are kept or judged again."""
    rework: Rework
    runs: Sequence[VerifiedRun]

    @property
    def sections(self) -> list[tuple[str, list[str]]]:
        """What `plan` prints about it."""
        return list(_describe_rework(self.rework, self.spared))


def plan_after(
    after: After,
    device: Device,
    procedure: Procedure,
    equipment: Equipment | None,
    asked: Sequence[str] = (),
    own: Sequence[Scenario] = (),
) -> ReworkPlan:
    """`asked` has the ids of scenarios outside the plan that the run was given. No instrument is touched."""
    bench = equipment.bench if equipment else None
    files = [*procedure.files, *(inputs.drivers_files(bench).values() if bench else ())]
    scripts = inputs.scenario_digests(procedure.rulebook, own)
    now = Conditions(device, procedure.rulebook, bench, inputs.digests(files), scripts)
    reworking = Reworking(after, procedure, now)
    # The full plan would ask for the tests that the earlier run was spared.
    procedure = replace(procedure, shortest=procedure.shortest or reworking.runs[-1].manifest.plan.shortest)
    plan = make_plan(device, procedure, equipment)
    added, rework = reworking.rework(plan.tests, asked)
    tests = in_running_order([*plan.tests, *added], device, equipment)
    left = tuple(test for test in tests if test.id in rework.ids("measured"))
    if equipment:
        left = place_tests(left, device, equipment, procedure.rulebook)
    unplaced = {"obstacle": None, "operator_steps": ()}
    spared = tuple(test.model_copy(update=unplaced) for test in tests if test.id not in rework.ids("measured"))
    stands = (
        f"The failure of {each.result.id} will stand, because {each.obstacle}."
        for each in rework.failures
        if each.obstacle
    )
    plan = plan.model_copy(update={"tests": left, "warnings": (*plan.warnings, *stands)})
    return ReworkPlan(plan, spared, rework, reworking.runs)


def refuse_to_start(after: After, folder: Path) -> None:
    if not (after.reason or "").strip():
        raise InputError("--after needs --reason: say what has changed, in words that the report will quote")
    if inside := next((each for each in after.folders if each.resolve() in folder.resolve().parents), None):
        raise InputError(f"{folder}: lies inside {inside}, and an earlier run is never changed. Choose another folder")


def keep_earlier_runs(plan: ReworkPlan, folder: Path) -> None:
    """Copy the earlier runs into the new run's folder, and check the copies."""
    for run, described in zip(plan.runs, plan.rework.runs, strict=True):
        keep_copy(run.folder, described, folder)
    for run, described in zip(plan.runs, plan.rework.runs, strict=True):
        if differences := verify(copy_of(described, folder), with_earlier=False).differences:
            raise InputError(f"{run.folder}: changed while it was being copied: {differences[0]}")


def judge_again(folder: Path, manifest: RunManifest) -> None:
    """Write the attempt of each test that is judged again, unless an earlier sitting has done so."""
    tests = {test.id: test for test in manifest.plan.tests}
    for decision in manifest.rework.decided("rejudged") if manifest.rework else ():
        assert manifest.rework and decision.earlier and decision.earlier.file
        file = decision.earlier.file
        if (path := folder / run_folder.attempt_file(decision.id, 1)).exists():
            continue
        path.parent.mkdir(exist_ok=True)
        run = VerifiedRun.read(copy_of(manifest.rework.run_of(decision.earlier), folder))
        corrections = [change for change in decision.changes if change.kind == "correction"]
        with open_attempt(run.folder / file) as stored:
            corrected = CorrectedAttempt(stored, run, file, tests[decision.id], Conditions.of(manifest), corrections)
            write_sealed(path, corrected, run.folder / file)


def _describe_rework(rework: Rework, spared: Sequence[PlannedTest]) -> Iterator[tuple[str, list[str]]]:
    """The title and the items of each section."""
    saved_s = sum(test.estimated_duration_s for test in spared)
    runs = [f"{run.folder}, of {run.started_utc:%Y-%m-%d %H:%M} UTC" for run in rework.runs]
    yield f"After {counted(len(runs), 'earlier run')}, which saves about {describe_duration(saved_s)}", runs
    for action, title in _TITLES.items():
        items = []
        for why in dict.fromkeys(decision.why for decision in rework.decided(action)):
            items += [why, *(f"- {decision.id}" for decision in rework.decided(action) if decision.why == why)]
        yield f"{title}: {counted(len(rework.ids(action)), 'test')}", items
    yield "Earlier failures", list(dict.fromkeys(_failures(rework)))


def _failures(rework: Rework) -> Iterator[str]:
    for failure in rework.failures:
        test_id, because = failure.result.id, f"because {describe_changes(failure.changes)}"
        if not failure.changes:
            yield f"{test_id} stands, because {failure.obstacle or 'no change of the device bears on it'}."
        elif failure.repeat is None:
            yield f"{test_id} is superseded, {because}."
        else:
            when = "when it passes" if failure.repeat == test_id else f"by a pass of {failure.repeat}"
            yield f"{test_id} is superseded {when}, {because}."

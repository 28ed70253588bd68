"""Plans, runs, resumes and compares from Python."""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from os import PathLike
from pathlib import Path

from tas_bench._api.results import FileName
from tas_bench._api.stored_run import Run, folder_of
from tas_bench._base.errors import InputError
from tas_bench._bench.opening import open_bench
from tas_bench._campaign.choosing import Selection
from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.reworking import plan_after
from tas_bench._campaign.runs import ScenarioSource, resume_run, start_run
from tas_bench._inputs.device import load_device
from tas_bench._model.base import Measurement
from tas_bench._model.device import Device
from tas_bench._model.plan import CampaignPlan, PlannedTest
from tas_bench._model.rework import Rework
from tas_bench._observers.terminal import QuietTerminal, terminal_observer
from tas_bench._planner.choice import Procedure
from tas_bench._planner.describe import describe_plan
from tas_bench._planner.planning import make_plan
from tas_bench._planner.rework.deciding import After
from tas_bench._procedures import reporting
from tas_bench._procedures.finding import DEFAULT, find_procedure
from tas_bench._report import FORMATS
from tas_bench._scenario.scripts import Script

Wanted = Script | PlannedTest | str | PathLike[str]
Earlier = Run | FileName | Iterable[Run | FileName] | None
Algorithm = str | Callable[[], object] | None


class Plan:
    """The tests that a procedure requires of a device, in running order. Iterates over them."""

    def __init__(self, plan: CampaignPlan, description: str, rework: Rework | None = None) -> None:
        self.procedure = plan.procedure
        self.tests = plan.tests
        self.omitted = {omission.kind: omission.justification for omission in plan.omitted}
        """The justification for each kind that has no test."""
        self.blind_spots = plan.blind_spots
        """Sentences that name each fault that no test of the plan can show."""
        self.covered = plan.covered
        """The required tests that rest on the reference. Each has `by`, the ids of the reference's tests."""
        self.differences = plan.differences
        self.not_covered = plan.not_covered
        """The rows of the table for radios that tas-bench cannot test."""
        self.warnings = plan.warnings
        self.given_up = plan.given_up
        """With `shortest`, sentences that name what the usual plan would have tested."""
        self.duration_s, self.shortest_duration_s = plan.duration_s, plan.shortest_duration_s
        self.kept = rework.ids("kept") if rework else ()
        """With `after`, the ids of the tests whose earlier pass still holds. `tests` has only those to measure."""
        self.rejudged = rework.ids("rejudged") if rework else ()
        """The ids of the tests that are judged again from their earlier samples."""
        self._description = description

    def __iter__(self) -> Iterator[PlannedTest]:
        return iter(self.tests)

    def __len__(self) -> int:
        return len(self.tests)

    def __repr__(self) -> str:
        return self._description


def plan(
    device: Device | FileName,
    *,
    bench: FileName | None = None,
    procedure: FileName = DEFAULT,
    shortest: bool = False,
    after: Earlier = None,
    keep: str | Iterable[str] = (),
) -> Plan:
    """List the tests that a procedure requires. No instrument is touched.

    With a bench, the plan also says what that bench cannot run, and when it needs a person.
    `shortest` takes the plan with the fewest hours that meets the procedure.
    `after` is an earlier run of the device, or several. The plan then has only the tests that a change touches.
    `keep` names the kinds that new firmware cannot have changed.
    """
    device, followed, earlier = as_device(device), find_procedure(procedure, shortest), _after(after, keep)
    with open_bench(bench, device) if bench is not None else contextlib.nullcontext() as opened:
        equipment = opened.equipment if opened else None
        reworked = plan_after(earlier, device, followed, equipment) if earlier else None
        made = reworked.remaining if reworked else make_plan(device, followed, equipment, lower_bound=True)
    more = reworked.sections if reworked else ()
    description = describe_plan(made, device, followed.rulebook, device.name, bench is not None, more)
    return Plan(made, description, reworked.rework if reworked else None)


def run(
    device: Device | FileName,
    *tests: Wanted,
    bench: FileName,
    out: FileName | None = None,
    procedure: FileName = DEFAULT,
    shortest: bool = False,
    after: Earlier = None,
    reason: str | None = None,
    keep: str | Iterable[str] = (),
    measurement: Measurement | None = None,
    seed: int | None = None,
    algorithm: Algorithm = None,
    faults: Sequence[str] = (),
    lifelike: bool = False,
    unit: FileName | None = None,
    jobs: int = 1,
    unattended: bool = False,
    quiet: bool = False,
) -> Run:
    """Run and judge `tests`, or the whole plan if none is named. A failure is returned, not raised.

    Each test is a scenario function, a file of scenarios, a kind such as "drop", a planned test or its id.
    `bench` is a bench file, "sim", or "sim:DRIVER,DRIVER" to choose the simulated call boxes.
    `out` is a new folder, by default the next of runs/1, runs/2 and so on.
    `procedure` is a name such as "fcc", or a procedure file. `shortest`, `after` and `keep` are as for `plan`.
    `after` needs a `reason`, which says what has changed. The report quotes it.
    `algorithm`, `faults`, `lifelike` and `unit` are the simulated bench's. `unit` is a table of what it really sends.
    `jobs` is how many tests it runs at once, in as many processes. The results do not depend on it.
    """
    device, followed = as_device(device), find_procedure(procedure, shortest)
    if measurement not in (None, "conducted", "sar"):
        raise InputError(f'measurement={measurement!r} must be "conducted" or "sar"')
    if not isinstance(seed, int | None):
        raise InputError(f"seed={seed!r} must be a whole number")
    require_algorithm(algorithm)
    earlier = _after(after, keep, reason)
    kinds, ids, scenarios = _sorted_out(tests, device, followed, earlier is not None)
    with contextlib.nullcontext(Path(out)) if out is not None else new_folder(Path("runs")) as folder:
        summary = start_run(
            device,
            bench,
            folder,
            Selection(kinds, ids, measurement),
            _run_options(unattended, quiet, jobs),
            procedure=followed,
            seed=seed,
            scenarios=scenarios,
            algorithm=algorithm,
            faults=[faults] if isinstance(faults, str) else faults,
            lifelike=lifelike,
            unit=None if unit is None else Path(unit),
            after=earlier,
        )
    return Run(folder, summary)


def resume(
    run: Run | FileName,
    *scenarios: Script,
    algorithm: Algorithm = None,
    retry: bool = False,
    jobs: int = 1,
    unattended: bool = False,
    quiet: bool = False,
) -> Run:
    """Go on with a run. Give again any scenario function or algorithm class, since a run cannot store those.

    With `retry`, tests that ended as invalid or error get another round.
    """
    require_algorithm(algorithm)
    folder = folder_of(run)
    return Run(
        folder,
        resume_run(folder, _run_options(unattended, quiet, jobs, retry), scenarios=scenarios, algorithm=algorithm),
    )


def _after(after: Earlier, keep: str | Iterable[str], reason: str | None = None) -> After | None:
    runs = [after] if isinstance(after, Run | str | PathLike) else after or ()
    kinds = keep.split(",") if isinstance(keep, str) else keep or ()
    return After.given(list(map(folder_of, runs)), [kind.strip() for kind in kinds], reason)


def as_device(device: Device | FileName) -> Device:
    if isinstance(device, Device):
        return device
    if not isinstance(device, str | PathLike):
        raise InputError(f'the device comes first: a file such as "device.toml", or a Device, not {device!r:.80}')
    return load_device(Path(device))


@contextlib.contextmanager
def new_folder(parent: Path, prefix: str = "") -> Iterator[Path]:
    """A folder with the next free number. Making it claims it, so runs side by side never share one."""
    try:
        parent.mkdir(parents=True, exist_ok=True)
        for number in itertools.count(1):
            with contextlib.suppress(FileExistsError):
                (folder := parent / f"{prefix}{number}").mkdir()
                break
    except OSError as error:
        raise InputError(f"{parent}: cannot be written: {error.strerror}") from error
    try:
        yield folder
    finally:
        # Only an empty one goes, as left by bad input.
        with contextlib.suppress(OSError):
            folder.rmdir()


def _sorted_out(
    tests: Sequence[Wanted], device: Device, procedure: Procedure, is_rework: bool
) -> tuple[list[str], list[str], list[ScenarioSource]]:
    kinds: list[str] = []
    ids: list[str] = []
    scenarios: list[ScenarioSource] = []
    planned_ids: set[str] = set()
    if any(isinstance(test, str) for test in tests):
        made = make_plan(device, procedure)
        planned_ids = {test.id for test in (*made.tests, *made.covered)}
    for test in tests:
        if isinstance(test, PlannedTest):
            ids.append(test.id)
        elif isinstance(test, str) and not test.lower().endswith(".py"):
            # A rework also repeats failures that the plan does not list. Only an id has an underscore.
            (ids if test in planned_ids or (is_rework and "_" in test) else kinds).append(test)
        elif callable(test) or isinstance(test, str | PathLike):
            scenarios.append(test)
        else:
            hint = " Put a * before a list of them." if isinstance(test, Iterable) else ""
            raise InputError(f"a test is a scenario function, a .py file, a kind or an id, not {test!r:.80}.{hint}")
    return kinds, ids, scenarios


def require_algorithm(algorithm: object) -> None:
    if not (algorithm is None or isinstance(algorithm, str) or callable(algorithm)):
        raise InputError(
            f"algorithm= takes the class itself, as in algorithm={type(algorithm).__name__}, with no brackets: "
            "the phone makes a new one at each restart"
        )


def _run_options(unattended: bool, quiet: bool, jobs: int, retry: bool = False) -> RunOptions:
    observer = QuietTerminal() if quiet else terminal_observer()
    return RunOptions(unattended=unattended, retry=retry, observers=[observer], jobs=jobs)


def write_comparison(
    device: Device | FileName, *, out: FileName, formats: Iterable[str] = FORMATS, font: FileName | None = None
) -> list[Path]:
    """Write the document for an inquiry to ISED into the folder `out`, and return its files.

    `font` is as in `write_report`.
    """
    published = reporting.write_comparison(as_device(device), Path(out), formats, None if font is None else Path(font))
    published.log_warnings()
    return published.files

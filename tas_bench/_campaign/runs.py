"""Starts a run, or goes on with one. All input is checked before any instrument is touched."""

import contextlib
import secrets
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from tas_bench._base.errors import InputError, TasBenchError
from tas_bench._base.hangs import watching_for_hangs
from tas_bench._base.wording import listed
from tas_bench._base.workers import packed
from tas_bench._bench.equipment import Equipment
from tas_bench._bench.opening import BenchSource, OpenBench, open_bench
from tas_bench._campaign import inputs
from tas_bench._campaign.campaign import Campaign
from tas_bench._campaign.choosing import Selection, choose, named_apart, scripts_for, stored_scripts
from tas_bench._campaign.jobs import Simulation
from tas_bench._campaign.modules import modules_of
from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.reworking import keep_earlier_runs, refuse_to_start
from tas_bench._campaign.safety import instruments_held
from tas_bench._inputs.device import load_unit
from tas_bench._link.addresses import malformed
from tas_bench._link.scpi import ScpiDriver
from tas_bench._model.device import Device
from tas_bench._model.plan import CampaignPlan
from tas_bench._model.rehearsal import Algorithm
from tas_bench._model.rework import Rework
from tas_bench._model.summary import RunManifest, Summary
from tas_bench._observers.feed import LiveFeed
from tas_bench._observers.outcome import advice_if_unsafe
from tas_bench._observers.webhook import Webhook
from tas_bench._planner.choice import Procedure
from tas_bench._planner.rework.deciding import After
from tas_bench._scenario.scripts import Scenario, Script, as_scenario, load_scenarios
from tas_bench._storage import run_folder
from tas_bench._version import __version__

ScenarioSource = Script | str | PathLike[str]
_LARGEST_SEED = 2**63 - 1


def start_run(
    device: Device,
    bench: BenchSource,
    folder: Path,
    selection: Selection,
    options: RunOptions,
    *,
    procedure: Procedure,
    seed: int | None = None,
    scenarios: Sequence[ScenarioSource] = (),
    algorithm: Algorithm = None,
    faults: Sequence[str] = (),
    lifelike: bool = False,
    unit: Path | None = None,
    after: After | None = None,
) -> Summary:
    seed = secrets.randbelow(10**9) if seed is None else seed
    if not 0 <= seed <= _LARGEST_SEED:
        raise InputError(f"the seed must be from 0 to {_LARGEST_SEED}, not {seed}")
    run_folder.refuse_if_used(folder)
    if after:
        refuse_to_start(after, folder)
    files = list(dict.fromkeys(str(Path(each).resolve()) for each in scenarios if not callable(each)))
    own = [each for file in files for each in load_scenarios(Path(file))] + _given(scenarios)
    own = named_apart(own, procedure.rulebook)
    sim_unit = load_unit(unit, device) if unit else None
    with (
        watching_for_hangs(),
        open_bench(
            bench, device, seed=seed, algorithm=algorithm, faults=faults, lifelike=lifelike, unit=sim_unit
        ) as opened,
    ):
        settings = opened.equipment.bench
        plan, chosen, reworked = choose(device, procedure, opened.equipment, selection, own, after)
        rework = reworked.rework if reworked else None
        scripts = scripts_for(chosen, own, procedure.rulebook)
        options = _fitted(options, opened, (_given(scenarios), algorithm))
        spec = spec_of(algorithm)
        plan = _noting_other_algorithm(plan, rework, spec)
        read_again = [*files, *filter(None, [inputs.algorithm_file(spec)]), *inputs.drivers_files(settings).values()]
        read_again += procedure.files
        _refuse_unusable(opened.equipment, [str(folder.resolve()), *device.sources, *settings.sources, *read_again])
        functions = [each.function for each in _given(scenarios)]
        with instruments_held(opened, f"tas-bench run in {folder.absolute()}"), run_folder.locked(folder):
            run_folder.refuse_if_used(folder)
            if reworked:
                keep_earlier_runs(reworked, folder)
            manifest = RunManifest(
                software_version=__version__,
                started_utc=opened.equipment.clock.utc_now(),
                seed=seed,
                device=device,
                bench=inputs.masked(settings),
                rulebook=procedure.rulebook,
                plan=plan,
                chosen=(*(rework.ids("rejudged") if rework else ()), *(test.id for test in chosen)),
                rework=rework,
                only=tuple(selection.only),
                test_ids=tuple(selection.test_ids),
                measurement=selection.measurement,
                shard=selection.shard,
                bench_plugin=opened.plugin,
                sim_algorithm=spec,
                sim_faults=tuple(faults),
                sim_lifelike=lifelike,
                sim_unit=sim_unit,
                scenario_files=tuple(files),
                input_digests=inputs.digests([*device.sources, *settings.sources, *read_again]),
                scenario_digests=inputs.scenario_digests(procedure.rulebook, own),
                scenario_modules=inputs.digests(modules_of([*files, *procedure.files, *functions])),
                algorithm_modules=inputs.digests(
                    modules_of([algorithm if callable(algorithm) else inputs.algorithm_file(spec)])
                ),
                input_copies=inputs.keep_copies(read_again, folder),
            )
            run_folder.write_manifest(folder, manifest)
            return _campaign(folder, manifest, opened, scripts, options, _given(scenarios), algorithm).run()


def resume_run(
    folder: Path,
    options: RunOptions,
    *,
    bench: BenchSource | None = None,
    scenarios: Sequence[Script] = (),
    algorithm: Algorithm = None,
) -> Summary:
    """Go on with a run.

    The keywords give back what a run from Python could not store: a served bench, functions, a class.
    """
    with _telling_if_unsafe(folder):
        manifest = run_folder.read_manifest(folder)
    with run_folder.locked(folder), _telling_if_unsafe(folder, manifest):
        stored = inputs.StoredInputs(folder, manifest)
        stored.refuse_if_changed()
        functions = _given(scenarios)
        scripts = stored_scripts(stored, functions)
        began_with = manifest.sim_algorithm
        if not bench and (algorithm or (began_with or "").startswith("class ")) and spec_of(algorithm) != began_with:
            raise InputError(
                f"{folder}: give tas_bench.resume algorithm= as when the run began: {began_with or 'not at all'}"
            )
        notices = list(stored.notices)
        if manifest.software_version != __version__:
            notices.append(f"The run began with tas-bench {manifest.software_version}, and this is {__version__}.")
        with (
            watching_for_hangs(),
            open_bench(
                bench or manifest.bench_plugin or stored.bench(),
                manifest.device,
                seed=manifest.seed,
                algorithm=None if bench else algorithm or stored.algorithm(),
                faults=() if bench else manifest.sim_faults,
                lifelike=not bench and manifest.sim_lifelike,
                unit=None if bench else manifest.sim_unit,
            ) as opened,
            instruments_held(opened, f"tas-bench resume in {folder.absolute()}"),
        ):
            options = _fitted(options, opened, (functions, algorithm))
            campaign = _campaign(folder, manifest, opened, scripts, options, functions, algorithm)
            return campaign.run(notices, resuming=True)


@contextlib.contextmanager
def _telling_if_unsafe(folder: Path, manifest: RunManifest | None = None) -> Iterator[None]:
    """Add to a refusal that the bench is still as a killed run left it."""
    try:
        yield
    except TasBenchError as error:
        if (manifest and manifest.bench_plugin) or not _may_be_unsafe(folder):
            raise
        advice = advice_if_unsafe(next(iter(manifest.bench.sources), None) if manifest else None)
        raise type(error)(f"{error}\nTHE BENCH MAY NOT BE SAFE, since the run did not end well. {advice}") from error


def _may_be_unsafe(folder: Path) -> bool:
    try:
        summary = run_folder.read_summary(folder)
    except InputError:
        return any((folder / name).exists() for name in (run_folder.TRAFFIC, run_folder.TAS_OFF_MARK))
    return bool(summary.unsafe) or summary.traffic_sha256 is None


def _noting_other_algorithm(plan: CampaignPlan, rework: Rework | None, spec: str | None) -> CampaignPlan:
    covering = plan.reference.runs if plan.reference and plan.covered else ()
    spared = [each.earlier for each in rework.decisions if each.action != "measured"] if rework else []
    earlier = [rework.run_of(result) for result in spared if rework and result]
    warnings = [
        f"{what} was simulated with another algorithm, so the {which} tests say nothing about this one."
        for what, which, runs in (("The reference", "covered", covering), ("An earlier run", "kept", earlier))
        if any(run.sim_algorithm != spec for run in runs if run.simulated and not run.unused_because)
    ]
    return plan.model_copy(update={"warnings": (*plan.warnings, *warnings)})


def _refuse_unusable(equipment: Equipment, paths: Sequence[str]) -> None:
    """Refuse addresses and paths that cannot work. A run stores them, so `resume` could not mend them."""
    bench = equipment.bench
    problems = [
        f"instruments.{name}.address: {'. '.join(problem)}"
        for name, driver in equipment.drivers.items()
        if isinstance(driver, ScpiDriver) and (problem := malformed(driver.settings.address, bench.visa_library))
    ]
    if problems:
        raise listed(next(iter(bench.sources), bench.name), problems)
    for path in paths:
        if path.encode(errors="replace").decode() != path:
            raise InputError(f"{path}: this name is not in the system's encoding, so a run cannot store it: rename it")


def _given(scenarios: Sequence[ScenarioSource]) -> list[Scenario]:
    return [as_scenario(each) for each in scenarios if callable(each)]


def spec_of(algorithm: Algorithm) -> str | None:
    if callable(algorithm):
        return f"class {getattr(algorithm, '__qualname__', type(algorithm).__qualname__)}"
    file = inputs.algorithm_file(algorithm)
    return f"{file}:{algorithm.rpartition(':')[2]}" if algorithm and file else algorithm


def _fitted(options: RunOptions, bench: OpenBench, for_workers: object) -> RunOptions:
    """The options, checked against the bench, and with the observers that every run has."""
    if options.jobs > 1:
        if not bench.divisible:
            raise InputError("--jobs works only with --bench sim: any other bench runs one test at a time")
        try:
            packed(for_workers)
        except Exception as error:
            raise InputError(
                f"jobs: a scenario or the algorithm cannot be sent to another process ({error}). "
                "Put it in a file of its own and give that file, or use one job"
            ) from error
    url = bench.equipment.bench.run.webhook_url
    return replace(options, observers=[*options.observers, *([Webhook(url)] if url else []), LiveFeed()])


def _campaign(
    folder: Path,
    manifest: RunManifest,
    bench: OpenBench,
    scripts: Mapping[str, Scenario],
    options: RunOptions,
    functions: Sequence[Scenario],
    algorithm: Algorithm,
) -> Campaign:
    simulation = Simulation(folder, manifest, options, functions, algorithm if callable(algorithm) else None)
    return Campaign(folder, manifest, bench, scripts, options, simulation if bench.divisible else None)

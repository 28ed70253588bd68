"""Joins runs of one device: shards, reruns of some tests, and the rounds of a rework."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._criteria.judge import judge
from tas_bench._criteria.sar_scale import lacks_maximum, maximum_from, with_maximum
from tas_bench._criteria.timeline import Timeline
from tas_bench._model.alike import identity_differences, procedure_difference
from tas_bench._model.device import Device, TasImplementation
from tas_bench._model.plan import PlannedTest
from tas_bench._model.record import Finding, LevelCheck
from tas_bench._model.rulebook import Rulebook
from tas_bench._model.summary import RunManifest
from tas_bench._planner.rework.changes import place_in_time
from tas_bench._plot import plot_of_attempt
from tas_bench._report.attachments import Attachments, read_attachments
from tas_bench._report.details import Details, overlaid, read_details
from tas_bench._report.model import Form, Report, ReportedTest
from tas_bench._report.replacing import sort_out
from tas_bench._report.runs import ReportedAttempt, ReportedRun, read_run
from tas_bench._storage.earlier import copy_of
from tas_bench._storage.run_folder import attempt_files, read_manifest, read_summary


def join_runs(folders: Sequence[Path], form_of: Callable[[Rulebook], Form], details_file: Path | None = None) -> Report:
    """The order of `folders` changes nothing: runs are taken in the order in which they began."""
    if not folders:
        raise InputError("a report needs at least one run's folder")
    unique = {folder.resolve(): folder for folder in folders}.values()
    given = [(folder, read_manifest(folder)) for folder in unique]
    found = sorted([*_earlier_runs(given), *given], key=lambda each: place_in_time(each[1]))
    form = form_of(found[-1][1].rulebook)
    details = read_details(details_file, [manifest for _, manifest in found]) if details_file else Details()
    attachments = read_attachments(details, details_file) if details_file else Attachments()
    completed = partial(_completed, details)
    _refuse_unlike(given, completed)
    counting, replaced = sort_out([read_run(number, *each) for number, each in enumerate(found, 1)], completed)
    runs = _with_joined_maxima(counting)
    return Report(runs, tuple(_tests(runs)), details, form, tuple(replaced), attachments)


def _earlier_runs(given: Sequence[tuple[Path, RunManifest]]) -> list[tuple[Path, RunManifest]]:
    """The copies that these runs hold of earlier ones, less those that another folder has just as fully."""
    found: list[tuple[Path, RunManifest]] = []
    for folder, manifest in given:
        for copy in (copy_of(run, folder) for run in reversed(manifest.rework.runs if manifest.rework else ())):
            # `verify` names a copy that is lost.
            with contextlib.suppress(InputError):
                its, files = read_manifest(copy), set(attempt_files(copy))
                read_summary(copy)
                if not any(other == its and files <= set(attempt_files(at)) for at, other in (*given, *found)):
                    found.insert(0, (copy, its))
    return found


def _completed(details: Details, device: Device) -> Device:
    """The device with the versions that its run did not record, for which the lab's details vouch."""
    identity = overlaid([details.identity, device.identity])
    tas = overlaid([TasImplementation(chipset=details.tas.chipset, version=details.tas.version), device.tas])
    return device.model_copy(update={"identity": identity, "tas": tas})


def _refuse_unlike(given: Sequence[tuple[Path, RunManifest]], completed: Callable[[Device], Device]) -> None:
    """Refuse runs of two products or procedures. A run that came after another has compared itself with it."""
    for (earlier_folder, earlier), (folder, later) in combinations(
        sorted(given, key=lambda each: place_in_time(each[1])), 2
    ):
        if later.rework and any(run.started_utc == earlier.started_utc for run in later.rework.runs):
            continue
        one, other = completed(earlier.device), completed(later.device)
        named = [f"one is {one.name!r} and the other {other.name!r}"] if one.name != other.name else []
        if differences := [*named, *identity_differences(one, other, blanks_differ=True)]:
            raise InputError(f"{earlier_folder} and {folder} are runs of different devices: {differences[0]}")
        if difference := procedure_difference(earlier.rulebook, later.rulebook):
            raise InputError(f"{earlier_folder} and {folder} are runs of different procedures: {difference}")


def _tests(runs: Sequence[ReportedRun]) -> Iterator[ReportedTest]:
    """The latest plan says what is required, since pins and waivers may have changed. All that was tried is kept."""
    rulebook = runs[-1].manifest.rulebook
    groups = [kind.group for kind in rulebook.kinds]
    required = {test.id for test in runs[-1].manifest.plan.tests if test.kind in rulebook}
    attempts = [attempt for run in runs for attempt in run.attempts]
    wanted = required | {attempt.test_id for attempt in attempts}
    planned: dict[str, PlannedTest] = {}
    for run in runs:
        for attempt in run.attempts:
            if attempt.header:  # Even a file that no plan names may prove a failure.
                planned.setdefault(attempt.test_id, attempt.header.test.model_copy(update={"id": attempt.test_id}))
        # A scenario outside the procedure is listed even if it was never run, unless its result has been replaced.
        listed = wanted | {test.id for test in run.summary.not_run if test.kind not in rulebook}
        planned |= {test.id: test for test in run.manifest.plan.tests if test.id in listed}
    not_run = sorted((test for run in runs for test in run.summary.not_run), key=lambda test: test.chosen)
    why = {test.id: test.why for test in not_run}
    rows = [row.name for row in runs[-1].manifest.device.configurations]
    sets = [each.name for each in runs[-1].manifest.device.parameter_sets]
    order = {test.id: index for index, test in enumerate(runs[-1].manifest.plan.tests)}

    def place(test: PlannedTest) -> tuple[int, bool, int, int, int]:
        """The kinds that share a row of the checklist are listed by configuration."""
        rank = rulebook.names.index(test.kind) if test.kind in rulebook else len(groups)
        if groups.count(group := rulebook.kind(test.kind).group) < 2:
            return rank, False, order.get(test.id, -1), 0, 0
        first = test.configurations[0]
        in_set = sets.index(test.parameter_set) if test.parameter_set in sets else 0
        return groups.index(group), test.measurement == "sar", rows.index(first) if first in rows else 0, in_set, rank

    for number, test in enumerate(sorted(planned.values(), key=place), 1):
        made = tuple(attempt for attempt in attempts if attempt.test_id == test.id)
        yield ReportedTest(f"T{number}", test, rulebook, test.id in required, made, why.get(test.id, "Not run."))


def _with_joined_maxima(runs: Sequence[ReportedRun]) -> tuple[ReportedRun, ...]:
    """The runs, with SAR tests that had no maximum judged again with another run's. Both runs must verify."""
    sound = [run for run in runs if not run.differences]
    return tuple(
        replace(run, attempts=tuple(_scaled(each, run, sound) for each in run.attempts)) if run in sound else run
        for run in runs
    )


def _scaled(attempt: ReportedAttempt, run: ReportedRun, others: Sequence[ReportedRun]) -> ReportedAttempt:
    if attempt.header is None or not lacks_maximum(Timeline(attempt.header, attempt.events)):
        return attempt
    row = attempt.header.configurations[0]
    found = [
        (maximum, other.number)
        for other in others
        if _unit(other) == _unit(run) and row in other.manifest.device.configurations
        if (maximum := maximum_from((c for each in other.attempts for c in each.of(LevelCheck)), row, "joined-run"))
    ]
    if not found:
        return attempt
    maximum, number = max(found, key=lambda each: each[0].share)
    attempt = replace(attempt, events=tuple(with_maximum(attempt.events, row, maximum)))
    text = (
        f"It was judged again with the unit's maximum from the level check of run {number}. Its own run had not "
        f"measured that, and gave {attempt.result.verdict}."
    )
    if not run.manifest.device.identity.serial_number:
        text += " Neither run gives a serial number, so they were taken to be of one unit."
    with run.recorded(attempt) as recorded:
        result = judge(recorded)
        result = result.with_findings([*result.findings, Finding.note("sar-scale-joined", text, run=number)])
        return replace(attempt, result=result, plot=plot_of_attempt(recorded, result))


def _unit(run: ReportedRun) -> tuple[str | None, bool]:
    return run.manifest.device.identity.serial_number, run.simulated

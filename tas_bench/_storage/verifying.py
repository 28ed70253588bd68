"""Recomputes a run's verdicts from its raw samples, and names what differs from what the run says."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from tas_bench._base.errors import InputError, InUseError
from tas_bench._criteria.judge import judge
from tas_bench._model.base import Model, Verdict
from tas_bench._model.record import Header
from tas_bench._model.rework import Rework
from tas_bench._model.summary import AttemptSummary, RunManifest, Summary
from tas_bench._storage import run_folder
from tas_bench._storage.attempt_reader import open_attempt
from tas_bench._storage.earlier import copy_of, name_of_copy
from tas_bench._storage.replacing import current
from tas_bench._storage.sealing import passes_with
from tas_bench._storage.sharing import digest_of
from tas_bench._storage.summarising import summarise, summarise_attempt

# Wording is left out, since a later release may say the same thing better.
_RECOMPUTED = ("verdict", "max_ratio", "kindest_ratio", "worst_ratio")
_DERIVED = (
    "verdict",
    "campaign_verdict",
    "simulated",
    "seed",
    "device_name",
    "procedure",
    "shard",
    "finished",
    "omitted",
    "covered",
    "kept",
    "rejudged",
    "superseded",
    "standing_failures",
)


@dataclass(frozen=True)
class Verification:
    summary: Summary | None
    attempt_count: int
    differences: tuple[str, ...]
    only_in_use: bool = False
    """Nothing was found to differ, but some files cannot be checked yet. `differences` names them."""
    notes: tuple[str, ...] = ()


class _InUse(str):
    """A finding that says nothing against its file."""


def _finding(error: InputError) -> str:
    return _InUse(error) if isinstance(error, InUseError) else str(error)


def _verification(summary: Summary | None, attempt_count: int, findings: list[str], *notes: str) -> Verification:
    only_in_use = bool(findings) and all(isinstance(each, _InUse) for each in findings)
    return Verification(summary, attempt_count, tuple(dict.fromkeys(map(str, findings))), only_in_use, notes)


def verify(folder: Path, with_earlier: bool = True) -> Verification:
    """What differs in a run's folder. Raises `InputError` only for a folder that is not a run's at all.

    Without `with_earlier`, only the summaries of its copies of earlier runs are checked.
    """
    if not (folder / run_folder.SUMMARY).exists() and not (folder / run_folder.ATTEMPTS).exists():
        run_folder.read_manifest(folder)
    running = run_folder.is_running(folder)
    try:
        manifest, summary = run_folder.read_manifest(folder), run_folder.read_summary(folder)
    except InputError as error:
        return _verification(None, 0, [_finding(error)])
    differences = [*_check_digest(folder, run_folder.MANIFEST, summary.run_sha256)]
    if summary.traffic_sha256:
        differences += _check_digest(folder, run_folder.TRAFFIC, summary.traffic_sha256)
    listed = [(test.id, attempt) for test in summary.tests for attempt in test.attempts]
    for test_id, attempt in listed:
        differences += _check_attempt(folder, manifest, test_id, attempt)
    found = {run_folder.attempt_file(*each) for each in run_folder.attempt_files(folder)}
    for file in sorted(found - {attempt.file for _, attempt in listed}):
        if running:
            differences.append(_InUse(f"{file}: is still being recorded"))
        else:
            differences.append(f"{file}: is not in {run_folder.SUMMARY}. If the run was cut off, resume it")
    differences += _check_closings(folder, summary)
    differences += _check_covered(manifest)
    if manifest.rework:
        differences += _check_rework(folder, manifest.rework, with_earlier)
    differences += _check_summary(manifest, summary)
    paths = [folder / file for file in (run_folder.SUMMARY, *sorted(found))]
    notes = [
        f"{path}: is out of date. {newer.name} was checked in its place, and `tas-bench resume` puts it there."
        for path in paths
        if (newer := current(path)) != path
    ]
    return _verification(summary, len(listed), differences, *notes)


def alterations(folder: Path, manifest: RunManifest, summary: Summary | None) -> list[str]:
    """What has happened to a run's files, and to its copies of earlier runs, since this summary was written.

    Only a finished attempt that has no digest is judged again, so this takes little time.
    """
    found = [*_check_digests(folder, summary)] if summary else []
    listed = {said.file for test in (summary.tests if summary else ()) for said in test.attempts}
    for file in sorted({run_folder.attempt_file(*each) for each in run_folder.attempt_files(folder)} - listed):
        # One that is unfinished or cannot be read holds no result.
        with contextlib.suppress(InputError):
            stored = summarise_attempt(folder, file)
            with open_attempt(folder / file) as attempt:
                if any(_compare(file, stored, judge(attempt), _RECOMPUTED, "its samples give")):
                    found.append(f"{file}: was altered: its samples do not give the result that it holds")
    for run in manifest.rework.runs if manifest.rework else ():
        copy = copy_of(run, folder)
        changes = [*_check_digest(copy, run_folder.SUMMARY, run.summary_sha256)]
        changes = changes or [*_check_digests(copy, run_folder.read_summary(copy))]
        found += [f"{name_of_copy(run)}/{change}" for change in changes]
    return found


def _check_digests(folder: Path, summary: Summary) -> Iterator[str]:
    yield from _check_digest(folder, run_folder.MANIFEST, summary.run_sha256)
    if summary.traffic_sha256:
        yield from _check_digest(folder, run_folder.TRAFFIC, summary.traffic_sha256)
    for said in (attempt for test in summary.tests for attempt in test.attempts):
        try:
            yield from [*_check_digest(folder, said.file, said.sha256)] or _compare(
                said.file, said, summarise_attempt(folder, said.file), ("verdict", "status"), "the file says"
            )
        except InputError as error:
            yield str(error)


def _check_digest(folder: Path, file: str, recorded: str) -> Iterator[str]:
    try:
        if digest_of(folder / file) != recorded:
            yield f"{file}: was altered: its SHA-256 digest is not the one recorded when it was closed"
    except InputError as error:
        yield f"{file}: is missing" if isinstance(error.__cause__, FileNotFoundError) else _finding(error)


def _check_attempt(folder: Path, manifest: RunManifest, test_id: str, said: AttemptSummary) -> Iterator[str]:
    if test_id not in manifest.chosen or said.file != run_folder.attempt_file(test_id, said.attempt):
        yield f"{run_folder.SUMMARY}: {said.file} is not the file of attempt {said.attempt} of {test_id}"
        return
    yield from _check_digest(folder, said.file, said.sha256)
    if not (folder / said.file).is_file():
        return
    try:
        with open_attempt(folder / said.file) as attempt:
            yield from _check_header(attempt.header, manifest, test_id, said.file)
            recomputed = judge(attempt)
        stored = summarise_attempt(folder, said.file)
    except InputError as error:
        yield _finding(error)
        return
    yield from _compare(said.file, said, recomputed, _RECOMPUTED, "its samples give")
    others = [name for name in AttemptSummary.model_fields if name not in ("sha256", *_RECOMPUTED)]
    yield from _compare(said.file, said, stored, others, "the file says")


def _check_header(header: Header, manifest: RunManifest, test_id: str, file: str) -> Iterator[str]:
    rows = {row.name: row for row in manifest.device.configurations}
    device, rulebook = manifest.device, manifest.rulebook
    agreements = {
        "test": header.test.id == test_id and header.test in manifest.plan.tests,
        "configurations": header.configurations == tuple(map(rows.get, header.test.configurations)),
        "seed": header.run_seed == manifest.seed
        or bool(manifest.rework and test_id in manifest.rework.ids("rejudged")),
        "procedure": (header.procedure, header.sar_tolerance) == (rulebook.name, rulebook.sar_tolerance)
        and header.course == rulebook.kind(header.test.kind).course,
        "windows": all(
            header.window_s(row) == rulebook.window_s(row) for row in header.configurations if row in rows.values()
        ),
        "longest pause": header.longest_pause_s == (manifest.device.tas.longest_pause_s or 0.0),
        "TAS parameters": header.test.parameter_set in (None, *(each.name for each in device.parameter_sets))
        and header.parameters in (None, device.parameters_under(header.test.parameter_set)),
        "rules": header.rules == manifest.bench.rules,
    }
    yield from (f"{file}: differs from {run_folder.MANIFEST} in its {key}" for key, ok in agreements.items() if not ok)


def _check_closings(folder: Path, said: Summary) -> Iterator[str]:
    files = {attempt.file for test in said.tests for attempt in test.attempts}
    for check in said.closing_checks:
        for file in check.confirmed:
            # A file that cannot be read has been named already.
            with contextlib.suppress(InputError):
                if file not in files or not passes_with(folder / file, check.levels):
                    yield f"{file}: does not pass with the closing level check that {run_folder.SUMMARY} gives for it"


def _check_covered(manifest: RunManifest) -> Iterator[str]:
    """Covered tests that lack a pass. It reads the stored results alone, so the reference's folders are not needed."""
    evidence = manifest.plan.reference
    passed = {test.id: test for test in (evidence.tests if evidence else ()) if test.verdict is Verdict.PASS}
    for test in manifest.plan.covered:
        theirs = {(each.kind, each.measurement) if (each := passed.get(name)) else None for name in test.by}
        if theirs != {(test.kind, test.measurement)}:
            yield f"{test.id}: is left out, but {run_folder.MANIFEST} holds no pass of the reference that covers it"
    if manifest.plan.covered and evidence and evidence.simulated and not manifest.bench.simulated:
        yield f"{run_folder.MANIFEST}: a run on a real bench rests on a simulated reference"


def _check_rework(folder: Path, rework: Rework, with_earlier: bool) -> Iterator[str]:
    """Copies of earlier runs that have changed, kept tests that did not pass there, and failures that are left out."""
    for number, run in enumerate(rework.runs, 1):
        copy, name = copy_of(run, folder), name_of_copy(run)
        try:
            found = list(_check_digest(copy, run_folder.SUMMARY, run.summary_sha256))
            if not found and with_earlier:
                found += verify(copy, with_earlier=False).differences
            tests = () if found else run_folder.read_summary(copy).tests
        except InputError as error:
            found, tests = [str(error)], ()
        yield from (f"{name}: {difference}" for difference in found)
        verdicts = {attempt.sha256: attempt.verdict for test in tests for attempt in test.attempts}
        for result in (each.earlier for each in rework.decided("kept")):
            if result and result.run == number and not found and verdicts.get(result.sha256 or "") is not Verdict.PASS:
                yield f"{result.id}: is kept, but {name} holds no such pass"
        listed = {failure.result.sha256 for failure in rework.failures}
        if any(verdict is Verdict.FAIL and sha256 not in listed for sha256, verdict in verdicts.items()):
            yield f"{run_folder.MANIFEST}: leaves out a failure of {name}"


def _check_summary(manifest: RunManifest, said: Summary) -> Iterator[str]:
    for test in said.tests:
        if [attempt.attempt for attempt in test.attempts] != list(range(1, max(len(test.attempts), 1) + 1)):
            yield f"{test.id}: an attempt is missing from {run_folder.SUMMARY}"
    attempts = {test.id: test.attempts for test in said.tests}
    derived = summarise(manifest, said.run_sha256, attempts, None, said.closing_checks, said.stopped_because)
    yield from _compare("the run", said, derived, _DERIVED, "its attempts give")
    if [test.id for test in (*said.tests, *said.not_run)] != [test.id for test in (*derived.tests, *derived.not_run)]:
        yield f"{run_folder.SUMMARY}: does not list the tests that {run_folder.MANIFEST} planned"
        return
    for ours, theirs in zip(derived.tests, said.tests, strict=False):
        yield from _compare(ours.id, theirs, ours, list(type(ours).model_fields), "its attempts give")


def _compare(what: str, said: Model, found: Model, names: tuple[str, ...] | list[str], source: str) -> Iterator[str]:
    for name in names:
        claim, fact = getattr(said, name), getattr(found, name)
        numbers = isinstance(claim, float) and isinstance(fact, float)
        if not (math.isclose(claim, fact, rel_tol=1e-9, abs_tol=1e-12) if numbers else claim == fact):
            yield f"{what}: {run_folder.SUMMARY} gives {name} as {claim}, but {source} {fact}"

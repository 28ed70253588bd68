"""Verifies a reference's runs, and takes from them what a plan may rest on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._model.alike import device_differences, procedure_difference
from tas_bench._model.base import Verdict
from tas_bench._model.device import Device
from tas_bench._model.plan import PlannedTest, ReferenceEvidence, ReferenceRun, ReferenceTest
from tas_bench._model.rulebook import Rulebook
from tas_bench._model.summary import RunManifest, Summary
from tas_bench._storage import run_folder
from tas_bench._storage.sharing import digest_of
from tas_bench._storage.summarising import is_unconfirmed, standing
from tas_bench._storage.verifying import verify

_DIFFERENCES_SHOWN = 5
_STRENGTH = {Verdict.FAIL: 3, Verdict.PASS: 2, Verdict.INVALID: 1, Verdict.ERROR: 1, None: 0}


@dataclass(frozen=True)
class _Stored:
    folder: Path
    manifest: RunManifest
    summary: Summary
    summary_sha256: str


def read_evidence(device: Device, rulebook: Rulebook, for_real_bench: bool) -> ReferenceEvidence:
    """Raises `InputError` for a run that does not verify."""
    assert device.reference is not None
    try:
        stored = [_verified(Path(folder)) for folder in dict.fromkeys(device.reference.run)]
        stored.sort(key=lambda each: each.manifest.started_utc)
        _refuse_unlike(stored)
    except InputError as error:
        raise InputError(f"{next(iter(device.sources), device.name)}: reference.run: {error}") from error
    runs = tuple(_described(each, rulebook, for_real_bench) for each in stored)
    used = {number: each for number, each in enumerate(stored, 1) if not runs[number - 1].unused_because}
    latest = [*(used.values() or stored)][-1].manifest
    # The latest plan says what was required. A failure stands, whatever a later run shows.
    tests = {test.id: ReferenceTest(**dict(test)) for test in latest.plan.tests if used and test.kind in rulebook}
    for number, each in used.items():
        for test in _results(number, each.summary):
            if test.id not in tests or _STRENGTH[test.verdict] > _STRENGTH[tests[test.id].verdict]:
                tests[test.id] = test
    return ReferenceEvidence(
        relation=device.reference.relation, device=latest.device, runs=runs, tests=tuple(tests.values())
    )


def _verified(folder: Path) -> _Stored:
    manifest = run_folder.read_manifest(folder)
    found = verify(folder)
    if found.only_in_use:
        raise InputError(f"{folder}: is in use, so it cannot be verified yet: {found.differences[0]}")
    if found.differences or found.summary is None:
        shown = found.differences[:_DIFFERENCES_SHOWN]
        raise InputError("\n  ".join([f"{folder}: does not verify, so it cannot be a reference:", *shown]))
    return _Stored(folder, manifest, found.summary, digest_of(folder / run_folder.SUMMARY))


def _refuse_unlike(stored: Sequence[_Stored]) -> None:
    for index, later in enumerate(stored):
        for earlier in stored[:index]:
            differences = device_differences(earlier.manifest.device, later.manifest.device, blanks_differ=True)
            if difference := next(differences, None):
                raise InputError(f"{earlier.folder} and {later.folder} are runs of different devices: {difference}")


def _described(stored: _Stored, rulebook: Rulebook, for_real_bench: bool) -> ReferenceRun:
    summary = stored.summary
    counts = not (summary.simulated and for_real_bench)
    unused_because = None if counts else "it is simulated, and this bench is not"
    if difference := procedure_difference(stored.manifest.rulebook, rulebook):
        unused_because = f"its procedure is not this plan's: {difference}"
    return ReferenceRun(
        folder=str(stored.folder),
        started_utc=stored.manifest.started_utc,
        procedure=summary.procedure,
        simulated=summary.simulated,
        sim_algorithm=stored.manifest.sim_algorithm,
        run_sha256=summary.run_sha256,
        summary_sha256=stored.summary_sha256,
        failed=tuple(test.id for test in summary.tests if counts and test.verdict is Verdict.FAIL),
        unused_because=unused_because,
    )


def _results(number: int, summary: Summary) -> Iterator[ReferenceTest]:
    for test in summary.tests:
        attempt = standing(test.attempts)
        yield ReferenceTest(
            **{name: getattr(test, name) for name in PlannedTest.model_fields},
            verdict=Verdict.INVALID if is_unconfirmed(attempt, summary.closing_checks) else attempt.verdict,
            max_ratio=attempt.max_ratio,
            run=number,
            file=attempt.file,
            sha256=attempt.sha256,
        )

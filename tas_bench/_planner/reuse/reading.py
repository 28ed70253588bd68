"""The evidence that a plan may rest on, read from a reference's verified runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from tas_bench._base.errors import InputError, input_from
from tas_bench._model.alike import device_differences, procedure_difference
from tas_bench._model.base import Verdict
from tas_bench._model.device import Device
from tas_bench._model.plan import PlannedTest, ReferenceEvidence, ReferenceRun, ReferenceTest
from tas_bench._model.rulebook import Rulebook
from tas_bench._model.summary import AttemptSummary, RunManifest, Summary
from tas_bench._storage import run_folder
from tas_bench._storage.earlier import name_of_copy
from tas_bench._storage.sharing import digest_of
from tas_bench._storage.summarising import is_unconfirmed, standing
from tas_bench._storage.verifying import verify

_DIFFERENCES_SHOWN = 5
_STRENGTH = {Verdict.FAIL: 3, Verdict.PASS: 2, Verdict.INVALID: 1, Verdict.ERROR: 1, None: 0}


@dataclass(frozen=True)
class VerifiedRun:
    folder: Path
    manifest: RunManifest
    summary: Summary
    summary_sha256: str

    @classmethod
    def read(cls, folder: Path) -> Self:
        """A run that has been verified already."""
        summary = run_folder.read_summary(folder)
        return cls(folder, run_folder.read_manifest(folder), summary, digest_of(folder / run_folder.SUMMARY))


def read_evidence(device: Device, rulebook: Rulebook, for_real_bench: bool) -> ReferenceEvidence:
    """What the reference's runs show. Raises `InputError` for a run that does not verify."""
    assert device.reference is not None
    with input_from(f"{next(iter(device.sources), device.name)}: reference.run"):
        stored = [verified(Path(folder), "it cannot be a reference") for folder in dict.fromkeys(device.reference.run)]
        stored.sort(key=lambda each: each.manifest.started_utc)
        _refuse_unlike(stored)
    runs = tuple(_described(each, rulebook, for_real_bench) for each in stored)
    used = {number: each for number, each in enumerate(stored, 1) if not runs[number - 1].unused_because}
    latest = [*(used.values() or stored)][-1].manifest
    # The latest plan says what was required. A failure stands, whatever a later run shows.
    tests = {test.id: ReferenceTest(**dict(test)) for test in latest.plan.tests if used and test.kind in rulebook}
    for number, each in used.items():
        for test in _results(number, each):
            if test.id not in tests or _STRENGTH[test.verdict] > _STRENGTH[tests[test.id].verdict]:
                tests[test.id] = test
    return ReferenceEvidence(
        relation=device.reference.relation, device=latest.device, runs=runs, tests=tuple(tests.values())
    )


def verified(folder: Path, consequence: str) -> VerifiedRun:
    """The run in this folder. Raises `InputError`, which states the consequence, if it does not verify."""
    manifest = run_folder.read_manifest(folder)
    found = verify(folder)
    if found.only_in_use:
        raise InputError(f"{folder}: is in use, so it cannot be verified yet: {found.differences[0]}")
    if found.differences or found.summary is None:
        shown = found.differences[:_DIFFERENCES_SHOWN]
        raise InputError("\n  ".join([f"{folder}: does not verify, so {consequence}:", *shown]))
    return VerifiedRun(folder, manifest, found.summary, digest_of(folder / run_folder.SUMMARY))


def _refuse_unlike(stored: Sequence[VerifiedRun]) -> None:
    for index, later in enumerate(stored):
        for earlier in stored[:index]:
            differences = device_differences(earlier.manifest.device, later.manifest.device, blanks_differ=True)
            if difference := next(differences, None):
                raise InputError(f"{earlier.folder} and {later.folder} are runs of different devices: {difference}")


def described(stored: VerifiedRun) -> ReferenceRun:
    summary = stored.summary
    failed = [test.id for test in summary.tests if test.verdict is Verdict.FAIL]
    return ReferenceRun(
        folder=str(stored.folder),
        started_utc=stored.manifest.started_utc,
        procedure=summary.procedure,
        simulated=summary.simulated,
        sim_algorithm=stored.manifest.sim_algorithm,
        run_sha256=summary.run_sha256,
        summary_sha256=stored.summary_sha256,
        failed=tuple(dict.fromkeys([*failed, *summary.standing_failures])),
    )


def result_of(number: int, test: PlannedTest, attempt: AttemptSummary, summary: Summary) -> ReferenceTest:
    """One attempt of the run with this number. A pass that lacks its closing level check is invalid."""
    return ReferenceTest(
        **{name: getattr(test, name) for name in PlannedTest.model_fields},
        verdict=Verdict.INVALID if is_unconfirmed(attempt, summary.closing_checks) else attempt.verdict,
        max_ratio=attempt.max_ratio,
        run=number,
        file=attempt.file,
        sha256=attempt.sha256,
    )


def _described(stored: VerifiedRun, rulebook: Rulebook, for_real_bench: bool) -> ReferenceRun:
    update: dict[str, object] = {}
    if stored.summary.simulated and for_real_bench:
        update = {"failed": (), "unused_because": "it is simulated, and this bench is not"}
    if difference := procedure_difference(stored.manifest.rulebook, rulebook):
        update["unused_because"] = f"its procedure is not this plan's: {difference}"
    return described(stored).model_copy(update=update)


def _results(number: int, stored: VerifiedRun) -> Iterator[ReferenceTest]:
    """The results that stand in a run, with those that it has from earlier runs."""
    summary, rework = stored.summary, stored.manifest.rework
    yield from (result_of(number, test, standing(test.attempts), summary) for test in summary.tests)
    if rework:
        failures = (each.result for each in rework.failures if each.result.id in summary.standing_failures)
        for result in filter(None, [*(each.earlier for each in rework.decided("kept")), *failures]):
            file = f"{name_of_copy(rework.run_of(result))}/{result.file}"
            yield result.model_copy(update={"run": number, "file": file})

"""Reads a run's folder for the report, believing its summary only as far as the files bear it out."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from tas_bench._base.errors import InputError
from tas_bench._criteria.judge import judge
from tas_bench._criteria.trace import RecordedAttempt
from tas_bench._model.base import Verdict
from tas_bench._model.record import Ended, Event, Finding, Header, Ruling
from tas_bench._model.summary import AttemptSummary, RunManifest, Summary
from tas_bench._plot import TracePlot, plot_of_attempt
from tas_bench._storage import run_folder
from tas_bench._storage.attempt_reader import open_attempt
from tas_bench._storage.sharing import digest_of
from tas_bench._storage.summarising import is_unconfirmed
from tas_bench._storage.verifying import verify

_E = TypeVar("_E")


@dataclass(frozen=True, kw_only=True, eq=False)
class ReportedAttempt:
    """One attempt, as the report shows it. `header` and `plot` are None if the file cannot be read."""

    run_number: int
    test_id: str
    number: int
    file: str
    sha256: str | None
    """As the run recorded it."""
    started_utc: datetime
    duration_s: float
    result: Ruling
    header: Header | None = None
    events: tuple[Event, ...] = ()
    plot: TracePlot | None = None

    def of(self, kind: type[_E]) -> list[_E]:
        return [event for event in self.events if isinstance(event, kind)]


@dataclass(frozen=True, eq=False)
class ReportedRun:
    number: int
    folder: Path
    manifest: RunManifest
    summary: Summary
    summary_sha256: str
    differences: tuple[str, ...]
    """What `verify` found."""
    attempts: tuple[ReportedAttempt, ...]

    @property
    def simulated(self) -> bool:
        headers = [attempt.header for attempt in self.attempts if attempt.header]
        return self.summary.simulated or self.manifest.bench.simulated or any(each.simulated for each in headers)

    @contextmanager
    def recorded(self, attempt: ReportedAttempt) -> Iterator[RecordedAttempt]:
        """An attempt's samples, with its events as the report has them. Raises `InputError`."""
        with open_attempt(self.folder / attempt.file) as stored:
            stored.events[:] = attempt.events
            yield stored


def read_run(number: int, folder: Path, manifest: RunManifest) -> ReportedRun:
    summary_sha256 = _digest(folder / run_folder.SUMMARY) or ""
    verification = verify(folder, with_earlier=False)
    summary, differences = verification.summary or run_folder.read_summary(folder), verification.differences
    said = {(test.id, attempt.attempt): attempt for test in summary.tests for attempt in test.attempts}
    manifest_intact = _digest(folder / run_folder.MANIFEST) == summary.run_sha256
    attempts = []
    for key in sorted({*said, *run_folder.attempt_files(folder)}):
        file = run_folder.attempt_file(*key)
        disputed = not manifest_intact or key not in said or any(file in difference for difference in differences)
        attempt = _read_attempt(number, folder, manifest, key, said.get(key), disputed)
        attempts.append(_with_closing_check(attempt, said[key], summary) if key in said else attempt)
    return ReportedRun(number, folder, manifest, summary, summary_sha256, differences, tuple(attempts))


def _with_closing_check(attempt: ReportedAttempt, said: AttemptSummary, summary: Summary) -> ReportedAttempt:
    if attempt.result.verdict is Verdict.PASS and is_unconfirmed(said, summary.closing_checks):
        why = Finding.invalid(
            "closing-check-due", "It passed, but no closing level check of its cabling has confirmed that."
        )
        return replace(attempt, result=attempt.result.made_invalid(why))
    levels = [level for check in summary.closing_checks if said.file in check.confirmed for level in check.levels]
    own = [level for level in levels if attempt.header and level.configuration in attempt.header.test.configurations]
    return replace(attempt, events=(*attempt.events, *own))


def _digest(path: Path) -> str | None:
    try:
        return digest_of(path)
    except InputError:
        return None


def _read_attempt(
    run_number: int,
    folder: Path,
    manifest: RunManifest,
    key: tuple[str, int],
    said: AttemptSummary | None,
    disputed: bool,
) -> ReportedAttempt:
    file = run_folder.attempt_file(*key)
    header, events, plot, result = None, [], None, said or Ruling(verdict=Verdict.INVALID, max_ratio=None)
    try:
        with open_attempt(folder / file) as stored:
            if disputed:
                result = _doubted(said, judge(stored), file)
            plot = plot_of_attempt(stored, result)
            header, events = stored.header, stored.events
    except InputError:
        result = _doubted(said, None, file)
    ended_s = [event.time_s for event in events if isinstance(event, Ended)]
    return ReportedAttempt(
        run_number=run_number,
        test_id=key[0],
        number=key[1],
        file=file,
        sha256=said.sha256 if said else None,
        started_utc=(said or header or manifest).started_utc,
        duration_s=said.duration_s if said else max(ended_s, default=0.0),
        result=result,
        header=header,
        events=tuple(events),
        plot=plot,
    )


def _doubted(said: Ruling | None, recomputed: Ruling | None, file: str) -> Ruling:
    """A disputed attempt cannot pass, and a failure from either source stands."""
    text = f"{file} cannot be verified." if said else f"{file} is not in the run's summary: resume the run."
    doubt = Finding.invalid("not-verified", text)
    for result in (recomputed, said):
        if result and result.verdict is Verdict.FAIL:
            return result.with_findings([*result.findings, doubt])
    return Ruling(verdict=Verdict.INVALID, max_ratio=None).with_findings([doubt])

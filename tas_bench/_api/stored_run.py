"""A run's folder, as an object."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from tas_bench._api.results import FileName, Result, result_of
from tas_bench._base.errors import InputError
from tas_bench._base.wording import counted, printable
from tas_bench._model.base import Verdict
from tas_bench._model.summary import Summary
from tas_bench._observers.outcome import advice_if_unsafe, headline
from tas_bench._procedures import reporting
from tas_bench._report import FORMATS, LabFiles
from tas_bench._storage import run_folder, verifying


@dataclass(frozen=True, repr=False)
class Verification:
    """What `verify` found. It is true only if nothing differs."""

    differences: tuple[str, ...]

    def __bool__(self) -> bool:
        return not self.differences

    def __repr__(self) -> str:
        if self:
            return "Verified: every digest and recomputed verdict agrees."
        heading = f"Not verified: {counted(len(self.differences), 'difference')}."
        return printable("\n    ".join([heading, *self.differences]))


class Run:
    """A run as it stood when it ended or was opened. It is true only for a pass.

    Iterate over it for its results, or index it by position, id or kind.
    """

    def __init__(self, folder: Path, summary: Summary) -> None:
        self._summary = summary
        self.folder = folder.absolute()
        self.verdict = summary.outcome
        """The verdict of the chosen tests."""
        self.procedure = summary.procedure
        self.campaign_verdict = summary.campaign_verdict
        """The verdict of the whole plan. It is never `pass` while a required test was not run."""
        self.simulated, self.seed, self.finished = summary.simulated, summary.seed, summary.finished
        self.results = tuple(result_of(self.folder / test.file, test, test, self.simulated) for test in summary.tests)
        self.not_run = {test.id: test.why for test in summary.not_run if test.chosen}
        """Why each chosen test that has no result was not run, by id."""
        self.covered = summary.covered
        """The required tests that were not run, because they rest on the reference."""
        self.kept, self.rejudged = summary.kept, summary.rejudged
        self.superseded = summary.superseded
        """The ids of the tests whose failure in an earlier run is superseded."""
        self.stopped_because = summary.stopped_because
        """Why the run ended early, if it did."""
        self.unsafe = summary.unsafe
        """Steps towards the safe state that failed. Look at the bench if there are any."""

    def __bool__(self) -> bool:
        return self.verdict is Verdict.PASS

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, key: int | str) -> Result:
        """One result: by position, by id, or by kind if only one test has it."""
        if not isinstance(key, str):
            return self.results[key]
        found = [result for result in self.results if key in (result.id, result.kind)]
        if len(found) != 1:
            ids = ", ".join(result.id for result in found or self.results) or "no result"
            raise InputError(f"{key!r} names {counted(len(found), 'test')} of this run, which has {ids}")
        return found[0]

    def __repr__(self) -> str:
        lines = [
            headline(self._summary.model_copy(update={"verdict": self.verdict})),
            *([f"Stopped: {self.stopped_because}"] if self.stopped_because else []),
            *(f"NOT SAFE: {step}" for step in self.unsafe),
            *([advice_if_unsafe()] if self.unsafe else []),
            *map(repr, self.results),
            *(f"NOT RUN {test_id}: {why}" for test_id, why in self.not_run.items()),
            f"Seed {self.seed}; results in {self.folder}",
        ]
        return printable("\n".join(lines))


def open_run(folder: FileName) -> Run:
    """Open a run's folder, finished or not. This trusts the stored verdicts, which `verify` checks."""
    run_folder.read_manifest(Path(folder))
    return Run(Path(folder), run_folder.read_summary(Path(folder)))


def verify(run: Run | FileName) -> Verification:
    """Recompute every verdict from the raw samples, and check that no file was altered."""
    return Verification(verifying.verify(folder_of(run)).differences)


def write_report(
    run: Run | FileName,
    *others: Run | FileName,
    formats: Iterable[str] = FORMATS,
    details: FileName | None = None,
    font: FileName | None = None,
    template: FileName | None = None,
) -> list[Path]:
    """Write the procedure's report into the first run's folder, and return its files.

    The runs are of one device. `details` is a TOML file of what only the lab knows. `font` is a font's file or an
    installed font's name, for scripts that the report's own font lacks. Characters that no font has are logged.
    `template` is the lab's own Word document, which the DOCX is written into.
    """
    published = reporting.write_report(map(folder_of, (run, *others)), formats, _lab_files(details, font, template))
    published.log_warnings()
    return published.files


def write_package(
    run: Run | FileName,
    *others: Run | FileName,
    out: FileName,
    details: FileName | None = None,
    font: FileName | None = None,
    template: FileName | None = None,
) -> Path:
    """Write one ZIP file for a reviewer: the report, the runs, their samples as CSV, and how to verify them."""
    folders = map(folder_of, (run, *others))
    reporting.write_package(folders, Path(out), _lab_files(details, font, template)).log_warnings()
    return Path(out)


def _lab_files(*names: FileName | None) -> LabFiles:
    return LabFiles(*(None if name is None else Path(name) for name in names))


def folder_of(run: Run | FileName) -> Path:
    return run.folder if isinstance(run, Run) else Path(run)

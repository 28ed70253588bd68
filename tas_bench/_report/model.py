"""What the report says, apart from how it looks: each test's standing result, the checklist and the overall result."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from tas_bench._base.wording import counted
from tas_bench._model.base import Measurement, Verdict
from tas_bench._model.device import Configuration, Device
from tas_bench._model.lab import SarSystemCheck
from tas_bench._model.plan import KINDS, REQUESTED_POWER_KINDS, PlannedTest
from tas_bench._model.uncertainty import Budget
from tas_bench._report.details import Details
from tas_bench._report.runs import Attempt, Run

EDITION = "ISED SPR-004, issue 1"
Outcome = Literal["pass", "fail", "n/a", "incomplete"]
# Table A1, in its own order and words.
ANNEX_A = {
    "Changes in requested power": REQUESTED_POWER_KINDS,
    "Antenna switching": ("antenna",),
    "Change in operating state": ("state",),
    "Frequency band hand-off or redirect": ("band",),
    "Technology hand-off": ("technology",),
    "Switching between time division duplexing (TDD) and frequency division duplexing (FDD) configurations": (
        "duplex",
    ),
    "Change in modulation scheme": ("modulation",),
    "Dropped connection": ("drop",),
}
OUTSIDE = "Further tests, outside Annex A"
MEASUREMENTS: dict[Measurement, str] = {"conducted": "Conducted power", "sar": "Single point SAR"}
_TITLES = {
    "startup-a": "Start-up a",
    "startup-b": "Start-up b",
    "random": "Pseudo-random",
    "antenna": "Antenna switch",
    "state": "State change",
    "band": "Band hand-off",
    "technology": "Technology hand-off",
    "duplex": "TDD/FDD switch",
    "modulation": "Modulation change",
    "drop": "Dropped connection",
}
_SYSTEM_CHECK_PERCENT = 10


@dataclass(frozen=True, eq=False)
class ReportedTest:
    label: str
    plan: PlannedTest
    required: bool
    attempts: tuple[Attempt, ...]
    """Of all runs, in order."""
    why_not_run: str

    @property
    def standing(self) -> Attempt | None:
        """The first failure, whatever came after it. An attempt that proved nothing does not undo a pass."""
        failed = [attempt for attempt in self.attempts if attempt.result.verdict is Verdict.FAIL]
        passed = [attempt for attempt in self.attempts if attempt.result.verdict is Verdict.PASS]
        return next(iter([*failed, *reversed(passed), *reversed(self.attempts)]), None)

    @property
    def verdict(self) -> str:
        return self.standing.result.verdict.value if self.standing else "not run"

    @property
    def title(self) -> str:
        return _TITLES.get(self.plan.kind, self.plan.kind) + (", SAR" if self.plan.measurement == "sar" else "")

    @property
    def route(self) -> str:
        return " → ".join(self.plan.configurations)

    @property
    def group(self) -> str:
        return next((title for title, kinds in ANNEX_A.items() if self.plan.kind in kinds), OUTSIDE)


@dataclass(frozen=True)
class ChecklistRow:
    title: str
    outcome: Outcome
    justification: str


def labels(tests: Sequence[ReportedTest]) -> str:
    """'T1 to T4, T7'."""
    numbers = sorted({int(test.label[1:]) for test in tests})
    firsts = [number for number in numbers if number - 1 not in numbers]
    lasts = [number for number in numbers if number + 1 not in numbers]
    return ", ".join(
        f"T{first}" if first == last else f"T{first}{', ' if last == first + 1 else ' to '}T{last}"
        for first, last in zip(firsts, lasts, strict=True)
    )


@dataclass(frozen=True)
class Report:
    runs: tuple[Run, ...]
    """In the order in which they began."""
    tests: tuple[ReportedTest, ...]
    """In the order of Annex A."""
    details: Details

    @property
    def device(self) -> Device:
        return self.runs[-1].manifest.device

    @property
    def simulated(self) -> bool:
        return any(run.simulated for run in self.runs)

    @property
    def attempts(self) -> list[tuple[ReportedTest, Attempt]]:
        return [(test, attempt) for test in self.tests for attempt in test.attempts]

    @property
    def standing(self) -> list[tuple[ReportedTest, Attempt]]:
        return [(test, test.standing) for test in self.tests if test.standing]

    def run_of(self, attempt: Attempt) -> Run:
        return self.runs[attempt.run_number - 1]

    def runs_measuring(self, measurement: Measurement) -> list[Run]:
        used = {attempt.run_number for test, attempt in self.attempts if test.plan.measurement == measurement}
        return [run for run in self.runs if run.number in used]

    def tests_of(self, row: Configuration) -> list[ReportedTest]:
        return [test for test in self.tests if row.name in test.plan.configurations]

    def budget(self, run: Run, measurement: Measurement) -> Budget:
        given = self.details.uncertainty.budget(measurement)
        return run.manifest.bench.uncertainty.budget(measurement) if given.example else given

    @cached_property
    def checklist(self) -> list[ChecklistRow]:
        return [self._checklist_row(title, kinds) for title, kinds in ANNEX_A.items()]

    def _checklist_row(self, title: str, kinds: Sequence[str]) -> ChecklistRow:
        tests = [test for test in self.tests if test.plan.kind in kinds]
        omitted = [omission for omission in self.runs[-1].manifest.plan.omitted if omission.kind in kinds]
        failed = [test for test in tests if test.verdict == "fail"]
        required = [test for test in tests if test.required]
        lacking: dict[str, list[ReportedTest]] = {}
        for test in required:
            if test.verdict not in ("pass", "fail"):
                cause = "No valid result ({}): see 3a." if test.standing else "Not run ({}). "
                lacking.setdefault(cause + ("" if test.standing else test.why_not_run), []).append(test)
        words = [f"Failed: {labels(failed)}."] if failed else []
        words += [cause.replace("{}", labels(which), 1) for cause, which in lacking.items()]
        words += [omission.justification for omission in omitted]
        if failed:
            return ChecklistRow(title, "fail", " ".join(words))
        if lacking or any(omission.required for omission in omitted) or not (required or omitted):
            return ChecklistRow(title, "incomplete", " ".join(words) or "Neither planned nor justified.")
        if not required:
            return ChecklistRow(title, "n/a", " ".join(words))
        return ChecklistRow(title, "pass", " ".join([f"Not omitted: {labels(required)}.", *words]))

    @property
    def result(self) -> Outcome:
        """A failure outside Annex A counts too: the device went over a limit."""
        if any(attempt.result.verdict is Verdict.FAIL for run in self.runs for attempt in run.attempts):
            return "fail"
        unproven = any(row.outcome == "incomplete" for row in self.checklist)
        return "incomplete" if unproven or any(run.differences for run in self.runs) else "pass"

    @property
    def system_checks(self) -> list[SarSystemCheck]:
        stored = [check for run in self.runs for check in run.manifest.bench.system_checks]
        return list(dict.fromkeys(self.details.system_checks or stored))

    def obstacles(self) -> Iterator[str]:
        """Why the results cannot be filed, besides missing details."""
        if self.simulated:
            some = "" if all(run.simulated for run in self.runs) else "some of "
            yield f"It is a rehearsal: {some}its results come from a simulated bench, not from a measurement."
        if failed := [test for test in self.tests if test.verdict == "fail"]:
            outside = [test for test in failed if test.plan.kind not in KINDS]
            note = f" (outside Annex A: {labels(outside)})" if outside else ""
            yield f"{counted(len(failed), 'test')} failed: {labels(failed)}{note}."
        if incomplete := [row for row in self.checklist if row.outcome == "incomplete"]:
            yield f"The checklist of Annex A is incomplete in {counted(len(incomplete), 'row')}."
        if lacking := [test for test in self.tests if test.required and test.verdict not in ("pass", "fail")]:
            yield f"No valid result for {counted(len(lacking), 'required test')}: {labels(lacking)}."
        if differences := sum(len(run.differences) for run in self.runs):
            yield f"The records do not verify: {counted(differences, 'difference')}, listed in 5c."
        for check in self.system_checks:
            if (off_percent := round(abs(check.deviation_percent or 0), 1)) > _SYSTEM_CHECK_PERCENT:
                yield (
                    f"The system check at {check.frequency_mhz:g} MHz is {off_percent:g} % off its target, and "
                    f"{_SYSTEM_CHECK_PERCENT} % is allowed."
                )

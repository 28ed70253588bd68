"""What the report says, apart from how it looks: each test's standing result, the checklist and the overall result."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from tas_bench._base.wording import counted
from tas_bench._model.base import Measurement, Verdict
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import UNDECLARED, Device, UntestedRadio, untested_radios
from tas_bench._model.lab import SarSystemCheck
from tas_bench._model.plan import CoveredTest, PlannedTest, SoughtFault
from tas_bench._model.rulebook import Rulebook
from tas_bench._model.uncertainty import Budget
from tas_bench._report.attachments import Attachments, ExternalResult
from tas_bench._report.details import Details, same_radio
from tas_bench._report.document import Document
from tas_bench._report.names import Names
from tas_bench._report.replacing import Replaced
from tas_bench._report.runs import ReportedAttempt, ReportedRun

Outcome = Literal["pass", "fail", "n/a", "incomplete", "pass in part", "not tested"]
MEASUREMENTS: dict[Measurement, str] = {"conducted": "Conducted power", "sar": "Single point SAR"}
REFERENCE_CHAPTER, EXTERNAL_CHAPTER = "R", "X"
_SYSTEM_CHECK_PERCENT = 10
# A reviewer has never seen a device file.
_UNDECLARED = "It was not declared as a radio that TAS manages."


@dataclass(frozen=True, kw_only=True)
class Form:
    """How a procedure lays its report out, and the numbers of the sections that others refer to."""

    compose: Callable[["Report"], Document]
    summary: str
    uncertainty: str
    records: str
    """A chapter: its sections a to d hold the warnings, the attempts, the verification and the missing details."""


@dataclass(frozen=True, eq=False)
class ReportedTest:
    label: str
    plan: PlannedTest
    rulebook: Rulebook
    required: bool
    attempts: tuple[ReportedAttempt, ...]
    """Of all runs, in order."""
    why_not_run: str

    @property
    def standing(self) -> ReportedAttempt | None:
        """The first failure, whatever came after it. An attempt that proved nothing does not undo a pass."""
        failed = [attempt for attempt in self.attempts if attempt.result.verdict is Verdict.FAIL]
        passed = [attempt for attempt in self.attempts if attempt.result.verdict is Verdict.PASS]
        return next(iter([*failed, *reversed(passed), *reversed(self.attempts)]), None)

    @property
    def verdict(self) -> str:
        return self.standing.result.verdict.value if self.standing else "not run"

    @property
    def title(self) -> str:
        return self.rulebook.title_of(self.plan)

    @property
    def route(self) -> str:
        return self.plan.rows_in_words

    @property
    def group(self) -> str:
        return self.rulebook.kind(self.plan.kind).group or f"Further tests, outside {self.rulebook.checklist}"


@dataclass(frozen=True)
class ChecklistRow:
    title: str
    outcome: Outcome
    justification: str


def labels(tests: Sequence[ReportedTest]) -> str:
    """'T1 to T4, T7'."""
    return _in_spans("T", (int(test.label[1:]) for test in tests))


def _in_spans(letter: str, given: Iterable[int]) -> str:
    numbers = sorted(set(given))
    firsts = [number for number in numbers if number - 1 not in numbers]
    lasts = [number for number in numbers if number + 1 not in numbers]
    return ", ".join(
        f"{letter}{first}" if first == last else f"{letter}{first}{', ' if last == first + 1 else ' to '}{letter}{last}"
        for first, last in zip(firsts, lasts, strict=True)
    )


@dataclass(frozen=True)
class Report:
    runs: tuple[ReportedRun, ...]
    """In the order in which they began."""
    tests: tuple[ReportedTest, ...]
    """In the order of the checklist."""
    details: Details
    form: Form
    replaced: tuple[Replaced, ...] = ()
    """The attempts that no longer count. They are in neither `runs` nor `tests`."""
    attachments: Attachments = field(default_factory=Attachments)

    @cached_property
    def names(self) -> Names:
        return Names({row.name: row for run in self.runs for row in run.manifest.device.configurations}.values())

    def external_for(self, radio: str) -> list[ExternalResult]:
        return [each for each in self.attachments.external if same_radio(each.given.radio, radio)]

    @property
    def rulebook(self) -> Rulebook:
        return self.runs[-1].manifest.rulebook

    @property
    def device(self) -> Device:
        return self.runs[-1].manifest.device

    @property
    def simulated(self) -> bool:
        return any(run.simulated for run in self.runs)

    @property
    def attempts(self) -> list[tuple[ReportedTest, ReportedAttempt]]:
        return [(test, attempt) for test in self.tests for attempt in test.attempts]

    @property
    def standing(self) -> list[tuple[ReportedTest, ReportedAttempt]]:
        return [(test, test.standing) for test in self.tests if test.standing]

    @property
    def covered(self) -> tuple[CoveredTest, ...]:
        return self.runs[-1].manifest.plan.covered

    @property
    def sought(self) -> tuple[SoughtFault, ...]:
        """From the latest plan that has them. Those of formats 1 and 2 have none."""
        return next((run.manifest.plan.sought for run in reversed(self.runs) if run.manifest.plan.sought), ())

    @cached_property
    def untested(self) -> list[UntestedRadio]:
        radios = untested_radios(row for run in self.runs for row in run.manifest.plan.not_covered)
        return [radio._replace(why=_UNDECLARED) if radio.why == UNDECLARED else radio for radio in radios]

    @property
    def reference_noun(self) -> str:
        evidence = self.runs[-1].manifest.plan.reference
        return "module" if evidence and evidence.relation == "module" else "reference model"

    def reference_labels(self, ids: Sequence[str]) -> str:
        """'R1 to R4', for the reference's tests."""
        evidence = self.runs[-1].manifest.plan.reference
        return _in_spans("R", (n for n, test in enumerate(evidence.tests if evidence else (), 1) if test.id in ids))

    def resting(self, covered: Iterable[CoveredTest]) -> str:
        """The labels of the reference's tests on which these rest."""
        return self.reference_labels([name for test in covered for name in test.by])

    def run_of(self, attempt: ReportedAttempt) -> ReportedRun:
        return self.runs[attempt.run_number - 1]

    def runs_measuring(self, measurement: Measurement) -> list[ReportedRun]:
        used = {attempt.run_number for test, attempt in self.attempts if test.plan.measurement == measurement}
        return [run for run in self.runs if run.number in used]

    def tests_of(self, row: Configuration) -> list[ReportedTest]:
        return [test for test in self.tests if row.name in test.plan.configurations]

    def budget(self, run: ReportedRun, measurement: Measurement) -> Budget:
        given = self.details.uncertainty.budget(measurement)
        return run.manifest.bench.uncertainty.budget(measurement) if given.example else given

    @cached_property
    def checklist(self) -> list[ChecklistRow]:
        groups: dict[str, list[str]] = {}
        met = {test.plan.kind for test in self.tests} | {each.kind for each in self.runs[-1].manifest.plan.omitted}
        met |= {test.kind for test in self.covered}
        for kind in (kind for kind in self.rulebook.kinds if kind.name in met or not kind.is_optional):
            groups.setdefault(kind.group or kind.title, []).append(kind.name)
        rows = [self._checklist_row(title, kinds) for title, kinds in groups.items()]
        return [*rows, *map(self._untested_row, self.untested)]

    def _untested_row(self, radio: UntestedRadio) -> ChecklistRow:
        words = [radio.why]
        if external := self.external_for(radio.name):
            words.append(f"For results from elsewhere, see {', '.join(each.label for each in external)}.")
        if reason := self.details.waivers.for_radio(radio.name):
            words.append(f"The laboratory's reason: {reason}")
        return ChecklistRow(str(radio), "not tested", " ".join(words))

    def _checklist_row(self, title: str, kinds: Sequence[str]) -> ChecklistRow:
        tests = [test for test in self.tests if test.plan.kind in kinds]
        omitted = [omission for omission in self.runs[-1].manifest.plan.omitted if omission.kind in kinds]
        failed = [test for test in tests if test.verdict == "fail"]
        required = [test for test in tests if test.required]
        lacking: dict[str, list[ReportedTest]] = {}
        for test in required:
            if test.verdict not in ("pass", "fail"):
                cause = f"No valid result ({{}}): see {self.form.summary}." if test.standing else "Not run ({}). "
                lacking.setdefault(cause + ("" if test.standing else test.why_not_run), []).append(test)
        words = [f"Failed: {labels(failed)}."] if failed else []
        words += [cause.replace("{}", labels(which), 1) for cause, which in lacking.items()]
        if covered := [test for test in self.covered if test.kind in kinds]:
            words.append(
                f"{'In part, it is' if required else 'Not run on this device. It is'} covered by the "
                f"{self.reference_noun}'s tests {self.resting(covered)}: see chapter {REFERENCE_CHAPTER}."
            )
        words += [omission.justification for omission in omitted]
        sought = [each for each in self.sought if each.kind in kinds]
        words += [each.blind_spot for each in sought if each.blind_spot]
        shown = {test.plan.id for test in tests if test.verdict == "pass"} | {test.id for test in covered}
        unshown = [each.words for each in sought if each.by and shown.isdisjoint(each.by)]
        if unshown and not (failed or lacking):
            return ChecklistRow(title, "incomplete", f"No test that passed could have shown {unshown[0]}.")
        if failed:
            return ChecklistRow(title, "fail", " ".join(words))
        if lacking or any(omission.required for omission in omitted) or not (required or omitted or covered):
            return ChecklistRow(title, "incomplete", " ".join(words) or "Neither planned nor justified.")
        if self.untested and (required or covered) and any(self.rulebook.kind(kind).together for kind in kinds):
            words.insert(0, f"Not omitted: {labels(required)}." if required else "")
            words.append(f"These tests do not stand for {', '.join(radio.name for radio in self.untested)}.")
            return ChecklistRow(title, "pass in part", " ".join(words).strip())
        if not required:
            return ChecklistRow(title, "pass" if covered else "n/a", " ".join(words))
        return ChecklistRow(title, "pass", " ".join([f"Not omitted: {labels(required)}.", *words]))

    @property
    def result(self) -> Outcome:
        """A failure outside the checklist counts too: the device went over a limit."""
        if any(attempt.result.verdict is Verdict.FAIL for run in self.runs for attempt in run.attempts):
            return "fail"
        if any(each.verdict is Verdict.FAIL for each in self.attachments.external):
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
            yield f"It is simulated: {some}its results come from a simulated bench, not from a measurement."
        if failed := [test for test in self.tests if test.verdict == "fail"]:
            outside = [test for test in failed if test.plan.kind not in self.rulebook]
            note = f" (outside {self.rulebook.checklist}: {labels(outside)})" if outside else ""
            yield f"{counted(len(failed), 'test')} failed: {labels(failed)}{note}."
        for each in self.attachments.external:
            if each.verdict not in (None, Verdict.PASS):
                yield f"The log {each.label} for {each.given.radio} is judged {each.verdict}."
            elif problem := each.window_problem(self.rulebook):
                yield problem
            elif each.evaluation and each.evaluation.simulated:
                yield f"The log {each.label} comes from a simulated bench."
        if incomplete := [row for row in self.checklist if row.outcome == "incomplete"]:
            of = f" of {name}" if (name := self.rulebook.checklist) != "the checklist" else ""
            yield f"The checklist{of} is incomplete in {counted(len(incomplete), 'row')}."
        if lacking := [test for test in self.tests if test.required and test.verdict not in ("pass", "fail")]:
            yield f"No valid result for {counted(len(lacking), 'required test')}: {labels(lacking)}."
        if differences := sum(len(run.differences) for run in self.runs):
            yield f"The records do not verify: {counted(differences, 'difference')}, listed in {self.form.records}c."
        for check in self.system_checks:
            if (off_percent := round(abs(check.deviation_percent or 0), 1)) > _SYSTEM_CHECK_PERCENT:
                yield (
                    f"The system check at {check.frequency_mhz:g} MHz is {off_percent:g} % off its target, and "
                    f"{_SYSTEM_CHECK_PERCENT} % is allowed."
                )

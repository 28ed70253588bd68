"""The split of a campaign into run and covered tests, and the rules that hosts and variants share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from tas_bench._model.device import Device
from tas_bench._model.plan import CoveredTest, PlannedTest, ReferenceEvidence, ReferenceTest
from tas_bench._model.rulebook import Rulebook


@dataclass
class Cover:
    """A campaign, split in two."""

    tests: list[PlannedTest] = field(default_factory=list)
    covered: list[CoveredTest] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def keep(self, test: PlannedTest, why: str = "") -> None:
        self.tests.append(test.model_copy(update={"reason": f"{test.reason} {why}".strip()}))

    def take_back(self, test: CoveredTest, why: str) -> None:
        self.covered.remove(test)
        self.tests.append(PlannedTest(**test.model_dump(exclude={"by"}) | {"reason": why}))

    def leave_out(self, test: PlannedTest, by: Sequence[ReferenceTest], why: str) -> None:
        self.covered.append(CoveredTest(**dict(test) | {"reason": why}, by=tuple(each.id for each in by)))


def unused_runs(evidence: ReferenceEvidence) -> Iterator[str]:
    for run in evidence.runs:
        if run.unused_because:
            yield f"The run in {run.folder} covers nothing, since {run.unused_because}."


def failures_beyond(evidence: ReferenceEvidence, rulebook: Rulebook) -> list[str]:
    """The ids of failed tests that this plan has no way to repeat."""
    repeatable = {test.id for test in evidence.tests if test.kind in rulebook}
    failed = (
        test_id for run in evidence.runs for test_id in run.failed if run.unused_because or test_id not in repeatable
    )
    return list(dict.fromkeys(failed))


def why_always_run(test: PlannedTest, device: Device, rulebook: Rulebook) -> str | None:
    kind = rulebook.kind(test.kind)
    if kind.scenario:
        return "A test that the procedure file adds is always run."
    # A pin moves every test of its row in the checklist.
    pins = (pin for pin in device.pins if pin.kind in rulebook and rulebook.kind(pin.kind).group == kind.group)
    if any((pin.configurations, pin.measurement) == (test.configurations, test.measurement) for pin in pins):
        return "A pinned test is always run."
    return None

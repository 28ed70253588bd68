"""A campaign: the tests to run, and why the others are left out."""

from datetime import datetime
from typing import Literal

from tas_bench._model.base import Budget, Measurement, Model, Verdict
from tas_bench._model.configuration import RowsByRadio
from tas_bench._model.device import Device, NotCovered
from tas_bench._model.reference import Relation

Fault = Literal["no-tas", "lost-history", "stale-limit", "own-budget"]


class PlannedTest(Model):
    """A kind, its configurations in order, and a measurement."""

    id: str
    """Unique in the plan, safe as a file name, and the same whichever bench is used."""
    kind: str
    """One of the procedure's, or the name of another scenario, which then stands for no row of the checklist."""
    measurement: Measurement
    configurations: tuple[str, ...]
    reason: str
    budget: Budget | None = None
    """Set if several radios are on the air together. Otherwise the configurations follow in turn, on one radio."""
    by_radio: tuple[tuple[str, ...], ...] = ()
    """The configurations of each radio, if one of several radios has more than one."""
    parameter_set: str | None = None
    """The name of the one in force, if the device has any."""
    catches: tuple[Fault, ...] = ()
    """The faults that would fail it, of `no-tas`, `lost-history`, `stale-limit` and `own-budget`. Empty in formats 1
    and 2, and for a scenario of your own.
    """
    estimated_duration_s: float = 0.0
    base_station: str | None = None
    """The instrument that makes the call. None when planned without a bench."""
    obstacle: str | None = None
    """Why this bench cannot run the test."""
    operator_steps: tuple[str, ...] = ()
    """What a person must do for this test, when the plan runs in order."""
    operator_times_s: tuple[float, ...] = ()
    """About when, from the start of the test."""

    @property
    def together(self) -> bool:
        return self.budget is not None

    @property
    def names_by_radio(self) -> tuple[tuple[str, ...], ...]:
        return self.by_radio or (
            tuple((name,) for name in self.configurations) if self.together else (self.configurations,)
        )

    def rows_by_radio(self, device: Device) -> RowsByRadio:
        return tuple(tuple(map(device.configuration, names)) for names in self.names_by_radio)

    @property
    def rows_in_words(self) -> str:
        rows = " + ".join(" → ".join(names) for names in self.names_by_radio)
        return f"{rows}, set {self.parameter_set}" if self.parameter_set else rows


class Omission(Model):
    kind: str
    justification: str
    required: bool = False
    """True if the procedure still requires something that the lab has not supplied, so that the configuration is
    incomplete.
    """


class SoughtFault(Model):
    """A fault that a line of the checklist is about, and the tests that it would fail."""

    kind: str
    """The first kind of that line."""
    fault: Fault
    words: str
    """The fault with its place, such as 'a stale limit at a change of band'."""
    by: tuple[str, ...]
    """The ids of those tests. If there are any, the line passes only when one of them does."""
    blind_spot: str | None = None
    """What no test of the plan can show, and why."""


class CoveredTest(PlannedTest):
    """A required test that is not run, because it rests on a reference. Its `reason` says why it may."""

    by: tuple[str, ...]
    """The ids of the reference's tests."""


class ReferenceTest(PlannedTest):
    """A test of the reference, with the result that stands."""

    verdict: Verdict | None = None
    """None if it was not run."""
    max_ratio: float | None = None
    run: int | None = None
    """Its place among the reference's runs, from 1."""
    file: str | None = None
    sha256: str | None = None

    @property
    def has_verdict(self) -> bool:
        return self.verdict in (Verdict.PASS, Verdict.FAIL)


class ReferenceRun(Model):
    folder: str
    started_utc: datetime
    procedure: str
    simulated: bool
    sim_algorithm: str | None = None
    run_sha256: str
    summary_sha256: str
    failed: tuple[str, ...] = ()
    """The ids of its failures that count against the device, also if it covers nothing."""
    unused_because: str | None = None


class ReferenceEvidence(Model):
    """What the reference's runs held when they were verified. With it, a run needs their folders no more."""

    relation: Relation
    device: Device
    runs: tuple[ReferenceRun, ...]
    tests: tuple[ReferenceTest, ...]
    """Of the runs that are used."""

    @property
    def simulated(self) -> bool:
        return any(run.simulated for run in self.runs if not run.unused_because)


class CampaignPlan(Model):
    """The tests in running order."""

    procedure: str = "spr-004"
    tests: tuple[PlannedTest, ...]
    omitted: tuple[Omission, ...] = ()
    sought: tuple[SoughtFault, ...] = ()
    blind_spots: tuple[str, ...] = ()
    """The sentences of `sought`."""
    covered: tuple[CoveredTest, ...] = ()
    differences: tuple[str, ...] = ()
    """How the device differs from its reference."""
    reference: ReferenceEvidence | None = None
    not_covered: tuple[NotCovered, ...] = ()
    warnings: tuple[str, ...] = ()
    shortest: bool = False
    """Whether it was planned with `--shortest`."""
    given_up: tuple[str, ...] = ()
    """What the usual plan would then have tested, and this one does not."""
    shortest_duration_s: float | None = None
    """The length of the shortest plan. Only `plan` works it out."""

    @property
    def duration_s(self) -> float:
        """The estimated length, without the tests that the bench cannot run."""
        return sum(test.estimated_duration_s for test in self.tests if test.obstacle is None)

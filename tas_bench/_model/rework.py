"""What a run takes over from earlier runs of the same device, and what it replaces."""

from collections.abc import Iterable
from typing import Literal

from tas_bench._model.base import Model
from tas_bench._model.plan import ReferenceRun, ReferenceTest

ChangeKind = Literal["correction", "set-up", "device", "firmware"]
Action = Literal["kept", "rejudged", "measured"]


class Change(Model):
    """One value that a result rests on, as it was and as it is."""

    kind: ChangeKind
    """A `correction` can be applied to the stored samples, and no other change can. Only a change of the `device` or
    of its `firmware` can mend a fault.
    """
    what: str
    old: str
    new: str

    def __str__(self) -> str:
        return f"{self.what} went from {self.old} to {self.new}"


def describe_changes(changes: Iterable[Change]) -> str:
    return "; ".join(map(str, changes))


class Decision(Model):
    """What becomes of one test of the plan."""

    id: str
    action: Action
    why: str
    changes: tuple[Change, ...] = ()
    earlier: ReferenceTest | None = None
    """The result that is kept, judged again or replaced. Its `run` counts the earlier runs from 1."""
    firmware: str | None = None
    """The firmware that gave the samples of that result."""


class EarlierFailure(Model):
    """A failed attempt of an earlier run, and what would supersede it."""

    result: ReferenceTest
    changes: tuple[Change, ...] = ()
    """Those that can supersede it. With none it stands, whatever a later attempt shows."""
    repeat: str | None = None
    """The id of the test that must pass. None if its configuration is gone, or if no test can repeat it."""
    seed: int | None = None
    """The repeat takes it from a failed attempt, so that it cannot draw an easier sequence."""
    obstacle: str | None = None
    """Why it stands although the device has changed."""
    reason: str | None = None
    """The laboratory's, from the first run that could supersede it."""

    def as_met_by(self, rework: "Rework | None") -> "EarlierFailure | None":
        """This failure in another round or shard, if that had the same changes."""
        same = (each for each in (rework.failures if rework else ()) if each.result.sha256 == self.result.sha256)
        return next((each for each in same if each.changes == self.changes), None)

    def is_superseded(self, passed: Iterable[str]) -> bool:
        """Whether it is superseded, given the ids of the tests that pass."""
        return bool(self.changes and self.reason) and (self.repeat is None or self.repeat in passed)


class Rework(Model):
    """A run's relation to those that it comes after."""

    runs: tuple[ReferenceRun, ...]
    """All earlier runs, also those of earlier rounds, in the order in which they began."""
    reason: str | None = None
    keep: tuple[str, ...] = ()
    decisions: tuple[Decision, ...]
    failures: tuple[EarlierFailure, ...] = ()

    def decided(self, action: Action) -> list[Decision]:
        return [decision for decision in self.decisions if decision.action == action]

    def ids(self, action: Action) -> tuple[str, ...]:
        return tuple(decision.id for decision in self.decided(action))

    def run_of(self, result: ReferenceTest) -> ReferenceRun:
        assert result.run is not None
        return self.runs[result.run - 1]

"""A campaign: the tests to run, and why the others are left out."""

from tas_bench._model.base import Measurement, Model

REQUESTED_POWER_KINDS = ("startup-a", "startup-b", "random")
SWITCH_KINDS = ("antenna", "state", "band", "technology", "duplex", "modulation")
KINDS = (*REQUESTED_POWER_KINDS, *SWITCH_KINDS, "drop")
SECTIONS = dict(
    zip(
        KINDS,
        ("6.2.2.1 a", "6.2.2.1 b", "6.2.2.2", "6.2.3", "6.2.4", "6.2.5", "6.2.6", "6.2.7", "6.2.8", "6.2.9"),
        strict=True,
    )
)


class PlannedTest(Model):
    """A kind, its configurations in order, and a measurement."""

    id: str
    """Unique in the plan, safe as a file name, and the same whichever bench is used."""
    kind: str
    """One of `KINDS`, or the name of another scenario, which is then outside Annex A."""
    measurement: Measurement
    configurations: tuple[str, ...]
    reason: str
    estimated_duration_s: float = 0.0
    base_station: str | None = None
    """The instrument that makes the call. None when planned without a bench."""
    obstacle: str | None = None
    """Why this bench cannot run the test."""
    operator_steps: tuple[str, ...] = ()
    """What a person must do for this test, when the plan runs in order."""


class Omission(Model):
    kind: str
    justification: str
    required: bool = False
    """True if SPR-004 still requires something that the lab has not supplied, so that the row is incomplete."""


class Plan(Model):
    """The tests in running order."""

    tests: tuple[PlannedTest, ...]
    omitted: tuple[Omission, ...] = ()
    warnings: tuple[str, ...] = ()

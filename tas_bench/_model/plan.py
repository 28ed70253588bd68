"""A campaign: the tests to run, and why the others are left out."""

from tas_bench._model.base import Budget, Measurement, Model
from tas_bench._model.device import NotCovered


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
    """Set if the configurations are on the air together, each on a radio of its own. Otherwise they follow in turn."""
    parameter_set: str | None = None
    """The name of the one in force, if the device has any."""
    estimated_duration_s: float = 0.0
    base_station: str | None = None
    """The instrument that makes the call. None when planned without a bench."""
    obstacle: str | None = None
    """Why this bench cannot run the test."""
    operator_steps: tuple[str, ...] = ()
    """What a person must do for this test, when the plan runs in order."""

    @property
    def rows_in_words(self) -> str:
        rows = (" + " if self.budget else " → ").join(self.configurations)
        return f"{rows}, set {self.parameter_set}" if self.parameter_set else rows


class Omission(Model):
    kind: str
    justification: str
    required: bool = False
    """True if the procedure still requires something that the lab has not supplied, so that the row is incomplete."""


class CampaignPlan(Model):
    """The tests in running order."""

    procedure: str = "spr-004"
    tests: tuple[PlannedTest, ...]
    omitted: tuple[Omission, ...] = ()
    not_covered: tuple[NotCovered, ...] = ()
    warnings: tuple[str, ...] = ()

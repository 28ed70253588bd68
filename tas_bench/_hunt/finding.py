"""What a hunt found."""

from dataclasses import dataclass, field
from pathlib import Path

from tas_bench._base.wording import counted, describe_duration


@dataclass(frozen=True, repr=False)
class Hunt:
    """What `hunt` found. All of it is simulated."""

    exceeded: bool
    """Whether `script` failed the device through the real drivers."""
    max_ratio: float
    """The ratio of that run, or of the search if the run has none."""
    story: str
    """One sentence on what happens."""
    script: Path
    plot: Path
    run_folder: Path
    procedure: str
    seed: int
    trials: int
    """With `seed`, this repeats the search."""
    played_s: float
    """The device's time in all trials together."""
    rows_tried: int
    rows: int
    warnings: tuple[str, ...] = ()
    parameter_set: str | None = None
    """Each of the device's is searched in turn. The figures are those of this one, which gave the highest ratio."""
    algorithm_cpu_s: float = field(default=0.0, compare=False)
    """Spent inside the algorithm during the search."""

    def __repr__(self) -> str:
        verdict = "OVER THE LIMIT" if self.exceeded else "Nothing over the limit was found"
        proof = (
            "The real drivers confirmed it."
            if self.exceeded
            else "This does not prove that the algorithm is compliant."
        )
        return "\n".join(
            [
                f"{verdict} (simulated): the highest ratio is {self.max_ratio:.3f}. {proof}",
                self.story,
                f"The hunt tried {counted(self.trials, 'sequence')} on {self.rows_tried} of "
                f"{counted(self.rows, 'configuration')}, in {describe_duration(self.played_s)} of simulated time. To "
                f"repeat: --seed {self.seed} --trials {self.trials}",
                *(f"Warning: {warning}" for warning in self.warnings),
                f"Scenario: {self.script}",
                f"Plot: {self.plot}",
            ]
        )

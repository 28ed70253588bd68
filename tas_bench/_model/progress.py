"""How a run tells displays, feeds and webhooks what it is doing."""

from dataclasses import dataclass, field
from pathlib import Path

from tas_bench._model.plan import PlannedTest
from tas_bench._model.record import Event
from tas_bench._model.summary import AttemptSummary, RunManifest, Summary


@dataclass(frozen=True)
class RadioReading:
    """One of several radios alone. The fields are those of `Reading`."""

    name: str
    level: float
    peak_level: float
    requested_level: float | None
    limit_level: float
    rolling_ratio: float
    windows: dict[float, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Reading:
    """One moment of the running test, sent once a poll. Levels are watts, or point SAR in W/kg in a SAR test."""

    time_s: float
    """Since the recording started."""
    level: float
    """The mean since the last reading, over all ports."""
    peak_level: float
    requested_level: float | None
    limit_level: float
    rolling_ratio: float
    """The latest rolling mean over its limit. Time before the start counts as silence."""
    max_ratio: float
    failed: bool
    """A failure is proven."""
    test_left_s: float
    run_left_s: float
    """Estimates, on the bench's clock."""
    radios: tuple[RadioReading, ...] = ()
    """Only in a test of several. The levels above are then the first's, and the ratios are those of all together."""
    windows: dict[float, float] = field(default_factory=dict)
    """Each window's part of the first radio's rolling ratio, by its length in seconds."""
    over_limit_s: float | None = None
    """The first moment since the last reading at which the rolling ratio was over 1."""


class RunObserver:
    """A follower of a run. Calls come one at a time and must return at once; an exception never stops the run."""

    def run_preparing(self, folder: Path, doing: str) -> None:
        """Comes before `run_started`, if a step that may take minutes comes first."""
        self.message(doing)

    def run_started(self, folder: Path, manifest: RunManifest, summary: Summary) -> None:
        """Called at the start. Also on `resume`, when the summary already holds tests."""

    def attempt_started(self, test: PlannedTest, attempt: int, run_left_s: float) -> None: ...

    def reading(self, reading: Reading) -> None: ...

    def event(self, event: Event) -> None:
        """An entry in the running attempt's journal."""

    def prompt(self, text: str | None) -> None:
        """The run waits for the operator, or with None, no longer does."""

    def message(self, text: str) -> None:
        """A line for the operator that needs no answer."""

    def alert(self, text: str) -> None:
        """A message that should also reach a person who is away, since the run is held up or no longer is."""
        self.message(text)

    def attempt_finished(self, test: PlannedTest, attempt: AttemptSummary, summary: Summary) -> None: ...

    def run_finished(self, summary: Summary) -> None:
        """Called on every way out that can be caught, after the bench was made safe."""

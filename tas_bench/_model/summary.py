"""What a run folder says about itself: `run.json`, written once, and `summary.json`, replaced after each test."""

from datetime import datetime

from pydantic import Field

from tas_bench._model.base import Measurement, Model, Verdict
from tas_bench._model.bench import Bench
from tas_bench._model.device import Device
from tas_bench._model.format_1 import format_1_rulebook
from tas_bench._model.health import HealthReading
from tas_bench._model.plan import CampaignPlan, CoveredTest, Omission, PlannedTest
from tas_bench._model.record import FORMAT_VERSION, EndStatus, LevelCheck, Ruling
from tas_bench._model.rework import Rework
from tas_bench._model.rulebook import Rulebook


class RunManifest(Model):
    """Everything that `resume` and `report` need, so that neither depends on the user's files."""

    format_version: int = FORMAT_VERSION
    software_version: str
    started_utc: datetime
    seed: int
    device: Device
    bench: Bench
    """With its secrets masked."""
    rulebook: Rulebook = Field(default_factory=format_1_rulebook)
    plan: CampaignPlan
    """The whole campaign, and any other scenario that was asked for."""
    chosen: tuple[str, ...]
    """The ids of the tests that this run is to carry out, or to judge again."""
    rework: Rework | None = None
    """What it keeps, judges again and supersedes, if it comes after earlier runs."""
    only: tuple[str, ...] = ()
    test_ids: tuple[str, ...] = ()
    measurement: Measurement | None = None
    shard: str | None = None
    bench_plugin: str | None = None
    """'sim' for the simulated bench."""
    sim_algorithm: str | None = None
    sim_faults: tuple[str, ...] = ()
    sim_lifelike: bool = False
    sim_unit: Device | None = None
    """What the simulated device really sent, if that was not what `device` declares."""
    scenario_files: tuple[str, ...] = ()
    input_digests: dict[str, str] = {}
    """SHA-256 of each of the user's files, by absolute path."""
    scenario_digests: dict[str, tuple[str, ...]] = {}
    """For each of the user's scenarios, by its kind: SHA-256 of its file and its modules, or of its function's text."""
    scenario_modules: dict[str, str] = {}
    algorithm_modules: dict[str, str] = {}
    """SHA-256 of each of the user's modules that the scenarios or the algorithm import, by absolute path."""
    input_copies: dict[str, str] = {}
    """For each file that `resume` must read again, by absolute path: its copy in the run's folder."""

    @property
    def to_measure(self) -> list[PlannedTest]:
        """The chosen tests that need the bench."""
        rejudged = self.rework.ids("rejudged") if self.rework else ()
        return [test for test in self.plan.tests if test.id in self.chosen and test.id not in rejudged]


class AttemptSummary(Ruling):
    attempt: int
    file: str
    sha256: str
    """The digest of its file."""
    status: EndStatus
    script_mistake: bool = False
    simulated: bool
    started_utc: datetime
    duration_s: float
    needs_closing_check: bool = False
    health: tuple[HealthReading, ...] = ()
    """The device's battery and temperature at its start and, if it was completed, at its end."""


class ClosingCheck(Model):
    """The level check at the end of a cabling, where a check after each test would need a person."""

    made_utc: datetime
    levels: tuple[LevelCheck, ...]
    confirmed: tuple[str, ...]
    """The files of the attempts that still pass with these levels."""


class TestSummary(PlannedTest, Ruling):
    """A test's plan and the result that stands: its failure if it ever failed, or else its last attempt's."""

    __test__ = False

    duration_s: float
    """The length of all attempts, on the bench's clock."""
    file: str
    """The file of the attempt whose result stands."""
    attempts: tuple[AttemptSummary, ...]
    """Every attempt, with its own result."""


class NotRun(PlannedTest):
    why: str
    chosen: bool
    """False if `--only`, `--measurement` or `--shard` left it out."""


class Summary(Model):
    format_version: int = FORMAT_VERSION
    verdict: Verdict
    """The verdict of the chosen tests."""
    campaign_verdict: Verdict
    """The verdict of the whole plan. It is never `pass` while a required test was not run."""
    simulated: bool
    """True if the bench file or any instrument says that it is simulated."""
    seed: int
    device_name: str
    procedure: str = "spr-004"
    shard: str | None = None
    finished: bool
    """False while `resume` has something to do."""
    stopped_because: str | None = None
    """Why the run ended early, if it did."""
    unsafe: tuple[str, ...] = ()
    """Steps towards the safe state that failed."""
    run_sha256: str
    """The digest of `run.json`."""
    traffic_sha256: str | None = None
    """The digest of `traffic.jsonl`. None while the run is going."""
    tests: tuple[TestSummary, ...]
    not_run: tuple[NotRun, ...] = ()
    """The planned tests that have no attempt."""
    omitted: tuple[Omission, ...] = ()
    """The kinds that do not apply to this device."""
    covered: tuple[CoveredTest, ...] = ()
    kept: tuple[str, ...] = ()
    """With `--after`, the ids of the tests whose earlier pass still holds. They are not among `tests`."""
    rejudged: tuple[str, ...] = ()
    """The ids of the `tests` whose samples are an earlier run's, judged again after a correction."""
    superseded: tuple[str, ...] = ()
    """The ids of the tests whose failure in an earlier run is superseded. `run.json` has the changes and the reason."""
    standing_failures: tuple[str, ...] = ()
    """The ids of the tests whose failure in an earlier run still stands. With any, both verdicts are `fail`."""
    closing_checks: tuple[ClosingCheck, ...] = ()

    @property
    def passed(self) -> set[str]:
        """The ids of the tests that pass, with those that are kept."""
        return {*self.kept, *(test.id for test in self.tests if test.verdict is Verdict.PASS)}

    @property
    def outcome(self) -> Verdict:
        """`verdict`, but never `pass` for a run that stopped early."""
        return Verdict.worst(self.verdict, Verdict.INVALID if self.stopped_because else Verdict.PASS)

    @property
    def exit_status(self) -> int:
        """That of `outcome`, but never 0 if the bench could not be made safe."""
        return Verdict.worst(self.outcome, Verdict.INVALID if self.unsafe else Verdict.PASS).exit_status

"""A simulated run as jobs. Each has a simulated bench of its own, so no result depends on how many run at once."""

import contextlib
import io
import random
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from tas_bench._base.clock import RealClock
from tas_bench._base.errors import InputError, InstrumentError, StorageError
from tas_bench._base.workers import Pool, TaskEnded, Work
from tas_bench._bench.opening import open_bench
from tas_bench._campaign.bench_runner import BenchRunner
from tas_bench._campaign.choosing import stored_scripts
from tas_bench._campaign.headers import seed_of
from tas_bench._campaign.inputs import StoredInputs, algorithm_file
from tas_bench._campaign.ledger import History, Ledger
from tas_bench._campaign.news import (
    AttemptFinished,
    AttemptStarted,
    JobEnded,
    Journaled,
    Message,
    News,
    Printed,
    Send,
    TestEnded,
)
from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.signals import interrupts_through
from tas_bench._model.plan import PlannedTest
from tas_bench._model.record import Event
from tas_bench._model.rehearsal import Algorithm
from tas_bench._model.summary import RunManifest
from tas_bench._observers.outcome import describe_steps
from tas_bench._scenario.scripts import Scenario
from tas_bench._storage import run_folder
from tas_bench._storage.retrying import StorageRetry

_LAST_NEWS_S = 5.0


@dataclass(frozen=True, eq=False)
class Job:
    tests: Sequence[PlannedTest]
    history: History


def jobs_of(tests: Sequence[PlannedTest], history: History) -> list[Job]:
    """One job for the SAR tests of each configuration, which share its area scan, and one for each other test."""
    groups = defaultdict(list)
    for test in tests:
        groups[test.configurations if test.measurement == "sar" else test.id].append(test)
    return [Job(group, history.about(group)) for group in groups.values()]


@dataclass(frozen=True)
class Simulation:
    """All that any process needs to carry out the jobs of one run."""

    folder: Path
    manifest: RunManifest
    options: RunOptions
    functions: Sequence[Scenario]
    """The scenarios that are in no file. A worker reads the others again."""
    algorithm: Algorithm
    """Only a class. A name or a file is in the manifest."""

    def run(self, jobs: list[Job], scripts: Mapping[str, Scenario], hear: Send, must_stop: Callable[[], bool]) -> None:
        """Carry out the jobs, here or in workers. Once `must_stop` says so, no more are begun."""
        # A user's algorithm may hang or crash, which only another process can outlast.
        is_users = algorithm_file(self.manifest.sim_algorithm) is not None and not self.functions
        if min(self.options.jobs, len(jobs)) > 1 or is_users:
            self._run_in_workers(jobs, hear, must_stop)
            return
        for job in jobs:
            if not must_stop():
                self._run_job(scripts, job, hear)

    def _run_job(self, scripts: Mapping[str, Scenario], job: Job, send: Send) -> None:
        """Carry out one job on a fresh bench. The last news is `JobEnded`, also before `Interrupted` is raised."""
        manifest, first = self.manifest, job.tests[0]
        # A further round meets other noise and other faults. An interruption alone changes neither.
        tried = sum(attempt.status != "interrupted" for attempt in job.history.attempts[first.id])
        retry = StorageRetry(manifest.bench.run.storage_patience_s, lambda text: send(Message(text)))
        ledger, traffic = Ledger(self.folder, manifest, job.history, retry), run_folder.traffic_part(first.id)
        trouble, unsafe = None, list[str]()
        try:
            with (
                _seeded(seed_of(manifest, first.id)),
                open_bench(
                    manifest.bench_plugin or "",
                    manifest.device,
                    seed=manifest.seed,
                    algorithm=self.algorithm or StoredInputs(self.folder, manifest).algorithm(),
                    faults=manifest.sim_faults,
                    lifelike=manifest.sim_lifelike,
                    unit=manifest.sim_unit,
                    part=f"{first.id} {tried}",
                ) as bench,
                interrupts_through(bench.equipment.clock, retry.hurry),
            ):
                runner = BenchRunner(job.tests, bench, scripts, ledger, self.options, send)
                bench.equipment.traffic.write_to(self.folder / traffic)
                try:
                    runner.run()
                finally:
                    unsafe += runner.end_safe()
                retry(self.folder / traffic, bench.equipment.traffic.flush)
                bench.equipment.clock.sleep(0)  # Raises an interrupt that came after the last wait.
        except (InputError, InstrumentError, StorageError) as error:
            trouble = str(error)
        finally:
            send(JobEnded(trouble, tuple(unsafe)))

    def _run_in_workers(self, jobs: list[Job], hear: Send, must_stop: Callable[[], bool]) -> None:
        """Observers follow one attempt at a time, so a worker's news is held back until its attempt has ended."""
        heard: dict[Job, _Heard] = defaultdict(_Heard)

        def take_news(interrupted: bool = False) -> None:
            for job, news in pool.news():
                if not isinstance(news, TaskEnded):
                    heard[job].add(news)
                elif news.lost and not interrupted and (rest := self._after_loss(job, heard[job], news.lost)):
                    pool.waiting.appendleft(rest)
                if self.options.jobs == 1 or isinstance(news, AttemptFinished | TestEnded | JobEnded | TaskEnded):
                    held, heard[job].held = heard[job].held, []
                    for item in held:
                        hear(item)

        if self.options.jobs > 1 and not self.options.fail_fast:  # With the short jobs last, the workers end together.
            jobs = sorted(jobs, key=lambda job: -sum(test.estimated_duration_s for test in job.tests))
        sent = replace(self, folder=self.folder.absolute(), options=replace(self.options, observers=()))
        with Pool(sent._make_work, self.options.jobs) as pool:
            pool.waiting += jobs
            try:
                while pool:
                    if must_stop():
                        pool.waiting.clear()
                    take_news()
            finally:
                pool.interrupt()
                clock = RealClock()
                while pool and clock.now_s() < _LAST_NEWS_S:
                    take_news(interrupted=True)

    def _after_loss(self, job: Job, heard: "_Heard", cause: str) -> Job | None:
        """End a lost worker's attempt as an error, with the news that it would have sent. Returns the job's rest."""
        trouble = f"The job that ran {job.tests[0].id} was lost: {cause}."
        if heard.started is None:
            heard.add(JobEnded(trouble))
            return None
        test, history = heard.started.test, heard.history or job.history
        crash = f"The scenario or the algorithm went wrong: {cause}. {describe_steps(heard.events)}"
        try:
            attempt = Ledger(self.folder, self.manifest, history, StorageRetry()).enter(
                test, heard.started.number, crash
            )
        except (InputError, StorageError):
            heard.add(JobEnded(trouble))
            return None
        heard.held += [history, AttemptFinished(test, attempt), TestEnded(test, self.options.fail_fast)]
        rest = job.tests[job.tests.index(test) + 1 :]
        return Job(rest, history.about(rest)) if rest else None

    def _make_work(self) -> Work[Job, News]:
        return partial(self._work, stored_scripts(StoredInputs(self.folder, self.manifest), self.functions))

    def _work(self, scripts: Mapping[str, Scenario], job: Job, send: Send) -> None:
        with contextlib.redirect_stdout(_SentOutput(send)):
            self._run_job(scripts, job, send)


@dataclass
class _Heard:
    """What a worker has told of its job."""

    held: list[News] = field(default_factory=list)
    history: History | None = None
    started: AttemptStarted | None = None
    events: list[Event] = field(default_factory=list)

    def add(self, news: News) -> None:
        self.held.append(news)
        match news:
            case History():
                self.history = news
            case AttemptStarted():
                self.started, self.events = news, []
            case Journaled(event):
                self.events.append(event)
            case AttemptFinished():
                self.started = None


@contextlib.contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seed the global generators, which a user's algorithm may draw from, and put them back afterwards."""
    python, numpy = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)


class _SentOutput(io.StringIO):
    def __init__(self, send: Send) -> None:
        super().__init__()
        self._send = send

    def write(self, text: str) -> int:
        self._send(Printed(text))
        return len(text)

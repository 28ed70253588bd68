"""A simulated run as jobs. Each has a simulated bench of its own, so no result depends on how many run at once."""

import contextlib
import io
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from tas_bench._base.clock import RealClock
from tas_bench._base.errors import InputError, InstrumentError, StorageError
from tas_bench._base.workers import Pool, TaskEnded, Work
from tas_bench._bench.opening import open_bench
from tas_bench._campaign.bench_runner import BenchRunner
from tas_bench._campaign.choosing import stored_scripts
from tas_bench._campaign.inputs import StoredInputs
from tas_bench._campaign.ledger import History, Ledger
from tas_bench._campaign.news import AttemptFinished, JobEnded, Message, News, Printed, Send, TestEnded
from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.signals import interrupts_through
from tas_bench._model.plan import PlannedTest
from tas_bench._model.rehearsal import Algorithm
from tas_bench._model.summary import RunManifest
from tas_bench._scenario.scripts import Scenario
from tas_bench._storage import run_folder
from tas_bench._storage.patience import Patience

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
        if min(self.options.jobs, len(jobs)) > 1:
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
        retry = Patience(manifest.bench.run.storage_patience_s, lambda text: send(Message(text)))
        ledger, traffic = Ledger(self.folder, manifest, job.history, retry), run_folder.traffic_part(first.id)
        trouble, unsafe = None, list[str]()
        try:
            with (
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
        held: dict[Job, list[News]] = defaultdict(list)

        def take_news(interrupted: bool = False) -> None:
            for job, news in pool.news():
                if not isinstance(news, TaskEnded):
                    held[job].append(news)
                elif news.lost and not interrupted:
                    held[job].append(JobEnded(f"The job that ran {job.tests[0].id} was lost: {news.lost}."))
                if isinstance(news, AttemptFinished | TestEnded | JobEnded | TaskEnded):
                    for item in held.pop(job, ()):
                        hear(item)

        if not self.options.fail_fast:  # With the short jobs last, the workers end together.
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

    def _make_work(self) -> Work[Job, News]:
        return partial(self._work, stored_scripts(StoredInputs(self.folder, self.manifest), self.functions))

    def _work(self, scripts: Mapping[str, Scenario], job: Job, send: Send) -> None:
        with contextlib.redirect_stdout(_SentOutput(send)):
            self._run_job(scripts, job, send)


class _SentOutput(io.StringIO):
    def __init__(self, send: Send) -> None:
        super().__init__()
        self._send = send

    def write(self, text: str) -> int:
        self._send(Printed(text))
        return len(text)

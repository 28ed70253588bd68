"""One test on a simulated bench of its own, so that no other test can change its result."""

import contextlib
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from tas_bench._base.errors import InputError, InstrumentError
from tas_bench._bench.opening import open_bench
from tas_bench._campaign.campaign import Campaign, Conduct
from tas_bench._campaign.choosing import stored_scripts
from tas_bench._campaign.inputs import StoredInputs
from tas_bench._campaign.ledger import Books, PartLedger
from tas_bench._model.plan import PlannedTest
from tas_bench._model.progress import Reading, RunObserver
from tas_bench._model.record import Event
from tas_bench._model.rehearsal import Algorithm
from tas_bench._model.summary import AttemptSummary, RunManifest, Summary
from tas_bench._scenario.scripts import Scenario
from tas_bench._storage import run_folder

News = tuple[str, tuple[Any, ...]]
"""A method of `RunObserver`, and its arguments."""


@dataclass(frozen=True)
class Order:
    test: PlannedTest
    books: Books


@dataclass
class Diary(RunObserver):
    """What a helper's test had to tell, for the run to tell later."""

    news: list[News] = field(default_factory=list)
    printed: str = ""

    def attempt_started(self, test: PlannedTest, attempt: int, run_left_s: float) -> None:
        self.take("attempt_started", test, attempt, run_left_s)

    def reading(self, reading: Reading) -> None:
        self.take("reading", reading)

    def event(self, event: Event) -> None:
        self.take("event", event)

    def prompt(self, text: str | None) -> None:
        self.take("prompt", text)

    def message(self, text: str) -> None:
        self.take("message", text)

    def attempt_finished(self, test: PlannedTest, attempt: AttemptSummary, summary: Summary) -> None:
        self.take("attempt_finished", test, attempt, summary)

    def run_finished(self, summary: Summary) -> None:
        self.take("run_finished", summary)

    def take(self, method: str, *arguments: object) -> None:
        self.news.append((method, arguments))


@dataclass(frozen=True)
class Rehearser:
    """All that any process needs to carry out a test of this run. Scenario files are read again there."""

    folder: Path
    manifest: RunManifest
    functions: Sequence[Scenario]
    algorithm: Algorithm
    """Only a class. A name or a file is in the manifest."""
    unattended: bool
    retry: bool
    scripts: dict[str, Scenario] = field(default_factory=dict)

    def __call__(self, order: Order) -> Diary:
        """In a helper."""
        if not self.scripts:
            self.scripts.update(stored_scripts(StoredInputs(self.folder, self.manifest), self.functions))
        diary, traffic = Diary(), self.folder / run_folder.traffic_part(order.test.id)
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(KeyboardInterrupt):
            self.rehearse(order, self.scripts, diary, traffic)
        return replace(diary, printed=printed.getvalue())

    def rehearse(self, order: Order, scripts: Mapping[str, Scenario], observer: RunObserver, traffic: Path) -> None:
        """The observer hears of a run that has only this test. Raises `Interrupted`."""
        manifest, test = self.manifest, order.test
        # A further round meets other noise and other faults. After an interruption, all is as it would have been.
        tried = sum(attempt.status != "interrupted" for attempt in order.books.attempts.get(test.id, ()))
        with contextlib.ExitStack() as stack:
            try:
                bench = stack.enter_context(
                    open_bench(
                        manifest.bench_plugin or "",
                        manifest.device,
                        seed=manifest.seed,
                        algorithm=self.algorithm or StoredInputs(self.folder, manifest).algorithm(),
                        faults=manifest.sim_faults,
                        lifelike=manifest.sim_lifelike,
                        part=f"{test.id} {tried}",
                    )
                )
            except InputError as error:  # The user's algorithm could be made when the run began.
                raise InstrumentError(str(error)) from error
            conduct = Conduct(self.unattended, retry=self.retry, observers=[observer])
            alone = manifest.model_copy(update={"chosen": (test.id,)})
            Campaign(self.folder, alone, bench, scripts, conduct, partial(PartLedger, order.books, traffic)).run()
            bench.equipment.clock.sleep(0)  # Raises an interrupt that came after the last wait.

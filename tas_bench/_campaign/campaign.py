"""Goes through a run's tests: set-ups, retries, the summary, and the safe state on every way out."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from tas_bench._base.console import unblocked
from tas_bench._base.errors import (
    InputError,
    InstrumentError,
    Interrupted,
    MotionError,
    OperatorError,
    StorageError,
    Unattended,
)
from tas_bench._bench.call import CallControl
from tas_bench._bench.director import DeviceDirector
from tas_bench._bench.opening import OpenBench
from tas_bench._bench.placement import Setup
from tas_bench._bench.robot import make_way
from tas_bench._campaign.attempt import AttemptRun
from tas_bench._campaign.broadcast import Broadcast
from tas_bench._campaign.closing import closing_levels
from tas_bench._campaign.headers import seed_of
from tas_bench._campaign.ledger import Ledger
from tas_bench._campaign.signals import interrupts_through
from tas_bench._measuring.context import AttemptContext, Remembered
from tas_bench._measuring.recording import NoteKind, Recording
from tas_bench._model.base import Verdict
from tas_bench._model.device import Configuration
from tas_bench._model.plan import PlannedTest
from tas_bench._model.progress import RunObserver
from tas_bench._model.summary import RunManifest, Summary
from tas_bench._planner.placing import place_tests
from tas_bench._scenario.scripts import Scenario
from tas_bench._storage.patience import Patience
from tas_bench._storage.summarising import has_verdict, is_settled, standing

# Somebody is at the bench when a run starts, and wants to hear of a wrong address at once.
_FIRST_PATIENCE_S = 5.0
# An attempt that ends before its recording takes seconds, so one passing fault could use up every retry.
_RETRY_PAUSE_S = 30.0
LEFT_UNCLOSED = "The closing level check needs a person. Leave the cables as they are, and resume the run."


@dataclass(frozen=True)
class Conduct:
    """How this sitting goes about the run. None of it is stored."""

    unattended: bool = False
    fail_fast: bool = False
    retry: bool = False
    """Give tests that ended as invalid or error another round."""
    observers: Iterable[RunObserver] = ()
    jobs: int = 1
    """How many tests are simulated at once."""


class Campaign:
    """The folder is locked and holds its manifest."""

    def __init__(
        self,
        folder: Path,
        manifest: RunManifest,
        bench: OpenBench,
        scripts: Mapping[str, Scenario],
        conduct: Conduct,
        make_ledger: Callable[[Path, RunManifest, Patience], Ledger] = Ledger,
    ) -> None:
        self._folder, self._manifest, self._bench = folder, manifest, bench
        self._scripts, self._conduct = scripts, conduct
        self._equipment, self._clock = bench.equipment, bench.equipment.clock
        self._observers = Broadcast(conduct.observers)
        self._patience = Patience(bench.equipment.bench.run.storage_patience_s, self._observers.message)
        self._ledger = make_ledger(folder, manifest, self._patience)
        self._director = DeviceDirector(bench.equipment, manifest.device, self._ledger.tas_off_mark, self._patience)
        self._chosen = [test for test in manifest.plan.tests if test.id in manifest.chosen]
        self._begun: list[PlannedTest] = []
        self._setup: Setup | None = None
        self._remembered = Remembered()
        self._robot_trouble: str | None = None
        self._pause_s = 0.0
        self._recording: Recording | None = None
        self._unsafe: dict[str, str] = {}
        bench.follow(manifest.device, manifest.rulebook)
        bench.desk.attended = not conduct.unattended
        bench.desk.on_prompt = self._on_prompt
        self._equipment.on_link_fault = lambda text: self._note("link", text)
        self._director.on_action = lambda text: self._note("device", text)
        self._director.on_parameters = self._on_parameters

    def run(self, notices: Iterable[str] = (), resuming: bool = False) -> Summary:
        """Raises `Interrupted` once the bench is safe and the summary written."""
        stopped_because: str | None = "An error in tas-bench itself."
        interrupted = False
        with unblocked("stdout"), unblocked("stderr"), interrupts_through(self._clock, self._patience.hurry):
            try:
                stopped_because = self._go(list(notices), resuming)
            except (StorageError, InstrumentError) as error:
                stopped_because = str(error)
            except KeyboardInterrupt:
                stopped_because, interrupted = "Interrupted.", True
            finally:
                summary = self._end(stopped_because)
        if interrupted:
            raise Interrupted
        return summary

    def _go(self, notices: list[str], resuming: bool) -> str | None:
        self._equipment.traffic.write_to(self._ledger.traffic)
        # A run that ended well has nothing to make safe, and its bench may be in other use by now.
        safe_first = resuming and (self._ledger.was_left_unsafe or not self._ledger.summary().finished)
        if safe_first:
            self._make_safe(self._instruments_of(test for test in self._chosen if not test.obstacle))
        try:
            notices += self._ledger.recover()
            self._ledger.write()
        finally:
            summary = self._ledger.summary()
            self._observers.tell(lambda observer: observer.run_started(self._folder, self._manifest, summary))
        notices += [f"{test.id} cannot run on this bench: {test.obstacle}" for test in self._chosen if test.obstacle]
        for notice in notices:
            self._observers.message(notice)
        waiting = [test for test in self._chosen if not test.obstacle and self._is_open(test)]
        self._open_all([*self._unclosed(), *(test for test in waiting if not self._why_leave(test))], safe_first)
        return self._go_through(waiting) or (LEFT_UNCLOSED if self._unclosed() else None)

    def _go_through(self, waiting: list[PlannedTest]) -> str | None:
        waiting[:0] = self._close_cabling()
        while waiting:
            test = waiting.pop(0)
            if why := self._why_leave(test) or self._run_test(test, waiting):
                self._ledger.left[test.id] = why
                self._observers.message(f"{test.id} is left for resume. {why}")
            elif self._conduct.fail_fast and standing(self._ledger.attempts(test)).verdict is not Verdict.PASS:
                waiting += self._close_cabling()
                return f"--fail-fast: {test.id} did not pass." if waiting else None
            if not waiting or self._setup_of(waiting[0]) != self._setup_of(test):
                waiting[:0] = self._close_cabling()
        return None

    def _unclosed(self) -> list[PlannedTest]:
        return [test for test in self._chosen if self._ledger.waits_for_closing_check(test)]

    def _close_cabling(self) -> list[PlannedTest]:
        """Make the closing level check, if a pass waits for one. Returns the tests to carry out again."""
        if not (tests := self._unclosed()) or not self._bench.desk.attended:
            return []
        self._observers.message("The closing level check of this cabling comes next. Leave the cables as they are.")
        try:
            levels = closing_levels([self._context(test, 0, Recording(self._clock), []) for test in tests])
        except OperatorError:
            return []
        try:
            undone = self._ledger.close(tests, levels, self._clock.utc_now())
        except InputError as error:
            raise StorageError(str(error)) from error
        self._ledger.write()
        for test in undone:
            attempt = self._ledger.attempts(test)[-1]
            self._observers.message(f"{test.id} no longer passes. {attempt.reasons[0]}")
            self._remembered = Remembered()
        retries = self._manifest.bench.run.retries
        return [test for test in undone if not is_settled(self._ledger.attempts(test), retries)]

    def _setup_of(self, test: PlannedTest) -> Setup:
        return self._equipment.setup_for(self._rows(test), test.measurement)

    def _is_open(self, test: PlannedTest) -> bool:
        attempts = self._ledger.attempts(test)
        return not (
            has_verdict(attempts) if self._conduct.retry else is_settled(attempts, self._manifest.bench.run.retries)
        )

    def _why_leave(self, test: PlannedTest) -> str | None:
        if self._robot_trouble and test.measurement == "sar":
            return self._robot_trouble
        if self._bench.desk.attended:
            return None
        device, rulebook = self._manifest.device, self._manifest.rulebook
        steps = place_tests([*self._begun, test], device, self._equipment, rulebook, closing=False)[-1].operator_steps
        return f"It needs a person. {steps[0]}" if steps else None

    def _instruments_of(self, tests: Iterable[PlannedTest]) -> list[str]:
        bench, names = self._equipment.bench, []
        for test in tests:
            names += [test.base_station, self._equipment.control_name]
            if test.measurement == "conducted":
                names += [bench.ports[row.antenna].sensor_at(row.frequency_mhz).meter for row in self._rows(test)]
            elif bench.sar:
                names += [bench.sar.robot, bench.sar.probe, bench.sar.external]
        return [name for name in dict.fromkeys(names) if name]

    def _open_all(self, tests: list[PlannedTest], already_safe: bool) -> None:
        failures, names = [], self._instruments_of(tests)
        for name in names:
            try:
                self._equipment.open(name, min(_FIRST_PATIENCE_S, self._equipment.bench.run.reconnect_s))
            except InstrumentError as error:
                failures.append(str(error) if name in str(error) else f"{name}: {error}")
        if failures:
            raise InstrumentError("The bench is not ready. " + " ".join(f"{text.rstrip('.')}." for text in failures))
        if not already_safe:
            self._make_safe(names)

    def _run_test(self, test: PlannedTest, later: list[PlannedTest]) -> str | None:
        """Returns why it was left unfinished, if it was."""
        attempts = self._ledger.attempts(test)
        retries = self._manifest.bench.run.retries
        if is_settled(attempts, retries):
            retries += sum(attempt.status != "interrupted" for attempt in attempts)
        try:
            self._set_up(test)
            self._begun.append(test)
            self._pause_s = 0.0
            while True:
                self._clock.sleep(self._pause_s)
                if isinstance(problem := self._attempt(test, later), MotionError):
                    self._robot_trouble = f"Only a person may clear the robot's trouble: {problem}"
                    break
                if isinstance(problem, KeyboardInterrupt | StorageError | OperatorError):
                    raise problem
                if is_settled(attempts, retries):
                    break
        except OperatorError as error:
            return f"It needs a person: {error.step if isinstance(error, Unattended) else error}"
        return None

    def _set_up(self, test: PlannedTest) -> None:
        setup = self._setup_of(test)
        if setup == self._setup:
            return
        # A resumed run may find the device as another test left it.
        tried = [each for each in self._chosen if self._ledger.attempts(each)]
        untouched = all(self._setup_of(each).fixed for each in tried)
        if setup.needs_person_after(self._setup) or not untouched:
            if not self._robot_trouble and any(each.measurement == "sar" for each in (test, *tried)):
                make_way(self._equipment)
            self._bench.desk.ask(setup.prompt)
            self._director.forget()
        self._setup, self._remembered = setup, Remembered()

    def _attempt(self, test: PlannedTest, later: list[PlannedTest]) -> BaseException | None:
        if self._equipment.traffic.lost_count:
            raise StorageError(f"{self._ledger.traffic}: lacks lines, since it could not be written")
        number, left_s = self._ledger.next_attempt(test), sum(each.estimated_duration_s for each in (test, *later))
        self._observers.tell(lambda observer: observer.attempt_started(test, number, left_s))
        self._recording = recording = Recording(self._clock)
        recording.on_event = lambda event: self._observers.tell(lambda observer: observer.event(event))
        context = self._context(test, number, recording, later)
        try:
            run = AttemptRun(context, self._manifest, self._bench, self._observers, self._make_safe, self._patience)
            problem = run.carry_out(self._scripts[test.kind])
        finally:
            self._recording = None
        self._pause_s = _RETRY_PAUSE_S if recording.stop_s == math.inf else 0.0
        try:
            attempt = self._ledger.enter(test, number)
        except InputError as error:
            raise recording.failure or StorageError(str(error)) from error
        if attempt.verdict is not Verdict.PASS:
            self._director.forget()
        summary = self._ledger.write()
        self._observers.tell(lambda observer: observer.attempt_finished(test, attempt, summary))
        if attempt.script_mistake and self._manifest.bench.run.retries:
            self._observers.message(f"{test.id} is not tried again, because its scenario would fail in the same way.")
        return problem

    def _context(
        self, test: PlannedTest, number: int, recording: Recording, later: list[PlannedTest]
    ) -> AttemptContext:
        return AttemptContext(
            test=test,
            attempt=number,
            seed=seed_of(self._manifest.seed, test.id),
            device=self._manifest.device.under(test.parameter_set),
            rows=self._rows(test),
            folder=self._folder,
            equipment=self._equipment,
            director=self._director,
            call=CallControl(self._equipment, test.base_station or ""),
            recording=recording,
            later_tests=later,
            remembered=self._remembered,
        )

    def _make_safe(self, names: list[str]) -> None:
        failures = self._equipment.make_safe(names)
        self._unsafe = {name: text for name, text in self._unsafe.items() if name not in names} | failures
        if self._equipment.control_name in names and self._equipment.control_name not in failures:
            self._director.made_safe()

    def _end(self, stopped_because: str | None) -> Summary:
        self._make_safe(list(self._equipment.identities))
        unsafe = list(self._unsafe.values())
        if self._equipment.control_name not in self._unsafe and self._director.tas_may_be_off:
            unsafe.append("The device's TAS may still be off. Switch it on.")
        summary = self._ledger.finish(self._equipment.traffic, stopped_because, unsafe)
        for line in self._ledger.tidy():
            self._observers.message(line)
        self._observers.tell(lambda observer: observer.run_finished(summary))
        return summary

    def _rows(self, test: PlannedTest) -> tuple[Configuration, ...]:
        return tuple(map(self._manifest.device.configuration, test.configurations))

    def _note(self, kind: NoteKind, text: str) -> None:
        if self._recording is not None:
            self._recording.note(kind, text)

    def _on_parameters(self, set_name: str, read_back: bool) -> None:
        if self._recording is not None:
            self._recording.parameters_applied(set_name, read_back)

    def _on_prompt(self, text: str | None) -> None:
        if text is not None:
            self._note("prompt", text)
        self._observers.tell(lambda observer: observer.prompt(text))

"""Carries out tests on one bench: set-ups, attempts, retries, closing level checks and the safe state."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import takewhile
from pathlib import Path

from tas_bench._base.errors import (
    Abandoned,
    InputError,
    InstrumentError,
    MotionError,
    OperatorError,
    StorageError,
    Unattended,
)
from tas_bench._bench.assigning import radios_for
from tas_bench._bench.director import DeviceDirector
from tas_bench._bench.motion import make_way
from tas_bench._bench.opening import OpenBench
from tas_bench._bench.placement import Setup
from tas_bench._bench.radios import Radios
from tas_bench._campaign.attempt import AttemptRun
from tas_bench._campaign.headers import seed_of
from tas_bench._campaign.health import DeviceCare, ErrorStreak
from tas_bench._campaign.ledger import Ledger
from tas_bench._campaign.news import AttemptFinished, AttemptStarted, Journaled, Message, Prompted, Send, TestEnded
from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.unit_maxima import UnitMaxima
from tas_bench._measuring.conducted import ConductedMeasuring
from tas_bench._measuring.context import AttemptContext, Remembered
from tas_bench._measuring.recording import NoteKind, Recording
from tas_bench._model.base import Verdict
from tas_bench._model.configuration import Configuration
from tas_bench._model.plan import PlannedTest
from tas_bench._model.record import LevelCheck
from tas_bench._planner.placing import place_tests
from tas_bench._scenario.scripts import Scenario
from tas_bench._storage import run_folder
from tas_bench._storage.summarising import has_verdict, is_settled, standing

# Somebody is at the bench when a run starts, and wants to hear of a wrong address at once.
_FIRST_RECONNECT_S = 5.0
# An attempt that ends before its recording takes seconds, so one passing fault could use up every retry.
_RETRY_PAUSE_S = 30.0


class BenchRunner:
    """The runner of `tests` on one bench. It writes only their attempts' files, and sends all else as news."""

    def __init__(
        self,
        tests: Sequence[PlannedTest],
        bench: OpenBench,
        scripts: Mapping[str, Scenario],
        ledger: Ledger,
        options: RunOptions,
        send: Send,
        tas_off_mark: Path | None = None,
    ) -> None:
        self._tests, self._bench, self._scripts = tests, bench, scripts
        self._ledger, self._options, self._send = ledger, options, send
        self._folder, self._manifest = ledger.folder, ledger.manifest
        self._equipment, self._clock = bench.equipment, bench.equipment.clock
        self._director = DeviceDirector(bench.equipment, self._manifest.device, tas_off_mark, ledger.retry)
        self._begun: list[PlannedTest] = []
        self._setup: Setup | None = None
        self._remembered = Remembered()
        self._maxima = UnitMaxima(self._manifest.device, bench.equipment, lambda text: send(Message(text)))
        self._care, self._streak = DeviceCare(bench.equipment, send), ErrorStreak(bench.equipment, send)
        self._robot_trouble: str | None = None
        self._pause_s = 0.0
        self._recording: Recording | None = None
        self._unsafe: dict[str, str] = {}
        self._began_safe = False
        bench.follow(self._manifest.device, self._manifest.rulebook)
        bench.desk.attended = not options.unattended
        bench.desk.on_prompt = self._on_prompt
        self._equipment.on_link_fault = lambda text: self._note("link", text)
        self._director.on_action = lambda text: self._note("device", text)
        self._director.on_parameters = self._on_parameters

    def begin_safe(self) -> None:
        """Make safe all that an earlier sitting may have used."""
        self._make_safe(self._instruments_of(test for test in self._tests if not test.obstacle))
        self._began_safe = True

    def run(self) -> None:
        """Carry out the tests that are still open. Raises `InstrumentError` or `StorageError` if the run must stop."""
        waiting = self._ledger.open_tests(self._tests, self._options.retry)
        runnable = (test for test in waiting if not self._why_leave(test))
        self._open_all(names := self._instruments_of([*self._ledger.unclosed(self._tests), *runnable]))
        if not self._began_safe:
            self._make_safe(names)
        waiting[:0] = self._close_cabling()
        while waiting:
            test = waiting.pop(0)
            if why := self._why_leave(test) or self._run_test(test, waiting):
                self._ledger.history.left[test.id] = why
                self._send(self._ledger.history)
                self._send(Message(f"{test.id} is left for resume. {why}"))
            did_not_pass = not why and standing(self._ledger.attempts(test)).verdict is not Verdict.PASS
            self._send(TestEnded(test, ends_the_run := did_not_pass and self._options.fail_fast))
            if ends_the_run or not waiting or self._setup_of(waiting[0]) != self._setup_of(test):
                waiting[:0] = self._close_cabling()
            if ends_the_run:
                return

    def end_safe(self) -> tuple[str, ...]:
        """Make safe all that was opened. Returns the steps that failed."""
        self._make_safe(list(self._equipment.identities))
        with self._clock.shielded():
            self._care.charge()
        unsafe = list(self._unsafe.values())
        if self._equipment.control_name not in self._unsafe and self._director.tas_may_be_off:
            unsafe.append("The device's TAS may still be off. Switch it on.")
        return tuple(unsafe)

    def _close_cabling(self) -> list[PlannedTest]:
        """Make the closing level check, if a pass waits for one. Returns the tests to carry out again."""
        if not (tests := self._ledger.unclosed(self._tests)) or not self._bench.desk.attended:
            return []
        self._send(Message("The closing level check of this cabling comes next. Leave the cables as they are."))
        try:
            levels = _closing_levels([self._context(test, 0, Recording(self._clock), []) for test in tests])
        except OperatorError:
            return []
        try:
            undone = self._ledger.close(tests, levels, self._clock.utc_now())
        except InputError as error:
            raise StorageError(str(error)) from error
        self._send(self._ledger.history)
        for test in undone:
            attempt = self._ledger.attempts(test)[-1]
            self._send(Message(f"{test.id} no longer passes. {attempt.reasons[0]}"))
            self._remembered = Remembered()
        retries = self._manifest.bench.run.retries
        return [test for test in undone if not is_settled(self._ledger.attempts(test), retries)]

    def _setup_of(self, test: PlannedTest) -> Setup:
        return self._equipment.setup_for(self._rows(test), test.measurement)

    def _why_leave(self, test: PlannedTest) -> str | None:
        if self._robot_trouble and test.measurement == "sar":
            return self._robot_trouble
        if self._bench.desk.attended:
            return None
        device, rulebook = self._manifest.device, self._manifest.rulebook
        steps = place_tests([*self._begun, test], device, self._equipment, rulebook, closing=False)[-1].operator_steps
        return f"It needs a person. {steps[0]}" if steps else None

    def _instruments_of(self, tests: Iterable[PlannedTest]) -> list[str]:
        bench, names = self._equipment.bench, list[str | None]()
        for test in tests:
            names += [*self._radios(test).instruments, self._equipment.control_name]
            if test.measurement == "conducted":
                for row in self._rows(test):
                    names += [bench.ports[antenna].sensor_at(row.frequency_mhz).meter for antenna in row.antennas]
            elif bench.sar:
                names += [bench.sar.robot, bench.sar.probe, bench.sar.external]
        return [name for name in dict.fromkeys(names) if name]

    def _open_all(self, names: list[str]) -> None:
        failures = []
        for name in names:
            try:
                self._equipment.open(name, min(_FIRST_RECONNECT_S, self._equipment.bench.run.reconnect_s))
            except InstrumentError as error:
                failures.append(str(error) if name in str(error) else f"{name}: {error}")
        if failures:
            raise InstrumentError("The bench is not ready. " + " ".join(f"{text.rstrip('.')}." for text in failures))

    def _run_test(self, test: PlannedTest, later: list[PlannedTest]) -> str | None:
        """Make attempts until the test is settled. Returns why it was left unfinished, if it was."""
        attempts = self._ledger.attempts(test)
        retries = self._manifest.bench.run.retries
        if is_settled(attempts, retries):
            retries += sum(attempt.status != "interrupted" for attempt in attempts)
        try:
            if test.measurement == "sar":
                self._maxima.measure([test, *later], self._conducted_files, self._cable_for)
            self._set_up(test)
            self._begun.append(test)
            self._pause_s = 0.0
            while True:
                self._pause_before(test)
                if isinstance(problem := self._attempt(test, later), MotionError):
                    self._robot_trouble = f"Only a person may clear the robot's trouble: {problem}"
                    break
                if isinstance(problem, KeyboardInterrupt | StorageError | OperatorError):
                    raise problem
                if self._follow_streak(test, problem, later) or is_settled(attempts, retries):
                    break
        except OperatorError as error:
            return f"It needs a person: {error.step if isinstance(error, Unattended) else error}"
        return None

    def _pause_before(self, test: PlannedTest) -> None:
        if self._streak.is_waiting:
            self._care.charge()
            self._streak.wait()
        self._clock.sleep(self._pause_s)
        if self._care.make_ready(test):
            self._director.forget()

    def _follow_streak(self, test: PlannedTest, problem: BaseException | None, later: list[PlannedTest]) -> bool:
        """Put tests that have met the streak's error back among the `later` ones. True if this test is one."""
        again = [each for each in self._streak.enter(test, problem) if each is not test and each not in later]
        later[:0] = [each for each in again if not has_verdict(self._ledger.attempts(each))]
        if self._streak.is_waiting and not has_verdict(self._ledger.attempts(test)):
            # Before any other set-up, which would wait for a person.
            later.insert(len(list(takewhile(lambda each: self._setup_of(each) == self._setup, later))), test)
        return self._streak.is_waiting

    def _conducted_files(self, row_name: str) -> list[Path]:
        tests = (test for test in self._tests if test.measurement == "conducted" and row_name in test.configurations)
        return [self._folder / attempt.file for test in tests for attempt in self._ledger.attempts(test)[-1:]]

    def _cable_for(self, test: PlannedTest) -> AttemptContext:
        self._set_up(test)
        return self._context(test, 0, Recording(self._clock), [])

    def _set_up(self, test: PlannedTest) -> None:
        setup = self._setup_of(test)
        if setup == self._setup:
            return
        # A resumed run may find the device as another test left it.
        tried = [each for each in self._tests if self._ledger.attempts(each)]
        untouched = all(self._setup_of(each).fixed for each in tried)
        if setup.needs_person_after(self._setup) or not untouched:
            if not self._robot_trouble and any(each.measurement == "sar" for each in (test, *tried)):
                make_way(self._equipment)
            self._care.charge()
            self._bench.desk.ask(setup.prompt)
            self._director.forget()
        self._setup, self._remembered = setup, Remembered()

    def _attempt(self, test: PlannedTest, later: list[PlannedTest]) -> BaseException | None:
        if self._equipment.traffic.lost_count:
            raise StorageError(f"{self._folder / run_folder.TRAFFIC}: lacks lines, since it could not be written")
        number = self._ledger.next_attempt(test)
        self._send(AttemptStarted(test, number))
        self._recording = recording = Recording(self._clock)
        recording.on_event = lambda event: self._send(Journaled(event))
        context = self._context(test, number, recording, later)
        try:
            run = AttemptRun(
                *(context, self._manifest, self._bench, self._send, self._make_safe, self._ledger.retry),
                care=self._care,
                is_excused=partial(self._streak.excuses, test),
            )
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
        self._send(self._ledger.history)
        self._send(AttemptFinished(test, attempt))
        if attempt.script_mistake and self._manifest.bench.run.retries:
            self._send(Message(f"{test.id} is not tried again, because its scenario would fail in the same way."))
        return problem

    def _context(
        self, test: PlannedTest, number: int, recording: Recording, later: list[PlannedTest]
    ) -> AttemptContext:
        return AttemptContext(
            test=test,
            attempt=number,
            seed=seed_of(self._manifest, test.id),
            device=self._manifest.device.under(test.parameter_set),
            rows=self._rows(test),
            folder=self._folder,
            equipment=self._equipment,
            director=self._director,
            radios=self._radios(test),
            recording=recording,
            later_tests=later,
            remembered=self._remembered,
            unit_maximum=self._maxima.of(test) if test.measurement == "sar" else None,
        )

    def _make_safe(self, names: list[str]) -> None:
        failures = self._equipment.make_safe(names)
        self._unsafe = {name: text for name, text in self._unsafe.items() if name not in names} | failures
        if self._equipment.control_name in names and self._equipment.control_name not in failures:
            self._director.made_safe()

    def _radios(self, test: PlannedTest) -> Radios:
        return radios_for(self._equipment, test.rows_by_radio(self._manifest.device), test.base_station)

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
        self._send(Prompted(text))


def _closing_levels(contexts: Sequence[AttemptContext]) -> tuple[LevelCheck, ...]:
    """One check for each row of these tests. Raises `InstrumentError` if one cannot be made, and leaves no call up."""
    checks: dict[str, LevelCheck] = {}
    with contexts[0].director.tas_off():
        for context in contexts:
            for row in context.rows:
                if row.name not in checks:
                    checks[row.name] = _closing_level(context, row)
    return tuple(checks.values())


def _closing_level(context: AttemptContext, row: Configuration) -> LevelCheck:
    retries = context.equipment.bench.run.retries
    while True:
        try:
            return ConductedMeasuring(context).check_level(row)
        except (InstrumentError, Abandoned) as error:
            if not retries:
                raise InstrumentError(f"The closing level check of {row.name} could not be made: {error}") from error
            retries -= 1

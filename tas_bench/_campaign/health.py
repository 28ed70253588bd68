"""What a run waits for between attempts: the device's battery and temperature, and a bench that keeps failing."""

import math
import traceback
from collections.abc import Callable

from tas_bench._base.errors import InstrumentError, MotionError
from tas_bench._bench.equipment import Equipment
from tas_bench._campaign.news import Alert, Message, Send
from tas_bench._measuring.recording import Recording
from tas_bench._model.health import HEALTH_NOTE, HealthControl, HealthReading, HealthStep
from tas_bench._model.plan import PlannedTest
from tas_bench._model.record import Note

_LOOK_EVERY_S = 60.0
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 60.0, 900.0
# A battery is read in whole percents, so a shorter test says little about its drain.
_SHORTEST_DRAIN_S = 300.0


class DeviceCare:
    """The keeper of the device's battery and temperature. A charger is off during tests, and on in long waits."""

    def __init__(self, equipment: Equipment, send: Send) -> None:
        self._limits, self._clock, self._send = equipment.bench.health, equipment.clock, send
        self._control = equipment.control if isinstance(equipment.control, HealthControl) else None
        self._steps = self._control.health_steps() if self._control else frozenset()
        self._has_read = self._has_switched = False
        self._trouble = ""
        self._before = HealthReading()
        self._before_s = self._drain_percent_per_s = 0.0

    def make_ready(self, test: PlannedTest) -> bool:
        """Wait until the device is within its limits. True if it had to. Raises `InstrumentError` if it never is."""
        limits, began_s = self._limits, self._clock.now_s()
        lowest_percent = limits.lowest_battery_percent
        if lowest_percent is not None:
            lowest_percent += self._drain_percent_per_s * test.estimated_duration_s
            lowest_percent = min(lowest_percent, limits.charge_to_percent)
        health = self._read()
        if has_waited := bool(why := self._why_wait(health, lowest_percent, limits.highest_temperature_c)):
            if not self._has_read:
                raise InstrumentError(f"The device's health cannot be watched: {self._trouble}")
            self._send((Alert if self._trouble else Message)(f"{test.id} waits, because {why}."))
            health = self._wait(health, lowest_percent)
        self._before_s = self._clock.now_s()
        self._before = health.model_copy(update={"waited_s": self._before_s - began_s if has_waited else 0.0})
        return has_waited

    def begin_attempt(self, recording: Recording) -> None:
        self._switch_charger(False)
        if self._steps - {"charger"}:
            _note(recording, self._before)

    def end_attempt(self, recording: Recording) -> None:
        if not self._steps - {"charger"}:
            return
        health, lasted_s = self._read(), self._clock.now_s() - self._before_s
        _note(recording, health)
        before_percent, after_percent = self._before.battery_percent, health.battery_percent
        if before_percent is not None and after_percent is not None and lasted_s >= _SHORTEST_DRAIN_S:
            self._drain_percent_per_s = max(self._drain_percent_per_s, (before_percent - after_percent) / lasted_s)
        if why := self._why_wait(health, self._limits.lowest_battery_percent, self._limits.highest_temperature_c):
            text = f"The device was not seen within the limits of [health] at the end of the test: {why}."
            recording.found("warning", "health-limit", text)

    def charge(self) -> None:
        """Switch on a charger that the run has switched off, since the device may now lie idle for long."""
        if self._has_switched:
            self._try_charger(True)

    def _wait(self, health: HealthReading, lowest_percent: float | None) -> HealthReading:
        """Each limit that was broken must be kept with room to spare. Charging warms the device, so it comes first."""
        limits, deadline_s = self._limits, self._clock.now_s() + self._limits.longest_wait_s

        def wait_for(percent: float | None, temperature_c: float | None) -> None:
            nonlocal health
            while why := self._why_wait(health, percent, temperature_c):
                if self._clock.now_s() >= deadline_s:
                    raise InstrumentError(f"After {limits.longest_wait_s / 60:.0f} min of waiting, {why}.")
                self._clock.sleep(_LOOK_EVERY_S)
                health = self._read()

        if self._trouble or self._why_wait(health, lowest_percent, None):
            self._try_charger(True)
            wait_for(lowest_percent and limits.charge_to_percent, None)
        if self._why_wait(health, None, limits.highest_temperature_c):
            self._try_charger(False)
            wait_for(None, limits.cooled_c)
        return health

    def _why_wait(self, health: HealthReading, lowest_percent: float | None, highest_c: float | None) -> str | None:
        percent, temperature_c = health.battery_percent, health.temperature_c
        if (lowest_percent is not None and percent is None) or (highest_c is not None and temperature_c is None):
            return f"the device gives no reading ({self._trouble})"
        if lowest_percent is not None and percent is not None and percent < lowest_percent:
            return f"the battery is at {percent:.0f} %, and needs {lowest_percent:.0f} %"
        if highest_c is not None and temperature_c is not None and temperature_c > highest_c:
            return f"the device is at {temperature_c:.1f} °C, and must be at most {highest_c:g} °C"
        return None

    def _read(self) -> HealthReading:
        self._trouble = ""
        percent = self._try("battery", lambda control: control.battery_percent())
        temperature_c = self._try("temperature", lambda control: control.temperature_c())
        self._has_read |= not self._trouble
        return HealthReading(battery_percent=percent, temperature_c=temperature_c)

    def _switch_charger(self, on: bool) -> None:
        if self._control and "charger" in self._steps:
            self._has_switched = True
            self._control.switch_charger(on)

    def _try_charger(self, on: bool) -> None:
        try:
            self._switch_charger(on)
        except InstrumentError as error:
            self._send(Message(f"The charger could not be switched {'on' if on else 'off'}: {error}"))

    def _try(self, step: HealthStep, read: Callable[[HealthControl], float]) -> float | None:
        try:
            return read(self._control) if self._control and step in self._steps else None
        except InstrumentError as error:
            self._trouble = str(error)
            return None


class ErrorStreak:
    """The tests in a row that have met one error of an instrument. Once there are enough, the run waits."""

    def __init__(self, equipment: Equipment, send: Send) -> None:
        self._limits, self._clock, self._send = equipment.bench.health, equipment.clock, send
        self._cause: object = None
        self._tests: dict[str, PlannedTest] = {}
        self._tried_again: set[str] = set()
        """The tests that have had their further round. Their errors are their own, since other tests work."""
        self._since_s = math.inf
        self._pause_s = 0.0
        self._text = ""

    @property
    def is_waiting(self) -> bool:
        return self._since_s < math.inf

    def excuses(self, test: PlannedTest, problem: BaseException | None) -> bool:
        """Whether this problem is the streak's, so that its attempt must not count."""
        is_same = self._cause is not None and _cause_of(problem) == self._cause and test.id not in self._tried_again
        return is_same and 0 < self._limits.same_error_tests <= len({*self._tests, test.id})

    def enter(self, test: PlannedTest, problem: BaseException | None) -> list[PlannedTest]:
        """Count an attempt. Returns the tests that get a further round, because the bench works again."""
        if self.excuses(test, problem):
            self._tests[test.id], self._text = test, str(problem).rstrip(".")
            if not self.is_waiting:
                self._since_s, self._pause_s = self._clock.now_s(), _FIRST_PAUSE_S
                self._send(
                    Alert(
                        f"{len(self._tests)} tests in a row have met the same error: {self._text}. The run now waits, "
                        f"and tries again for {self._limits.longest_wait_s / 60:.0f} min without using up attempts."
                    )
                )
            return []
        cause = None if test.id in self._tried_again else _cause_of(problem)
        again = list(self._tests.values()) if self.is_waiting else []
        if again:
            self._send(Alert("The error has stopped. The run goes on, and the tests that met it get a further round."))
            self._tried_again |= self._tests.keys()
        if cause != self._cause or again:
            self._cause, self._tests, self._since_s = cause, {}, math.inf
        if cause is not None:
            self._tests[test.id] = test
        return again

    def wait(self) -> None:
        """Pause before the next try. Raises `InstrumentError` once the run has waited for long enough."""
        if (waited_s := self._clock.now_s() - self._since_s) >= self._limits.longest_wait_s:
            raise InstrumentError(
                f"The same error came for {waited_s / 60:.0f} min: {self._text}. Repair it, and resume with --retry."
            )
        self._clock.sleep(self._pause_s)
        self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)


def _note(recording: Recording, health: HealthReading) -> None:
    numbers = health.model_dump(exclude_defaults=True)
    recording.add(Note(time_s=recording.now_s(), event="device", text=str(health), code=HEALTH_NOTE, numbers=numbers))


def _cause_of(problem: BaseException | None) -> object:
    """What makes two errors the same: their class and the line that raised them. Their words name bands and times."""
    if not isinstance(problem, InstrumentError) or isinstance(problem, MotionError):
        return None
    frames = traceback.extract_tb(problem.__traceback__)
    return type(problem), [(frame.filename, frame.lineno) for frame in frames[-1:]]

"""The bases of drivers for SCPI power meters."""

import math
import random
from collections import deque
from typing import ClassVar

import numpy as np
from pydantic import Field

from tas_bench._base.clock import Task
from tas_bench._base.errors import InputError, InstrumentError
from tas_bench._link.driver import DriverContext, DriverSettings
from tas_bench._link.meter_timeline import joined, without_codes
from tas_bench._link.scpi import ScpiDriver
from tas_bench._model.roles import Identity, Role, SampleBlock


class FetchingMeter(ScpiDriver):
    """A meter with no buffer to speak of. A task of its own calls `fetch` over and over, however seldom it is read.

    While it measures, only that task uses the link.
    """

    role: ClassVar[Role] = "power-meter"
    gapless = False

    def __init__(self, settings: DriverSettings, context: DriverContext) -> None:
        super().__init__(settings, context)
        self._task: Task | None = None
        self._blocks: deque[SampleBlock] = deque()
        self._wanted_hz = 0.0

    def interval_s(self, aperture_s: float) -> float:
        """The time from one sample to the next. No I/O. Raises `InputError` for an aperture out of range."""
        raise NotImplementedError

    def configure(self, aperture_s: float) -> None:
        """From any state: set the meter to measure average power freely, with its offsets off."""
        raise NotImplementedError

    def tune(self, frequency_hz: float) -> None:
        """Tell the meter the signal's frequency."""
        raise NotImplementedError

    def fetch(self) -> SampleBlock:
        """Wait for the next readings."""
        raise NotImplementedError

    def reports_overload(self) -> bool:
        """Whether the error queue tells of an overload. Any other error in it is raised."""
        errors = self.errors()
        if others := [error for error in errors if "overload" not in error.lower()]:
            raise InstrumentError(f"{self.context.name} reports {'; '.join(others[:3])}")
        return bool(errors)

    def open(self) -> Identity:
        self._end_task()
        return super().open()

    def start(self, frequency_hz: float, aperture_s: float) -> None:
        self._end_task()
        self._blocks.clear()
        self.interval_s(aperture_s)
        self.errors()
        self._wanted_hz = frequency_hz
        self.configure(aperture_s)
        self.tune(frequency_hz)
        self.begin()
        self._task = self.clock.spawn(self.context.name, lambda task: self._acquire(task, frequency_hz))

    def begin(self) -> None:
        """The last step before the first `fetch`."""

    def set_frequency(self, frequency_hz: float) -> None:
        self._wanted_hz = frequency_hz

    def read(self) -> SampleBlock:
        if self._task is None:
            raise InstrumentError(f"{self.context.name} is not measuring")
        # What came before a failure is handed over first.
        if self._task.error is not None and not self._blocks:
            raise self._task.error
        return joined([self._blocks.popleft() for _ in range(len(self._blocks))])

    def stop(self) -> None:
        self._end_task()

    def make_safe(self) -> None:
        self._end_task()

    def close(self) -> None:
        # The task itself closes the link at a fault, and cannot wait for its own end.
        if not self.clock.is_running(self._task):
            self._end_task()
        super().close()

    def _pause_s(self) -> float:
        return 0.0

    def _acquire(self, task: Task, tuned_hz: float) -> None:
        while True:
            self.clock.rest(task, self._pause_s())
            if task.cancelled:
                return
            if tuned_hz != self._wanted_hz:
                self.tune(tuned_hz := self._wanted_hz)
            self._blocks.append(self.fetch())

    def _end_task(self) -> None:
        if (task := self._task) is not None:
            task.cancelled = True
            self.clock.wake(task)
            self.clock.join(task)
            self._task = None


class PolledMeter(FetchingMeter):
    """A meter that gives one reading at a time. Write `configure`, `tune` and `measure_w`.

    Its logs are labelled as sampled: each reading stands for one interval. It is taken at a random moment of that
    interval, so that no cycle of the device can stay in step with the readings.
    """

    class Settings(ScpiDriver.Settings):
        interval_s: float = Field(default=0.1, ge=0.005, le=5)
        """There is one reading in each interval of this length. The meter must be able to answer this fast."""

    settings: Settings
    _due_s = _early_s = 0.0
    """The end of the next reading's interval, and how long before that it is taken."""

    def measure_w(self) -> float:
        """The latest reading in watts, or NaN if the meter is overloaded."""
        raise NotImplementedError

    def interval_s(self, aperture_s: float) -> float:
        if not aperture_s > 0:
            raise InputError(f"{self.context.name}: the aperture must be above 0 s, not {aperture_s:g} s")
        return self.settings.interval_s

    def begin(self) -> None:
        self._due_s, self._early_s = self.clock.now_s() + self.settings.interval_s, 0.0
        self._moments = random.Random(self.context.name)

    def fetch(self) -> SampleBlock:
        asked_s, interval_s = self.clock.now_s(), self.settings.interval_s
        power_w = self.measure_w()
        if self.reports_overload():
            power_w = math.nan
        missed = max(int((asked_s - self._due_s) / interval_s), 0)
        self._due_s += (missed + 1) * interval_s
        self._early_s = self._moments.random() * interval_s
        trouble = f"the meter or the computer is too slow for a reading every {interval_s:g} s" if missed else None
        # The reading is of the time just gone. The slot's own time keeps the samples evenly spaced.
        return without_codes(np.array([self._due_s - 2 * interval_s]), np.array([power_w]), trouble)

    def _pause_s(self) -> float:
        return max(self._due_s - self._early_s - self.clock.now_s(), 0.0)

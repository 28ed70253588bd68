"""Fetches samples beside the scenario: one task for each sensor, so that no instrument's trouble holds up another."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tas_bench._base.clock import Task, VirtualClock
from tas_bench._base.errors import InstrumentError
from tas_bench._bench.equipment import Equipment
from tas_bench._measuring.recording import Recording
from tas_bench._model import record
from tas_bench._model.configuration import Configuration
from tas_bench._model.roles import SampleBlock

_MOST_SAMPLES_A_POLL = 2000
_LONGEST_REAL_POLL_S = 0.5
_HURRIED_POLL_S = 1.0
_LAST_SAMPLES_S = 5.0
_RETRY_S = 0.5


@dataclass(frozen=True)
class Source:
    """A meter or a probe, as acquisition sees it."""

    instrument: str
    interval_s: float
    start: Callable[[Configuration], None]
    follow: Callable[[Configuration], None]
    """After a switch, while measuring."""
    read: Callable[[], SampleBlock]
    stop: Callable[[], None]
    radio: int = 0
    """The one whose configuration it is tuned to."""


def poll_interval_s(equipment: Equipment, sources: Sequence[Source]) -> float:
    """The bench file's, but short enough for the sensors' buffers, and on a real bench for a flush each second."""
    longest_s = math.inf if isinstance(equipment.clock, VirtualClock) else _LONGEST_REAL_POLL_S
    buffers_s = (_MOST_SAMPLES_A_POLL * source.interval_s for source in sources)
    return min([equipment.bench.run.poll_interval_s, longest_s, *buffers_s])


class Acquisition:
    """The tasks that fetch a test's samples. Between `start` and `join`, only its own task uses an instrument."""

    def __init__(
        self, equipment: Equipment, recording: Recording, sources: Sequence[Source], rows: Sequence[Configuration]
    ) -> None:
        self.sources = sources
        self._equipment, self._clock, self._recording = equipment, equipment.clock, recording
        self._rows = tuple(rows)
        """In force, by radio."""
        self.poll_s = self._usual_poll_s = poll_interval_s(equipment, sources)
        self._tasks: list[Task] = []
        self._newest_s = [-math.inf] * len(sources)
        self._stop_at_s = math.inf

    def start(self) -> None:
        for source in self.sources:
            self._equipment.do(source.instrument, partial(source.start, self._rows[source.radio]))
        self._recording.start()
        for port, source in enumerate(self.sources):
            acquire = partial(self._acquire, port, self._rows[source.radio])
            self._tasks.append(self._clock.spawn(source.instrument, acquire))

    def follow(self, rows: Sequence[Configuration]) -> None:
        self._rows = tuple(rows)
        self._wake_all()

    def hurry(self, on: bool) -> None:
        """Poll quickly, while a moment in the signal is awaited."""
        self.poll_s = min(self._usual_poll_s, _HURRIED_POLL_S) if on else self._usual_poll_s
        self._wake_all()

    def raise_failure(self) -> None:
        for task in self._tasks:
            if task.error is not None:
                raise task.error

    def stop(self) -> None:
        """End the recording now. The tasks still fetch what was measured until now."""
        self._recording.stop()
        self._stop_at_s = min(self._stop_at_s, self._clock.now_s())
        self._wake_all()

    def join(self) -> None:
        for task in self._tasks:
            self._clock.join(task)
        if self._tasks:
            self._recording.catch_up()

    def _wake_all(self) -> None:
        for task in self._tasks:
            self._clock.wake(task)

    def _acquire(self, port: int, tuned: Configuration, task: Task) -> None:
        source = self.sources[port]
        do = partial(self._equipment.do, source.instrument, repeat=False, patience_s=0)
        while True:
            self._clock.rest(task, self.poll_s if self._stop_at_s == math.inf else min(self.poll_s, 0.1))
            try:
                self._deliver(port, do(source.read))
                if tuned is not self._rows[source.radio]:
                    do(partial(source.follow, tuned := self._rows[source.radio]))
            except InstrumentError as error:
                self._note_gap(port, str(error))
                if not self._restart(port, tuned := self._rows[source.radio], task):
                    return
            if port == len(self.sources) - 1:
                self._recording.keep_up()
            has_all = self._newest_s[port] + source.interval_s >= self._stop_at_s
            if has_all or self._clock.now_s() > self._stop_at_s + _LAST_SAMPLES_S + 2 * source.interval_s:
                break
        with contextlib.suppress(InstrumentError):
            do(source.stop)

    def _deliver(self, port: int, block: SampleBlock) -> None:
        time_s, values = np.asarray(block.time_s, np.float64), np.asarray(block.values, np.float64)
        if block.overloaded:
            self._recording.add(record.Overload(time_s=self._recording.now_s(), channel=self._channel(port)))
        if block.trouble:
            self._note_gap(port, block.trouble)
        if not len(time_s):
            return
        # Whatever a driver hands over, the file holds only numbers, in order.
        before_s = np.fmax.accumulate(np.concatenate(([self._newest_s[port]], time_s[:-1])))
        if not (usable := (time_s > before_s) & np.isfinite(values)).all():
            self._note_gap(port, "the driver gave samples that were out of order or not numbers")
            time_s, values = time_s[usable], values[usable]
        if len(time_s):
            self._newest_s[port] = float(time_s[-1])
            self._recording.add_samples(port, time_s, values)

    def _restart(self, port: int, row: Configuration, task: Task) -> bool:
        """Reopen, check the identity and set everything again. False if the recording ended first."""
        source = self.sources[port]
        deadline_s = self._clock.now_s() + self._equipment.bench.run.reconnect_s
        self._recording.down.add(port)
        while self._stop_at_s == math.inf:
            try:
                self._equipment.do(source.instrument, partial(source.start, row), repeat=False, patience_s=0)
            except InstrumentError:
                if self._clock.now_s() >= deadline_s:
                    raise
                self._clock.rest(task, _RETRY_S)
            else:
                self._recording.down.discard(port)
                return True
        return False

    def _note_gap(self, port: int, cause: str) -> None:
        self._recording.add(record.Gap(time_s=self._recording.now_s(), channel=self._channel(port), cause=cause))

    def _channel(self, port: int) -> str:
        return self._recording.timeline.header.channels[port].name

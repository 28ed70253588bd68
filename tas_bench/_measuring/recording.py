"""One attempt's events and samples on their way to its file and to the live criteria."""

import math
import threading
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import numpy as np

from tas_bench._base.clock import Clock, VirtualClock
from tas_bench._base.errors import StorageError
from tas_bench._criteria.moments import LOOK_BACK_WINDOWS
from tas_bench._criteria.profile import Profile
from tas_bench._criteria.rolling import WindowFigures
from tas_bench._criteria.timeline import Timeline
from tas_bench._criteria.trace import TraceBlock, Tracer
from tas_bench._model import record
from tas_bench._model.record import EndStatus, Event, Header
from tas_bench._model.roles import Floats
from tas_bench._storage.attempt_writer import AttemptWriter
from tas_bench._storage.retrying import StorageRetry

NoteKind = Literal["marker", "prompt", "device", "link", "info"]
_VIRTUAL_FLUSH_EVERY_S = 0.5
# Steady state is looked for in all windows that ended since the last look, which may be a long poll ago.
_KEEP_BEYOND_S = 300
# A pass through the criteria costs as much as thousands of samples, so blocks that come in quick succession share one.
_LONGEST_BATCH_S = 0.05
_LARGEST_BATCH = 30_000


class Recording:
    """An attempt being recorded, by any task. It never sleeps. Events from before `start` get negative times.

    A failed write is kept in `failure`, for the scenario's next wait to raise.
    """

    timeline: Timeline
    rolling_ratios: tuple[float, ...]
    """The latest exposure: the whole, and then each radio's."""
    profile: Profile
    """The normalised power, and the level of each radio."""

    def __init__(self, clock: Clock) -> None:
        self.lock = threading.RLock()
        self.on_event: Callable[[Event], None] = lambda event: None
        self.on_block: list[Callable[[TraceBlock], None]] = []
        self.failure: StorageError | None = None
        self.stop_s = math.inf
        self.down: set[int] = set()
        """Ports whose sensor is being brought back. The live criteria do not wait for them."""
        self._clock = clock
        self._origin_s = clock.now_s()
        self._early: list[Event] | None = []
        self._tracer: Tracer | None = None
        self._untraced: dict[int, list[tuple[Floats, Floats]]] = defaultdict(list)
        self._losses: dict[int, tuple[float, Floats]] = {}
        self._untraced_count = 0
        self._batch_due_s = -math.inf
        self.note("info", "The attempt began.")

    def open(self, path: Path, header: Header, retry: StorageRetry | None = None) -> None:
        # Virtual time stands still while a drive is slow, so nothing can be missed there.
        is_real = not isinstance(self._clock, VirtualClock)
        flush_every_s = 0.0 if is_real else _VIRTUAL_FLUSH_EVERY_S
        self._writer = AttemptWriter(path, header, self._clock.wall_s, flush_every_s, is_real, retry)
        self.timeline = Timeline(header)
        self.rolling_ratios = (0.0,) * (1 + len(header.radios))
        self.profile = Profile(1 + len(header.radios), LOOK_BACK_WINDOWS * header.longest_window_s + _KEEP_BEYOND_S)

    def now_s(self) -> float:
        return self._clock.now_s() - self._origin_s

    @property
    def figures(self) -> WindowFigures:
        assert self._tracer is not None
        return self._tracer.figures

    def start(self) -> None:
        """Now is time zero."""
        with self.lock:
            early, self._early = self._early or [], None
            shift_s = self.now_s()
            self._origin_s += shift_s
            for event in early:
                self._store(event.model_copy(update={"time_s": event.time_s - shift_s}))
            self._tracer = Tracer(self.timeline)

    def add(self, event: Event) -> None:
        with self.lock:
            if self._early is None:
                self._store(event)
            else:
                self._early.append(event)
            self.on_event(event)

    def note(self, kind: NoteKind, text: str) -> None:
        self.add(record.Note(time_s=self.now_s(), event=kind, text=text))

    def found(self, kind: Literal["warning", "doubt", "spoiled"], code: str, text: str, **numbers: float) -> None:
        """Store what only the bench can know, so that it becomes a finding of the result."""
        self.add(record.Note(time_s=self.now_s(), event=kind, text=text, code=code, numbers=numbers))

    def parameters_applied(self, set_name: str, read_back: bool) -> None:
        self.add(record.ParametersApplied(time_s=self.now_s(), parameter_set=set_name, read_back=read_back))

    def add_samples(self, port: int, clock_time_s: Floats, values: Floats) -> None:
        """Takes readings as they are at the sensor, timed by the bench's clock, and adds the path loss."""
        time_s = clock_time_s - self._origin_s
        if not (count := len(time_s)):
            return
        with self.lock:
            since_s, loss_ratio = self._losses.get(port) or self._latest_loss(port)
            if time_s.item(0) < since_s or time_s.item(-1) >= self.stop_s:
                inside = slice(*time_s.searchsorted((0.0, self.stop_s)))
                time_s, values = time_s[inside], values[inside]
                if not (count := len(time_s)):
                    return
                limits = self.timeline.limits(self.timeline.header.channels[port])
                loss_ratio = limits.loss_ratio[limits.index(time_s)]
            block = (time_s, values * loss_ratio)
            try:
                self._writer.add_samples(port, *block)
            except StorageError as error:
                self.failure = self.failure or error
            self._untraced[port].append(block)
            self._untraced_count += count

    def keep_up(self) -> None:
        """Call after each poll. It catches up, unless it did so a moment ago."""
        now_s = self._clock.now_s()
        if now_s >= self._batch_due_s or self._untraced_count >= _LARGEST_BATCH:
            self._batch_due_s = now_s + _LONGEST_BATCH_S
            self.catch_up()

    def catch_up(self) -> None:
        """Put all that has arrived through the live criteria."""
        with self.lock:
            assert self._tracer is not None
            self._trace()
            for port in tuple(self.down):
                self._tracer.pad_to(port, self.now_s())
            if (block := self._tracer.take()) is None:
                return
            radios = block.radios
            self.profile.add(block.edges_s, [block.ratio, *(each.level for each in radios)], block.missing)
            self.rolling_ratios = tuple(float(each.rolling_ratio[-1]) for each in (block, *radios))
            for listener in self.on_block:
                listener(block)

    def stop(self) -> None:
        """End the recording. No sample from after now is kept."""
        if self._early is None and self.stop_s == math.inf:
            self.stop_s = self.now_s()
            self.add(record.RecordingStopped(time_s=self.stop_s))

    def close(self, status: EndStatus, message: str = "", script_mistake: bool = False) -> None:
        """Close the file. Raises `StorageError` if the working file does not hold all."""
        if self._early is not None:
            self.start()
        self.add(record.Ended(time_s=self.now_s(), status=status, message=message, script_mistake=script_mistake))
        self._tracer = None  # Judging needs as much memory again.
        self._writer.close()

    def _latest_loss(self, port: int) -> tuple[float, Floats]:
        """Since when it holds, and the ratio. It is kept until the next event, since nearly every block has it."""
        limits = self.timeline.limits(self.timeline.header.channels[port])
        self._losses[port] = (max(float(limits.start_s[-1]), 0.0), np.asarray(limits.loss_ratio[-1]))
        return self._losses[port]

    def _trace(self) -> None:
        for port, blocks in self._untraced.items():
            assert self._tracer is not None
            time_s, values = blocks[0] if len(blocks) == 1 else map(np.concatenate, zip(*blocks, strict=True))
            self._tracer.add(port, time_s, values)
        self._untraced.clear()
        self._untraced_count = 0

    def _store(self, event: Event) -> None:
        # Samples meet the limits that were known when they came.
        self._trace()
        self.timeline.add(event)
        self._losses.clear()
        try:
            self._writer.add_event(event)
        except StorageError as error:
            self.failure = self.failure or error

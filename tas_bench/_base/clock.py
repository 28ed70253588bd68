"""The only code that reads the time or sleeps: a real clock, and a virtual one for rehearsals."""

import heapq
import itertools
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Protocol

from tas_bench._base.errors import InstrumentError, Interrupted

# A signal handler may not take locks, and Windows does not wake a long wait, so waits are sliced.
_SLICE_S = 0.1


class Task:
    """Work that runs beside the scenario, such as acquisition. It must wait only through the clock."""

    def __init__(self) -> None:
        self.done = False
        self.cancelled = False
        self.error: BaseException | None = None
        self._wake = threading.Event()
        self._joiner: Task | None = None
        self._turn = threading.Lock()
        self._turn.acquire()
        self._ticket = -1


class _ThreadState(threading.local):
    task: Task | None = None
    shields = 0


class Clock(ABC):
    """Bench time, waits and background tasks."""

    def __init__(self) -> None:
        self._interrupt_pending = False
        self._stopped = False
        self._reserved_for: int | None = None
        self._local = _ThreadState()

    @abstractmethod
    def now_s(self) -> float:
        """Monotonic bench time."""

    @abstractmethod
    def _pause(self, duration_s: float) -> None: ...

    @abstractmethod
    def spawn(self, name: str, work: Callable[[Task], None]) -> Task:
        """Start `work` beside the caller. What it raises is left in the task's `error`."""

    @abstractmethod
    def wake(self, task: Task) -> None:
        """End the task's current `rest` now."""

    @abstractmethod
    def rest(self, task: Task, duration_s: float) -> None:
        """Sleep inside `task`, until the time is up or another task wakes it."""

    @abstractmethod
    def join(self, task: Task) -> None:
        """Wait for the task's end. An interrupt stays pending meanwhile."""

    def sleep(self, duration_s: float) -> None:
        """Wait on the bench's time. Raises `Interrupted` once for each interrupt, outside background tasks."""
        self._raise_if_interrupted()
        self._pause(max(duration_s, 0.0))
        self._raise_if_interrupted()

    def wait_until(self, condition: Callable[[], bool], timeout_s: float, what: str, poll_s: float = 0.2) -> None:
        """Poll `condition` until it holds, or raise `InstrumentError` saying `what` was awaited."""
        deadline_s = self.now_s() + timeout_s
        while not condition():
            if self.now_s() >= deadline_s:
                raise InstrumentError(f"gave up after {timeout_s:g} s of waiting for {what}")
            self.sleep(poll_s)

    def interrupt(self) -> None:
        """Make the scenario's next wait raise `Interrupted`. Safe in a signal handler and from any thread."""
        self._interrupt_pending = True

    def _stop(self) -> None:
        """Interrupt for good: until `_go_on`, every wait raises `Interrupted`. Safe in a signal handler."""
        self._stopped = True

    def _go_on(self) -> None:
        """Undo `_stop`."""
        self._stopped = False

    def _raise_if_stopped(self) -> None:
        """Raise `Interrupted` after `_stop`, as a wait would."""
        if self._stopped:
            self._raise_if_interrupted()

    def _reserve(self) -> None:
        """Keep the way to the safe state for this thread. Any other that sets out on it waits for ever."""
        self._reserved_for = threading.get_ident()

    def is_running(self, task: Task | None) -> bool:
        """Whether the caller is inside `task`."""
        return task is not None and self._local.task is task

    @contextmanager
    def shielded(self) -> Iterator[None]:
        """Hold interrupts back, for steps that must finish. Every wait inside needs a deadline."""
        while self._reserved_for not in (None, threading.get_ident()):
            time.sleep(_SLICE_S)
        self._local.shields += 1
        try:
            yield
        finally:
            self._local.shields -= 1

    def wall_s(self) -> float:
        """Monotonic wall time, for flushes, displays and link time-outs."""
        return time.monotonic()

    def utc_now(self) -> datetime:
        return datetime.now(UTC)

    def message_sent(self) -> None:  # noqa: B027
        """Let a simulated instrument take a message before time moves on. Links call this after each write."""

    def wait_readable(self, is_readable: Callable[[float], bool], timeout_s: float, own_port: int = 0) -> bool:
        """Wait for a reply to begin. `is_readable(wall_timeout_s)` looks at the link, whose TCP port may be given."""
        return is_readable(timeout_s)

    def wall_timeout_s(self, timeout_s: float) -> float:
        """How long to wait, by the wall, for the rest of a reply that has begun."""
        return timeout_s

    def _interrupt_is_due(self) -> bool:
        return (self._interrupt_pending or self._stopped) and not self._local.shields and self._local.task is None

    def _raise_if_interrupted(self) -> None:
        if self._interrupt_is_due():
            self._interrupt_pending = False
            raise Interrupted

    def _run(self, task: Task, work: Callable[[Task], None]) -> None:
        self._local.task = task
        try:
            work(task)
        except BaseException as error:
            task.error = error
        finally:
            task.done = True


class RealClock(Clock):
    """Monotonic time from zero. Tasks are threads."""

    def __init__(self) -> None:
        super().__init__()
        # perf_counter, because monotonic() ticks only every 16 ms on Windows before Python 3.13.
        self._origin_s = time.perf_counter()

    def now_s(self) -> float:
        return time.perf_counter() - self._origin_s

    def _pause(self, duration_s: float) -> None:
        end_s = self.now_s() + duration_s
        while (left_s := end_s - self.now_s()) > 0 and not self._interrupt_is_due():
            time.sleep(min(left_s, _SLICE_S))

    def spawn(self, name: str, work: Callable[[Task], None]) -> Task:
        task = Task()
        threading.Thread(target=self._run, args=(task, work), name=name, daemon=True).start()
        return task

    def wake(self, task: Task) -> None:
        task._wake.set()

    def rest(self, task: Task, duration_s: float) -> None:
        if task._wake.wait(duration_s):
            task._wake.clear()

    def join(self, task: Task) -> None:
        while not task.done:
            time.sleep(0.002)


class SimulatedPeers(Protocol):
    """The simulated instruments' end of the links, served by whichever task is running."""

    def serve(self, expect_message: bool) -> set[int]:
        """Catch up with the clock and answer what has arrived. Returns the clients' ports that were sent anything."""

    def next_event_s(self) -> float:
        """When the simulated world next does something by itself."""


class VirtualClock(Clock):
    """Time that jumps ahead when everything waits.

    One task runs at a time, in order of waking time, so the same seed gives the same run.
    No task may sleep while it holds a lock that another needs.
    """

    _REPLY_WALL_S = 0.1
    _LONGEST_REPLY_STEP_S = 1.0

    def __init__(self) -> None:
        super().__init__()
        self.peers: SimulatedPeers | None = None
        self._now_s = 0.0
        self._main = Task()
        self._queue: list[tuple[float, int, Task]] = []
        self._tickets = itertools.count()
        self._resting: set[Task] = set()
        self._in_flight_to: set[int] = set()

    def now_s(self) -> float:
        return self._now_s

    def _pause(self, duration_s: float) -> None:
        task = self._current()
        self._enqueue(task, self._now_s + duration_s)
        self._hand_over(task)

    def spawn(self, name: str, work: Callable[[Task], None]) -> Task:
        task = Task()

        def run_in_turn() -> None:
            task._turn.acquire()
            self._run(task, work)
            if task._joiner is not None:
                self._enqueue(task._joiner, self._now_s)
            self._next_task()._turn.release()

        threading.Thread(target=run_in_turn, name=name, daemon=True).start()
        self._enqueue(task, self._now_s)
        return task

    def wake(self, task: Task) -> None:
        if task in self._resting:
            self._enqueue(task, self._now_s)

    def rest(self, task: Task, duration_s: float) -> None:
        self._resting.add(task)
        self._pause(duration_s)
        self._resting.discard(task)

    def join(self, task: Task) -> None:
        if not task.done:
            task._joiner = self._current()
            self._hand_over(task._joiner)

    def message_sent(self) -> None:
        if self.peers is not None:
            self._in_flight_to = self.peers.serve(expect_message=True)

    def wait_readable(self, is_readable: Callable[[float], bool], timeout_s: float, own_port: int = 0) -> bool:
        if self.peers is None:
            return is_readable(timeout_s)
        deadline_s = self._now_s + timeout_s
        while True:
            ports, self._in_flight_to = self._in_flight_to, set()
            in_flight = own_port in ports if own_port else bool(ports)
            # Only Linux delivers on loopback before send() returns; elsewhere the bytes need a moment.
            if is_readable(0.0) or (in_flight and is_readable(0.005)):
                return True
            if self._now_s >= deadline_s:
                return False
            wake_s = min(deadline_s, self.peers.next_event_s(), self._now_s + self._LONGEST_REPLY_STEP_S)
            self._pause(max(wake_s - self._now_s, 1e-6))
            self._in_flight_to = self.peers.serve(expect_message=False)

    def wall_timeout_s(self, timeout_s: float) -> float:
        return timeout_s if self.peers is None else min(timeout_s, self._REPLY_WALL_S)

    def _current(self) -> Task:
        return self._local.task or self._main

    def _enqueue(self, task: Task, wake_s: float) -> None:
        task._ticket = next(self._tickets)
        heapq.heappush(self._queue, (wake_s, task._ticket, task))

    def _next_task(self) -> Task:
        while True:
            wake_s, ticket, task = heapq.heappop(self._queue)
            if ticket == task._ticket:  # An older ticket was overtaken by wake().
                self._now_s = max(self._now_s, wake_s)
                return task

    def _hand_over(self, task: Task) -> None:
        following = self._next_task()
        if following is not task:
            following._turn.release()
            task._turn.acquire()

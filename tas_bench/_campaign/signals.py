"""Turns Ctrl-C, a closed window and their kin into a stop that no code of the user's can hold up.

1. At once, every wait and every operation of an instrument raises `Interrupted`, and so does the scenario's own code.
2. After 2 s, a scenario that still runs is interrupted again and again, also inside its `except`.
3. After 5 s, another thread makes the bench safe in its place, and ends the process.
"""

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from types import FrameType
from typing import Any

from tas_bench._base.clock import Clock
from tas_bench._base.console import finish_writing
from tas_bench._base.errors import Interrupted
from tas_bench._base.hangs import algorithm_calls, interrupt_main_thread, stack_of, stacks_by_thread
from tas_bench._base.stopping import INTERRUPTED, raise_if_stopped
from tas_bench._base.windows import ready_for_a_night
from tas_bench._bench.equipment import Equipment
from tas_bench._observers.outcome import advice_if_unsafe
from tas_bench._scenario.scripts import call_script

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
_LONGEST_CLOSING_S = 30.0
_LOOK_S = 0.1
_INSIST_AFTER_S, _TAKE_OVER_AFTER_S = 2.0, 5.0
# A message in flight may finish first. Only a driver that hangs takes this long.
_TAKE_OVER_A_DRIVER_AFTER_S = 60.0
_LONGEST_TAKE_OVER_S = 300.0
_GAVE_UP = f"THE BENCH MAY NOT BE SAFE, since the run could not end in order. {advice_if_unsafe()}"


@dataclass(frozen=True)
class _Listener:
    clock: Clock
    on_stop: Callable[[], None]
    take_over: Callable[[], object]

    def stop(self) -> None:
        self.on_stop()
        self.clock._stop()


_listeners: list[_Listener] = []
"""Those of the main thread: a run, and inside it a simulated job with a clock of its own."""


@contextmanager
def interrupts_through(
    clock: Clock, on_stop: Callable[[], None] = lambda: None, take_over: Callable[[], object] = lambda: None
) -> Iterator[Callable[[], None]]:
    """Stop the clock's user at a signal. A second signal changes nothing, so it cannot cut the way out short.

    `take_over` is the way out for another thread to take, if the main thread is stuck in a user's code.
    The function that this yields acts as Ctrl-C, from any thread.
    """
    listener, ended = _Listener(clock, on_stop, take_over), threading.Event()
    in_main_thread = threading.current_thread() is threading.main_thread()

    stop = interrupt_main_thread if in_main_thread else listener.stop

    def before_closing() -> None:
        stop()
        ended.wait(_LONGEST_CLOSING_S)

    with ExitStack() as undo:
        undo.callback(clock._go_on)
        if in_main_thread:
            _listeners.append(listener)
            undo.callback(_listeners.pop)
            if len(_listeners) == 1:
                undo.enter_context(_SignalWatch().installed())
        raise_if_stopped()
        undo.enter_context(ready_for_a_night(before_closing))
        undo.callback(ended.set)
        yield stop


class _SignalWatch:
    """The signal handler, and the thread that sees to it that the main thread obeys."""

    def __init__(self) -> None:
        self._insisting, self._turns = False, count()
        self._ended = threading.Event()
        # nohup has a hang-up ignored on purpose.
        self._wanted = [each for each in _SIGNALS if each.name != "SIGHUP" or signal.getsignal(each) != signal.SIG_IGN]

    @contextmanager
    def installed(self) -> Iterator[None]:
        # Python runs a handler only between two steps of the main thread, but it writes to this socket at once.
        heard, told = socket.socketpair()
        told.setblocking(False)
        with ExitStack() as undo:
            undo.enter_context(heard)
            for each in self._wanted:
                before = signal.signal(each, self._handle)
                undo.callback(signal.signal, each, signal.SIG_DFL if before is None else before)
            (watcher := threading.Thread(target=self._watch, args=(heard,), name="signal watch", daemon=True)).start()
            undo.callback(watcher.join)
            undo.enter_context(told)
            undo.callback(told.shutdown, socket.SHUT_WR)
            undo.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(told.fileno(), warn_on_full_buffer=False))
            undo.callback(self._ended.set)
            undo.callback(self._stop_insisting, sys.gettrace())
            yield

    def _handle(self, number: int, frame: FrameType | None) -> None:
        for listener in _listeners:
            listener.stop()
        stack = stack_of(frame)
        if self._insisting and _has(stack, call_script):
            inside = stack[: [each.f_code for each in stack].index(call_script.__code__)]
            # A trace function can raise only once, so each frame in turn is taken for the one that swallows.
            if users := [each for each in reversed(inside) if not _is_ours(each)]:
                chosen = users[next(self._turns) % len(users)]
                for each in users:
                    each.f_trace = _raise_in_handlers if each is chosen else None
            sys.settrace(lambda *_: None)
        # A user's own loop or sleep would never come to one of our waits, and holds no message in flight.
        if (ours := next(filter(_is_ours, stack), None)) and ours.f_code is call_script.__code__:
            raise Interrupted

    def _stop_insisting(self, tracer: Any) -> None:
        if self._insisting:
            sys.settrace(tracer)

    def _watch(self, heard: socket.socket) -> None:
        while (numbers := heard.recv(64)) and not set(numbers) & set(self._wanted):
            pass
        calls = set(algorithm_calls())
        for look in count(1):
            if not numbers or self._ended.wait(_LOOK_S):
                return
            for listener in _listeners:
                listener.stop()
            stack = stacks_by_thread().get(threading.main_thread().ident or 0, [])
            in_script = _has(stack, call_script)
            longest_s = _TAKE_OVER_A_DRIVER_AFTER_S if _has(stack, Equipment.do) else _TAKE_OVER_AFTER_S
            calls &= set(algorithm_calls())
            if (in_script and look * _LOOK_S >= longest_s) or (calls and look * _LOOK_S >= _TAKE_OVER_AFTER_S):
                _take_over()
            if in_script and look * _LOOK_S >= _INSIST_AFTER_S and not _has(stack, Equipment.do):
                self._insisting = True
                interrupt_main_thread()


def _take_over() -> None:
    threading.Timer(_LONGEST_TAKE_OVER_S, _end_process, [_GAVE_UP]).start()
    last_words = _GAVE_UP
    try:
        _say("the scenario or the algorithm does not stop, so the run ends without it")
        for listener in _listeners:
            listener.clock._reserve()
        _listeners[0].take_over()  # The outermost has the real instruments. A job's simulated ones need no way out.
        last_words = "interrupted"
    finally:
        _end_process(last_words)


def _end_process(last_words: str) -> None:
    try:
        _say(last_words)
        finish_writing()
    finally:
        os._exit(INTERRUPTED)


def _say(text: str) -> None:
    with suppress(OSError, ValueError):
        print(f"tas-bench: {text}", file=sys.stderr)


def _raise_in_handlers(frame: FrameType, event: str, argument: object) -> Any:
    """A trace function that carries an interrupt out of the `except` which has caught it."""
    if event == "line" and isinstance(sys.exc_info()[1], KeyboardInterrupt):
        raise Interrupted
    return _raise_in_handlers


def _has(stack: list[FrameType], function: Callable[..., object]) -> bool:
    return any(frame.f_code is function.__code__ for frame in stack)


def _is_ours(frame: FrameType) -> bool:
    return bool(frame.f_globals.get("__name__", "").startswith("tas_bench"))

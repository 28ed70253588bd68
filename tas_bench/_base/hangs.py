"""Finds a simulated device's algorithm that does not return, and reaches a thread that is stuck."""

import _thread
import ctypes
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

LONGEST_CALL_S = 10.0
"""A real device's algorithm has at most its period, and no period is longer than this."""
_LOOK_S = 0.25


def stack_of(frame: FrameType | None) -> list[FrameType]:
    """A frame and its callers, the innermost first."""
    return [each for each, _ in traceback.walk_stack(frame)] if frame else []


def algorithm_calls() -> dict[FrameType, int]:
    """The calls of `transmit` that are running now, each with its thread. One that a debugger holds is left out."""
    return {
        frame: thread
        for thread, innermost in sys._current_frames().items()
        for frame in stack_of(innermost)
        if frame.f_code.co_name == "transmit" and not _is_debugged(frame)
    }


def _is_debugged(frame: FrameType) -> bool:
    return frame.f_trace is not None and "coverage" not in type(frame.f_trace).__module__


@contextmanager
def watching_for_hangs(
    on_hang: Callable[[int, FrameType], None], on_look: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """Call `on_hang` on another thread, with the thread and the frame of a call that has lasted too long."""
    ended = threading.Event()

    def watch() -> None:
        # Looks are counted, and not seconds, so that a computer that was asleep blames nobody.
        looks: dict[FrameType, int] = {}
        while not ended.wait(_LOOK_S):
            on_look()
            calls = algorithm_calls()
            looks = {frame: looks.get(frame, 0) + 1 for frame in calls}
            if hung := next((frame for frame, count in looks.items() if count * _LOOK_S > LONGEST_CALL_S), None):
                looks.clear()
                on_hang(calls[hung], hung)

    (watcher := threading.Thread(target=watch, name="hang watch", daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()


def describe_hang(call: FrameType) -> str:
    place = f"{call.f_code.co_filename}, line {call.f_lineno}"
    return f"the simulated phone's algorithm hangs at {place}: transmit() has not returned for {LONGEST_CALL_S:g} s"


class HangError(Exception):
    """Raised inside an algorithm that does not return."""

    def __str__(self) -> str:
        return f"transmit() has not returned for {LONGEST_CALL_S:g} s"


def break_into(thread: int, call: FrameType) -> None:
    """Raise `HangError` in a thread. It takes effect only once that thread runs Python code."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(HangError))


def interrupt_main_thread() -> None:
    """Send SIGINT to the main thread, so that it also leaves a blocking call where the system allows that."""
    if sys.platform == "win32":
        _thread.interrupt_main()
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

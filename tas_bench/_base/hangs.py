"""Finds a simulated device's algorithm that does not return, and reaches a thread that is stuck."""

import _thread
import ctypes
import gc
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
_FIRMWARE_MODULE = "tas_simulators.firmware"
_pausing_collection = threading.RLock()


def stack_of(frame: FrameType | None) -> list[FrameType]:
    """A frame and its callers, the innermost first."""
    return [each for each, _ in traceback.walk_stack(frame)] if frame else []


def stacks_by_thread() -> dict[int, list[FrameType]]:
    """What each thread is running now."""
    # Python 3.11 may collect garbage while it makes a frame's object. A finaliser can then let that frame's thread
    # return from it, and the process crashes.
    with _pausing_collection:
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return {thread: stack_of(frame) for thread, frame in sys._current_frames().items()}
        finally:
            if was_collecting:
                gc.enable()


def algorithm_calls() -> dict[FrameType, int]:
    """The calls into an algorithm that are running now, with their threads. One that a debugger holds is left out."""
    calls = {}
    for thread, stack in stacks_by_thread().items():
        if (depth := next((number for number, frame in enumerate(stack) if _is_firmware(frame)), None)) is not None:
            calls[stack[max(depth - 1, 0)]] = thread  # Compiled code has no frame of its own.
    return {call: thread for call, thread in calls.items() if not _is_debugged(call)}


def _is_firmware(frame: FrameType) -> bool:
    """Whether this is the simulators' one class that makes and calls algorithms."""
    return frame.f_code.co_qualname.startswith("Firmware.") and frame.f_globals.get("__name__") == _FIRMWARE_MODULE


def _is_debugged(frame: FrameType) -> bool:
    return frame.f_trace is not None and "coverage" not in type(frame.f_trace).__module__


class HangError(Exception):
    """Raised inside an algorithm that does not return."""

    def __str__(self) -> str:
        return f"the call has not returned for {LONGEST_CALL_S:g} s"


def _break_into(thread: int, call: FrameType) -> None:
    """Raise `HangError` in a thread. It takes effect only once that thread runs Python code."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(HangError))


@contextmanager
def watching_for_hangs(
    on_hang: Callable[[int, FrameType], None] = _break_into, on_look: Callable[[], None] = lambda: None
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
    place = f"{call.f_code.co_filename}, line {call.f_lineno}: {call.f_code.co_name}()"
    return f"the simulated phone's algorithm hangs at {place} has not returned for {LONGEST_CALL_S:g} s"


def interrupt_main_thread() -> None:
    """Send SIGINT to the main thread, so that it also leaves a blocking call where the system allows that."""
    if sys.platform == "win32":
        _thread.interrupt_main()
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

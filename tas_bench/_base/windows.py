"""What Windows must be told for a run to last the night. Elsewhere these do nothing."""

import ctypes
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_STANDARD_INPUT, _STANDARD_ERROR = -10, -12
_QUICK_EDIT, _EXTENDED_FLAGS, _ESCAPE_CODES = 0x40, 0x80, 0x04
_CONTINUOUS, _SYSTEM_REQUIRED = 0x80000000, 0x01
_CLOSE_LOG_OFF_OR_SHUT_DOWN = (2, 5, 6)

_kernel: Any = None
if sys.platform == "win32":
    _kernel = ctypes.WinDLL("kernel32")
    _kernel.GetStdHandle.restype = ctypes.c_void_p
    _kernel.SetThreadExecutionState.argtypes = [ctypes.c_uint32]
    _kernel.SetThreadExecutionState.restype = ctypes.c_uint32
    _ConsoleHandler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint32)
else:
    _ConsoleHandler: Any = None


def _console_mode(stream: int) -> int | None:
    mode = ctypes.c_uint32()
    found = _kernel.GetConsoleMode(ctypes.c_void_p(_kernel.GetStdHandle(stream)), ctypes.byref(mode))
    return mode.value if found else None


def _set_console_mode(stream: int, mode: int) -> bool:
    return bool(_kernel.SetConsoleMode(ctypes.c_void_p(_kernel.GetStdHandle(stream)), mode))


def turn_escape_codes_on() -> bool:
    """Make the console follow escape codes.

    False for a console that is too old for them. Drawing on one takes calls that wait while it is paused.
    """
    if _kernel is None or (mode := _console_mode(_STANDARD_ERROR)) is None:
        return True
    return _set_console_mode(_STANDARD_ERROR, mode | _ESCAPE_CODES)


@contextmanager
def ready_for_a_night(before_closing: Callable[[], None]) -> Iterator[None]:
    """Keep the computer from sleeping by itself, and a click from pausing the console.

    `before_closing` is called on another thread when the window is closed. The process ends when it returns, or
    after about 5 s.
    """

    def handle(event: int) -> bool:
        if closing := event in _CLOSE_LOG_OFF_OR_SHUT_DOWN:
            before_closing()
        return closing

    with ExitStack() as undo:
        if _kernel is not None:
            before = _kernel.SetThreadExecutionState(_CONTINUOUS | _SYSTEM_REQUIRED)
            undo.callback(_kernel.SetThreadExecutionState, before if before & _CONTINUOUS else _CONTINUOUS)
            if (mode := _console_mode(_STANDARD_INPUT)) is not None:
                _set_console_mode(_STANDARD_INPUT, mode & ~_QUICK_EDIT | _EXTENDED_FLAGS)
                undo.callback(_set_console_mode, _STANDARD_INPUT, mode)
            _kernel.SetConsoleCtrlHandler(handler := _ConsoleHandler(handle), True)
            undo.callback(_kernel.SetConsoleCtrlHandler, handler, False)
        yield

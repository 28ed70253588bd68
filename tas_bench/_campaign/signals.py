"""Turns Ctrl-C, a closed window and their kin into an interrupt at the next wait."""

import _thread
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

from tas_bench._base.clock import Clock
from tas_bench._base.errors import Interrupted
from tas_bench._base.windows import ready_for_a_night
from tas_bench._scenario.scripts import call_script

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
_LONGEST_CLOSING_S = 30.0


@contextmanager
def interrupts_through(clock: Clock, on_interrupt: Callable[[], None] = lambda: None) -> Iterator[Callable[[], None]]:
    """Yields a function that acts as Ctrl-C from any thread.

    A second signal changes nothing, so it cannot cut the way to the safe state short.
    """
    in_main_thread, ended = threading.current_thread() is threading.main_thread(), threading.Event()

    def handle(number: int, frame: FrameType | None) -> None:
        on_interrupt()
        if _is_in_script(frame):
            raise Interrupted
        clock.interrupt()

    def stop() -> None:
        if in_main_thread:
            _thread.interrupt_main()
        else:
            handle(signal.SIGINT, None)

    def before_closing() -> None:
        stop()
        ended.wait(_LONGEST_CLOSING_S)

    # nohup has a hang-up ignored on purpose.
    wanted = [each for each in _SIGNALS if each.name != "SIGHUP" or signal.getsignal(each) != signal.SIG_IGN]
    with ExitStack() as undo:
        for each in wanted if in_main_thread else ():
            before = signal.signal(each, handle)
            undo.callback(signal.signal, each, signal.SIG_DFL if before is None else before)
        undo.enter_context(ready_for_a_night(before_closing))
        undo.callback(ended.set)
        yield stop


def _is_in_script(frame: FrameType | None) -> bool:
    """A user's own loop or sleep would never come to one of our waits, and holds no message in flight."""
    while frame is not None and not frame.f_globals.get("__name__", "").startswith("tas_bench"):
        frame = frame.f_back
    return frame is not None and frame.f_code is call_script.__code__

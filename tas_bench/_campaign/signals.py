"""Turns Ctrl-C and its kin into an interrupt at the next wait."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from tas_bench._base.clock import Clock
from tas_bench._base.errors import Interrupted
from tas_bench._scenario.scripts import call_script

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


@contextmanager
def interrupts_through(clock: Clock) -> Iterator[None]:
    """A second signal changes nothing, so it cannot cut the way to the safe state short."""

    def handle(number: int, frame: FrameType | None) -> None:
        if _is_in_script(frame):
            raise Interrupted
        clock.interrupt()

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    # nohup has a hang-up ignored on purpose.
    wanted = [each for each in _SIGNALS if each.name != "SIGHUP" or signal.getsignal(each) != signal.SIG_IGN]
    before = {each: signal.signal(each, handle) for each in wanted}
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, signal.SIG_DFL if handler is None else handler)


def _is_in_script(frame: FrameType | None) -> bool:
    """A user's own loop or sleep would never come to one of our waits, and holds no message in flight."""
    while frame is not None and not frame.f_globals.get("__name__", "").startswith("tas_bench"):
        frame = frame.f_back
    return frame is not None and frame.f_code is call_script.__code__

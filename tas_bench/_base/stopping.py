"""A command's stop while it has no instrument in use. It is final, whatever the user's code makes of it."""

import _thread
import os
import signal
import threading

from tas_bench._base.errors import Interrupted

INTERRUPTED = 130
"""The exit status."""
_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_LONGEST_ENDING_S = 5.0
_received: list[int] = []


def stop_at_signals() -> None:
    for each in _SIGNALS:
        signal.signal(each, _stop)


def raise_if_stopped() -> None:
    """Keep a command from the instruments if a stop has come, since its process is about to end."""
    if _received:
        raise Interrupted


def end_process_soon() -> None:
    """End the process, unless it ends by itself first. A user's loop or thread could keep it for ever."""

    def end() -> None:
        threading.Event().wait(_LONGEST_ENDING_S)
        os._exit(INTERRUPTED)

    _thread.start_new_thread(end, ())  # A `Thread` takes locks as it starts, which a signal handler may not.


def _stop(number: int, frame: object) -> None:
    # A further signal must not cut the way out short.
    for each in _SIGNALS:
        signal.signal(each, signal.SIG_IGN)
    _received.append(number)
    end_process_soon()
    raise KeyboardInterrupt

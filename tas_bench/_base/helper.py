"""A second Python that works for this one, and never outlives it.

A pool of `workers` would not do for a run: its processes cannot be asked to stop, and go on after their owner's kill.
"""

import _thread
import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import IO, Any

_START = f"import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); from {__name__} import serve; serve()"
_INTERRUPT = None


class HelperLostError(Exception):
    """Its process has ended, or could not do the work."""


class Helper:
    """One thread may call `begin` and `ask`, while another calls `interrupt` or `end`."""

    def __init__(self) -> None:
        """Raises `OSError`."""
        self._lock = threading.Lock()
        # Away from the terminal's signals: Ctrl-C is for the owner, who passes it on.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )

    def begin(self, packed_worker: bytes) -> None:
        """Takes a function as `workers.packed` gives it, and waits until the process has unpacked it."""
        self._send(sys.path)
        self.ask(packed_worker)

    def ask(self, task: object) -> Any:
        """What the function makes of `task`."""
        self._send(pickle.dumps(task))
        assert self._process.stdout is not None
        try:
            answer, trouble = pickle.load(self._process.stdout)
        except Exception as error:
            self._process.kill()
            raise HelperLostError(f"it ended with status {self._process.wait()}") from error
        if trouble:
            raise HelperLostError(trouble)
        return answer

    def interrupt(self) -> None:
        """As Ctrl-C would."""
        with contextlib.suppress(HelperLostError):
            self._send(_INTERRUPT)

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with contextlib.suppress(OSError):
                pipe.close()

    def _send(self, message: object) -> None:
        assert self._process.stdin is not None
        try:
            with self._lock:
                self._process.stdin.write(pickle.dumps(message))
                self._process.stdin.flush()
        except (OSError, ValueError) as error:
            raise HelperLostError("it has ended") from error


def serve() -> None:
    """The life of the helper's process."""
    # The pipes get descriptors of their own, out of reach of whatever the work prints or reads.
    orders, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    sys.stdin = open(os.devnull)  # noqa: SIM115, PTH123
    os.dup2(2 if sys.stderr else os.open(os.devnull, os.O_WRONLY), 1)
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=_listen, args=(orders, tasks), daemon=True).start()
    work: Callable[[object], object] | None = None
    try:
        while True:
            task, answer = pickle.loads(tasks.get()), None
            try:
                if work is None:
                    work = pickle.loads(task)
                else:
                    answer = work(task)
                reply = pickle.dumps((answer, None))
            except Exception as error:
                reply = pickle.dumps((None, f"{type(error).__name__}: {error}"))
            answers.write(reply)
            answers.flush()
    finally:
        os._exit(1)


def _listen(orders: IO[bytes], tasks: queue.SimpleQueue[bytes]) -> None:
    """The system closes the pipe however the owner dies."""
    try:
        while True:
            if (order := pickle.load(orders)) is not _INTERRUPT:
                tasks.put(order)
            elif sys.platform == "win32":
                _thread.interrupt_main()
            else:
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    finally:
        os._exit(1)

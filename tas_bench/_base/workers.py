"""The pool of worker processes behind `--jobs` and `hunt`. No worker outlives its owner, however that ends.

The pools of `multiprocessing` would run the user's main script again. They also cannot interrupt one task, pass its
news on while it runs, or say which task a dead worker had.
"""

import contextlib
import ctypes
import faulthandler
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import FrameType
from typing import IO, Any, Generic, TypeVar

from tas_bench._base import hangs

_Task = TypeVar("_Task")
_News = TypeVar("_News")
Work = Callable[[_Task, Callable[[_News], None]], None]
"""Carries out one task, and sends its news through the second argument."""

# The orders leave standard input at once. On Windows, no library can be loaded while a thread waits there.
_START = (
    "import os, pickle, sys; orders = open(os.dup(0), 'rb'); os.dup2(os.open(os.devnull, os.O_RDONLY), 0); "
    f"sys.path[:] = pickle.load(orders); from {__name__} import serve; serve(orders)"
)
_INTERRUPT = None
_PR_SET_PDEATHSIG = 1
# Windows does not wake a long wait for a signal.
_SLICE_S = 0.1


@dataclass(frozen=True)
class TaskEnded:
    """The last news of each task."""

    lost: str | None = None
    """What happened to the worker, if it did not finish the task."""


class Pool(Generic[_Task, _News]):
    """Up to `count` fresh Python processes, which take the tasks in order. Leaving its `with` block kills them.

    Each calls `make_work()` once. One that is lost is replaced. Only the thread that made the pool may use it.
    """

    def __init__(self, make_work: Callable[[], Work[_Task, _News]], count: int | None = None) -> None:
        self.waiting: deque[_Task] = deque()
        """The tasks that no worker has begun. Add to it, or clear it."""
        self._make_work, self._count = packed(make_work), count or core_count()
        self._inbox: queue.SimpleQueue[tuple[_Worker, _News | TaskEnded]] = queue.SimpleQueue()
        self._workers: list[_Worker] = []
        self._tasks: dict[_Worker, _Task] = {}

    def __enter__(self) -> "Pool[_Task, _News]":
        return self

    def __exit__(self, *exception: object) -> None:
        for worker in self._workers:
            worker.kill()
        for worker in self._workers:
            worker.close()

    def __bool__(self) -> bool:
        """Whether any task has still to end."""
        return bool(self.waiting or self._tasks)

    def news(self) -> Iterator[tuple[_Task, _News | TaskEnded]]:
        """Hand out tasks, and give the next piece of news if one comes within a moment."""
        self._hand_out()
        try:
            worker, news = self._inbox.get(timeout=_SLICE_S)
        except queue.Empty:
            return
        if isinstance(news, TaskEnded) and news.lost and worker in self._workers:
            self._workers.remove(worker)
            worker.close()
        if worker in self._tasks:
            yield self._tasks.pop(worker) if isinstance(news, TaskEnded) else self._tasks[worker], news

    def interrupt(self) -> None:
        """Begin no more tasks, and pass Ctrl-C on to those that are running."""
        self.waiting.clear()
        for worker in self._tasks:
            worker.send(_INTERRUPT)

    def _hand_out(self) -> None:
        started = len(self._workers)
        while len(self._workers) < min(self._count, len(self._tasks) + len(self.waiting)):
            self._workers.append(_Worker(self._inbox))
        for worker in self._workers[started:]:
            worker.send(sys.path)
            worker.send(self._make_work)
        for worker in self._workers:
            if self.waiting and worker not in self._tasks:
                self._tasks[worker] = task = self.waiting.popleft()
                worker.send(pickle.dumps(task))


class _Worker:
    """One process, and the owner's thread that waits for its news."""

    def __init__(self, inbox: "queue.SimpleQueue[Any]") -> None:
        # Away from the terminal's signals: Ctrl-C is for the owner, who passes it on.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._reader = threading.Thread(target=self._read, args=(inbox,), name="worker's news", daemon=True)
        self._reader.start()

    def send(self, message: object) -> None:
        """The reader tells of a worker that has ended."""
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()

    def kill(self) -> None:
        if self._process.returncode is None:
            _end_with_children(self._process.pid)
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        self._reader.join(1.0)

    def _read(self, inbox: "queue.SimpleQueue[Any]") -> None:
        assert self._process.stdout is not None
        with contextlib.suppress(Exception), self._process.stdout as pipe:
            while True:
                inbox.put((self, pickle.load(pipe)))
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(1.0)
        self.kill()
        inbox.put((self, TaskEnded(_describe_end(self._process.wait()))))


def _describe_end(status: int) -> str:
    if status < 0:
        with contextlib.suppress(ValueError):
            return f"its process was ended by {signal.Signals(-status).name}"
    return f"its process ended with status {status}"


def core_count() -> int:
    """How many cores this process may use, also in a container."""
    count = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text(encoding="ascii").split())
        count = min(count, math.ceil(quota / period))
    return count


def packed(value: object) -> bytes:
    """A value as bytes for a worker. A module that it could not import, such as a test file, is sent along whole."""
    import importlib.machinery

    import cloudpickle

    def is_lost(name: str) -> bool:
        top = name.partition(".")[0]
        return not top.startswith("tas_") and importlib.machinery.PathFinder.find_spec(top) is None

    lost = [module for name, module in list(sys.modules.items()) if _is_source(module, name) and is_lost(name)]
    for module in lost:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(value))
    finally:
        for module in lost:
            cloudpickle.unregister_pickle_by_value(module)


def _is_source(module: object, name: str) -> bool:
    about = getattr(module, "__dict__", {})
    return about.get("__name__") == name != "__main__" and str(about.get("__file__")).endswith(".py")


def serve(orders: IO[bytes]) -> None:
    """The life of a worker's process."""
    # The pipes get descriptors of their own, out of reach of whatever the work prints or reads.
    answers = os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(2 if sys.stderr else nowhere, 1)
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def send(news: object) -> None:
        answers.write(pickle.dumps(news))
        answers.flush()

    def give_up(thread: int, call: FrameType) -> None:
        send(TaskEnded(hangs.describe_hang(call)))
        os._exit(1)

    def stay_alive() -> None:
        # Compiled code that hangs may keep every other Python thread from running. This timer needs none.
        faulthandler.dump_traceback_later(6 * hangs.LONGEST_CALL_S, file=nowhere, exit=True)

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=_listen, args=(orders, tasks), daemon=True).start()
    try:
        with hangs.watching_for_hangs(give_up, stay_alive):
            work = pickle.loads(tasks.get())()
            while True:
                work(pickle.loads(tasks.get()), send)
                send(TaskEnded())
    except Exception as error:
        send(TaskEnded(f"{type(error).__name__}: {error}"))
    finally:
        os._exit(1)


def _listen(orders: IO[bytes], tasks: queue.SimpleQueue[bytes]) -> None:
    """Take the owner's orders. The system closes the pipe however the owner dies."""
    try:
        while True:
            if (order := pickle.load(orders)) is not _INTERRUPT:
                tasks.put(order)
            else:
                hangs.interrupt_main_thread()
    finally:
        _end_with_children(os.getpid())
        os._exit(1)


def _end_with_children(worker: int) -> None:
    """Kill a worker's process group, which holds any program that a user's code has started."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(worker, signal.SIGKILL)

"""Work on every core, in processes that are started afresh, as Windows must start them."""

import contextlib
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, Generic, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")
_worker: Callable[..., Any]


class WorkerPool(Generic[_Arguments, _Answer]):
    def __init__(self, executor: Any) -> None:
        self._executor = executor

    def submit(self, *arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Future[_Answer]:
        future: Future[_Answer] = self._executor.submit(_work, *arguments, **keywords)
        return future


def core_count() -> int:
    """Those that this process may use, also in a container."""
    import loky

    return int(loky.cpu_count())


@contextlib.contextmanager
def worker_pool(
    make_worker: Callable[..., Callable[_Arguments, _Answer]], *arguments: object, count: int | None = None
) -> Iterator[WorkerPool[_Arguments, _Answer]]:
    """Each process calls `make_worker(*arguments)` once. Work that is unfinished at the end is killed.

    Unlike `multiprocessing`, loky does not run the user's main script again, and can send a class that it defines.
    """
    import loky

    start = (packed((make_worker, arguments)),)
    executor = loky.ProcessPoolExecutor(count or core_count(), initializer=_start, initargs=start)
    try:
        yield WorkerPool(executor)
    finally:
        executor.shutdown(kill_workers=True)


def packed(value: object) -> bytes:
    """A module that no other process could import, such as a test file that pytest loaded, is sent along whole."""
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


def _start(start: bytes) -> None:
    import pickle

    global _worker
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the process that owns the pool.
    make_worker, arguments = pickle.loads(start)
    _worker = make_worker(*arguments)


def _work(*arguments: object, **keywords: object) -> object:
    return _worker(*arguments, **keywords)

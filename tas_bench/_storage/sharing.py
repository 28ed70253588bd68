"""Reads a run's files while other programs use them, and tells a file in use from a damaged one."""

import errno
import hashlib
import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tas_bench._base.errors import InUseError, UnreadableError
from tas_bench._storage.replacing import current

_PLAIN_HDF5 = b"\x89HDF\r\n\x1a\n\x00"
_OPEN_FLAGS = slice(20, 24)
_ADVICE = "Close it there, and try again"
_REFUSED = (errno.EACCES, errno.EAGAIN)


def is_locked(path: Path) -> bool:
    """Whether some process holds a lock on it that would keep a reader out."""
    try:
        with path.open("rb", buffering=0) as file:
            try:
                _try_lock(file.fileno())
            except OSError as error:
                return error.errno in _REFUSED
    except OSError as error:
        return _is_not_shared(path, error)
    return False


if sys.platform == "win32":
    import msvcrt

    def _try_lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _try_lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)


def _is_not_shared(path: Path, error: OSError) -> bool:
    """Whether a refused file is only in use. Windows gives the same error for one that is forbidden."""
    return sys.platform == "win32" and isinstance(error, PermissionError) and not path.is_dir()


def failure_to_read(path: Path, error: OSError) -> UnreadableError:
    if isinstance(error, BlockingIOError):
        return InUseError(f"{path}: is open in another program, which locks it. {_ADVICE}")
    if _is_not_shared(path, error):
        return InUseError(f"{path}: is open in another program that locks it, or you may not read it. {_ADVICE}")
    return UnreadableError(f"{path}: cannot be read: {error.strerror}")


@contextmanager
def opened(path: Path) -> Iterator[io.FileIO]:
    """The newest version of the file. Raises `UnreadableError`."""
    with ExitStack() as stack:
        with _reading(path):
            try:
                file = stack.enter_context(io.FileIO(current(path)))
            except FileNotFoundError:  # A waiting version may have taken its place this moment.
                file = stack.enter_context(io.FileIO(current(path)))
            start = file.read(_OPEN_FLAGS.stop)
            file.seek(0)
        # HDF5 marks a finished file for as long as a program may write to it, which changes its digest.
        if start.startswith(_PLAIN_HDF5) and any(start[_OPEN_FLAGS]):
            doubt = "" if is_locked(path) else ", or such a program ended without closing it"
            raise InUseError(f"{path}: is open in another program for writing{doubt}. {_ADVICE}")
        yield file


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise failure_to_read(path, error) from error


def content_of(path: Path) -> bytes:
    with opened(path) as file, _reading(path):
        return file.readall()


def digest_of(path: Path) -> str:
    with opened(path) as file, _reading(path):
        return hashlib.file_digest(file, "sha256").hexdigest()

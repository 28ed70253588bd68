"""Writes that a kill or a power cut cannot leave half done."""

import contextlib
import hashlib
import os
import shutil
from pathlib import Path

from tas_bench._base.clock import RealClock
from tas_bench._base.errors import StorageError

PART_SUFFIX = ".part"
# HDF5 does not recover from a failed write, so the run stops while there is still room to close its files.
RESERVE_BYTES = 32_000_000
_REPLACE_TRIES = 100


def part_of(path: Path) -> Path:
    return path.with_name(path.name + PART_SUFFIX)


def put_in_place(path: Path) -> None:
    """Replace `path` by its finished part."""
    with part_of(path).open("r+b") as file:
        os.fsync(file.fileno())
    for tries_left in reversed(range(_REPLACE_TRIES)):
        try:
            part_of(path).replace(path)
            break
        except PermissionError:
            # Windows refuses while a viewer or a virus scanner has the file open.
            if not tries_left:
                raise
            RealClock().sleep(0.1)
    with contextlib.suppress(OSError):  # Windows cannot open a folder, and needs no such sync.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def write_atomically(path: Path, content: bytes) -> None:
    try:
        part_of(path).write_bytes(content)
        put_in_place(path)
    except OSError as error:
        raise StorageError(f"{path}: cannot be written: {error.strerror}") from error


def require_room(folder: Path, needed_bytes: int = 0) -> None:
    if (free_bytes := shutil.disk_usage(folder).free) < needed_bytes + RESERVE_BYTES:
        raise StorageError(f"{folder}: the disk is full ({free_bytes / 1e6:.0f} MB left). Make room, then resume")


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

"""Writes that a kill or a power cut cannot leave half done."""

import contextlib
import ctypes
import errno
import hashlib
import itertools
import os
import shutil
import sys
from pathlib import Path

from tas_bench._base.clock import RealClock
from tas_bench._base.errors import DiskFullError, StorageError

PART_SUFFIX = ".part"
# HDF5 does not recover from a failed write, so the run stops while there is still room to close its files.
RESERVE_BYTES = 32_000_000
_REPLACE_TRIES = 100
_FIXED_DRIVE = 3
_LOCAL_FILE_SYSTEMS = ("btrfs", "ext3", "ext4", "f2fs", "overlay", "tmpfs", "xfs", "zfs")


def fresh_part(path: Path, suffix: str = PART_SUFFIX) -> Path:
    """Where to write the next version of `path`. Another program may still hold an earlier part."""
    part = path.with_name(path.name + suffix)
    for number in itertools.count(1):
        with contextlib.suppress(PermissionError):
            part.unlink(missing_ok=True)
        if not os.path.lexists(part):
            break
        part = path.with_name(f"{path.name}.{number}{suffix}")
    return part


def sync(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def rename(source: Path, target: Path) -> None:
    """Rename a file. Windows raises `PermissionError` while a viewer or a virus scanner has either file open."""
    source.replace(target)
    with contextlib.suppress(OSError):  # Windows cannot open a folder, and needs no such sync.
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def write_atomically(path: Path, content: bytes) -> None:
    try:
        (part := fresh_part(path)).write_bytes(content)
        sync(part)
        for _ in range(_REPLACE_TRIES):
            with contextlib.suppress(PermissionError):
                return rename(part, path)
            RealClock().sleep(0.1)
        with contextlib.suppress(OSError):
            part.unlink()
    except OSError as error:
        raise failure_to_write(path, error) from error
    raise StorageError(f"{path}: cannot be replaced: it is open in another program, or read-only")


def failure_to_write(path: Path, error: Exception) -> StorageError:
    kind = DiskFullError if getattr(error, "errno", None) == errno.ENOSPC else StorageError
    return kind(f"{path}: cannot be written: {getattr(error, 'strerror', None) or error}")


def require_room(folder: Path, needed_bytes: int = 0) -> None:
    if (free_bytes := shutil.disk_usage(folder).free) < needed_bytes + RESERVE_BYTES:
        raise DiskFullError(f"{folder}: the disk is full ({free_bytes / 1e6:.0f} MB left). Make room, then resume")


def is_local(folder: Path) -> bool:
    """Whether it is on a drive that cannot hang, unlike a network share. False wherever we cannot tell."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            return bool(ctypes.windll.kernel32.GetDriveTypeW(folder.resolve().anchor) == _FIXED_DRIVE)
        mounts = [line.split() for line in Path("/proc/self/mounts").read_text(errors="replace").splitlines()]
        kinds = {Path(place.replace(r"\040", " ")): kind for _, place, kind, *_ in mounts}
        nearest = (kinds[place] for place in (folder.resolve(), *folder.resolve().parents) if place in kinds)
        return next(nearest, None) in _LOCAL_FILE_SYSTEMS
    return False


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

"""Replaces a run's file even while another program has it open.

Windows does not replace a file that another program has open. The new version of `summary.json` or of an attempt then
waits beside it as `NAME.N.new`. Such a file is always whole, and tas-bench reads the one with the highest N. The run
tries again after each attempt. At its end it overwrites the file, if the other program allows that. Otherwise it says
so, and `resume` puts the file in place later.

A finished file cannot be checked while another program locks it or writes to it. `verify` and `evaluate` then say so.
"""

import contextlib
import os
import re
import shutil
from pathlib import Path

from tas_bench._storage import disk

_WAITING = re.compile(r"(.+)\.(\d+)\.new")


def _waiting_in(folder: Path) -> dict[str, list[int]]:
    numbers: dict[str, list[int]] = {}
    for name in filter(None, map(_WAITING.fullmatch, os.listdir(folder))):  # noqa: PTH208
        numbers.setdefault(name[1], []).append(int(name[2]))
    return {name: sorted(found) for name, found in numbers.items()}


def _version(path: Path, number: int) -> Path:
    return path.with_name(f"{path.name}.{number}.new")


def current(path: Path) -> Path:
    """The file to read for `path`. Raises `OSError` if its folder is gone."""
    with contextlib.suppress(PermissionError):
        if numbers := _waiting_in(path.parent).get(path.name):
            return _version(path, numbers[-1])
    return path


def replace(path: Path, part: Path) -> None:
    """Put the finished `part` in the place of `path`. Raises `OSError`."""
    disk.sync(part)
    numbers = _waiting_in(path.parent).get(path.name, [])
    if not numbers:
        with contextlib.suppress(PermissionError):
            return disk.rename(part, path)
    numbers.append(max(numbers, default=0) + 1)
    try:
        disk.rename(part, _version(path, numbers[-1]))
    except PermissionError:  # It is the part that the other program has.
        disk.sync(copy := shutil.copyfile(part, disk.fresh_part(path)))
        disk.rename(copy, _version(path, numbers[-1]))
    with contextlib.suppress(OSError):
        _take_place(path, numbers, overwrite=False)
    return None


def catch_up(folder: Path, pattern: str, overwrite: bool = False) -> list[Path]:
    """Put in place what has waited for the files that match, and clear parts away. Returns those still held.

    With `overwrite`, a file is filled anew under its reader, if that allows it.
    """
    for part in folder.glob(f"{pattern}*{disk.PART_SUFFIX}"):
        with contextlib.suppress(OSError):
            part.unlink()
    held = []
    for name, numbers in _waiting_in(folder).items():
        if (folder / name).match(pattern):
            try:
                _take_place(folder / name, numbers, overwrite)
            except OSError:
                held.append(folder / name)
    return held


def _take_place(path: Path, numbers: list[int], overwrite: bool) -> None:
    *older, newest = (_version(path, number) for number in numbers)
    for version in older:
        with contextlib.suppress(PermissionError):
            version.unlink()
    # An older version that is left would stand for the file, so then the newest must stay too.
    stays = any(version.exists() for version in older)
    if not stays:
        with contextlib.suppress(PermissionError):
            return disk.rename(newest, path)
    if not overwrite:
        raise PermissionError(path)
    with newest.open("rb") as source, path.open("r+b") as target:
        shutil.copyfileobj(source, target)
        target.truncate()
    disk.sync(path)
    if stays:
        raise PermissionError(path)
    return newest.unlink()

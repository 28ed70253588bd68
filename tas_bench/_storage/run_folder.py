"""A run's folder: its lock, its manifest, its summary and the names of its attempts.

- `run.json`: the device, bench, procedure (as `rulebook`), plan, seed and options. It is written once. SIM keys and the
  webhook's address are masked.
- `summary.json`: the verdicts. It is replaced atomically after each attempt.
- `attempts/ID.N.h5`: attempt N at the test ID. Every attempt is kept.
- `traffic.jsonl`: each message, with `time_s` on the bench's clock, `instrument`, `driver`, `direction` and `text`.
- `inputs/`: copies of the procedure file, scenarios, algorithms and step files, for `resume`.
- `earlier/`: with `--after`, a copy of each earlier run. `rework` in `run.json` says what became of each result.
- `live/`: data for the live page, and the console's prompts. You may delete it, and its format may change.
- `tas-may-be-off`: this file exists while the device's TAS may be off.

A run never overwrites another. The format version is 3. Later releases read every earlier version, and never rewrite a
finished attempt. A file of format 1 is read as a test of SPR-004, with a 360 s window and one radio. The sentences of
formats 1 and 2 are read as findings with codes and no numbers. If you resume such a run, its new attempts are stored in
format 3.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from filelock import FileLock, Timeout
from pydantic import BaseModel, ValidationError

from tas_bench._base.errors import InputError
from tas_bench._model.record import FORMAT_VERSION
from tas_bench._model.summary import RunManifest, Summary
from tas_bench._storage import disk, replacing, sharing
from tas_bench._storage.upgrading import upgraded_summary

MANIFEST, SUMMARY, TRAFFIC, ATTEMPTS, INPUTS = "run.json", "summary.json", "traffic.jsonl", "attempts", "inputs"
TAS_OFF_MARK = "tas-may-be-off"
_LOCK = "run.lock"
# A virus scanner, or somebody who only looks whether the run is going, has the lock for a moment.
_LOCK_WAIT_S = 1.0
_ATTEMPT_NAME = re.compile(r"([\w-]+)\.(\d+)\.h5")
_Stored = TypeVar("_Stored", RunManifest, Summary)


class _Versioned(BaseModel):
    format_version: int


def attempt_file(test_id: str, attempt: int) -> str:
    return f"{ATTEMPTS}/{test_id}.{attempt}.h5"


def traffic_part(test_id: str) -> str:
    """Where a test that runs beside others logs its traffic, until it has ended."""
    return f"traffic.{test_id}.part"


def attempt_files(folder: Path) -> list[tuple[str, int]]:
    """The test and the number of each attempt that has a file."""
    names = (_ATTEMPT_NAME.fullmatch(path.name) for path in (folder / ATTEMPTS).glob("*.h5"))
    return sorted((name[1], int(name[2])) for name in names if name)


def refuse_if_used(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; the output must be a folder")
    if (folder / MANIFEST).exists():
        raise InputError(f"{folder}: already holds a run. Choose another folder, or continue with: tas-bench resume")
    if taken := [name for name in (SUMMARY, TRAFFIC, ATTEMPTS) if (folder / name).exists()]:
        raise InputError(f"{folder}: already holds {taken[0]}, which a run would overwrite. Choose another folder")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The folder's lock. It makes the folder if need be. The system releases the lock when its process dies."""
    lock = FileLock(folder / _LOCK, timeout=_LOCK_WAIT_S)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another process is running this run") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from error
    try:
        yield
    finally:
        with suppress(OSError):
            lock.release()


def is_running(folder: Path) -> bool:
    return sharing.is_locked(folder / _LOCK)


def catch_up(folder: Path, overwrite: bool = False) -> list[Path]:
    """Put in place the files that had to wait for another program. Returns those that still have to."""
    attempts = replacing.catch_up(folder / ATTEMPTS, "*.h5", overwrite) if (folder / ATTEMPTS).is_dir() else []
    return attempts + replacing.catch_up(folder, SUMMARY, overwrite)


def write_manifest(folder: Path, manifest: RunManifest) -> None:
    disk.write_atomically(folder / MANIFEST, manifest.model_dump_json(indent=1).encode())


def write_summary(folder: Path, summary: Summary) -> None:
    """Replace the summary. Raises `OSError`."""
    (part := disk.fresh_part(folder / SUMMARY)).write_bytes(summary.model_dump_json(indent=1).encode())
    replacing.replace(folder / SUMMARY, part)


def read_manifest(folder: Path) -> RunManifest:
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder}: is not a run's folder: it has no {MANIFEST}")
    return _read(folder / MANIFEST, RunManifest)


def read_summary(folder: Path) -> Summary:
    summary = _read(folder / SUMMARY, Summary)
    return upgraded_summary(summary) if summary.format_version < 3 else summary


def _read(path: Path, model: type[_Stored]) -> _Stored:
    try:
        content = sharing.content_of(path)
        if (version := _Versioned.model_validate_json(content).format_version) > FORMAT_VERSION:
            raise InputError(f"{path}: has format version {version}; upgrade tas-bench to read it")
        return model.model_validate_json(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise InputError(f"{path}: is damaged: {place}{': ' if place else ''}{first['msg']}") from error

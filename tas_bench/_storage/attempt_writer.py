"""Gets an attempt's events and samples into its working file, whatever happens to the drive meanwhile."""

import contextlib
import errno
import os
import shutil
from collections.abc import Callable
from pathlib import Path

import numpy as np

from tas_bench._base.errors import DiskFullError, StorageError
from tas_bench._base.write_behind import WriteBehind
from tas_bench._model.record import Event, Header
from tas_bench._model.roles import Floats
from tas_bench._storage import disk, layout, replacing
from tas_bench._storage.retrying import StorageRetry
from tas_bench._storage.spare_copy import SpareCopy
from tas_bench._storage.working_file import CHUNK, JOURNAL, Block, WorkingFile

_SYNC_EVERY_S = 5.0
_ROOM_EVERY_S = 1.0
_MOST_WAITING = 2000
_DRAIN_S = 10.0
_SAMPLE = np.dtype("<f8")


class AttemptWriter:
    """The writer of one attempt's working file. It raises `StorageError`, and is not thread-safe.

    With `flush_every_s` at 0, each block is flushed as it comes. With `must_not_wait`, a thread does that on any drive
    that may hang. After a failed write the file is left alone, and `close` writes it again from the spare copy.
    """

    def __init__(
        self,
        path: Path,
        header: Header,
        wall_s: Callable[[], float],
        flush_every_s: float = 0.0,
        must_not_wait: bool = False,
        retry: StorageRetry | None = None,
    ) -> None:
        self._path, self._header, self._wall_s, self._flush_every_s = path, header, wall_s, flush_every_s
        self._retry = retry or StorageRetry()
        self._unflushed: list[Block] = []
        self._unflushed_count = 0
        self._flushed_s = self._synced_s = self._room_checked_s = wall_s()
        self._file: WorkingFile | None = None
        self._failure: StorageError | None = None
        self._retry(path, lambda: disk.require_room(path.parent))
        try:
            self._file = WorkingFile(path, header)
        except FileExistsError as error:
            raise disk.failure_to_write(path, error) from error
        except (OSError, RuntimeError) as error:
            self._give_up_on_the_file(error)
        self._spare = SpareCopy()
        behind = must_not_wait and not disk.is_local(path.parent)
        self._behind = WriteBehind("attempt file", self._write, _MOST_WAITING) if behind else None

    def add_event(self, event: Event) -> None:
        self._add((JOURNAL, (np.frombuffer(event.model_dump_json().encode() + b"\n", np.uint8),)))

    def add_samples(self, port: int, time_s: Floats, values: Floats) -> None:
        self._unflushed_count += len(values)
        self._add((port, (np.ascontiguousarray(time_s, _SAMPLE), np.ascontiguousarray(values, _SAMPLE))))

    def close(self) -> None:
        try:
            if self._behind is not None:
                self._retry(self._path, self._drain)
            self._write(self._unflushed)
            self._see_it_stored(self._close_the_file())
        finally:
            self._spare.close()
            if self._behind is not None:
                self._behind.close()

    def _add(self, block: Block) -> None:
        self._spare.add(block)
        if self._behind is not None:
            self._behind.put(block)
        elif not self._flush_every_s:
            self._write([block])
        else:
            self._unflushed.append(block)
            if (wall_s := self._wall_s()) - self._flushed_s >= self._flush_every_s or self._unflushed_count >= CHUNK:
                blocks, self._unflushed, self._flushed_s, self._unflushed_count = self._unflushed, [], wall_s, 0
                self._write(blocks)
        if self._failure and (isinstance(self._failure, DiskFullError) or not self._spare.is_whole):
            raise self._failure

    def _write(self, blocks: list[Block]) -> None:
        if self._file is None:
            return
        try:
            if self._behind is not None and self._behind.dropped:
                raise TimeoutError(errno.ETIMEDOUT, "the drive is too slow")
            self._file.append(blocks)
            if (wall_s := self._wall_s()) - self._synced_s >= _SYNC_EVERY_S:
                self._synced_s = wall_s
                self._file.sync()
            if wall_s - self._room_checked_s >= _ROOM_EVERY_S:
                self._room_checked_s = wall_s
                with contextlib.suppress(OSError):  # An open file may outlast its path.
                    disk.require_room(self._path.parent, self._file.stat().st_size)  # Sealing makes a copy.
        except DiskFullError as error:
            self._failure = error
        except Exception as error:
            self._give_up_on_the_file(error)

    def _give_up_on_the_file(self, error: Exception) -> None:
        file, self._file = self._file, None
        self._failure = disk.failure_to_write(self._path, error)
        if file is not None:
            file.abandon()

    def _drain(self) -> None:
        if self._behind is not None and not self._behind.drain(_DRAIN_S):
            raise TimeoutError(errno.ETIMEDOUT, "the drive does not answer")

    def _close_the_file(self) -> os.stat_result | None:
        """Which file it was, if all went into it."""
        if self._file is not None:
            try:
                written = self._file.stat()
                self._file.close()
                return written
            except Exception as error:
                self._give_up_on_the_file(error)
        return None

    def _see_it_stored(self, written: os.stat_result | None) -> None:
        try:
            if written and self._retry(self._path, lambda: self._is_there(written)):
                return
        except StorageError as error:
            self._failure = error
        if not self._spare.is_whole:
            raise self._failure or StorageError(f"{self._path}: was taken away while it was being recorded")
        with layout.writing(self._path):
            spare = self._spare.as_working_file(self._path.name, self._header)
        try:
            self._retry(self._path, lambda: self._restore(spare))
        except StorageError as error:
            kept = f"The attempt is kept in {spare}: copy that file to {self._path} before you resume"
            raise StorageError(f"{error}. {kept}") from error
        shutil.rmtree(spare.parent, ignore_errors=True)

    def _is_there(self, written: os.stat_result) -> bool:
        try:
            with self._path.open("rb") as file:
                return os.path.samestat(os.fstat(file.fileno()), written)
        except (FileNotFoundError, PermissionError):
            self._path.parent.stat()  # If it is the drive that is gone, the file may well come back with it.
            return False

    def _restore(self, spare: Path) -> None:
        replacing.replace(self._path, shutil.copyfile(spare, disk.fresh_part(self._path)))

"""`traffic.jsonl`: one object for each message to or from an instrument."""

import contextlib
import errno
import os
import shutil
import threading
from collections.abc import Callable
from json.encoder import encode_basestring_ascii as quoted
from pathlib import Path
from typing import BinaryIO, Literal

from tas_bench._base.clock import Clock
from tas_bench._base.write_behind import WriteBehind

Direction = Literal["sent", "received"]
_WRITE_EVERY_S = 0.5
_SYNC_EVERY_S = 5.0
# A simulated bench logs hours of messages between two syncs.
_MOST_UNSYNCED_BYTES = 250_000
_DRAIN_S = 10.0
_MOST_WAITING = 500_000


class TrafficLog:
    """A log in a file. With no path it keeps nothing. Lines wait in memory for a drive that is slow or gone."""

    def __init__(self, clock: Clock, path: Path | None = None) -> None:
        self._clock = clock
        self._writer: WriteBehind[str] | None = None
        self._lock = threading.Lock()
        self.line_count = 0
        if path is not None:
            self.write_to(path)

    def write_to(self, path: Path) -> None:
        self._file = _Appended(path, self._clock.wall_s)
        self._writer = WriteBehind("traffic", self._file.append, _MOST_WAITING, _WRITE_EVERY_S)
        # Opened at once, before a viewer can take the file and forbid others to write.
        self._writer.put("")
        self._writer.drain(_WRITE_EVERY_S, until_refused=True)

    def add(self, instrument: str, driver: str, direction: Direction, text: str, data: str | None = None) -> None:
        """Log a message. `data` is a binary block in base 64, kept only where a replay needs it."""
        if (writer := self._writer) is None:
            return
        # By hand, since json.dumps would cost as much as the message itself.
        more = "" if data is None else f', "data": {quoted(data)}'
        line = (
            f'{{"time_s": {self._clock.now_s():.6f}, "instrument": {quoted(instrument)}, "driver": {quoted(driver)}, '
            f'"direction": "{direction}", "text": {quoted(text)}{more}}}\n'
        )
        with self._lock:
            self.line_count += 1
            writer.put(line)

    @property
    def lost_count(self) -> int:
        """Lines for which there was no more room to wait."""
        return self._writer.dropped if self._writer else 0

    def flush(self) -> None:
        """Write what waits. Raises `OSError` unless all that waits is on the disk."""
        if self._writer is not None:
            self._writer.put("")
            if not self._writer.drain(_DRAIN_S, until_refused=True):
                raise self._writer.failure or TimeoutError(errno.ETIMEDOUT, "the drive does not answer")

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self.flush()
        writer, self._writer = self._writer, None
        if writer is not None and writer.close():
            self._file.close()


class _Appended:
    """The log's file. A drive that fails may lose what was not synced, so that is kept and written again."""

    def __init__(self, path: Path, wall_s: Callable[[], float]) -> None:
        self._path, self._wall_s = path, wall_s
        self._file: BinaryIO | None = None
        self._synced_size: int | None = None
        self._synced_s = wall_s()
        self._unsynced: list[bytes] = []

    def append(self, lines: list[str]) -> None:
        """Append lines. An empty line asks for a sync."""
        content = "".join(lines).encode()
        try:
            file = self._file or self._open()
            file.write(content)
            file.flush()
            is_due = self._wall_s() - self._synced_s >= _SYNC_EVERY_S
            if "" in lines or is_due or sum(map(len, (*self._unsynced, content))) > _MOST_UNSYNCED_BYTES:
                os.fsync(file.fileno())
                self._synced_size, self._synced_s, self._unsynced = os.fstat(file.fileno()).st_size, self._wall_s(), []
            else:
                self._unsynced.append(content)
        except OSError:
            self.close()
            raise

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            with contextlib.suppress(OSError):
                file.close()

    def _open(self) -> BinaryIO:
        if self._synced_size is None:
            drop_unfinished_line(self._path)
        self._file = file = self._path.open("ab")
        size = file.seek(0, os.SEEK_END)
        self._synced_size = size if self._synced_size is None else min(size, self._synced_size)
        file.truncate(self._synced_size)
        file.writelines(self._unsynced)
        return file


def append_log(part: Path, whole: Path) -> None:
    """Move the lines of one log, if there is one, to the end of another. It may be repeated after an `OSError`."""
    if part.exists():
        for path in (part, whole):
            drop_unfinished_line(path)
        with part.open("rb") as lines, whole.open("ab") as file:
            shutil.copyfileobj(lines, file)
        part.unlink()


def drop_unfinished_line(path: Path) -> None:
    """Cut off the half line that a kill can leave, which would spoil the next one."""
    if not path.exists():
        return
    with path.open("r+b") as file:
        end = file.seek(0, 2)
        while end > 0:
            start = file.seek(max(end - 65536, 0))
            if (newline := file.read(end - start).rfind(b"\n")) >= 0:
                end = start + newline + 1
                break
            end = start
        file.truncate(end)

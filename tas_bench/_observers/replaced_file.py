"""Files that are only a view of the run. The newest content counts, and the run never waits long for one."""

import contextlib
from pathlib import Path

from tas_bench._base.write_behind import WriteBehind
from tas_bench._storage.disk import failure_to_write, fresh_part

_WRITE_WAIT_S = 2.0
_LAST_WAIT_S = 10.0


def replace_or_overwrite(path: Path, content: bytes) -> None:
    """Give a file new content.

    Windows does not replace a file that a viewer has open, but most viewers let it be written.
    """
    (draft := fresh_part(path, ".tmp")).write_bytes(content)
    try:
        draft.replace(path)
    except PermissionError:
        with contextlib.suppress(OSError):
            draft.unlink()
        path.write_bytes(content)


class ReplacedFile:
    """A file that a thread of its own keeps trying to replace."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._has_folder = False
        self._writer = WriteBehind(path.name, self._write, most=1)

    def write(self, content: bytes) -> None:
        keeps_up = not self._writer.is_behind
        self._writer.put(content)
        if keeps_up:
            self._writer.drain(_WRITE_WAIT_S, until_refused=True)

    def finish(self) -> None:
        """Wait for the last content. Raises `StorageError` if it could not be written."""
        is_written = self._writer.drain(_LAST_WAIT_S)
        self._writer.close()
        if not is_written:
            raise failure_to_write(self._path, self._writer.failure or TimeoutError("the drive does not answer"))

    def _write(self, contents: list[bytes]) -> None:
        # Only once, or a drive that has gone would get a stand-in at its mount point.
        if not self._has_folder:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._has_folder = True
        replace_or_overwrite(self._path, contents[-1])

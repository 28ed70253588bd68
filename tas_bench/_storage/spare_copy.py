"""A second copy of an attempt's events and samples, on the computer's own disk, for as long as it is recorded."""

import contextlib
import struct
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from tas_bench._model.record import Header
from tas_bench._storage.working_file import JOURNAL, Block, WorkingFile

_HEAD = struct.Struct("<iq")
_BUFFER_BYTES = 1 << 18


class SpareCopy:
    """The second copy. If it cannot be written itself, it only stops being whole."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        with contextlib.suppress(OSError):
            self._file = tempfile.TemporaryFile(buffering=_BUFFER_BYTES)  # noqa: SIM115

    @property
    def is_whole(self) -> bool:
        return self._file is not None

    def add(self, block: Block) -> None:
        if self._file is None:
            return
        number, arrays = block
        try:
            self._file.writelines((_HEAD.pack(number, len(arrays[0])), *arrays))  # type: ignore[arg-type]
        except OSError:
            self.close()

    def as_working_file(self, name: str, header: Header) -> Path:
        """A working file with all that was added, in a new temporary folder."""
        file = WorkingFile(path := Path(tempfile.mkdtemp(prefix="tas-bench-"), name), header)
        try:
            for block in self._blocks():
                file.append([block])
            file.close()
        finally:
            file.abandon()
        return path

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            with contextlib.suppress(OSError):
                file.close()

    def _blocks(self) -> Iterator[Block]:
        assert self._file is not None
        self._file.seek(0)
        while head := self._file.read(_HEAD.size):
            number, length = _HEAD.unpack(head)
            if number == JOURNAL:
                yield number, (np.frombuffer(self._file.read(length), "u1"),)
            else:
                yield number, tuple(np.frombuffer(self._file.read(16 * length), "<f8").reshape(2, length))

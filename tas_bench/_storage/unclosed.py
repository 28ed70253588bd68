"""Lets HDF5 read a file that its writer has not closed, without changing the file.

HDF5's own SWMR reading would do, but at a bad checksum it retries with ever longer sleeps, so a file damaged by a
power cut would hang `resume`. On Windows it can also make the writer's close fail.
"""

import io
import struct
from typing import TYPE_CHECKING, BinaryIO

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

# A version 3 superblock: signature and sizes, "open" flags, two addresses, end of file, root group, checksum.
_SUPERBLOCK = struct.Struct("<11sB16sQ8sI")
_SIGNATURE = b"\x89HDF\r\n\x1a\n\x03\x08\x08"
_ENDLESS = 1 << 50
_WORD = 0xFFFFFFFF


class AsIfClosed(io.RawIOBase):
    """A view of a file with no "open" flag and no end, and with zeros past the real end. Raises `ValueError`."""

    def __init__(self, file: BinaryIO) -> None:
        file.seek(0)
        found = file.read(_SUPERBLOCK.size)
        if len(found) < _SUPERBLOCK.size or not found.startswith(_SIGNATURE):
            raise ValueError("not a working file")
        signature, _, addresses, _, root, _ = _SUPERBLOCK.unpack(found)
        body = _SUPERBLOCK.pack(signature, 0, addresses, _ENDLESS, root, 0)[:-4]
        self._superblock = body + struct.pack("<I", _checksum(body))
        self._file, self._position = file, 0

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        self._position = offset + (0, self._position, _ENDLESS)[whence]
        return self._position

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        view = memoryview(buffer).cast("B")
        patched = self._superblock[self._position : self._position + len(view)]
        self._file.seek(self._position + len(patched))
        view[:] = (patched + self._file.read(len(view) - len(patched))).ljust(len(view), b"\0")
        self._position += len(view)
        return len(view)


def _checksum(data: bytes) -> int:
    """Bob Jenkins's lookup3 hash, which the HDF5 format specifies for its metadata."""
    state = [0xDEADBEEF + len(data) & _WORD] * 3
    blocks = list(struct.iter_unpack("<3I", data + bytes(-len(data) % 12)))
    for number, block in enumerate(blocks, 1):
        state = [word + added & _WORD for word, added in zip(state, block, strict=True)]
        for step, bits in enumerate((4, 6, 8, 16, 19, 4) if number < len(blocks) else ()):
            this, following, previous = step % 3, (step + 1) % 3, (step + 2) % 3
            state[this] = (state[this] - state[previous] & _WORD) ^ _rotated(state[previous], bits)
            state[previous] = state[previous] + state[following] & _WORD
    for step, bits in enumerate((14, 11, 25, 16, 4, 14, 24)):
        this, previous = (step + 2) % 3, (step + 1) % 3
        state[this] = (state[this] ^ state[previous]) - _rotated(state[previous], bits) & _WORD
    return state[2]


def _rotated(word: int, bits: int) -> int:
    return (word << bits | word >> 32 - bits) & _WORD

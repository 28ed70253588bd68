"""An attempt's file while it is being written: SWMR, so that a kill keeps all that was flushed."""

import contextlib
import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import h5py
import numpy as np

from tas_bench._model.record import Header
from tas_bench._storage import layout

Block = tuple[int, tuple[np.ndarray, ...]]
"""`JOURNAL` and an event's bytes, or a channel's number and its times and values, contiguous and "<f8"."""
JOURNAL = -1
CHUNK = 1 << 15
_LONGEST_COLUMN = 1 << 48


class _Columns:
    """Datasets of one length. h5py's low-level calls append several times as fast as resizing and assigning."""

    def __init__(self, file: h5py.File, units: Mapping[str, str | None], dtype: str) -> None:
        self._ids = []
        for path, unit in units.items():
            dataset = file.create_dataset(path, (0,), dtype, maxshape=(None,), chunks=(CHUNK,))
            if unit:
                dataset.attrs["units"] = unit
            self._ids.append(dataset.id)
        self._dtype, self._type = np.dtype(dtype), self._ids[0].get_type()
        self._last_first = list(enumerate(self._ids))[::-1]
        self._length = 0
        # HDF5 looks only at what a space selects, so these two serve for every write.
        self._in_file, self._in_memory = h5py.h5s.create_simple((_LONGEST_COLUMN,)), h5py.h5s.create_simple((0,))
        self._shape: tuple[int, ...] = (0,)

    def append(self, columns: tuple[np.ndarray, ...]) -> None:
        """Writes and flushes, the last dataset first."""
        if (shape := columns[0].shape) != self._shape:
            self._shape = shape
            self._in_memory.set_extent_simple(shape)
        self._in_file.select_hyperslab((self._length,), shape)
        extent = (self._length + shape[0],)
        for index, dataset in self._last_first:
            values = columns[index]
            assert (values.shape, values.dtype) == (shape, self._dtype), "HDF5 would read past the end of the array"
            dataset.set_extent(extent)
            dataset.write(self._in_memory, self._in_file, values, self._type)
            dataset.flush()
        self._length = extent[0]


def _joined(blocks: Sequence[Block]) -> list[Block]:
    """One block for each number, in rising order."""
    parts: dict[int, list[tuple[np.ndarray, ...]]] = {}
    for number, arrays in blocks:
        parts.setdefault(number, []).append(arrays)
    return [(number, tuple(map(np.concatenate, zip(*parts[number], strict=True)))) for number in sorted(parts)]


class WorkingFile:
    """An attempt's file in progress. It raises what h5py does. After any error, only `abandon` may be called."""

    def __init__(self, path: Path, header: Header) -> None:
        # With a chunk cache, each flush would write the whole chunk again.
        self._file = h5py.File(path, "x", libver=("v110", "v110"), rdcc_nbytes=0)
        self._descriptor: int | None = self._file.id.get_vfd_handle()
        try:
            layout.write_header(self._file, header)
            self._journal = _Columns(self._file, {layout.JOURNAL: None}, "u1")
            self._channels = [
                _Columns(self._file, layout.sample_datasets(header, channel.name), "<f8") for channel in header.channels
            ]
            self._file.swmr_mode = True
        except BaseException:
            self.abandon()
            raise

    def append(self, blocks: Sequence[Block]) -> None:
        # Events first and times last: a sample is never seen without its value or the limit that applied to it.
        for number, arrays in blocks if len(blocks) == 1 else _joined(blocks):
            (self._journal if number == JOURNAL else self._channels[number]).append(arrays)

    def sync(self) -> None:
        assert self._descriptor is not None
        os.fsync(self._descriptor)

    def stat(self) -> os.stat_result:
        assert self._descriptor is not None
        return os.fstat(self._descriptor)

    def close(self) -> None:
        self.sync()
        self._descriptor = None
        self._file.close()

    def abandon(self) -> None:
        """Let go of the file after a failed write. What HDF5 still writes goes elsewhere, and not over good data."""
        descriptor, self._descriptor = self._descriptor, None
        with contextlib.suppress(Exception):
            if descriptor is not None:
                with tempfile.TemporaryFile() as elsewhere:
                    os.dup2(elsewhere.fileno(), descriptor, inheritable=False)
                self._file.close()

"""An attempt's file while it is being written: SWMR, so that a kill keeps all that was flushed."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

import h5py
import numpy as np

from tas_bench._model.record import Event, Header
from tas_bench._model.roles import Floats
from tas_bench._storage import disk, layout

_CHUNK = 1 << 15
_LONGEST_COLUMN = 1 << 48
_SYNC_EVERY_S = 5.0
_ROOM_EVERY_S = 1.0


class _Columns:
    """Datasets of one length. h5py's low-level calls append several times as fast as resizing and assigning."""

    def __init__(self, file: h5py.File, units: Mapping[str, str | None], dtype: str) -> None:
        self.pending: list[tuple[np.ndarray, ...]] = []
        """For each block, its part of each dataset."""
        self._ids = []
        for path, unit in units.items():
            dataset = file.create_dataset(path, (0,), dtype, maxshape=(None,), chunks=(_CHUNK,))
            if unit:
                dataset.attrs["units"] = unit
            self._ids.append(dataset.id)
        self._dtype, self._type = np.dtype(dtype), self._ids[0].get_type()
        self._length = 0
        # HDF5 looks only at what a space selects, so these two serve for every write.
        self._in_file, self._in_memory = h5py.h5s.create_simple((_LONGEST_COLUMN,)), h5py.h5s.create_simple((0,))
        self._shape: tuple[int, ...] = (0,)

    def flush(self) -> None:
        """The last dataset first."""
        blocks, self.pending = self.pending, []
        columns = blocks[0] if len(blocks) == 1 else tuple(map(np.concatenate, zip(*blocks, strict=True)))
        if (shape := columns[0].shape) != self._shape:
            self._shape = shape
            self._in_memory.set_extent_simple(shape)
        self._in_file.select_hyperslab((self._length,), shape)
        extent = (self._length + shape[0],)
        for index in reversed(range(len(columns))):
            dataset, values = self._ids[index], np.ascontiguousarray(columns[index], self._dtype)
            assert values.shape == shape, "HDF5 would read past the end of the array"
            dataset.set_extent(extent)
            dataset.write(self._in_memory, self._in_file, values, self._type)
            dataset.flush()
        self._length = extent[0]


class AttemptWriter:
    """Raises `StorageError`. Not thread-safe. With `flush_every_s` at 0, each block is flushed as it comes."""

    def __init__(self, path: Path, header: Header, wall_s: Callable[[], float], flush_every_s: float = 0.0) -> None:
        self._path, self._wall_s, self._flush_every_s = path, wall_s, flush_every_s
        self._unflushed_count = 0
        self._flushed_s = self._synced_s = self._room_checked_s = wall_s()
        with layout.writing(path):
            disk.require_room(path.parent)
            # With a chunk cache, each flush would write the whole chunk again.
            self._file = h5py.File(path, "x", libver=("v110", "v110"), rdcc_nbytes=0)
            layout.write_header(self._file, header)
            self._journal = _Columns(self._file, {layout.JOURNAL: None}, "u1")
            self._channels = [
                _Columns(self._file, layout.sample_datasets(header, channel.name), "<f8") for channel in header.channels
            ]
            self._file.swmr_mode = True
            self._descriptor = os.open(path, os.O_RDWR)

    def add_event(self, event: Event) -> None:
        self._journal.pending.append((np.frombuffer(event.model_dump_json().encode() + b"\n", np.uint8),))
        self._flush_if_due()

    def add_samples(self, port: int, time_s: Floats, values: Floats) -> None:
        self._channels[port].pending.append((time_s, values))
        self._unflushed_count += len(values)
        self._flush_if_due()

    def close(self) -> None:
        with layout.writing(self._path):
            try:
                self._flush()
            finally:
                os.close(self._descriptor)
                self._file.close()

    def _flush(self) -> None:
        # Events first and times last: a sample is never seen without its value or the limit that applied to it.
        for columns in (self._journal, *self._channels):
            if columns.pending:
                columns.flush()

    def _flush_if_due(self) -> None:
        wall_s = self._wall_s()
        if wall_s - self._flushed_s < self._flush_every_s and self._unflushed_count < _CHUNK:
            return
        self._flushed_s, self._unflushed_count = wall_s, 0
        try:
            self._flush()
            if wall_s - self._synced_s >= _SYNC_EVERY_S:
                self._synced_s = wall_s
                os.fsync(self._descriptor)
            if wall_s - self._room_checked_s >= _ROOM_EVERY_S:
                self._room_checked_s = wall_s
                # Sealing makes a copy.
                disk.require_room(self._path.parent, os.fstat(self._descriptor).st_size)
        except Exception:
            # Entered only now, since this runs for each block.
            with layout.writing(self._path):
                raise

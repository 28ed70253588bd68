"""Reads an attempt's file: finished, still being written, or left by a kill."""

import errno
import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import h5py
import numpy as np

from tas_bench._base.errors import InputError
from tas_bench._model.record import FORMAT_VERSION, Event, Header, RadioEvent, Ruling
from tas_bench._model.roles import Floats
from tas_bench._storage import layout, sharing
from tas_bench._storage.unclosed import AsIfClosed
from tas_bench._storage.upgrading import upgraded_events, upgraded_header, upgraded_result

_BLOCK = 1 << 15
_DAMAGE = (OSError, RuntimeError, KeyError, ValueError, TypeError, AttributeError, IndexError)
# HDF5's own complaints have no number, and a damaged address gives one of the others.
_SIGNS_OF_DAMAGE = (None, 0, errno.EINVAL, errno.EFBIG, errno.EOVERFLOW)


class StoredAttempt:
    """An attempt's open file. `result` is None until the file is sealed. Raises `InputError`."""

    def __init__(self, path: Path, file: h5py.File) -> None:
        self.path, self._file = path, file
        with _reading(path):
            if "format_version" not in file.attrs or layout.HEADER not in file:
                raise InputError(f"{path}: is an HDF5 file, but not one that tas-bench wrote")
            if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                raise InputError(f"{path}: has format version {version}; upgrade tas-bench to read it")
            stored = json.loads(file[layout.HEADER][()])
            self.header = Header.model_validate(upgraded_header(stored, version))
            self.result = Ruling.model_validate_json(file[layout.RESULT][()]) if layout.RESULT in file else None
            self.events: list[Event] = list(self._read_events())
            if version < 3:
                self.events = list(upgraded_events(self.events))
                self.result = self.result and upgraded_result(self.result)
            known = {row.name for row in self.header.configurations}
            named = (getattr(event, key, None) for event in self.events for key in ("target", "configuration"))
            if unknown := set(filter(None, named)) - known:
                raise ValueError(f"its events name {min(unknown)}, which is not a configuration of the test")
            if any(each.radio >= len(self.header.radios) for each in self.events if isinstance(each, RadioEvent)):
                raise ValueError("its events name a radio that the test does not have")

    def blocks(self, channel_name: str) -> Iterator[tuple[Floats, Floats]]:
        with _reading(self.path):
            times, levels = (self._file[name] for name in layout.sample_datasets(self.header, channel_name))
            if self.result is not None and len(times) != len(levels):
                raise ValueError(f"{channel_name} has {len(times)} times for {len(levels)} samples")
            count, last_s = min(len(times), len(levels)), -np.inf
        for first in range(0, count, _BLOCK):
            with _reading(self.path):
                span = slice(first, min(first + _BLOCK, count))
                time_s, values = np.asarray(times[span], np.float64), np.asarray(levels[span], np.float64)
            sound = np.isfinite(time_s) & np.isfinite(values) & (time_s > np.concatenate(([last_s], time_s[:-1])))
            good = len(sound) if sound.all() else int(sound.argmin())
            if good < len(sound) and self.result is not None:
                raise InputError(
                    f"{self.path}: sample {first + good} of {channel_name} is out of order or not a number"
                )
            if good:
                yield time_s[:good], values[:good]
            if good < len(sound):
                return  # A power cut can leave rubbish after the last sync.
            last_s = time_s[-1]

    def _read_events(self) -> Iterator[Event]:
        if self.result is not None:
            yield from map(layout.EVENT.validate_json, self._file[layout.EVENTS][()].splitlines())
            return
        for line in self._file[layout.JOURNAL][()].tobytes().splitlines():
            try:
                yield layout.EVENT.validate_json(line)
            except ValueError:
                return


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.errno not in _SIGNS_OF_DAMAGE:
            raise sharing.failure_to_read(path, error) from error
        raise InputError(f"{path}: is damaged: {' '.join(str(error).split())[:300]}") from error


@contextmanager
def open_attempt(path: Path) -> Iterator[StoredAttempt]:
    with ExitStack() as stack:
        raw = stack.enter_context(sharing.opened(path))
        with _reading(path):
            try:
                file = h5py.File(AsIfClosed(raw), "r", rdcc_nbytes=0)  # Each chunk is read whole, once.
            except ValueError:
                file = h5py.File(raw.name, "r")
        yield StoredAttempt(path, stack.enter_context(file))

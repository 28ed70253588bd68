"""Where things are in an attempt's HDF5 file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
from pydantic import TypeAdapter

from tas_bench._model.record import FORMAT_VERSION, Event, Header
from tas_bench._storage.disk import failure_to_write

HEADER, JOURNAL, EVENTS, RESULT = "header", "journal", "events", "result"
EVENT: TypeAdapter[Event] = TypeAdapter(Event)


def sample_datasets(header: Header, channel_name: str) -> dict[str, str]:
    """The paths of a channel's times and values, in that order, each with its unit."""
    if header.test.measurement == "sar":
        return {"sar/time_s": "s", "sar/point_sar_w_per_kg": "W/kg"}
    return {f"conducted/{channel_name}/time_s": "s", f"conducted/{channel_name}/power_w": "W"}


def write_text(file: h5py.File, name: str, text: str) -> None:
    """Of fixed length: HDF5 loops for ever on a damaged heap of variable-length strings."""
    content = text.encode()
    file.create_dataset(name, data=np.array(content, h5py.string_dtype("utf-8", len(content))))


def write_header(file: h5py.File, header: Header) -> None:
    write_text(file, HEADER, header.model_dump_json(indent=1))
    file.attrs.update(
        format_version=FORMAT_VERSION,
        software_version=header.software_version,
        simulated=int(header.simulated),
        procedure=header.procedure,
        test_id=header.test.id,
        kind=header.test.kind,
        measurement=header.test.measurement,
        attempt=header.attempt,
        seed=header.run_seed,
        started_utc=header.started_utc.isoformat(),
    )
    for channel in header.channels:
        group = file.require_group(next(iter(sample_datasets(header, channel.name))).rpartition("/")[0])
        group.attrs.update(acquisition="gapless" if channel.gapless else "sampled", interval_s=channel.interval_s)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """h5py reports a failed write as any of several errors."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        raise failure_to_write(path, error) from error

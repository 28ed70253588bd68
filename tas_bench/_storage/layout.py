"""Where things are in an attempt's HDF5 file.

A finished file is plain HDF5 with no filters, so h5py, HDFView and MATLAB can read it. Each numeric dataset has a
`units` attribute. Time zero is the start of the judged recording. A sample's time is the start of its aperture.

- The root's attributes are `format_version`, `software_version`, `simulated`, `procedure`, `test_id`, `kind`,
  `measurement`, `attempt`, `seed`, `started_utc`, `end_status`, `verdict` and `max_ratio`. `end_status` is `completed`,
  `abandoned` (going on was pointless), `error` or `interrupted`.
- `/conducted/<antenna>/time_s` and `power_w` are the judged samples, at the antenna port. A gap has no samples. The
  group's `acquisition` is `gapless` or `sampled`. A sensor behind a combiner is stored under the test's first antenna.
  A filtered sensor adds its range, as in `/conducted/A1 600-2700 MHz`.
- `/sar/time_s` and `point_sar_w_per_kg` are the samples of a SAR test.
- `/header` is JSON. It holds the test, its configurations, losses, seeds and instruments. It also holds all that judges
  the test: `procedure`, `course` (what this kind of test must show), `windows_s`, `radios`, the lab's `rules` and the
  fixed `thresholds`.
- `/events` is JSON, with one event on each line. Events are requests, switches, steady states, gaps, level checks, SAR
  references, prompts, markers and the end. Those that prepared the test have negative times.
- `/result` is JSON with the verdict and its findings.
- `/requests`, `/limits`, `/sequence`, `/area_scan` and `/sar_reference` repeat parts of the header and the events as
  plain numbers. The tables of a second radio are under `/radio_2`. In the header and the events, `radio` counts from 0.

A file in progress is SWMR, and keeps its events in `/journal`. After a kill, plain h5py opens it only with `swmr=True`.
`evaluate` and `export` read it as it is, and `resume` turns it into a finished file. If a power cut made it unreadable,
it is kept as `ID.N.damaged`, beside a finished file with no samples.
"""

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
    """Store a text of fixed length: HDF5 loops for ever on a damaged heap of variable-length strings."""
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
    """A context that turns h5py's several errors for a failed write into `StorageError`."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        raise failure_to_write(path, error) from error

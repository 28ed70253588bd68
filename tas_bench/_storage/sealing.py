"""Judges an attempt's working file and replaces it by a plain one. The end of a test and `resume` both come here."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from tas_bench._criteria.judge import judge
from tas_bench._criteria.timeline import Timeline
from tas_bench._criteria.trace import RecordedAttempt
from tas_bench._model import record
from tas_bench._model.base import Verdict
from tas_bench._model.record import Event, Header, Ruling
from tas_bench._model.roles import Floats
from tas_bench._storage import disk, layout, replacing
from tas_bench._storage.attempt_reader import open_attempt

_KILLED = "the run was killed, or lost its power"
_UNITS = {"_w_per_kg": "W/kg", "_s": "s", "_w": "W", "_mm": "mm", "_db": "dB"}
_REFERENCE_COLUMNS = ("time_s", "reading_w_per_kg", "requested_w", "reference_w_per_kg", "link_loss_db")


@dataclass(frozen=True)
class _Empty:
    header: Header
    events: Sequence[Event]

    def blocks(self, channel_name: str) -> Iterator[tuple[Floats, Floats]]:
        return iter(())


@dataclass(frozen=True)
class _Amended:
    header: Header
    events: Sequence[Event]
    original: RecordedAttempt

    def blocks(self, channel_name: str) -> Iterator[tuple[Floats, Floats]]:
        return self.original.blocks(channel_name)


def passes_with(path: Path, levels: Sequence[record.LevelCheck]) -> bool:
    """Whether a sealed attempt would have passed if it had ended with these level checks."""
    with open_attempt(path) as attempt:
        return judge(_amended(attempt, levels, attempt.header.attempt)).verdict is Verdict.PASS


def copy_with(path: Path, levels: Sequence[record.LevelCheck], copy: Path, number: int) -> None:
    """A sealed file is never changed, so a closing level check that undoes its pass makes a further attempt."""
    with open_attempt(path) as attempt:
        write_sealed(copy, _amended(attempt, levels, number), path)


def write_sealed(path: Path, attempt: RecordedAttempt, source: Path) -> None:
    """Judge and store a new attempt whose samples come from the file `source`."""
    part = _write_plain(path, attempt, source)
    with layout.writing(path):
        replacing.replace(path, part)


def _amended(attempt: RecordedAttempt, levels: Sequence[record.LevelCheck], number: int) -> _Amended:
    header, (*events, ended) = attempt.header, attempt.events
    events = [event for event in events if not isinstance(event, record.LevelCheckPutOff)]
    own = [check for check in levels if check.configuration in header.test.configurations]
    events += [check.model_copy(update={"time_s": ended.time_s}) for check in own]
    if len(own) < len(set(header.test.configurations)):
        text = "The closing level check lacks a configuration."
        events.append(record.Note(time_s=ended.time_s, event="doubt", code="closing-check-incomplete", text=text))
    text = f"This is attempt {header.attempt} again, with the closing level check of its cabling."
    events.append(record.Note(time_s=ended.time_s, event="warning", code="judged-with-closing-check", text=text))
    return _Amended(header.model_copy(update={"attempt": number}), [*events, ended], attempt)


def seal(path: Path, crash: str | None = None) -> None:
    """Judge a working file and make it plain, unless it is so already.

    Raises `InputError` if it cannot be read. A file with no end was cut off by a kill, or by the `crash` of the user's
    code that is named here.
    """
    with open_attempt(path) as attempt:
        if attempt.result is not None:
            return
        if not any(isinstance(event, record.Ended) for event in attempt.events):
            ends_s = [time_s[-1] for each in attempt.header.channels for time_s, _ in attempt.blocks(each.name)]
            end_s = max([0.0, *ends_s, *(event.time_s for event in attempt.events)])
            status: record.EndStatus = "error" if crash else "interrupted"
            ended = record.Ended(time_s=end_s, status=status, message=crash or _KILLED, script_mistake=bool(crash))
            attempt.events.append(ended)
        part = _write_plain(path, attempt)
    with layout.writing(path):
        replacing.replace(path, part)


def replace_damaged(path: Path, header: Header) -> None:
    """Keep what cannot be read beside a plain file that says so."""
    kept = path.with_suffix(".damaged")
    ended = record.Ended(time_s=0, status="interrupted", message=f"{_KILLED}; its unreadable file is {kept.name}")
    part = _write_plain(path, _Empty(header, [ended]))
    with layout.writing(path):
        disk.sync(shutil.copyfile(replacing.current(path), kept))
        replacing.replace(path, part)


def _write_plain(path: Path, attempt: RecordedAttempt, source: Path | None = None) -> Path:
    result, header = judge(attempt), attempt.header
    with layout.writing(path):
        # Part of the reserve is meant for this.
        disk.require_room(path.parent, replacing.current(source or path).stat().st_size - disk.RESERVE_BYTES // 2)
        with h5py.File(part := disk.fresh_part(path), "w") as file:
            layout.write_header(file, header)
            for channel in header.channels:
                _copy_samples(file, attempt, channel.name)
            layout.write_text(file, layout.EVENTS, "\n".join(event.model_dump_json() for event in attempt.events))
            timeline = Timeline(header, attempt.events)
            _write_result(file, result, timeline.of(record.Ended)[0])
            _write_tables(file, timeline)
    return part


def _copy_samples(file: h5py.File, attempt: RecordedAttempt, channel_name: str) -> None:
    count = sum(len(time_s) for time_s, _ in attempt.blocks(channel_name))
    datasets = []
    for name, unit in layout.sample_datasets(attempt.header, channel_name).items():
        datasets.append(file.create_dataset(name, (count,), "<f8"))
        datasets[-1].attrs["units"] = unit
    first = 0
    for block in attempt.blocks(channel_name):
        for dataset, column in zip(datasets, block, strict=True):
            dataset[first : first + len(column)] = column
        first += len(block[0])


def _write_result(file: h5py.File, result: Ruling, ended: record.Ended) -> None:
    layout.write_text(file, layout.RESULT, result.model_dump_json(indent=1))
    file.attrs.update(end_status=ended.status, verdict=result.verdict.value)
    if result.max_ratio is not None:
        file.attrs["max_ratio"] = result.max_ratio


def _write_tables(file: h5py.File, timeline: Timeline) -> None:
    """What the events say, again as plain numbers, for HDFView and MATLAB."""
    for number, radio in enumerate(timeline.radios, 1):
        _write_radio(file, f"radio_{number}/" if number > 1 else "", radio)
    for sequence in timeline.of(record.SequenceDrawn)[:1]:
        _write_table(file, "sequence", {"p_req_w": sequence.p_req_w, "t_req_s": sequence.t_req_s})
    for scan in timeline.of(record.SarScan)[:1]:
        _write_table(file, "area_scan", {key: getattr(scan, key) for key in ("x_mm", "y_mm", "point_sar_w_per_kg")})
    if references := timeline.of(record.SarReference):
        _write_table(file, "sar_reference", {key: _column(references, key) for key in _REFERENCE_COLUMNS})


def _write_radio(file: h5py.File, group: str, timeline: Timeline) -> None:
    requests, phases = timeline.of(record.Requested), timeline.phases
    _write_table(file, f"{group}requests", {key: _column(requests, key) for key in ("time_s", "wanted_w", "power_w")})
    settled = [phase for phase in phases if phase.target is None]
    limits = {key: _column([phase.row for phase in settled], key) for key in ("p_limit_nom_w", "p_limit_w", "p_max_w")}
    limits["window_s"] = [timeline.header.window_s(phase.row) for phase in settled]
    _write_table(file, f"{group}limits", {"time_s": [max(phase.start_s, 0.0) for phase in settled], **limits})


def _column(items: Sequence[object], key: str) -> list[float]:
    return [getattr(item, key) for item in items]


def _write_table(file: h5py.File, group: str, columns: dict[str, Sequence[float]]) -> None:
    for name, values in columns.items():
        dataset = file.create_dataset(f"{group}/{name}", data=np.array(values, np.float64))
        dataset.attrs["units"] = next(unit for ending, unit in _UNITS.items() if name.endswith(ending))

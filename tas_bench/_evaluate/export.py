"""One of our HDF5 files as CSV, from which `evaluate` gets the same rolling mean."""

import io
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.csv

from tas_bench._base.errors import InputError
from tas_bench._criteria.judge import judge
from tas_bench._criteria.trace import TraceBlock, missing_in, trace
from tas_bench._evaluate.files import is_hdf5
from tas_bench._inputs.log import Exported
from tas_bench._model.record import Header
from tas_bench._model.roles import Floats
from tas_bench._model.rules import WINDOW_S
from tas_bench._storage import disk, run_folder
from tas_bench._storage.attempt_reader import open_attempt
from tas_bench._storage.earlier import copy_of

_PLAIN = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")


def export_csv(path: Path) -> Iterator[str]:
    """The text, in pieces of whole lines. A damaged file raises InputError before the first."""
    if path.is_file() and not is_hdf5(path):
        raise InputError(f"{path} is not an HDF5 file: give one from the `attempts` folder of a run")
    with open_attempt(path) as attempt:
        header, verdict = attempt.header, judge(attempt).verdict
        yield ",".join(_headings(header)) + "\n"
        for block in trace(attempt):
            columns = _numbers(block)
            marks = [pyarrow.repeat(mark, len(columns[0])) for mark in (int(header.simulated), verdict.value)]
            table = pyarrow.table({str(index): column for index, column in enumerate([*columns, *marks])})
            text = io.BytesIO()
            pyarrow.csv.write_csv(table, text, _PLAIN)
            yield text.getvalue().decode()


def _headings(header: Header) -> list[str]:
    level, limit, maximum = Exported.SAR if header.test.measurement == "sar" else Exported.POWER
    # An antenna's name is the only text of the user's here. Letters and digits behind a prefix cannot be a formula.
    names = [re.sub(r"\W", "_", channel.name) for channel in header.channels]
    if len(set(names)) < len(names):
        names = [f"{number}_{name}" for number, name in enumerate(names, 1)]
    ports = [f"port_{name}_w" for name in names] if len(names) > 1 else []
    first = [Exported.TIME, level, limit, "requested_w", maximum, "rolling_ratio", *ports]
    if len(header.radios) > 1:
        numbers = range(1, len(header.radios) + 1)
        first += [Exported.of_radio(number, each) for number in numbers for each in (*first[1:6], Exported.WINDOW)]
        first.append(Exported.SEPARATE)
    elif _names_its_window(header):
        first.append(Exported.WINDOW)
    return [*first, Exported.DURATION, Exported.MISSING, Exported.SIMULATED, Exported.VERDICT]


def _names_its_window(header: Header) -> bool:
    """A log that names none is taken for one of SPR-004."""
    return set(header.windows_s.values()) != {WINDOW_S}


def _levels(block: TraceBlock) -> list[Floats]:
    level = np.where(np.all([missing_in(rows) for rows in block.steps.ports], axis=0), np.nan, block.level)
    return [level, block.limit, block.requested_w, block.maximum, block.rolling_ratio]


def _numbers(block: TraceBlock) -> list[Floats]:
    header = block.timeline.header
    gaps = [missing_in(rows) for rows in block.steps.ports]
    ports = [np.where(gap, np.nan, level) for gap, level in zip(gaps, block.levels.values(), strict=True)]
    # Two sensors that sample in step differ in their times by rounding, which would make rows of no length.
    edges_s = np.round(block.edges_s, 9) + 0.0
    durations_s = np.round(np.diff(edges_s), 9)
    columns = [edges_s[:-1], *_levels(block), *(ports if len(ports) > 1 else ())]
    if len(header.radios) > 1:
        columns += [column for radio in block.radios for column in (*_levels(radio), radio.window_s)]
        columns.append(np.full(len(durations_s), float(header.test.budget == "separate")))
    elif _names_its_window(header):
        columns.append(block.window_s)
    columns += [durations_s, block.missing.astype(np.float64)]
    return [column[durations_s > 0] for column in columns]


def export_run(folder: Path, out: Path) -> Iterator[Path]:
    """Write `ID.csv` for each test, from the attempt whose result stands. Yields each file once it is whole."""
    rework = run_folder.read_manifest(folder).rework
    files = [folder / test.file for test in run_folder.read_summary(folder).tests]
    for kept in (each.earlier for each in rework.decided("kept")) if rework else ():
        assert rework and kept and kept.file
        files.append(copy_of(rework.run_of(kept), folder) / kept.file)
    if not files:
        raise InputError(f"{folder}: has no test with an attempt yet")
    for source in files:
        # The name comes from the attempt's file, so that an edited summary cannot lead out of `out`.
        target = out / f"{source.name.partition('.')[0]}.csv"
        try:
            out.mkdir(parents=True, exist_ok=True)
            part = disk.fresh_part(target)
            try:
                with part.open("w", encoding="utf-8", newline="") as file:
                    file.writelines(export_csv(source))
                disk.rename(part, target)
            finally:
                part.unlink(missing_ok=True)
        except OSError as error:
            raise disk.failure_to_write(target, error) from error
        yield target

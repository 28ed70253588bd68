"""A path loss over frequency, from a table or a Touchstone file."""

import io
import math
import re
import warnings
from pathlib import Path

import numpy as np

from tas_bench._base.errors import InputError
from tas_bench._base.wording import listed
from tas_bench._model.bench import Loss
from tas_bench._tables import limits
from tas_bench._tables.cells import FREQUENCY_UNITS
from tas_bench._tables.columns import number_column, unit_shown
from tas_bench._tables.layout import is_value
from tas_bench._tables.source import Format, Source, open_source
from tas_bench._tables.text import read_text

_LOSS_WORDS = re.compile(r"loss|atten|perte|dampfung|verlust|损耗|^il$")
_GAIN_WORDS = re.compile(r"s21|s12|gain|transmission")
_NOT_THE_LOSS = re.compile(r"s11|s22|return|uncertain")
_MOST_DB = 90.0
# A calibrated analyser shows a short cable as a hair above 0 dB.
_ANALYSER_NOISE_DB = 0.05

_Point = tuple[str, float, float]
"""The place in the file, MHz and dB."""


def read_loss(path: str | Path, *, sheet: str | None = None, encoding: str | None = None) -> Loss:
    """A table has a column of frequency and one of loss, with their units. A Touchstone file gives -S21 in dB."""
    path = Path(path)
    if re.fullmatch(r"\.(s\d+p|ts)", path.suffix.lower()):
        points = _from_touchstone(path, encoding)
    else:
        with open_source(path, Format(sheet, encoding), small=True) as source:
            points = _from_table(source)
    losses_db: dict[float, float] = {}
    problems = []
    for place, frequency_mhz, loss_db in points:
        if not 0 <= frequency_mhz < 1e6:
            problems.append(f"{place}: the frequency is missing or implausible")
        elif loss_db < -_ANALYSER_NOISE_DB:
            problems.append(
                f"{place}: a loss of {loss_db:g} dB is a gain; a column of loss holds positive numbers, "
                "and one headed 'S21 (dB)' negative ones"
            )
        elif not loss_db <= _MOST_DB:
            problems.append(f"{place}: the loss is missing or above {_MOST_DB:g} dB")
        elif losses_db.setdefault(round(frequency_mhz, 6), max(loss_db, 0.0)) != max(loss_db, 0.0):
            problems.append(f"{place}: {frequency_mhz:g} MHz is repeated with another loss")
    if problems or not losses_db:
        raise listed(path, problems or ["there are no frequencies"])
    return Loss(points=tuple(sorted(losses_db.items())), source=str(path))


def _from_table(source: Source) -> list[_Point]:
    layout = source.layout
    frequencies = [index for index in layout.numeric if unit_shown(layout, index) in FREQUENCY_UNITS]
    losses = [
        index
        for index in layout.numeric
        if unit_shown(layout, index) == "dB" and not _NOT_THE_LOSS.search(layout.headings[index].key)
    ]
    if len(frequencies) != 1 or len(losses) != 1:
        raise InputError(
            f"{source.where} needs exactly one column of frequency and one of loss, each with its unit, such as "
            f"'Frequency (MHz)' and 'Loss (dB)'; {layout.list_columns()}"
        )
    frequency = number_column(source, frequencies[0], FREQUENCY_UNITS, None, None, "write it")
    loss = number_column(source, losses[0], {"dB": 1.0}, None, None, "write it")
    key = layout.headings[loss.index].key
    sign = -1 if _GAIN_WORDS.search(key) and not _LOSS_WORDS.search(key) else 1
    points: list[_Point] = []
    problems = []
    for row in source.rows():
        if row.is_comment or not (is_value(row.cell(frequency.index)) or is_value(row.cell(loss.index))):
            continue
        try:
            if any(row.cells[len(layout.headings) :]):
                raise ValueError("has more cells than the header: is a decimal comma not in quotes?")
            points.append((f"row {row.number}", frequency.read(row), sign * loss.read(row)))
        except ValueError as error:
            problems.append(f"row {row.number}, {error}")
        if len(points) + len(problems) > limits.TABLE_ROWS:
            raise InputError(f"{source.where}: a table may have at most {limits.TABLE_ROWS:,} rows")
    if problems:
        raise listed(source.where, problems)
    return points


def _from_touchstone(path: Path, encoding: str | None) -> list[_Point]:
    from skrf.io.touchstone import Touchstone

    text, _ = read_text(path, limits.TABLE_BYTES, encoding)
    if not re.search(r"^\s*#.*hz", text, re.IGNORECASE | re.MULTILINE):
        raise InputError(f"{path} has no option line with the frequency's unit, such as '# MHz S DB R 50'")
    # skrf.Network would first try the file as a pickle, which can run code.
    file = io.StringIO(re.sub(r"(?<=\d),(?=\d)", ".", text))
    file.name = path.name.lower()
    try:
        with warnings.catch_warnings(action="ignore"):
            touchstone = Touchstone(file)
            frequencies_hz, parameters = touchstone.get_sparameter_arrays()
    except Exception as error:  # scikit-rf raises whatever its parser stumbles on.
        raise InputError(f"{path} is not a readable Touchstone file: {error}") from None
    if parameters.shape[1:] != (2, 2):
        raise InputError(f"{path} is not a two-port: measure from the antenna port (1) to the instrument (2)")
    magnitudes = np.abs(parameters[:, 1, 0]).tolist()
    return [
        (f"S21 at {frequency_hz / 1e6:g} MHz", frequency_hz / 1e6, -20 * math.log10(size) if size > 0 else math.inf)
        for frequency_hz, size in zip(frequencies_hz.tolist(), magnitudes, strict=True)
    ]

"""A Touchstone file's transmission. scikit-rf works out the parameters, and every line is accounted for here."""

import io
import math
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tas_bench._base.errors import InputError
from tas_bench._tables import limits
from tas_bench._tables.text import read_text

_NOISE_NUMBERS = 5


class LossPoint(NamedTuple):
    row: int
    frequency_mhz: float
    loss_db: float


def is_touchstone(path: Path) -> bool:
    return bool(re.fullmatch(r"\.(s\d+p|ts)", path.suffix.lower()))


def loss_of_db(magnitude: float) -> float:
    return -20 * math.log10(magnitude) if magnitude > 0 else math.inf


def read_touchstone(path: Path, encoding: str | None, parameter: str | None, option: str) -> list[LossPoint]:
    """`parameter` is such as 'S31', and `option` is how the user gives it."""
    from skrf.io.touchstone import Touchstone

    text, _ = read_text(path, limits.TABLE_BYTES, encoding)
    if not re.search(r"^\s*#.*hz", text, re.IGNORECASE | re.MULTILINE):
        raise InputError(f"{path} has no option line with the frequency's unit, such as '# MHz S DB R 50'")
    lines = [line.partition("!")[0].strip() for line in re.sub(r"(?<=\d),(?=\d)", ".", text).split("\n")]
    ports = int(_stated(lines, "number of ports", r"\d{1,2}") or path.suffix[2:-1][:2] or 0)
    pair = re.fullmatch(r"[sS]([1-9])(?!\1)([1-9])", parameter or "S21")
    if not pair or max(map(int, pair.groups())) > ports or (ports != 2 and not parameter):
        if parameter:
            raise InputError(f"{path} has {ports} port(s), and no transmission {parameter!r}")
        raise InputError(
            f"{path} is not a two-port: measure from the antenna port (1) to the instrument (2), "
            f"or name the path, such as S31, with {option}"
        )
    starts = _starts_of_points(path, lines, ports)
    # scikit-rf takes all after a step back in frequency for noise data, so it is given a count in place of each.
    for count, (row, _) in enumerate(starts, 1):
        lines[row - 1] = " ".join([str(count), *lines[row - 1].split()[1:]])
    # skrf.Network would first try the file as a pickle, which can run code.
    file = io.StringIO("\n".join(lines))
    file.name = path.name.lower()
    try:
        with warnings.catch_warnings(action="ignore"):
            touchstone = Touchstone(file)
            counts_hz, parameters = touchstone.get_sparameter_arrays()
            magnitudes = np.abs(parameters[:, int(pair[1]) - 1, int(pair[2]) - 1]).tolist()
    except Exception as error:  # scikit-rf raises whatever its parser stumbles on.
        raise InputError(f"{path} is not a readable Touchstone file: {error}") from None
    if len(magnitudes) != len(starts):
        raise InputError(f"{path} holds {len(starts)} frequencies, and only {len(magnitudes)} could be read")
    return [
        LossPoint(row, frequency * float(counts_hz[0]) / 1e6, loss_of_db(magnitude))
        for (row, frequency), magnitude in zip(starts, magnitudes, strict=True)
    ]


def _stated(lines: list[str], keyword: str, value: str) -> str | None:
    found = (re.match(rf"\[{keyword}\]\s*({value})", line.lower()) for line in lines if line.startswith("["))
    return next((match[1] for match in found if match), None)


def _starts_of_points(path: Path, lines: list[str], ports: int) -> list[tuple[int, float]]:
    """The row and the frequency of each point. Lines of noise data are emptied."""
    half = _stated(lines, "matrix format", "lower|upper")
    size = 1 + (ports * (ports + 1) if half else 2 * ports**2)
    in_data = not any(line.lower().startswith("[network data]") for line in lines)
    starts: list[tuple[int, float]] = []
    held, options, second_header = 0, None, 0
    for row, line in enumerate(lines, 1):
        if line.startswith("#"):
            second_header = row if starts else 0
            if starts and line.lower().split() != options:
                raise _second_header(path, row)
            options = options or line.lower().split()
        elif line.startswith("["):
            in_data = line.lower().startswith("[network data]") or (in_data and not starts)
            if in_data and starts:
                raise _second_header(path, row)
        elif line and in_data:
            numbers = _numbers(path, row, line)
            if not held and starts and numbers[0] <= starts[-1][1]:
                if second_header:
                    raise _second_header(path, second_header)
                if ports == 2 and all(len(each.split()) in (0, _NOISE_NUMBERS) for each in lines[row - 1 :]):
                    del lines[row - 1 :]
                    break
            starts += [] if held else [(row, numbers[0])]
            held, second_header = held + len(numbers), 0
            if held > size:
                break
            held %= size
    if held or not starts:
        cause = f"row {starts[-1][0]}: each frequency needs {size} numbers" if starts else "there are no frequencies"
        raise InputError(f"{path}: {cause}")
    if (stated := _stated(lines, "number of frequencies", r"\d{1,9}")) and int(stated) != len(starts):
        raise InputError(f"{path} states {stated} frequencies, and holds {len(starts)}")
    return starts


def _numbers(path: Path, row: int, line: str) -> list[float]:
    try:
        return [float(word) for word in line.split()]
    except ValueError:
        raise InputError(f"{path}, row {row}: {line!r:.60} is not a line of numbers") from None


def _second_header(path: Path, row: int) -> InputError:
    return InputError(f"{path}, row {row}: a second header begins another sweep: save each in a file of its own")

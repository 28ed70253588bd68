"""The transmission in a Touchstone file, of version 1 or 2. Every line is accounted for."""

import math
import re
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tas_bench._base.errors import InputError
from tas_bench._tables import limits
from tas_bench._tables.cells import FREQUENCY_UNITS
from tas_bench._tables.delimited import table_lines
from tas_bench._tables.text import read_text

_NOISE_NUMBERS = 5
_MHZ_BY_UNIT = {unit.lower(): scale for unit, scale in FREQUENCY_UNITS.items()}
# Each word of the option line is of one kind. They stand in any order, and the first here is the default.
_OPTIONS = {"unit": ("ghz", "mhz", "khz", "hz"), "parameter": ("s", "y", "z", "h", "g"), "format": ("ma", "db", "ri")}
_KEYWORDS = {
    "version": r"[12](\.\d)?",
    "number of ports": r"[1-9]\d?",
    "two port data order": "12_21|21_12",
    "number of frequencies": r"\d{1,9}",
    "number of noise frequencies": r"\d{1,9}",
    "matrix format": "full|lower|upper",
    "reference": ".*",
}
_SAME_BOTH_WAYS_DB = 0.1


class LossPoint(NamedTuple):
    """The loss at one frequency, and the row that gives it."""

    row: int
    frequency_mhz: float
    loss_db: float


def is_touchstone(path: Path) -> bool:
    return bool(re.fullmatch(r"\.([syzhg]\d{1,2}p|ts)", path.suffix.lower()))


def loss_of_db(magnitude: float) -> float:
    return -20 * math.log10(magnitude) if magnitude > 0 else math.inf


def read_touchstone(path: Path, encoding: str | None, parameter: str | None, option: str) -> list[LossPoint]:
    """The losses of a file. `parameter` is such as 'S31', and `option` is how the user gives it."""
    file = _File(path, table_lines(read_text(path, limits.TABLE_BYTES, encoding)[0], path))
    pair = re.fullmatch(r"[sS]([1-9])(?!\1)([1-9])", parameter or "S21")
    if not pair or max(map(int, pair.groups())) > file.ports or (file.ports != 2 and not parameter):
        if parameter:
            raise InputError(f"{path} has {file.ports} port(s), and no transmission {parameter!r}")
        raise InputError(
            f"{path} is not a two-port: measure from the antenna port (1) to the instrument (2), "
            f"or name the path, such as S31, with {option}"
        )
    rows, numbers = file.points()
    with np.errstate(all="ignore"):
        losses_db = -20 * np.log10(np.abs(file.scattering(numbers[:, 1:])))
        if file.order_is_unknown and (np.abs(losses_db[:, 1, 0] - losses_db[:, 0, 1]) > _SAME_BOTH_WAYS_DB).any():
            raise InputError(f"{path} needs [Two-Port Data Order], because its S21 and S12 differ")
        frequencies_mhz = numbers[:, 0] * _MHZ_BY_UNIT[file.options["unit"]]
    return list(
        map(LossPoint, rows, frequencies_mhz.tolist(), losses_db[:, int(pair[1]) - 1, int(pair[2]) - 1].tolist())
    )


class _File:
    """A Touchstone file whose header has been read."""

    def __init__(self, path: Path, lines: list[str]) -> None:
        self._path = path
        self._lines = list(self._content(lines))
        self._keywords: dict[str, str] = {}
        self._resistances: list[float] = []
        self.options: dict[str, str] = {}
        self._first_data = self._read_header()
        self.ports = int(self._keywords.get("number of ports") or path.suffix[2:-1] or 0)
        if not self.options:
            raise InputError(f"{path} has no option line, such as '# MHz S DB R 50'")
        if not self.ports:
            raise InputError(f"{path} lacks the keyword [Number of Ports]")
        self._is_version_2 = self._keywords.get("version", "1").startswith("2") or "number of ports" in self._keywords
        self._half = self._keywords.get("matrix format", "full") != "full"
        self.order_is_unknown = self._is_version_2 and self.ports == 2 and "two port data order" not in self._keywords

    def _content(self, lines: list[str]) -> Iterator[tuple[int, str]]:
        """The numbered lines, in lower case and without comments and blocks of information."""
        information_row = 0
        for row, line in enumerate(lines, 1):
            line = line.partition("!")[0].strip().lower()
            keyword = _keyword(line)[0] if line.startswith("[") else ""
            if keyword in ("begin information", "end information"):
                information_row = row if keyword.startswith("begin") else 0
            elif line and not information_row:
                yield row, re.sub(r"(?<=\d),(?=\d)", ".", line) if "," in line else line
        if information_row:
            raise self._error(information_row, "[Begin Information] has no [End Information]")

    def _read_header(self) -> int:
        """Returns the place of the first line of data."""
        keyword = ""
        for at, (row, line) in enumerate(self._lines):
            if line.startswith("#"):
                self._read_options(row, line)
            elif line.startswith("["):
                keyword, value = _keyword(line)
                if keyword == "network data":
                    return at + 1
                if keyword not in _KEYWORDS or not re.fullmatch(_KEYWORDS[keyword], value):
                    raise self._error(row, f"{line!r:.60} is not read: save single-ended S-parameters, as version 1")
                if self._keywords.setdefault(keyword, value) != value:
                    raise self._error(row, f"[{keyword}] is repeated with another value")
                if keyword == "reference":
                    self._resistances = self._numbers(row, value)
            elif keyword == "reference" and len(self._resistances) < int(self._keywords.get("number of ports", 0)):
                self._resistances += self._numbers(row, line)
            else:
                return at
        return len(self._lines)

    def _read_options(self, row: int, line: str) -> None:
        options: dict[str, str] = {}
        resistances: list[float] = []
        # Some programs write the resistance as a complex number.
        line = re.sub(r"\(?(\d[\d.]{0,20})[-+]0\.?0*j\)?", r"\1", line)
        for word in re.sub(r"\br(?=\d)", "r ", line[1:]).split():
            kind = next((kind for kind, words in _OPTIONS.items() if word in words), None)
            if word[0].isdigit():
                resistances += self._numbers(row, word)
            elif word != "r" and (kind is None or options.setdefault(kind, word) != word):
                raise self._error(row, f"{word!r:.30} does not fit an option line, such as '# MHz S DB R 50'")
        options = {kind: words[0] for kind, words in _OPTIONS.items()} | options
        if self.options and options != self.options:
            raise self._second_header(row)
        self.options = options
        self._resistances = self._resistances or resistances

    def points(self) -> tuple[list[int], Any]:
        """The row in which each frequency begins, and a table of their numbers."""
        size = 1 + (self.ports * (self.ports + 1) if self._half else 2 * self.ports**2)
        rows: list[int] = []
        numbers, header_row, in_data = array("d"), 0, True
        for at, (row, line) in enumerate(self._lines[self._first_data :], self._first_data):
            if line.startswith("["):
                if _keyword(line)[0] not in ("noise data", "end"):
                    raise self._second_header(row)
                in_data = False
            elif line.startswith("#"):
                self._read_options(row, line)
                header_row = row
            elif not in_data and len(line.split()) != _NOISE_NUMBERS:
                raise self._error(row, f"{line!r:.60} stands after the end of the network data")
            elif in_data:
                new, held = self._numbers(row, line), len(numbers) % size
                if not held and rows and new[0] <= numbers[-size]:
                    if header_row:
                        raise self._second_header(header_row)
                    # In version 1, only this step back marks the start of the noise data.
                    rest = range(at, len(self._lines))
                    if self.ports == 2 and all(len(self._lines[each][1].split()) == _NOISE_NUMBERS for each in rest):
                        break
                rows += [] if held else [row]
                if held + len(new) > size:
                    raise self._error(rows[-1], f"each frequency needs {size} numbers")
                if len(rows) > limits.TOUCHSTONE_POINTS:
                    raise self._error(row, f"a sweep may have at most {limits.TOUCHSTONE_POINTS:,} frequencies")
                numbers.extend(new)
                header_row = 0
        if not rows:
            raise InputError(f"{self._path}: there are no frequencies")
        if len(numbers) % size:
            raise self._error(rows[-1], f"each frequency needs {size} numbers")
        if (stated := int(self._keywords.get("number of frequencies", len(rows)))) != len(rows):
            raise InputError(f"{self._path} states {stated} frequencies, and holds {len(rows)}")
        return rows, np.frombuffer(numbers).reshape(-1, size)

    def scattering(self, pairs: Any) -> Any:
        """The matrix of S-parameters at each frequency."""
        first, second, form = pairs[:, ::2], pairs[:, 1::2], self.options["format"]
        if form == "ri":
            values = first + 1j * second
        else:
            values = (10 ** (first / 20) if form == "db" else first) * np.exp(1j * np.radians(second))
        if self._half:
            rows, columns = (np.triu_indices if self._keywords["matrix format"] == "upper" else np.tril_indices)(
                self.ports
            )
            matrices = np.empty((len(values), self.ports, self.ports), complex)
            matrices[:, rows, columns] = matrices[:, columns, rows] = values
        else:
            matrices = values.reshape(-1, self.ports, self.ports)
            if self.ports == 2 and self._keywords.get("two port data order") != "12_21":
                matrices = matrices.transpose(0, 2, 1)
        return matrices if self.options["parameter"] == "s" else self._converted(matrices)

    def _converted(self, matrices: Any) -> Any:
        """The S-parameters from Z, Y, H or G, each of whose rows gives a port's voltage (1) or its current (-1)."""
        kind = self.options["parameter"]
        signs = np.array({"z": [1] * self.ports, "y": [-1] * self.ports, "h": [1, -1], "g": [-1, 1]}[kind])
        resistances = np.array(self._resistances or [50.0])
        if len(signs) != self.ports or len(resistances) not in (1, self.ports) or not (resistances > 0).all():
            raise InputError(f"{self._path}: its {kind.upper()}-parameters do not fit its ports or their resistances")
        # Version 1 holds normalised values, and version 2 holds ohms and siemens.
        if self._is_version_2:
            scale = np.sqrt(resistances) ** signs
            matrices = matrices / np.outer(scale, scale)
        unit = np.eye(self.ports)
        try:
            return signs[:, None] * np.linalg.solve(matrices + unit, matrices - unit)
        except np.linalg.LinAlgError:
            raise InputError(f"{self._path}: its {kind.upper()}-parameters have no S-parameters") from None

    def _numbers(self, row: int, text: str) -> list[float]:
        try:
            if "_" not in text:
                return list(map(float, text.split()))
        except ValueError:
            pass
        raise self._error(row, f"{text!r:.60} is not a line of numbers")

    def _second_header(self, row: int) -> InputError:
        return self._error(row, "a second header begins another sweep: save each in a file of its own")

    def _error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self._path}, row {row}: {cause}")


def _keyword(line: str) -> tuple[str, str]:
    """A keyword's name, and what follows it."""
    name, _, value = line[1:].partition("]")
    return " ".join(re.split(r"[-_\s]+", name.strip())), value.strip()

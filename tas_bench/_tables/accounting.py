"""The rule that every column is accounted for, which the readers of logs, losses and device tables share.

A column is used, or is known to be harmless, or its cells show that it cannot change the result. Otherwise the file is
refused, with the option that settles it. The whole of each column is looked at, and not only its first rows.

- A column whose heading or unit names another quantity, such as a temperature or the RSRP, is ignored. So is a counter,
  a band or a mode, unless its numbers have fractions as readings do.
- A second column that is called a power or a loss needs your choice, with `--power-column` or `--loss-column`. So does
  a column with an unknown heading, if its numbers could be such a power or loss. For a power, that is a column whose
  largest value lies between 30 dB under the highest reading and 33 dBm. Whole numbers must lie closer to the readings.
  Numbers in another unit count if they lie within 6 dB of the readings, and rise and fall as far.
- A log is refused if a few values take turns in a column, such as `PCC` and `SCC`. Such rows add, and must not be
  averaged. A loss table whose rows name several paths needs your choice, with `--loss-section`. So does one in which
  the rows of one label, such as a band, lie over 1 dB off the curve of another.
- A reading is a gap if another column says `Over range`, `Clipped` or the like, or is headed `Overload` and is set.
- A file is refused if other flags change in it, such as a status, or 0 and 1 under an unknown heading.

Every ignored column is listed: by `evaluate`, by `plan` for a device table, and by `check` for the loss files of a
bench. If you know that a column is harmless, name it with `--ignore-column` for a log,
`--loss-ignore-column` for a loss table, or `ignore_columns` in a bench file or device file.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tas_bench._base.errors import InputError
from tas_bench._base.wording import shortened
from tas_bench._model.arrays import Floats
from tas_bench._tables import vocabulary
from tas_bench._tables.cells import quantity, tidy
from tas_bench._tables.columns import unit_shown
from tas_bench._tables.layout import Layout
from tas_bench._tables.source import Source
from tas_bench._tables.vocabulary import Role, role_of

Flags = NDArray[np.bool_]
_MOST_VALUES = 20
# Rows take turns if this many in a row repeat a pattern.
_TURNS, _LONGEST_PATTERN, _LONGEST_NUMERIC_PATTERN = 40, 12, 4
# They also do if over this share of them change: under a heading such as 'Sensor', or between any two values.
_SERIES_CHANGES, _PAIR_CHANGES = 1 / 3, 3 / 4
_HIGHEST_CODE = 8


@dataclass(frozen=True)
class Cells:
    """A stretch of one column: its numbers, or else for each row the place of its text in `words`."""

    keys: NDArray[np.float64] | NDArray[np.intp]
    words: Sequence[str] | None = None

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Cells":
        try:
            return cls(np.array(texts, np.float64))
        except ValueError:
            places: dict[str, int] = {}
            return cls(np.array([places.setdefault(text, len(places)) for text in texts], np.intp), list(places))

    def numbers(self) -> Floats:
        """Those of the cells that hold one."""
        numbers = self.keys
        if self.words is not None:
            numbers = np.array([(quantity(word) or (math.nan,))[0] for word in self.words])[self.keys.astype(np.intp)]
        return np.asarray(numbers[np.abs(numbers) < 1e30], np.float64)

    def as_words(self) -> "Cells | None":
        """The cells as words, or None for a column of many different numbers."""
        if self.words is not None:
            return self
        numbers, places = np.unique(self.keys, return_inverse=True)
        return Cells(places, [f"{number:.12g}" for number in numbers]) if len(numbers) <= _MOST_VALUES else None


@dataclass
class Extent:
    """What all the numbers of a column have in common."""

    lowest: float = math.inf
    highest: float = -math.inf
    whole: bool = True
    counting: bool = True

    def add(self, numbers: Floats) -> "Extent":
        if len(numbers):
            self.lowest = float(np.fmin.reduce(numbers, initial=self.lowest))
            self.highest = float(np.fmax.reduce(numbers, initial=self.highest))
            self.whole = self.whole and not (np.abs(numbers - np.rint(numbers)) > 1e-9).any()
            self.counting = self.counting and self.whole and bool((np.diff(numbers) == 1).all())
        return self

    @property
    def may_be_measured(self) -> bool:
        """Whether there are numbers, other than zeros or a counter."""
        is_counter = self.counting and self.highest > self.lowest + 1
        return self.lowest <= self.highest and not is_counter and (self.lowest, self.highest) != (0, 0)


@dataclass(frozen=True)
class Purpose:
    """What a file is read for, and how its user settles a doubt."""

    quantity: str
    choose: str
    """The advice on choosing the column of that quantity."""
    ignore: str
    """The option that ignores a column."""
    could_be: Callable[[Extent, Role, Extent], bool] | None
    """Takes another column's numbers and role, and the readings. None if the user has named the readings' columns."""


def _role_shown(layout: Layout, index: int) -> Role:
    """The role that the heading gives a column, unless its first cells tell otherwise."""
    title, role = layout.headings[index], role_of(layout.headings[index])
    if index in layout.in_other_units:
        return Role.UNRELATED
    if index not in layout.numeric:
        return Role.UNRELATED if role is Role.COUNTER else role
    if ":" in layout.sample[0].cell(index) or (not title.unit and unit_shown(layout, index) not in (None, "dB")):
        return Role.UNRELATED
    if role in (Role.COUNTER, Role.SETTING, Role.TUNING) and title.unit in (None, "dB"):
        numbers = Extent().add(Cells.of([row.cell(index) for row in layout.sample]).numbers())
        # A band may be given in GHz, and a frequency in MHz.
        if not numbers.whole and not 0 < numbers.lowest <= numbers.highest <= _HIGHEST_CODE and numbers.highest < 400:
            return Role.UNKNOWN
    return Role.UNRELATED if role is Role.COUNTER else role


class _Watched:
    """One column whose heading does not settle what it is."""

    def __init__(self, label: str, role: Role, only_zeros: bool) -> None:
        self.label, self.role, self.only_zeros = label, role, only_zeros
        self.extent = Extent()
        self.values: dict[str, int] | None = {}
        """Each with its first row, other than those that mark a bad reading. None if there are many."""

    def marks_bad(self, word: str) -> bool:
        if self.role is Role.BAD_IF_SET:
            return not (vocabulary.CLEAR_VALUE.fullmatch(word) or vocabulary.GOOD_VALUE.fullmatch(word))
        if self.role is Role.BAD_IF_CLEAR and word and vocabulary.CLEAR_VALUE.fullmatch(word):
            return True
        plainly_bad = self.role is not Role.UNRELATED and vocabulary.BAD_VALUE.fullmatch(word)
        return bool(plainly_bad or vocabulary.OUT_OF_RANGE.search(word))

    @property
    def may_be_measured(self) -> bool:
        """Whether it may hold readings, which the small whole numbers of ports and flags are not."""
        is_small = self.extent.whole and 0 <= self.extent.highest <= _HIGHEST_CODE
        return self.extent.may_be_measured and (self.role in (Role.UNKNOWN, Role.POWER) or not is_small)

    def names_series(self, words: Sequence[str]) -> bool:
        return self.role in (Role.SERIES, Role.TUNING) or sum(map(_is_series_name, words)) > 1

    def holds_flags(self) -> bool:
        """Whether its values change, and some of them may mean that a reading is bad."""
        if self.values is None:
            return self.role in (Role.FLAG, Role.BAD_IF_SET, Role.BAD_IF_CLEAR) and self.extent.whole
        good = [word for word in self.values if vocabulary.GOOD_VALUE.fullmatch(word)]
        clear = [word for word in self.values if vocabulary.CLEAR_VALUE.fullmatch(word)]
        if len(self.values) < 2 or len(good) + len(clear) == len(self.values):
            return False
        if self.role in (Role.UNKNOWN, Role.POWER):
            return bool(good or (clear and len(self.values) == 2))
        if self.role is Role.SETTING:
            return any(word.lower() not in ("none", "normal") for word in good)
        return self.role in (Role.FLAG, Role.BAD_IF_CLEAR) or (bool(good) and self.role in (Role.SERIES, Role.NOTE))


class OtherColumns:
    """The columns that are not used, followed through one reading of a file."""

    def __init__(self, source: Source, used: Collection[int], ignored: Collection[int], purpose: Purpose) -> None:
        layout = source.layout
        self._where, self._purpose, self._layout = source.where, purpose, layout
        self._unused = [index for index in range(len(layout.headings)) if index not in used]
        self._watched: dict[int, _Watched] = {}
        for index in (index for index in self._unused if index not in ignored):
            role = _role_shown(layout, index)
            if not (index in layout.numeric and role is Role.UNRELATED):
                self._watched[index] = _Watched(layout.label(index), role, index in layout.zeros)
        self._readings = Extent()
        self.flagged: dict[str, int] = {}
        """By the label of a column, how many readings it marks as bad."""

    @cached_property
    def indices(self) -> list[int]:
        """The indices of the columns whose cells must be given to `bad_rows`."""
        return list(self._watched)

    @property
    def doubtful(self) -> list[int]:
        """The indices of the headed columns whose cells decide whether they are harmless."""
        harmless = (Role.UNRELATED, Role.SETTING, Role.NOTE)
        return [
            at for at, each in self._watched.items() if self._layout.headings[at].text and each.role not in harmless
        ]

    @property
    def ignored(self) -> list[str]:
        """The labels of the unused columns that have a heading or a value."""
        layout = self._layout
        shown = (at for at in self._unused if layout.headings[at].text or any(row.cell(at) for row in layout.sample))
        return [label for label in map(layout.label, shown) if label not in self.flagged]

    def bad_rows(self, rows: NDArray[np.int64], cells: Mapping[int, Cells], readings: Floats) -> Flags | None:
        """The readings that are marked as bad in the next stretch of the file, or None if none is."""
        marked = None
        if self._watched and self._purpose.could_be:
            self._readings.add(readings)
        for index, column in self._watched.items():
            if column.only_zeros and cells[index].numbers().any():
                raise InputError(f"{self._where}: column {column.label} has no heading, and holds more than zeros")
            if column.role not in (Role.UNRELATED, Role.SETTING, Role.TUNING):
                column.extent.add(cells[index].numbers())
            is_measured = column.values is None and cells[index].words is None
            named = None if is_measured else cells[index].as_words()
            if named is None or named.words is None:
                column.values = None
            elif (bad := self._note_words(column, rows, named.keys.astype(np.intp), named.words)).any():
                self.flagged[column.label] = self.flagged.get(column.label, 0) + int(bad.sum())
                marked = bad if marked is None else marked | bad
        return marked

    def _note_words(
        self, column: _Watched, rows: NDArray[np.int64], places: NDArray[np.intp], words: Sequence[str]
    ) -> Flags:
        words = [word.rstrip(".!") or word for word in map(tidy, words)]
        bad = np.array([column.marks_bad(word) for word in words])
        if column.values is not None:
            if len(column.values.keys() | set(words)) > _MOST_VALUES:
                column.values = None
            else:
                for place in np.flatnonzero(~bad).tolist():
                    if words[place] not in column.values:
                        column.values[words[place]] = int(rows[(places == place).argmax()])
        return np.asarray(bad[places])

    def refuse_turns(self, rows: NDArray[np.int64], cells: Mapping[int, Cells]) -> None:
        """Refuse rows of several sensors or carriers, which would be averaged where they must add."""
        for index, column in self._watched.items():
            words, keys = list(column.values or ()), cells[index].keys
            is_series = column.names_series(words)
            # Another quantity may flicker between two numbers, but names that take turns count under any heading.
            if len(words) < 2 or (column.role is Role.UNRELATED and not is_series and any(map(quantity, words))):
                continue
            longest = _LONGEST_PATTERN if is_series or cells[index].words else _LONGEST_NUMERIC_PATTERN
            is_pair = len(words) == 2 and column.role is not Role.UNRELATED
            share = _SERIES_CHANGES if is_series else _PAIR_CHANGES if is_pair else 1
            if (at := _start_of_turns(keys, longest, share)) is not None:
                raise InputError(
                    f"{self._where}: by column {column.label}, the rows take turns between "
                    f"{shortened(list(map(repr, words)))}, from row {rows[at]}. If they were sent together, give each "
                    f"a column of its own, and {self._purpose.choose}. If they are one signal, give "
                    f"{self._purpose.ignore}"
                )

    def groups(self, cells: Mapping[int, Cells]) -> dict[int, list[str]]:
        """In a whole table over frequency: the columns that may say which path each row is for, with their values."""
        found = {}
        for index, column in self._watched.items():
            words = [word for word in column.values or () if word]
            if len(words) < 2 or column.holds_flags() or all(map(vocabulary.CHANNEL_VALUE.fullmatch, words)):
                continue
            counts = np.unique(cells[index].keys, return_counts=True)[1]
            numbers = Extent().add(cells[index].numbers())
            # Large numbers that never repeat are those of radio channels.
            if cells[index].words is None and (not numbers.whole or (numbers.highest > 20 and counts.max() == 1)):
                continue
            repeats = counts.max() > 1 or (len(counts) == 2 and cells[index].words is not None)
            is_sorted_by = counts.min() > 1 and "" not in (column.values or ())
            divides = {
                Role.SERIES: True,
                Role.UNKNOWN: repeats,
                Role.POWER: repeats,
                Role.NOTE: is_sorted_by,
                Role.SETTING: is_sorted_by,
                Role.UNRELATED: is_sorted_by,
            }
            if divides.get(column.role) or (column.role is not Role.TUNING and column.names_series(words) and repeats):
                found[index] = words
        return found

    def finish(self, readings: Sequence[str]) -> None:
        """Refuses what only the whole file shows. Takes the labels of the columns that were read."""
        purpose = self._purpose
        rivals = [
            column.label
            for column in self._watched.values()
            if purpose.could_be
            and column.may_be_measured
            and purpose.could_be(column.extent, column.role, self._readings)
        ]
        if rivals:
            raise InputError(
                f"{self._where}: by their numbers, any of {shortened([*readings, *rivals])} may be the "
                f"{purpose.quantity}: {purpose.choose}; {self._layout.list_columns()}"
            )
        for column in self._watched.values():
            if column.holds_flags():
                values = [f"{word!r:.30} in row {row}" for word, row in (column.values or {}).items()]
                raise InputError(
                    f"{self._where}: column {column.label} may mark bad readings, with "
                    f"{shortened(values) or 'many values'}. Empty the readings that are bad, and give {purpose.ignore}"
                )


def _is_series_name(word: str) -> bool:
    return bool(vocabulary.SERIES_VALUE.fullmatch(word))


def _start_of_turns(keys: NDArray[np.float64] | NDArray[np.intp], longest: int, share: float) -> int | None:
    """Where the keys begin to repeat a pattern of up to `longest` rows, or to change in over a `share` of the rows."""
    length = min(_TURNS, len(keys) - longest)
    changed = keys[1:] != keys[:-1]
    if length < 10 or not changed.any():
        return None

    def in_stretches(flags: Flags) -> NDArray[np.intp]:
        sums = np.concatenate([[0], flags.cumsum()])
        return np.asarray(sums[length:] - sums[:-length])

    changes = in_stretches(changed)
    found = changes > share * length
    for period in range(2, longest + 1) if changes.max() > 3 else ():
        repeats = in_stretches(keys[period:] == keys[:-period]) == length
        found[: len(repeats)] |= repeats & (changes[: len(repeats)] > 3)
    return int(found.argmax()) if found.any() else None

"""Finds the MIMO rows of a table: those whose antenna, such as `Ant 1+3`, is several antennas at once."""

import re
from collections.abc import Mapping, Sequence

from tas_bench._model.configuration import Configuration, MimoPower

_BETWEEN = re.compile(r"\s*[+&,]\s*|\s+and\s+", re.IGNORECASE)
_DECORATION = re.compile(r"\bmimo\b|[()]", re.IGNORECASE)
_NUMBERED = re.compile(r"(\D*?)\d+")


def with_chains(rows: Sequence[Configuration], mimo_power: MimoPower) -> list[Configuration]:
    """The rows, with `chains` set in those that send on several antennas."""
    antennas = dict.fromkeys(row.antenna for row in rows)
    singles = {_key(antenna): antenna for antenna in antennas if not _BETWEEN.search(antenna)}
    parts = {antenna: _parts(antenna, singles) for antenna in antennas}

    def is_mimo(row: Configuration) -> bool:
        """Whether the row has several chains. A cellular antenna may just have a name such as `Main+tuner`."""
        known = [part in singles.values() for part in parts[row.antenna]]
        numbered = all(_NUMBERED.fullmatch(part) for part in parts[row.antenna])
        return len(known) > 1 and (all(known) or (any(known) and numbered) or row.radio != "cellular")

    return [
        row.model_copy(update={"chains": parts[row.antenna], "mimo_power": mimo_power}) if is_mimo(row) else row
        for row in rows
    ]


def _parts(antenna: str, singles: Mapping[str, str]) -> tuple[str, ...]:
    """Each spelt as the table's other rows spell it. A bare number takes the word before the first."""
    typed = [part.strip() for part in _BETWEEN.split(_DECORATION.sub(" ", antenna).strip())]
    if not all(typed):
        return (antenna,)
    first = _NUMBERED.fullmatch(typed[0])
    words = {found[1] for name in singles.values() if (found := _NUMBERED.fullmatch(name))}
    word = (first[1] if first else "") or (words.pop() if len(words) == 1 else "")
    names = (word + part if part.isdecimal() else part for part in typed)
    return tuple(dict.fromkeys(singles.get(_key(name), name) for name in names))


def _key(antenna: str) -> str:
    return re.sub(r"[\s._#-]", "", antenna).casefold()

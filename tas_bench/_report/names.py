"""Names of configurations as a person would write them, such as 'LTE 41, Ant 2, body-worn'."""

import re
from collections import Counter
from collections.abc import Iterable

from tas_bench._model.device import Configuration

_UNITS = {"mhz": "{} MHz", "bw": "{} MHz wide", "rb": "{} RB", "mm": "{} mm", "tx": "{} slots"}
_TECHNOLOGIES = {"WIFI": "Wi-Fi {} GHz", "BT": "Bluetooth"}


class Names:
    """Only names that were made from the table's columns are replaced. One that the lab chose stays."""

    def __init__(self, rows: Iterable[Configuration]) -> None:
        readable = {row.name: name for row in rows if (name := _readable(row))}
        counts = Counter(readable.values())
        self._readable = {made: name for made, name in readable.items() if counts[name] == 1}
        longest_first = sorted(self._readable, key=len, reverse=True)
        # Within a test's id, a name stands between underscores, and stays.
        self._pattern = re.compile(rf"(?<![\w-])(?:{'|'.join(map(re.escape, longest_first)) or '(?!)'})(?![\w-])")

    def within(self, text: str) -> str:
        return self._pattern.sub(lambda found: self._readable[found[0]], text) if "-" in text else text


def _readable(row: Configuration) -> str | None:
    place = f"-{row.antenna}-{row.state}".lower().replace(" ", "-")
    radio, found, rest = row.name.partition(place)
    if not found or radio not in (f"{row.technology}{row.band}".lower(), row.band.lower(), row.technology.lower()):
        return None
    if rest and not rest.startswith("-"):
        return None
    technology = _TECHNOLOGIES.get(row.technology, f"{row.technology} {{}}").format(row.band)
    particulars = [_particular(word) for word in rest.split("-") if word]
    return ", ".join([technology, row.antenna, row.state, *particulars])


def _particular(word: str) -> str:
    if (figure := re.fullmatch(r"([\d.]+)([a-z]+)", word)) and figure[2] in _UNITS:
        return _UNITS[figure[2]].format(figure[1])
    return word.upper() if re.fullmatch(r"pc[\d.]+|\d*(?:qam|[bq]?psk)", word) else word

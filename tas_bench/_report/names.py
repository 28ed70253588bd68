"""Names of configurations as a person would write them, such as 'LTE 41, Ant 2, body-worn'."""

import re
from collections import Counter
from collections.abc import Iterable

from tas_bench._model.configuration import Configuration

_UNITS = {"mhz": "{} MHz", "bw": "{} MHz wide", "rb": "{} RB", "mm": "{} mm", "tx": "{} slots"}
_MODULATIONS = ("QAM", "PSK")
_TECHNOLOGIES = {"WIFI": "Wi-Fi {} GHz", "BT": "Bluetooth"}


class Names:
    """Only names that were made from the table's columns are replaced. One that the lab chose stays."""

    def __init__(self, rows: Iterable[Configuration]) -> None:
        parts = {row.name: found for row in rows if (found := _parts(row))}
        shared: dict[str, set[str]] = {}
        for start, particulars in parts.values():
            shared[start] = shared.get(start, set(particulars)) & set(particulars)
        # Of what follows the state, only the modulation stays, and what tells the row from those like it.
        readable = {
            name: ", ".join(
                [start, *(each for each in particulars if each not in shared[start] or each.endswith(_MODULATIONS))]
            )
            for name, (start, particulars) in parts.items()
        }
        counts = Counter(readable.values())
        self._readable = {made: name for made, name in readable.items() if counts[name] == 1}
        longest_first = sorted(self._readable, key=len, reverse=True)
        # Within a test's id, a name stands between underscores, and stays.
        name = rf"(?<![\w-])(?:{'|'.join(map(re.escape, longest_first)) or '(?!)'})(?![\w-])"
        self._pattern = re.compile(rf"({name})(,(?= {name}))?")

    def within(self, text: str) -> str:
        """A list of names gets semicolons, since each has commas of its own."""
        if "-" not in text:
            return text
        return self._pattern.sub(lambda found: self._readable[found[1]] + (";" if found[2] else ""), text)


def _parts(row: Configuration) -> tuple[str, list[str]] | None:
    """The radio, antenna and state in words, and what else the name says. None for a name that the lab chose."""
    place = f"-{row.antenna}-{row.state}".lower().replace(" ", "-")
    radio, found, rest = row.name.partition(place)
    if not found or radio not in (f"{row.technology}{row.band}".lower(), row.band.lower(), row.technology.lower()):
        return None
    if rest and not rest.startswith("-"):
        return None
    technology = _TECHNOLOGIES.get(row.technology, f"{row.technology} {{}}").format(row.band)
    words = rest.removesuffix(f"-{row.position}".lower().replace(" ", "-"))
    particulars = [_particular(word) for word in words.split("-") if word]
    return f"{technology}, {row.antenna}, {row.state}", particulars + ([str(row.position)] if words != rest else [])


def _particular(word: str) -> str:
    if (figure := re.fullmatch(r"([\d.]+)([a-z]+)", word)) and figure[2] in _UNITS:
        return _UNITS[figure[2]].format(figure[1])
    return word.upper() if re.fullmatch(r"pc[\d.]+|\d*(?:qam|[bq]?psk)", word) else word

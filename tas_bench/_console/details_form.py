"""The form of a report's details. It is made from the details file's own model, so a new key needs no work here."""

import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from tas_bench._base.wording import capitalised
from tas_bench._model.summary import RunManifest
from tas_bench._report.details import ALL_10_G_ROWS, ALL_ROWS, Details

Schema = dict[str, Any]
Place = tuple[str | int, ...]
_TITLES = {
    "lab": "Laboratory",
    "identity": "Device",
    "tas": "TAS algorithm",
    "states": "Operating states",
    "sar_target_w_per_kg": "SAR target, W/kg",
    "waivers": "Justifications",
    "system_checks": "SAR system checks",
    "ambient": "Ambient conditions",
    "photos": "Photographs",
    "external": "Results from elsewhere",
}
_SPELLINGS = {word.lower(): word for word in ("ISED", "FCC", "ID", "HVIN", "FVIN", "PMN", "HMN", "SAR", "MHz", "dB")}
_UNITS = {"_w_per_kg": "W/kg", "_s_per_m": "S/m", "_mhz": "MHz", "_dbm": "dBm", "_db": "dB", "_percent": "%"}
_UNITS |= {"_c": "°C", "_s": "s"}
# The tests were planned and judged by these, so they belong in the device file.
_SETTLED = (("tas", "radios"), ("tas", "mimo_power"), ("tas", "longest_pause_s"))
_PICTURES = (("lab", "logo"), ("photos", "file"))


@dataclass
class Field:
    place: Place
    label: str
    help: str
    kind: str
    """`text`, `number`, `date`, `choice`, `picture` or `file`."""
    choices: list[str]
    value: str
    from_run: str
    """What the run holds already, which stands if the field is left empty."""
    is_missing: bool

    @property
    def name(self) -> str:
        """Only letters and digits stay as they are, since a browser and a server may escape the rest differently."""
        return ".".join(re.sub(r"[^A-Za-z0-9_]", lambda sign: f"-{ord(sign[0]):x}-", str(key)) for key in self.place)

    def parse(self, text: str) -> object:
        """What cannot be converted stays text, for the model to refuse by name."""
        with suppress(ValueError):
            if self.kind == "number":
                return int(text) if text.isdecimal() else float(text.replace(",", "."))
            if self.kind == "date":
                return date.fromisoformat(text)
        return text.replace("\r\n", "\n")


@dataclass
class Group:
    label: str
    fields: list[Field] = field(default_factory=list)
    groups: list["Group"] = field(default_factory=list)
    is_missing: bool = False

    def all_fields(self) -> Iterator[Field]:
        yield from self.fields
        for group in self.groups:
            yield from group.all_fields()

    @property
    def missing_count(self) -> int:
        own = sum(each.is_missing for each in self.fields)
        return own + (sum(group.missing_count for group in self.groups) or self.is_missing)


class DetailsForm:
    """The form for the details file. `missing` is from `report --json`. Each list ends with one empty entry."""

    def __init__(self, manifest: RunManifest, values: dict[str, Any], missing: Mapping[str, list[str]]) -> None:
        self._schema, self._values = Details.model_json_schema(), values
        rows = manifest.device.configurations
        self._keys: dict[Place, list[str]] = {
            ("states",): [row.state for row in rows],
            ("instruments",): list(manifest.bench.instruments),
            ("sar_target_w_per_kg",): [ALL_ROWS, *(ALL_10_G_ROWS for row in rows if row.sar_mass_g == 10)],
            ("waivers", "radios"): [row.radio for row in manifest.plan.not_covered],
        }
        self._from_run = manifest.device.model_dump(mode="json", include={"identity", "tas", "states"})
        self._from_run |= manifest.bench.model_dump(mode="json", include={"lab", "instruments"})
        self._missing = {(*_place_of(table), key) for table, keys in missing.items() for key in keys}
        self.sections = self._group("", self._schema, ()).groups

    def fields(self) -> Iterator[Field]:
        for section in self.sections:
            yield from section.all_fields()

    def filled(self, text_of: Callable[[Field], str]) -> dict[str, Any]:
        """The values with the form's text put in. What the form has no field for is kept."""
        values = _as_dicts(self._values)
        for each in self.fields():
            table = values
            for key in each.place[:-1]:
                table = table.setdefault(key, {})
            if (text := text_of(each).strip()) != each.value:
                table[each.place[-1]] = each.parse(text) if text else None
        return dict(_tidied(values))

    def _group(self, label: str, schema: Schema, place: Place) -> Group:
        group = Group(label, is_missing=place in self._missing)
        for key, name, part in self._parts(schema, place):
            if (*place, key) in _SETTLED:
                continue
            first, *others = (self._resolved(each) for each in part.get("anyOf", [part]) if each.get("type") != "null")
            if first.get("type") in ("object", "array"):
                if (inner := self._group(name, first, (*place, key))).fields or inner.groups:
                    group.groups.append(inner)
            elif first.get("type") != "boolean":
                group.fields.append(self._field(name, part, [first, *others], (*place, key)))
        return group

    def _parts(self, schema: Schema, place: Place) -> list[tuple[str | int, str, Schema]]:
        """The key, label and schema of each thing in a table or a list."""
        present = _at(self._values, place) or ()
        if "properties" in schema:
            titles = {} if place else _TITLES
            return [(key, titles.get(key) or _label(key), part) for key, part in schema["properties"].items()]
        if "items" in schema:
            return [(index, f"Entry {index + 1}", schema["items"]) for index in range(len(present) + 1)]
        if place in self._keys:
            return [(key, key, schema["additionalProperties"]) for key in dict.fromkeys([*self._keys[place], *present])]
        return []

    def _resolved(self, schema: Schema) -> Schema:
        return dict(self._schema["$defs"][schema["$ref"].rpartition("/")[2]]) if "$ref" in schema else schema

    def _field(self, label: str, schema: Schema, forms: list[Schema], place: Place) -> Field:
        named = tuple(key for key in place if isinstance(key, str))
        if named in _PICTURES or named[-1] in ("file", "log"):
            kind = "picture" if named in _PICTURES else "file"
        elif any(form.get("format") == "date" for form in forms):
            kind = "date"
        else:
            kind = (
                "choice"
                if "enum" in forms[0]
                else "number"
                if forms[0].get("type") in ("number", "integer")
                else "text"
            )
        value, from_run = (_at(source, place) for source in (self._values, self._from_run))
        text, from_run_text = ("" if each is None else str(each) for each in (value, from_run))
        is_missing = named in self._missing and not text and (place == named or place[1] == 0)
        choices = list(map(str, forms[0].get("enum", ())))
        return Field(place, label, schema.get("description", ""), kind, choices, text, from_run_text, is_missing)


def _label(key: str) -> str:
    suffix = next((suffix for suffix in _UNITS if key.endswith(suffix)), "")
    words = " ".join(_SPELLINGS.get(word, word) for word in key.removesuffix(suffix).split("_"))
    return capitalised(words) + (f", {_UNITS[suffix]}" if suffix else "")


def _place_of(heading: str) -> Iterator[str]:
    """The keys of a TOML heading such as `[states."Head DSI 2"]`."""
    table: Any = tomllib.loads(heading)
    while isinstance(table, dict) and table:
        [(key, table)] = table.items()
        yield key


def _at(values: Any, place: Place) -> Any:
    try:
        for key in place:
            values = values[key]
    except (LookupError, TypeError):
        return None
    return values


def _as_dicts(value: Any) -> Any:
    """A copy in which each list is a dict by position, so that an entry can be added like any key."""
    if isinstance(value, list):
        value = dict(enumerate(value))
    return {key: _as_dicts(part) for key, part in value.items()} if isinstance(value, dict) else value


def _tidied(value: Any) -> Any:
    """Lists again, and without all that is empty."""
    if not isinstance(value, dict):
        return value
    kept = {key: tidy for key, part in value.items() if (tidy := _tidied(part)) not in (None, {}, [])}
    return list(kept.values()) if any(isinstance(key, int) for key in kept) else kept

"""All that a result can rest on, and how two of its values are compared."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from pydantic import BaseModel

from tas_bench._model.base import is_blank
from tas_bench._model.bench import Bench
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device
from tas_bench._model.rework import Change, ChangeKind
from tas_bench._model.rulebook import Rulebook
from tas_bench._model.summary import RunManifest

Kinds = Mapping[str, ChangeKind | None]
"""By field. None for one that no result rests on."""
NOT_GIVEN = "not given"
_LONGEST_VALUE = 60


@dataclass(frozen=True)
class Conditions:
    """All that a result can rest on, at one time."""

    device: Device
    rulebook: Rulebook
    bench: Bench | None
    """None if benches are not to be compared."""
    digests: Mapping[str, str] = field(default_factory=dict)
    """Of the scenarios' and the drivers' files, by absolute path."""
    scripts: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """As `RunManifest.scenario_digests`."""

    @classmethod
    def of(cls, manifest: RunManifest) -> Self:
        scripts, files = manifest.scenario_digests, manifest.scenario_files
        if not scripts and len(files) == 1:  # Formats 1 and 2 do not say which file gave which scenario.
            kinds = (test.kind for test in manifest.plan.tests if test.kind not in manifest.rulebook)
            scripts = dict.fromkeys(kinds, (manifest.input_digests[files[0]],))
        return cls(manifest.device, manifest.rulebook, manifest.bench, manifest.input_digests, scripts)

    def row(self, name: str) -> Configuration | None:
        return next((row for row in self.device.configurations if row.name == name), None)


def field_changes(where: str, old: BaseModel, new: BaseModel, kinds: Kinds) -> Iterator[Change]:
    """A field that `kinds` does not name is part of the set-up, so a new field never keeps a result by oversight."""
    for name in type(new).model_fields:
        if kind := kinds.get(name, "set-up"):
            yield from differs(kind, f"{name} {where}", getattr(old, name), getattr(new, name))


def version_change(kind: ChangeKind, what: str, old: Any, new: Any) -> Iterator[Change]:
    """A value that was not given may have been the same, so giving it cannot mend a fault."""
    if is_blank(old) or is_blank(new):
        kind = kind if kind == "firmware" else "set-up"
    old, new = (None if is_blank(each) else each.strip() if isinstance(each, str) else each for each in (old, new))
    is_respelt = _text(old).casefold() == _text(new).casefold()
    return differs("set-up" if is_respelt else kind, what, old, new)


def mends(change: Change) -> bool:
    """Whether this change makes the device another one than that which failed."""
    return change.kind in ("device", "firmware") and NOT_GIVEN not in (change.old, change.new)


def differs(kind: ChangeKind, what: str, old: Any, new: Any) -> Iterator[Change]:
    numbers = isinstance(old, float | int) and isinstance(new, float | int)
    if not (math.isclose(old, new, rel_tol=1e-9, abs_tol=1e-9) if numbers else _plain(old) == _plain(new)):
        yield Change(kind=kind, what=what, old=_shown(old), new=_shown(new))


def _plain(value: Any) -> Any:
    """The value as JSON gives it back."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else value


def _text(value: object) -> str:
    if isinstance(value, BaseModel):
        return " ".join(f"{key}={_text(each)}" for key, each in value.model_dump(exclude_defaults=True).items())
    if isinstance(value, tuple) and value and isinstance(value[0], BaseModel):
        return ", ".join(map(_text, value))
    return NOT_GIVEN if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _shown(value: object) -> str:
    text = _text(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 3]}..."

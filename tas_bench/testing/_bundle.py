"""Reads one instrument's part of a bundle from `check --bundle`. A bundle comes from elsewhere, so it is only data."""

import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tas_bench._base.errors import InputError
from tas_bench._link.call_log import DriverCall
from tas_bench._link.scpi import MASK
from tas_bench._model.bench import InstrumentEntry

_LARGEST_MEMBER_BYTES = 1 << 29
_STAND_IN_KEY = "5a" * 16


@dataclass(frozen=True)
class Bundled:
    traffic: list[bytes]
    settings: dict[str, Any]
    calls: list[DriverCall]


def read_bundle(path: Path, instrument: str) -> Bundled:
    try:
        with zipfile.ZipFile(path) as bundle:
            if any(member.file_size > _LARGEST_MEMBER_BYTES for member in bundle.infolist()):
                raise ValueError("it is too large")
            entries = json.loads(bundle.read("bench.json"))["instruments"]
            if instrument not in entries:
                raise InputError(f"{path} has no instrument {instrument!r}; it names {', '.join(entries)}")
            calls = map(DriverCall.model_validate_json, bundle.read("calls.jsonl").splitlines())
            return Bundled(
                bundle.read("traffic.jsonl").splitlines(keepends=True),
                _with_stand_in_keys(InstrumentEntry.model_validate(entries[instrument]).settings),
                [call for call in calls if call.instrument == instrument],
            )
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: not a bundle of `tas-bench check` ({str(error).splitlines()[0]})") from None


def _with_stand_in_keys(table: dict[str, Any]) -> dict[str, Any]:
    """The log matches any key, but a driver may refuse a mask as one."""
    return {
        name: _with_stand_in_keys(value) if isinstance(value, dict) else _STAND_IN_KEY if value == MASK else value
        for name, value in table.items()
    }

"""One file that holds all that is needed to study a check elsewhere."""

import contextlib
import json
import platform
import re
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from tas_bench._base.errors import InputError, StorageError
from tas_bench._bench.equipment import Equipment, announce_peaks
from tas_bench._link.call_log import CallLog
from tas_bench._link.scpi import MASK, ScpiDriver
from tas_bench._model.device import Device
from tas_bench._version import __version__

_MARK = b"Written by tas-bench check --bundle."
# A shorter key would be found in every word. Its own driver has masked it in the traffic.
_SHORTEST_SOUGHT = 8
_PACKAGES = ("numpy", "pydantic", "pyserial", "pyvisa", "pyvisa-py")


@contextlib.contextmanager
def bundling(path: Path, device: Device, equipment: Equipment, result: Mapping[str, Any]) -> Iterator[None]:
    """Writes the bundle however the check ends, with `result` as it then stands."""
    _refuse_to_overwrite(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix=f".{path.name}.", dir=path.parent, ignore_cleanup_errors=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write the bundle: {error.strerror}") from error
    with scratch as folder:
        equipment.traffic.write_to(traffic := Path(folder, "traffic.jsonl"))
        calls = CallLog(equipment.clock, equipment.traffic)
        for name, driver in equipment.drivers.items():
            if isinstance(driver, ScpiDriver):
                calls.watch(name, driver)
        announce_peaks(equipment, device)  # Again, since a replay needs it too.
        try:
            yield
        finally:
            equipment.close()
            tables = equipment.bench.model_dump(mode="json", exclude={"lab": True, "sources": True})
            tables["run"]["webhook_url"] = None
            keys = list(_take_keys(tables["instruments"]))
            documents = {
                "check.json": result,
                "bench.json": tables,
                "configurations.json": [row.model_dump(mode="json") for row in device.configurations],
                "identities.json": [equipment.record_of(name).model_dump(mode="json") for name in equipment.drivers],
                "versions.json": _versions(equipment),
            }
            texts = {name: json.dumps(document, indent=2) for name, document in documents.items()}
            texts["calls.jsonl"] = "".join(call.model_dump_json() + "\n" for call in calls.calls)
            try:
                texts["traffic.jsonl"] = traffic.read_text(encoding="utf-8")
                _pack(Path(folder, "bundle"), texts, keys).replace(path)
            except OSError as error:
                raise StorageError(f"{path}: cannot write the bundle: {error.strerror}") from error


def _refuse_to_overwrite(path: Path) -> None:
    if not path.exists():
        return
    with contextlib.suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as earlier:
        if earlier.comment == _MARK:
            return
    raise InputError(f"{path} exists, and is not the bundle of an earlier check: choose another name")


def _take_keys(table: dict[str, Any]) -> Iterator[str]:
    """The keys in a table. A mask is left in the place of each."""
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _take_keys(value)
        elif name.endswith("_key") and value is not None:
            table[name] = MASK
            yield str(value)


def _pack(path: Path, texts: dict[str, str], keys: list[str]) -> Path:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as bundle:
        bundle.comment = _MARK
        for name, text in texts.items():
            bundle.writestr(name, _masked(text, keys))
    return path


def _masked(text: str, keys: list[str]) -> str:
    """A JSON text with the keys masked inside each string, wherever one has got to."""
    if not (spellings := sorted((key for key in keys if len(key) >= _SHORTEST_SOUGHT), key=len, reverse=True)):
        return text
    pattern = re.compile("|".join(map(re.escape, spellings)), re.IGNORECASE)
    return re.sub(r'"(?:[^"\\]|\\.)*"', lambda string: json.dumps(pattern.sub(MASK, json.loads(string[0]))), text)


def _versions(equipment: Equipment) -> dict[str, str]:
    versions = {"tas-bench": __version__, "python": platform.python_version(), "system": platform.platform()}
    drivers = {entry.driver for entry in equipment.bench.instruments.values()}
    points = (point for point in metadata.entry_points(group="tas_bench.drivers") if point.name in drivers)
    plug_ins = {point.dist.name: point.dist.version for point in points if point.dist}
    return plug_ins | versions | {name: metadata.version(name) for name in _PACKAGES}

"""Writes the files, and never over anything."""

import json
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._starter.schemas import Schema, bench_schema, device_schema, procedure_schema

_FILES = Path(__file__).with_name("files")


def write_folder(folder: Path) -> Iterator[tuple[Path, bool]]:
    """Yields each file, and whether it was written. One that is already there is kept."""
    for name, content in _contents().items():
        path = folder / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            written = not (path.exists() or path.is_symlink())
            if written:
                _create(path, content())
        except OSError as error:
            cause = "a file of that name is in the way" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"{error.filename or path}: cannot be written: {cause}") from error
        yield path, written


def _contents() -> dict[str, Callable[[], bytes]]:
    templates = (
        "device.toml",
        "device.csv",
        "bench.toml",
        "procedure.toml",
        "scenario.py.template",
        "test_scenario.py.template",
    )
    return {name.removesuffix(".template"): (_FILES / name).read_bytes for name in templates} | {
        "console.bat": _launcher,
        "schemas/device.schema.json": partial(_as_json, device_schema),
        "schemas/bench.schema.json": partial(_as_json, bench_schema),
        "schemas/procedure.schema.json": partial(_as_json, procedure_schema),
    }


def _launcher() -> bytes:
    """For a double click on Windows. It names this Python, since a virtual environment's is not on the path."""
    python = sys.executable.replace("%", "%%") if sys.platform == "win32" else "python"
    text = (_FILES / "console.bat.template").read_text(encoding="utf-8").replace("THIS_PYTHON", python)
    return text.replace("\n", "\r\n").encode()


def _as_json(schema: Callable[[], Schema]) -> bytes:
    return json.dumps(schema(), indent=1).encode() + b"\n"


def _create(path: Path, content: bytes) -> None:
    file = path.open("xb")
    try:
        with file:
            file.write(content)
    except OSError:
        # The next `init` would keep half a file.
        path.unlink()
        raise

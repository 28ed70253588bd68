"""A device's table as it was understood, or with each error at its cell, and the forms that add or mend one."""

import os
from collections import defaultdict
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import tomli_w
from flask import Blueprint, redirect, render_template, request, url_for
from werkzeug import Response

from tas_bench._base.errors import InputError
from tas_bench._console import uploads
from tas_bench._console.folder import TABLE_SUFFIXES
from tas_bench._console.station import station
from tas_bench._inputs.device import read_device
from tas_bench._inputs.device_table import Problem, TableError, sheet_names
from tas_bench._inputs.toml_file import read_toml
from tas_bench._model.device import untested_radios
from tas_bench._storage.disk import write_atomically
from tas_bench._tables.delimited import cell_name

routes = Blueprint("device", __name__)
_MOST_ROWS = 500
_OURS = "# Written by tas-bench console. To edit this file by hand, remove this line.\n"
# None of these can hold a command. The steps of a parameter set can, so the form writes nothing else.
_KEYS = ("name", "sheet", "sar_sheet", "encoding", "regulator")
_TABLES = {
    "all_rows": ("power_basis", "duty_cycle", "tolerance_db", "sar_mass_g"),
    "identity": ("fvin",),
    "tas": ("mimo_power",),
}


@dataclass(frozen=True)
class Grid:
    """A sheet as it stands in its file."""

    title: str
    letters: list[str]
    rows: dict[int, list[str]]
    problems: dict[tuple[int, int | None], list[str]]
    """By row and column. One with no column is of the whole row."""


@routes.app_template_global()
def carried() -> dict[str, Any]:
    """The other choices of a plan, which must survive a visit to the table."""
    return {name: request.args[name] for name in ("bench", "procedure", "after") if name in request.args}


def tables_of(device: str) -> list[Path]:
    """The tables that a device rests on. Raises `OutsideError` if its file names one outside the folder."""
    folder = station().folder
    folder.argument(device, folder.contents().devices, "device")
    if (path := folder.inside(device)).suffix.lower() != ".toml":
        return [path]
    described = read_toml(path)
    named = (str(described[key]).replace("\\", "/") for key in ("table", "sar_table") if key in described)
    return [folder.inside(path.parent / name) for name in named]


@routes.get("/device")
def device() -> str:
    name, folder = request.args.get("device", ""), station().folder
    tables = tables_of(name)
    shown: dict[str, Any] = {"name": name, "tables": [folder.name_of(table) for table in tables]}
    try:
        shown["sheets"] = sheet_names(tables[0])
        read, origins = read_device(folder.inside(name), None, None)
    except InputError as error:
        shown |= {"error": str(error), "grids": _grids(error) if isinstance(error, TableError) else []}
    else:
        rows = [row.model_dump() for row in read.configurations[:_MOST_ROWS]]
        shown |= {"device": read, "rows": list(zip(rows, origins, strict=False))}
        shown["not_covered"] = [f"{radio}: {radio.why}" for radio in untested_radios(read.not_covered)]
    return render_template("device.html", **shown, reading=_reading(name))


def _grids(error: TableError) -> list[Grid]:
    grids = []
    for file, sheet in error.sheets.items():
        problems: dict[tuple[int, int | None], list[str]] = defaultdict(list)
        for problem in dict.fromkeys(error.problems):
            if isinstance(problem, Problem) and problem.file == file:
                problems[problem.row, problem.column].append(problem.cause)
        wrong = list(dict.fromkeys(row for row, _ in problems))[:_MOST_ROWS]
        numbers = sheet.rows if len(sheet.rows) <= _MOST_ROWS else sorted({sheet.sections[0].header.number, *wrong})
        rows = {number: sheet.rows[number].cells for number in numbers if number in sheet.rows}
        letters = [cell_name(1, index)[:-1] for index in range(max(map(len, rows.values()), default=0))]
        if problems:
            grids.append(Grid(sheet.where, letters, rows, dict(problems)))
    return grids


def _reading(device: str) -> dict[str, Any] | None:
    """How the table is read. None for a device file that somebody wrote by hand, which the form leaves alone."""
    if (path := station().folder.inside(device)).suffix.lower() != ".toml":
        return {}
    if not path.read_bytes().startswith(_OURS.encode()):
        return None
    described = read_toml(path)
    return described | {key: value for table in _TABLES for key, value in described.get(table, {}).items()}


@routes.post("/device/reading")
def save_reading() -> Response:
    name, folder = request.form.get("device", ""), station().folder
    table, path = tables_of(name)[0], folder.inside(name)
    if _reading(name) is None:
        raise InputError(f"{name} was written by hand, so the console does not change it")
    if path == table:
        path = folder.unused(str(table.parent), table.stem, ".toml")
    given = {key: value.strip() for key, value in request.form.items() if value.strip()}
    described: dict[str, Any] = {"table": os.path.relpath(table, path.parent)}
    described |= {key: given[key] for key in _KEYS if key in given}
    described |= {name: {key: given[key] for key in keys if key in given} for name, keys in _TABLES.items()}
    if radios := request.form.getlist("radios"):
        described["tas"]["radios"] = radios
    write_atomically(path, (_OURS + tomli_w.dumps(described)).encode())
    return _show(path)


@routes.post("/device/upload")
def upload() -> Response:
    folder = station().folder
    path = uploads.add_table(folder, request.files.get("file"))
    # The same table may have come before, and have a device file by now.
    devices = folder.contents().devices
    return _show(path if folder.name_of(path) in devices else _device_of(path, devices))


def _device_of(table: Path, devices: list[str]) -> Path:
    folder = station().folder
    return next((folder.inside(name) for name in devices if table in tables_of(name)), table)


@routes.post("/device/replace")
def replace() -> Response:
    name, folder = request.form.get("device", ""), station().folder
    table = folder.inside(request.form.get("table", ""))
    if table not in tables_of(name) or table.suffix.lower() not in TABLE_SUFFIXES:
        raise InputError(f"{table.name} is not a table of {name}")
    uploads.replace_table(folder, table, request.files.get("file"))
    return _show(folder.inside(name))


@routes.post("/device/example")
def example() -> Response:
    (copy := station().folder.unused(".", "example")).mkdir()
    for name in ("phone.csv", "phone.toml"):
        write_atomically(copy / name, (files("tas_bench") / "_example" / name).read_bytes())
    return _show(copy / "phone.toml")


def _show(device: Path) -> Response:
    return redirect(url_for("device.device", device=station().folder.name_of(device), **carried()), 303)

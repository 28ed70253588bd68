"""The reader of a bench file, and of the loss files that it names."""

from functools import partial
from pathlib import Path
from typing import Any

from tas_bench._base.errors import input_from
from tas_bench._inputs.toml_file import read_toml, validated
from tas_bench._model.base import Model
from tas_bench._model.bench import Bench
from tas_bench._tables.cells import quantity

_CHOICES = ("section", "column", "sheet")


class LossFile(Model):
    """A loss file that holds more than one curve."""

    file: str
    section: str | int | None = None
    """Its name or number, if the file has several."""
    column: str | int | None = None
    """A heading, a number, or a parameter such as 'S31'."""
    sheet: str | int | None = None
    ignore_columns: tuple[str | int, ...] = ()
    """The columns that you know to be harmless."""


def load_bench(path: str | Path) -> Bench:
    """Read a bench file. Raises `InputError`, naming the key and the cause."""
    path = Path(path)
    data = read_toml(path)
    sources = [str(path.resolve())]
    for place, table, key in _loss_keys(data):
        given = table.get(key)
        if isinstance(given, str) and (number := quantity(given)) and number[1].lower() in ("", "db"):
            table[key] = number[0]
        elif isinstance(given, str) or (isinstance(given, dict) and "file" in given):
            from tas_bench._inputs.loss import read_loss

            named = validated(LossFile, {"file": given} if isinstance(given, str) else given, f"{path}: {place}.{key}")
            file = path.parent / named.file.replace("\\", "/")
            choices: dict[str, Any] = {
                name: str(value) for name, value in named if name in _CHOICES and value is not None
            }
            with input_from(f"{path}: {place}.{key}"):
                table[key] = read_loss(
                    file, **choices, ignore_columns=named.ignore_columns, option=partial(_option, key, file.name)
                )
            sources.append(str(file.resolve()))
    return validated(Bench, {"name": path.stem} | data | {"sources": tuple(dict.fromkeys(sources))}, str(path))


def _option(key: str, file_name: str, name: str) -> str:
    value = '["..."]' if name == "ignore_columns" else '"..."'
    return f'{key} = {{ file = "{file_name}", {name} = {value} }}'


def _loss_keys(data: dict[str, Any]) -> list[tuple[str, dict[str, Any], str]]:
    """Where a loss may stand. Anything of the wrong shape is left for validation to name."""
    keys = []
    ports = data.get("ports")
    for antenna, port in ports.items() if isinstance(ports, dict) else ():
        if isinstance(port, dict):
            keys += [(f"ports.{antenna}", port, key) for key in ("meter_loss_db", "base_station_loss_db")]
            sensors = port.get("sensors")
            for number, sensor in enumerate(sensors if isinstance(sensors, list) else (), 1):
                if isinstance(sensor, dict):
                    keys.append((f"ports.{antenna}.sensors[{number}]", sensor, "meter_loss_db"))
            if isinstance(others := port.get("base_station_losses_db"), dict):
                keys += [(f"ports.{antenna}.base_station_losses_db", others, name) for name in others]
    return keys

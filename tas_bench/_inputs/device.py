"""A device: a bare table, or a TOML file that names one."""

import os
from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator

from tas_bench._base.errors import InputError
from tas_bench._base.wording import listed, suggestion
from tas_bench._criteria.references import allowed_level_db
from tas_bench._inputs.device_table import COLUMN_NAMES, TableChoices, read_device_table
from tas_bench._inputs.toml_file import read_toml, validated
from tas_bench._model.base import Budget, Model
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import (
    Device,
    DeviceIdentity,
    Pin,
    Simultaneous,
    StateTrigger,
    TasImplementation,
    Waivers,
    en_dc_bands,
)
from tas_bench._model.parameters import ParameterSet
from tas_bench._model.reference import Reference
from tas_bench._model.rulebook import installed_kinds


class DeviceFile(Model):
    """A device file: it names the table, and adds what Annex B and the planner need."""

    table: str = Field(min_length=1)
    """The device table, as a CSV or XLSX file. Put a path that has backslashes in single quotes."""
    sheet: str | int | None = None
    """The name or number of the table's sheet, if the workbook has several tables."""
    encoding: str | None = None
    """The table's code page, such as 'cp1252' or 'gbk', if it is not Unicode."""
    regulator: str | None = Field(default=None, pattern=r"^\w+$")
    """Whose columns count, such as 'ISED', if the table has a column for each regulator."""
    sar_table: str | None = Field(default=None, min_length=1)
    """A second table, which gives psSAR for the rows of the first."""
    sar_sheet: str | int | None = None
    """Its sheet. With no `sar_table`, it is a sheet of the first table's workbook."""
    ignore_columns: tuple[str | int, ...] = ()
    """The columns of the tables that you know to be harmless, by heading or by number from 1."""
    all_rows: dict[str, str | float] = Field(default_factory=dict)
    """A value, by column name, for every configuration that gives none. `duty_cycle` applies only to TDD."""
    name: str | None = Field(default=None, min_length=1)
    """Shown in plans and reports. The default is the model, or else the table's name."""
    identity: DeviceIdentity = DeviceIdentity()
    tas: TasImplementation = TasImplementation()
    states: dict[str, StateTrigger] = Field(default_factory=dict)
    """How the device enters each state. Spell the state as in the table."""
    waivers: Waivers = Waivers()
    pins: tuple[Pin, ...] = ()
    simultaneous: tuple[Simultaneous, ...] = ()
    parameter_sets: tuple[ParameterSet, ...] = ()
    """The requested-power tests are repeated for each. All other tests run under the first."""
    reference: Reference | None = None
    diagonal_cm: float | None = Field(default=None, gt=0, strict=True)
    """The overall diagonal. Under 20 cm, a module's validation covers nothing (SPR-004 8.2)."""
    measured_p_max_dbm: dict[str, Annotated[float, Field(strict=True)]] = Field(default_factory=dict)
    """By the name of a configuration: the tested unit's conducted maximum with TAS off, on the table's `power_basis`.
    It gives SAR tests their scale on a bench that has no sensor for that configuration.
    """

    @field_validator("all_rows")
    @classmethod
    def _names_columns(cls, values: dict[str, str | float]) -> dict[str, str | float]:
        columns = [name for name in COLUMN_NAMES if name not in ("name", "band", "p_limit_nom_dbm")]
        for name in values:
            if name not in columns:
                raise ValueError(f"{name!r} cannot be given for all rows{suggestion(name, columns)}")
        return values


def load_device(path: str | Path, *, sheet: str | None = None, encoding: str | None = None) -> Device:
    """Read a device table (CSV or XLSX) or a device file (TOML). Raises InputError with all that is wrong."""
    return read_device(Path(path), sheet, encoding)[0]


def read_device(path: Path, sheet: str | None, encoding: str | None) -> tuple[Device, list[dict[str, str]]]:
    """The device, and for each configuration the cell that each value came from."""
    warnings: list[str] = []
    # Notepad adds '.txt' unless it is told not to.
    if path.name.lower().endswith((".toml", ".toml.txt")):
        described = validated(DeviceFile, read_toml(path, warnings), str(path))
        table = path.parent / described.table.replace("\\", "/")
        sources = [path, table]
    else:
        described, table, sources = DeviceFile.model_construct(table=str(path)), path, [path]
    if sheet is None and described.sheet is not None:
        sheet = str(described.sheet)
    sar_sheet = None if described.sar_sheet is None else str(described.sar_sheet)
    sar_table = table if sar_sheet else None
    if described.sar_table:
        sources.append(sar_table := path.parent / described.sar_table.replace("\\", "/"))
    all_rows = {
        name: value if isinstance(value, str) else f"{value:.12g}" for name, value in described.all_rows.items()
    }
    choices = TableChoices(
        sheet,
        encoding or described.encoding,
        described.regulator or "",
        all_rows,
        sar_table,
        sar_sheet,
        described.tas.radios,
        described.ignore_columns,
        described.tas.mimo_power,
    )
    read = read_device_table(table, choices)
    device = Device(
        name=described.name or described.identity.model or table.stem.encode(errors="replace").decode(),
        configurations=tuple(read.configurations),
        not_covered=tuple(read.not_covered),
        identity=described.identity,
        tas=described.tas,
        states=described.states,
        waivers=described.waivers,
        pins=described.pins,
        parameter_sets=described.parameter_sets,
        reference=described.reference and _located(described.reference, path.parent),
        diagonal_cm=described.diagonal_cm,
        measured_p_max_dbm=described.measured_p_max_dbm,
        simultaneous=tuple(_anchor_first(pair, read.configurations) for pair in described.simultaneous),
        sources=tuple(dict.fromkeys(str(source.resolve()) for source in sources)),
        warnings=(*warnings, *read.warnings),
    )
    if problems := [*_dangling_names(device), *_impossible_pairs(device), *_unclear_sets(device), *_odd_maxima(device)]:
        raise listed(path, problems)
    return device, read.origins


def load_unit(path: str | Path, declared: Device) -> Device:
    """The device as a simulated unit really is. Each row of this table replaces its namesake, or else is added."""
    real = {row.name: row for row in load_device(path).configurations}
    if real.keys().isdisjoint(names := [row.name for row in declared.configurations]):
        first = next(iter(real))
        raise InputError(f"{path}: no row has the name of a row of {declared.name}{suggestion(first, names)}")
    rows = {row.name: row for row in declared.configurations} | real
    return declared.model_copy(update={"configurations": tuple(rows.values())})


def _odd_maxima(device: Device) -> Iterator[str]:
    rows = {row.name: row for row in device.configurations}
    for name, measured_dbm in device.measured_p_max_dbm.items():
        if name not in rows:
            yield f"measured_p_max_dbm: the table has no configuration named {name!r}{suggestion(name, list(rows))}"
            continue
        (low_db, high_db), offset_db = allowed_level_db(rows[name]), measured_dbm - rows[name].p_max_nom_dbm
        if not low_db <= round(offset_db, 6) <= high_db:
            yield (
                f"measured_p_max_dbm.{name}: {measured_dbm:g} dBm is {offset_db:+.2f} dB from P_max,nom, and from "
                f"{low_db:+g} to {high_db:+g} dB is allowed. Give it on the table's basis ({rows[name].power_basis})"
            )


def _located(reference: Reference, folder: Path) -> Reference:
    runs = (os.path.realpath(folder / run.replace("\\", "/").replace("\0", "?")) for run in reference.run)
    return reference.model_copy(update={"run": tuple(runs)})


def _dangling_names(device: Device) -> list[str]:
    states = list(dict.fromkeys(row.state for row in device.configurations))
    names = [row.name for row in device.configurations]
    problems = [
        f"states.{state}: the table has no state {state!r}{suggestion(state, states)}"
        for state in device.states
        if state not in states
    ]
    for number, pin in enumerate(device.pins, 1):
        if pin.kind not in (kinds := installed_kinds()):
            problems.append(f"pins[{number}].kind: {pin.kind!r} is not a kind of test{suggestion(pin.kind, kinds)}")
        problems += [
            f"pins[{number}].configurations: the table has no configuration named {name!r}{suggestion(name, names)}"
            for name in pin.configurations
            if name not in names
        ]
    return problems


def _anchor_first(pair: Simultaneous, configurations: Sequence[Configuration]) -> Simultaneous:
    """The group in the order in which its radios come up: LTE, NR, Wi-Fi, Bluetooth."""
    places = {row.name: {"NR": 1, "WIFI": 2, "BT": 3}.get(row.technology, 0) for row in configurations}
    return pair.model_copy(
        update={"configurations": tuple(sorted(pair.configurations, key=lambda name: places.get(name, 0)))}
    )


def _impossible_pairs(device: Device) -> Iterator[str]:
    rows = {row.name: row for row in device.configurations}
    for number, pair in enumerate(device.simultaneous, 1):
        place = f"simultaneous[{number}].configurations"
        if unknown := [name for name in pair.configurations if name not in rows]:
            yield from (
                f"{place}: the table has no configuration named {name!r}{suggestion(name, list(rows))}"
                for name in unknown
            )
            continue
        group = [rows[name] for name in pair.configurations]
        clashes = (_clash(*two, pair.budget) for two in combinations(group, 2))
        if clash := next(filter(None, clashes), None):
            yield f"simultaneous[{number}].{clash}"
        elif sum(row.radio == "cellular" for row in group) > 2:
            yield f"{place}: names more than two cellular radios, and no call box has so many uplinks"
        elif pair.total_power_dbm and not en_dc_bands(group):
            yield f"simultaneous[{number}].total_power_dbm: is only for LTE with NR, so remove it"
        elif device.pair_of(pair.configurations) is not pair:
            yield f"{place}: {' and '.join(pair.configurations)} are declared together twice"


def _clash(first: Configuration, second: Configuration, budget: Budget) -> str | None:
    """Why two rows cannot be in one group, after the key that is wrong."""
    if first is second:
        return f"configurations: names {first.name} twice; give a configuration for each radio"
    if first.state != second.state:
        return (
            f"configurations: {first.name} is for the state {first.state} and {second.name} for {second.state}, "
            "but a device is in one state at a time"
        )
    if budget == "separate" and (shared := set(first.antennas) & set(second.antennas)):
        return (
            f"budget: {first.name} and {second.name} both send on antenna {min(shared)}, "
            "so they expose the same tissue, and must share a budget"
        )
    return None


def _unclear_sets(device: Device) -> Iterator[str]:
    """A value that one set left out would stay as the set before it had put it."""
    names = dict.fromkeys(name for each in device.parameter_sets for name in each.parameters)
    for number, each in enumerate(device.parameter_sets, 1):
        place = f"parameter_sets[{number}]"
        if lacking := [name for name in names if name not in each.parameters]:
            yield f"{place}.parameters: lacks {', '.join(lacking)}; every set must give the same parameters"
        for other in device.parameter_sets[: number - 1]:
            if other.name == each.name:
                yield f"{place}.name: two sets are named {each.name!r}"
            elif other.parameters == each.parameters:
                yield f"{place}.parameters: are the same as those of {other.name!r}"
            elif each.steps and other.steps == each.steps:
                yield f"{place}.steps: are the same as those of {other.name!r}, so they cannot set other values"
            elif each.read_back and other.read_back == each.read_back:
                yield f"{place}.read_back: is the same as that of {other.name!r}, so it cannot tell the two apart"

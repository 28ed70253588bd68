"""What one test's result rests on, compared between two states of the device, the procedure and the bench.

A field that is not named here counts as a change of the set-up, so a new field can never keep a result by oversight.
"""

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel

from tas_bench._base.errors import InputError
from tas_bench._base.units import w_to_dbm
from tas_bench._link.scpi import MASK
from tas_bench._model.base import is_blank
from tas_bench._model.bench import Bench
from tas_bench._model.device import Configuration, Device, pre_trigger_limits_nom_w
from tas_bench._model.plan import PlannedTest
from tas_bench._model.record import Channel, Header
from tas_bench._model.rework import Change, ChangeKind
from tas_bench._model.rulebook import Rulebook
from tas_bench._model.summary import RunManifest

Kinds = Mapping[str, ChangeKind | None]
"""By field. None for one that no result rests on."""
_EXPOSURE = ("tolerance_db", "lower_tolerance_db", "ps_sar_w_per_kg", "sar_mass_g", "sar_target_w_per_kg")
_ROW: Kinds = {"name": None, "p_limit_nom_dbm": "device", "p_max_nom_dbm": "device"} | dict.fromkeys(
    _EXPOSURE, "correction"
)
_CONDUCTED_ROW: Kinds = {**_ROW, "position": None, "separation_mm": None}
# These are compared by other means, or change no result.
_TAS: Kinds = dict.fromkeys(("description", "radios", "parameters", "reserve_margin_db", "version", "chipset"))
# These only judge, so a result is kept if its samples also pass them as they are today.
_COURSE: Kinds = dict.fromkeys(("density_limits", "within_sar_limit", "longest_outage_windows"))
_JUDGING_RULES = ("longest_outage_s", "request_margin_db", "stuck_s", "sar_drift_percent", "sar_reference_over_noise")
# Where an instrument is reached does not change what it measures.
_ADDRESSES = ("address", "host", "port")
_NOT_GIVEN = "not given"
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

    @classmethod
    def of(cls, manifest: RunManifest) -> Self:
        return cls(manifest.device, manifest.rulebook, manifest.bench, manifest.input_digests)

    def row(self, name: str) -> Configuration | None:
        return next((row for row in self.device.configurations if row.name == name), None)


def absences(test: PlannedTest, then: Conditions, now: Conditions) -> Iterator[Change]:
    """What the test needs, and the device no longer has."""
    lacking = [f"the configuration {name}" for name in dict.fromkeys(test.configurations) if not now.row(name)]
    if not lacking and then.device.pair_of(_group(test)) and not now.device.pair_of(_group(test)):
        lacking.append(f"the group {' + '.join(_group(test))}")
    if test.parameter_set and test.parameter_set not in (each.name for each in now.device.parameter_sets):
        lacking += [f"the parameter set {test.parameter_set}"] if now.device.parameter_sets else []
    return (Change(kind="device", what=what, old="present", new="absent") for what in lacking)


def _group(test: PlannedTest) -> list[str]:
    """The rows on which its radios begin, if it has several."""
    return [names[0] for names in test.names_by_radio] if test.together else []


def changes_to(header: Header, then: Conditions, now: Conditions, test: PlannedTest | None = None) -> list[Change]:
    """What has changed under this attempt. `test` is what now stands for its test, if that has other rows' names."""
    if test is None and (absent := list(absences(header.test, then, now))):
        return [*firmware_changes(then.device, now.device), *absent]
    test = test or header.test
    rows = tuple(map(now.device.configuration, test.configurations))
    changes = [
        *_device_changes(header, test, then.device, now.device),
        *_row_changes(header, rows, then.device, now.device),
        *_procedure_changes(header, rows, then, now),
        *_bench_changes(header, then, now),
    ]
    return list(dict.fromkeys(changes))


def place_in_time(manifest: RunManifest) -> tuple[datetime, int]:
    """The key that sorts runs. One that came after others follows them, whatever the computers' clocks said."""
    earlier = manifest.rework.runs if manifest.rework else ()
    return max([manifest.started_utc, *(run.started_utc for run in earlier)]), len(earlier)


def firmware_of(device: Device) -> str:
    versions = {"FVIN": device.identity.fvin, "TAS": device.tas.version}
    return ", ".join(f"{name} {value}" for name, value in versions.items() if not is_blank(value)) or _NOT_GIVEN


def recorded_on(manifest: RunManifest, test_id: str) -> str:
    """The firmware that gave a test's samples, which may be those of an earlier run."""
    rejudged = manifest.rework.decided("rejudged") if manifest.rework else ()
    return next((each.firmware for each in rejudged if each.id == test_id), None) or firmware_of(manifest.device)


def firmware_changes(then: Device, now: Device) -> list[Change]:
    return [
        *_version("firmware", "the FVIN", then.identity.fvin, now.identity.fvin),
        *_version("firmware", "the TAS version", then.tas.version, now.tas.version),
    ]


def loss_corrections_db(header: Header, then: Bench | None, now: Bench | None) -> dict[tuple[str, str], float]:
    """By channel and configuration: what must be added to the loss that the attempt's samples have."""
    corrections_db = {}
    for channel in header.channels if header.test.measurement == "conducted" else ():
        for row in header.configurations:
            if losses_db := _sensor_losses_db(_port_of(channel, row), _heard_mhz(channel, row), then, now):
                corrections_db[channel.name, row.name] = losses_db[1] - losses_db[0]
    return corrections_db


def maximum_correction_db(row: Configuration, then: Bench | None, now: Bench | None) -> float:
    """The same for the level check that gave a SAR test its scale."""
    losses_db = _sensor_losses_db(row.antenna, row.frequency_mhz, then, now)
    return losses_db[1] - losses_db[0] if losses_db else 0.0


def pre_trigger_limits_w(header: Header, rows: tuple[Configuration, ...], device: Device) -> dict[str, float]:
    """The limits before a proximity trigger, if the attempt had these rows in the place of its own."""
    now = {old.name: new for old, new in zip(header.configurations, rows, strict=False)}
    routes = ([now[name] for name in radio.configurations if name in now] for radio in header.radios)
    changes = (change for route in routes for change in header.course.changes(route))
    return pre_trigger_limits_nom_w(device, changes, state_alone=bool(header.course.provocations))


def _device_changes(header: Header, test: PlannedTest, then: Device, now: Device) -> Iterator[Change]:
    yield from firmware_changes(then, now)
    yield from _version("device", "the HVIN", then.identity.hvin, now.identity.hvin)
    yield from _version("device", "the chipset", then.tas.chipset, now.tas.chipset)
    yield from _fields("of [tas]", then.tas, now.tas, _TAS)
    name = test.parameter_set if now.parameter_sets else None
    old, new = then.parameters_under(header.test.parameter_set), now.parameters_under(name)
    for key in {**old, **new}:
        yield from _version("device", f"the TAS parameter {key}", old.get(key), new.get(key))
    if (old_set := then.parameter_set(header.test.parameter_set)) and (new_set := now.parameter_set(name)):
        yield from _fields(f"of the set {new_set.name}", old_set, new_set, {"name": None, "parameters": None})
    if pair := now.pair_of(_group(test)):
        yield from _differs("device", f"the budget of {test.rows_in_words}", header.test.budget, pair.budget)


def _row_changes(header: Header, rows: tuple[Configuration, ...], then: Device, now: Device) -> Iterator[Change]:
    kinds = _ROW if header.test.measurement == "sar" else _CONDUCTED_ROW
    if header.thresholds.shortest_silence_s is None:
        kinds = {**kinds, "lower_tolerance_db": None}  # Formats 1 and 2 did not store it.
    limits_w = pre_trigger_limits_w(header, rows, now)
    yield from _differs("set-up", "the number of configurations", len(header.configurations), len(rows))
    for old, new in zip(header.configurations, rows, strict=False):
        yield from _differs("set-up", "a configuration's name", old.name, new.name)
        yield from _fields(f"of {new.name}", old, new, kinds)
        maxima_dbm = then.measured_p_max_dbm.get(old.name), now.measured_p_max_dbm.get(new.name)
        yield from _differs("correction", f"measured_p_max_dbm of {new.name}", *maxima_dbm)
        both_w = header.pre_trigger_limit_nom_w.get(old.name), limits_w.get(new.name)
        both_dbm = (limit_w and round(w_to_dbm(limit_w), 6) for limit_w in both_w)
        yield from _differs("correction", f"the limit of {new.name} before the proximity trigger, in dBm,", *both_dbm)


def _procedure_changes(
    header: Header, rows: tuple[Configuration, ...], then: Conditions, now: Conditions
) -> Iterator[Change]:
    name = header.test.kind
    for old, new in zip(header.configurations, rows, strict=False):
        yield from _differs(
            "set-up", f"the window of {new.name}, in s,", header.window_s(old), now.rulebook.window_s(new)
        )
    yield from _differs("set-up", "sar_tolerance of the procedure", header.sar_tolerance, now.rulebook.sar_tolerance)
    yield from _fields(f"of the {name} test", header.course, now.rulebook.kind(name).course, _COURSE)
    yield from _differs("set-up", f"the scenario of {name}", _scenario(name, then), _scenario(name, now))


def _scenario(kind: str, conditions: Conditions) -> str:
    """An installed scenario's name, or a function with the digest of its file."""
    scenario = conditions.rulebook.kind(kind).scenario or kind
    file = next((file for file in conditions.digests if scenario.startswith(file)), None)
    return f"{conditions.digests[file][:8]}{scenario.removeprefix(file)}" if file else scenario


def _bench_changes(header: Header, then: Conditions, now: Conditions) -> Iterator[Change]:
    old, new = then.bench, now.bench
    if old is None or new is None:
        return
    yield from _fields("of [rules]", old.rules, new.rules, dict.fromkeys(_JUDGING_RULES, "correction"))
    if not _is_one_bench(old, new):
        return
    for item in header.instruments:
        yield from _setting_changes(item.name, header, then, now)
    if header.test.measurement == "conducted":
        yield from _path_changes(header, old, new)
        return
    row = header.configurations[0]
    for antenna in row.antennas:
        yield from _loss_change(row, antenna, row.frequency_mhz, old, new)
    if old.sar and new.sar:
        yield from _fields("of [sar]", old.sar, new.sar, dict.fromkeys(("scan_areas", "air_loss_db")))
        areas = (setup.scan_areas.get(row.antenna) for setup in (old.sar, new.sar))
        yield from _differs("set-up", f"the scan area of {row.antenna}", *areas)


def _is_one_bench(old: Bench, new: Bench) -> bool:
    """Whether two bench files describe the same cables. Those of another bench say nothing about a result."""

    def addresses(bench: Bench) -> set[object]:
        return {entry.settings.get("address") for entry in bench.instruments.values()} - {None}

    return old.name == new.name or new.simulated or bool(addresses(old) & addresses(new))


def _path_changes(header: Header, old: Bench, new: Bench) -> Iterator[Change]:
    yield from _differs("set-up", "aperture_s of [run]", old.run.aperture_s, new.run.aperture_s)
    yield from _differs("set-up", "combiner", old.combiner, new.combiner)
    for row in header.configurations:
        for channel in header.channels:
            antenna = _port_of(channel, row)
            yield from _loss_change(row, antenna, _heard_mhz(channel, row), old, new)
            if antenna in old.ports and antenna in new.ports:
                sensors = ([(s.meter, s.range_mhz) for s in each.ports[antenna].all_sensors] for each in (old, new))
                yield from _differs("set-up", f"the sensor of port {antenna}", *sensors)
        for name in (item.name for item in header.instruments if item.role in ("base-station", "access-point")):
            with contextlib.suppress(KeyError, InputError):  # The bench no longer has that path.
                what = f"the loss from port {row.antenna} to {name}, in dB,"
                yield from _differs("set-up", what, old.loss_to_db(row, name), new.loss_to_db(row, name))


def _loss_change(row: Configuration, antenna: str, frequency_mhz: float, old: Bench, new: Bench) -> Iterator[Change]:
    """A changed sensor loss. The level check of a MIMO row stores only one chain, so it cannot be corrected."""
    if losses_db := _sensor_losses_db(antenna, frequency_mhz, old, new):
        what = f"the sensor loss of port {antenna} at {frequency_mhz:g} MHz, in dB,"
        yield from _differs("set-up" if antenna in row.chains else "correction", what, *losses_db)


def _port_of(channel: Channel, row: Configuration) -> str:
    return next((each for each in row.antennas if each in channel.antennas), channel.antennas[0])


def _heard_mhz(channel: Channel, row: Configuration) -> float:
    low_mhz, high_mhz = channel.range_mhz or (0.0, math.inf)
    return min(max(row.frequency_mhz, low_mhz), high_mhz)


def _sensor_losses_db(antenna: str, frequency_mhz: float, old: Bench | None, new: Bench | None) -> list[float]:
    """The old and the new loss, or nothing if they are the same or cannot be compared."""
    if old is None or new is None or not _is_one_bench(old, new):
        return []
    losses_db = []
    for bench in (old, new):
        try:
            loss = bench.ports[antenna].sensor_at(frequency_mhz).meter_loss_db
            low_mhz, high_mhz = (loss.points[0][0], loss.points[-1][0]) if loss.points else (0.0, math.inf)
            losses_db.append(loss.at_db(min(max(frequency_mhz, low_mhz), high_mhz)))
        except (KeyError, InputError):
            return []
    return [] if math.isclose(*losses_db) else losses_db


def _setting_changes(name: str, header: Header, then: Conditions, now: Conditions) -> Iterator[Change]:
    """A changed setting may have been wrong before. An instrument that was replaced leaves its results as they are."""
    entries = [each.bench.instruments.get(name) if each.bench else None for each in (then, now)]
    if entries[0] is None or entries[1] is None or entries[0].driver != entries[1].driver:
        return
    for key in {**entries[0].settings, **entries[1].settings}:
        values = [_setting(name, key, header, each) for each in (then, now)]
        if not key.endswith(_ADDRESSES) and MASK not in str(values):
            yield from _differs("set-up", f"{key} of {name}", *values)


def _setting(name: str, key: str, header: Header, conditions: Conditions) -> object:
    """The part of an instrument's setting that this attempt used."""
    bench = conditions.bench
    assert bench is not None
    value = bench.instruments[name].settings.get(key)
    if key.endswith("_file") and isinstance(value, str):
        path = (Path(bench.sources[0]).parent if bench.sources else Path()) / value
        return conditions.digests.get(str(path.resolve()), value)[:8]
    if key.endswith("_values") and isinstance(value, dict):
        used = {word for row in header.configurations for word in (row.state, row.antenna)}
        # A simulated device numbers its states anew for each table.
        return None if bench.simulated else {word: code for word, code in value.items() if word in used}
    return value


def _fields(where: str, old: BaseModel, new: BaseModel, kinds: Kinds) -> Iterator[Change]:
    for name in type(new).model_fields:
        if kind := kinds.get(name, "set-up"):
            yield from _differs(kind, f"{name} {where}", getattr(old, name), getattr(new, name))


def _version(kind: ChangeKind, what: str, old: Any, new: Any) -> Iterator[Change]:
    """A value that was not given may have been the same, so giving it cannot mend a fault."""
    if is_blank(old) or is_blank(new):
        kind = kind if kind == "firmware" else "set-up"
    old, new = (None if is_blank(each) else each.strip() if isinstance(each, str) else each for each in (old, new))
    return _differs(kind, what, old, new)


def mends(change: Change) -> bool:
    """Whether this change makes the device another one than that which failed."""
    return change.kind in ("device", "firmware") and _NOT_GIVEN not in (change.old, change.new)


def _differs(kind: ChangeKind, what: str, old: Any, new: Any) -> Iterator[Change]:
    numbers = isinstance(old, float | int) and isinstance(new, float | int)
    if not (math.isclose(old, new, rel_tol=1e-9, abs_tol=1e-9) if numbers else _plain(old) == _plain(new)):
        yield Change(kind=kind, what=what, old=_shown(old), new=_shown(new))


def _plain(value: Any) -> Any:
    """The value as JSON gives it back."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else value


def _shown(value: object) -> str:
    text = _NOT_GIVEN if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 3]}..."

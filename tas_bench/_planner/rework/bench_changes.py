"""What has changed on the bench under one attempt, and the corrections of its sensor losses."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._link.scpi import MASK
from tas_bench._model.bench import Bench, Sensor
from tas_bench._model.configuration import Configuration
from tas_bench._model.health import HealthReading
from tas_bench._model.record import Channel, Header
from tas_bench._model.rework import Change, ChangeKind
from tas_bench._planner.rework.conditions import Conditions, differs, field_changes

_JUDGING_RULES = ("longest_outage_s", "request_margin_db", "stuck_s", "sar_drift_percent", "sar_reference_over_noise")
# Where an instrument is reached does not change what it measures.
_ADDRESSES = ("address", "host", "port")


def bench_changes(header: Header, then: Conditions, now: Conditions) -> Iterator[Change]:
    old, new = then.bench, now.bench
    if old is None or new is None:
        return
    yield from field_changes("of [rules]", old.rules, new.rules, dict.fromkeys(_JUDGING_RULES, "correction"))
    if not _is_one_bench(old, new):
        return
    for item in header.instruments:
        yield from _setting_changes(item.name, header, then, now)
    yield from sensor_loss_changes(header, old, new)
    yield from _losses_in_doubt(header, old, new)
    if header.test.measurement == "conducted":
        yield from _path_changes(header, old, new)
    elif old.sar and new.sar:
        antenna = header.configurations[0].antenna
        yield from field_changes("of [sar]", old.sar, new.sar, dict.fromkeys(("scan_areas", "air_loss_db")))
        areas = (setup.scan_areas.get(antenna) for setup in (old.sar, new.sar))
        yield from differs("set-up", f"the scan area of {antenna}", *areas)


def health_changes(readings: Sequence[HealthReading], then: Bench | None, now: Bench | None) -> Iterator[Change]:
    """The new limits of `[health]` under which an attempt with these readings would not have started."""
    if not readings or then is None or now is None:
        return
    start, old, new = readings[0], then.health, now.health
    lowest, highest_c = new.lowest_battery_percent, new.highest_temperature_c
    if lowest is not None and start.battery_percent is not None and start.battery_percent < lowest:
        yield from differs("set-up", "lowest_battery_percent of [health]", old.lowest_battery_percent, lowest)
    if highest_c is not None and start.temperature_c is not None and start.temperature_c > highest_c:
        yield from differs("set-up", "highest_temperature_c of [health]", old.highest_temperature_c, highest_c)


def sensor_loss_changes(header: Header, then: Bench | None, now: Bench | None) -> Iterator[Change]:
    """The corrected losses. The level check of a MIMO row stores only one chain, so that row is measured again."""
    for row, antenna, frequency_mhz in _sensor_paths(header):
        if losses_db := _sensor_losses_db(antenna, frequency_mhz, then, now):
            kind: ChangeKind = "set-up" if antenna in row.chains else "correction"
            yield from differs(kind, _loss_in_words(antenna, frequency_mhz), *losses_db)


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


def _is_one_bench(old: Bench, new: Bench) -> bool:
    """Whether two bench files describe the same cables. Those of another bench say nothing about a result."""

    def addresses(bench: Bench) -> set[object]:
        return {entry.settings.get("address") for entry in bench.instruments.values()} - {None}

    return old.name == new.name or (old.simulated and new.simulated) or bool(addresses(old) & addresses(new))


def _path_changes(header: Header, old: Bench, new: Bench) -> Iterator[Change]:
    yield from differs("set-up", "aperture_s of [run]", old.run.aperture_s, new.run.aperture_s)
    yield from differs("set-up", "combiner", old.combiner, new.combiner)
    for row, antenna, _ in _sensor_paths(header):
        if antenna in old.ports and antenna in new.ports:
            sensors = ([(s.meter, s.range_mhz) for s in each.ports[antenna].all_sensors] for each in (old, new))
            yield from differs("set-up", f"the sensor of port {antenna}", *sensors)
        for name in (item.name for item in header.instruments if item.role in ("base-station", "access-point")):
            with contextlib.suppress(KeyError, InputError):  # The bench no longer has that path.
                what = f"the loss from port {row.antenna} to {name}, in dB,"
                yield from differs("set-up", what, old.loss_to_db(row, name), new.loss_to_db(row, name))


def _sensor_paths(header: Header) -> Iterator[tuple[Configuration, str, float]]:
    """Each row with each port and frequency at which a sensor measured it, in the test or in its level check."""
    for row in header.configurations:
        if header.test.measurement == "conducted":
            yield from ((row, _port_of(channel, row), _heard_mhz(channel, row)) for channel in header.channels)
        else:
            yield from ((row, antenna, row.frequency_mhz) for antenna in row.antennas)


def _port_of(channel: Channel, row: Configuration) -> str:
    return next((each for each in row.antennas if each in channel.antennas), channel.antennas[0])


def _heard_mhz(channel: Channel, row: Configuration) -> float:
    low_mhz, high_mhz = channel.range_mhz or (0.0, math.inf)
    return min(max(row.frequency_mhz, low_mhz), high_mhz)


def _loss_in_words(antenna: str, frequency_mhz: float) -> str:
    return f"the sensor loss of port {antenna} at {frequency_mhz:g} MHz, in dB,"


def _losses_in_doubt(header: Header, old: Bench, new: Bench) -> Iterator[Change]:
    """Losses that have changed and correct nothing: that of another meter, or one that its table no longer gives."""
    for row, antenna, frequency_mhz in _sensor_paths(header):
        if antenna not in row.antennas or not (sensors := _sensors(antenna, frequency_mhz, old, new)):
            continue
        losses_db: list[float | None] = [None, None]
        for index, sensor in enumerate(sensors):
            with contextlib.suppress(InputError):
                losses_db[index] = sensor.meter_loss_db.at_db(frequency_mhz)
        if None in losses_db:
            yield from differs("set-up", _loss_in_words(antenna, frequency_mhz), *losses_db)
        elif not _is_one_meter(sensors, old, new):
            yield from differs("set-up", f"with another meter, {_loss_in_words(antenna, frequency_mhz)}", *losses_db)


def _sensors(antenna: str, frequency_mhz: float, old: Bench, new: Bench) -> list[Sensor]:
    """The old and the new one, or nothing if a bench lacks it."""
    try:
        return [bench.ports[antenna].sensor_at(frequency_mhz) for bench in (old, new)]
    except (KeyError, InputError):
        return []


def _is_one_meter(sensors: Sequence[Sensor], old: Bench, new: Bench) -> bool:
    """Two benches may well have one name. A simulated meter has a new address each time."""
    first, second = (bench.instruments[each.meter] for bench, each in zip((old, new), sensors, strict=True))
    has_moved = not new.simulated and first.settings.get("address") != second.settings.get("address")
    return first.driver == second.driver and not has_moved


def _sensor_losses_db(antenna: str, frequency_mhz: float, old: Bench | None, new: Bench | None) -> list[float]:
    """The old and the new loss, or nothing if they are the same or are not those of one sensor."""
    if old is None or new is None or not _is_one_bench(old, new):
        return []
    if not (sensors := _sensors(antenna, frequency_mhz, old, new)) or not _is_one_meter(sensors, old, new):
        return []
    losses_db = []
    for loss in (sensor.meter_loss_db for sensor in sensors):
        # The table of an idle port need not reach the frequency of the call.
        low_mhz, high_mhz = (loss.points[0][0], loss.points[-1][0]) if loss.points else (0.0, math.inf)
        try:
            losses_db.append(loss.at_db(min(max(frequency_mhz, low_mhz), high_mhz)))
        except InputError:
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
            yield from differs("set-up", f"{key} of {name}", *values)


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

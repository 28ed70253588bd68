"""Which of a bench's instruments serve a test's radios, or why none can."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, combinations, pairwise

from tas_bench._base.errors import InputError
from tas_bench._bench.call import AddedUplinkControl, CallControl, cannot_send_together
from tas_bench._bench.equipment import Equipment
from tas_bench._bench.radios import RadioControl, Radios
from tas_bench._bench.traffic import TrafficControl
from tas_bench._model.base import Measurement
from tas_bench._model.bench import Bench
from tas_bench._model.configuration import RADIO_NAMES, Configuration, RowsByRadio


@dataclass(frozen=True)
class Assignment:
    """How a bench would carry out a test."""

    base_station: str | None
    """The first call box in the bench file that can make all of its calls, or with no calls, its first access point."""
    obstacle: str | None
    """Why the bench cannot run it."""


def assign(equipment: Equipment, radios: RowsByRadio, measurement: Measurement) -> Assignment:
    """Each radio goes through its rows in turn. No I/O."""
    obstacle, base_station = _CANNOT_MEASURE[measurement](equipment, radios), None
    if cellular := _cellular(radios):
        refusals = {name: _cannot_call(equipment, name, cellular, measurement) for name in equipment.base_stations}
        base_station = next((name for name, refusal in refusals.items() if not refusal), None)
        if not base_station:
            obstacle = obstacle or _listed(refusals) or "the bench has no call box (base_station)"
    try:
        links = _traffic_controls(equipment, radios)
    except InputError as error:
        return Assignment(base_station, obstacle or str(error))
    for row in (row for row in chain(*radios) if row.name in links and measurement == "conducted"):
        obstacle = obstacle or _unknown_loss(equipment.bench, row, links[row.name].name)
    return Assignment(base_station if cellular else next(iter(links.values())).name, obstacle)


def radios_for(equipment: Equipment, radios: RowsByRadio, base_station: str | None) -> Radios:
    """The controls of a test that has no obstacle. No I/O."""
    controls: dict[str, RadioControl] = dict(_traffic_controls(equipment, radios))
    anchor = None
    for rows in _cellular(radios):
        control = AddedUplinkControl(equipment, anchor) if anchor else CallControl(equipment, base_station or "")
        anchor = anchor or control
        controls |= {row.name: control for row in rows}
    return Radios(radios, controls)


def _cellular(radios: RowsByRadio) -> RowsByRadio:
    return [own for rows in radios if (own := [row for row in rows if row.radio == "cellular"])]


def _traffic_controls(equipment: Equipment, radios: RowsByRadio) -> dict[str, TrafficControl]:
    """Each row's control. A radio needs its own access point and source. Raises `InputError` if one is lacking."""
    controls: dict[str, TrafficControl] = {}
    for rows in radios:
        taken = {name for control in controls.values() for name in control.instruments}
        for kind in dict.fromkeys(row.radio for row in rows if row.radio != "cellular"):
            own = [row for row in rows if row.radio == kind]
            controls |= dict.fromkeys((row.name for row in own), _traffic_control(equipment, own, taken))
    return controls


def _traffic_control(equipment: Equipment, rows: Sequence[Configuration], taken: set[str]) -> TrafficControl:
    refusals: dict[str, str | None] = {}
    for name, point in equipment.access_points.items():
        sources = [
            each for each, source in equipment.traffic_sources.items() if each not in taken and source.feeds(name)
        ]
        if name in taken:
            refusals[name] = "it serves another radio of this test"
        elif refusal := next(filter(None, map(point.cannot_call, rows)), None):
            refusals[name] = refusal
        elif sources:
            return TrafficControl(equipment, name, name if name in sources else sources[0])
        else:
            refusals[name] = "no traffic source, such as iperf3, feeds it"
    raise InputError(_listed(refusals) or f"the bench has no access point for {RADIO_NAMES[rows[0].radio]}")


def _listed(refusals: Mapping[str, str | None]) -> str:
    return "; ".join(f"{name}: {refusal}" for name, refusal in refusals.items())


def _unknown_loss(bench: Bench, row: Configuration, instrument: str) -> str | None:
    try:
        if all(antenna in bench.ports for antenna in row.antennas):
            bench.loss_to_db(row, instrument)
    except InputError as error:
        return f"port {row.antenna}: {error}"
    return None


def _cannot_call(equipment: Equipment, name: str, radios: RowsByRadio, measurement: Measurement) -> str | None:
    station = equipment.base_stations[name]
    for row in chain(*radios):
        if refusal := "no driver can make a call with two chains" if row.chains else station.cannot_call(row):
            return refusal
        if measurement == "conducted" and (refusal := _unknown_loss(equipment.bench, row, name)):
            return refusal
    if radios[1:]:
        return cannot_send_together(station, tuple(rows[0] for rows in radios))
    changes = (station.cannot_change(*pair) for pair in pairwise(radios[0]) if not pair[0].same_radio(pair[1]))
    return next(filter(None, changes), None)


def _cannot_measure_sar(equipment: Equipment, radios: RowsByRadio) -> str | None:
    setup = equipment.bench.sar
    if setup is None:
        return "the bench file has no [sar] table"
    if setup.probe is not None:
        return equipment.probes[setup.probe].cannot_measure(radios[0][0])
    assert setup.external is not None
    if (interval_s := equipment.sar_systems[setup.external].interval_s()) > setup.alignment_s:
        return f"{setup.external} gives a value every {interval_s:g} s, so sar.alignment_s must be at least that"
    return None


def _cannot_measure_power(equipment: Equipment, radios: RowsByRadio) -> str | None:
    bench, rows = equipment.bench, [*chain(*radios)]
    at_once = [(one, other) for first, second in combinations(radios, 2) for one in first for other in second]
    shared = (_shared_sensor(bench, each) for each in (*((row,) for row in rows), *at_once))
    if obstacle := next(filter(None, shared), None):
        return obstacle
    cabled = equipment.setup_for(rows, "conducted").antennas
    for row, antenna in _chains(rows):
        if antenna not in bench.ports:
            return f"the bench file has no [ports.{antenna}]"
        if antenna not in cabled:
            return "the antennas share one sensor and there is no combiner, so the switch cannot be measured"
        try:
            sensor = bench.ports[antenna].sensor_at(row.frequency_mhz)
            sensor.meter_loss_db.at_db(row.frequency_mhz)
        except InputError as error:
            return f"port {antenna}: {error}"
        if row.radio != "cellular" and not equipment.meters[sensor.meter].gapless:
            return f"{sensor.meter} has blind time between its readings, so it can miss the packets of {row.name}"
    return None


def _shared_sensor(bench: Bench, rows: Sequence[Configuration]) -> str | None:
    """Why the bench cannot tell apart what these rows send at once. One sensor has one limit."""
    antennas_by_meter: dict[str, list[str]] = {}
    for row, antenna in _chains(rows):
        for sensor in bench.ports[antenna].all_sensors if antenna in bench.ports else ():
            if sensor.hears(row.frequency_mhz):
                antennas_by_meter.setdefault(sensor.meter, []).append(antenna)
    for meter, (antenna, *others) in antennas_by_meter.items():
        if others:
            who = " and ".join(row.name for row in rows) if rows[1:] else f"the chains of {rows[0].name}"
            remedy = "give each antenna a sensor of its own"
            if antenna in others:
                remedy = f"list a filtered sensor for each frequency range, as sensors in [ports.{antenna}]"
            return f"{who} share the sensor {meter}, which cannot tell them apart: {remedy}"
    return None


def _chains(rows: Sequence[Configuration]) -> list[tuple[Configuration, str]]:
    return [(row, antenna) for row in rows for antenna in row.antennas]


_CANNOT_MEASURE = {"conducted": _cannot_measure_power, "sar": _cannot_measure_sar}

"""Conducted power: a sensor on every cabled port, and the level check."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from tas_bench._base.errors import Abandoned, InputError, InstrumentError
from tas_bench._base.units import db_to_ratio
from tas_bench._bench.assigning import radios_for
from tas_bench._bench.radios import RadioControl
from tas_bench._bench.traffic import TrafficControl
from tas_bench._criteria.loads import floor_problems
from tas_bench._criteria.references import level_problem
from tas_bench._criteria.timeline import Timeline
from tas_bench._measuring.acquisition import Source
from tas_bench._measuring.context import AttemptContext
from tas_bench._measuring.leakage import measure_leakage
from tas_bench._measuring.listening import listen
from tas_bench._measuring.loads import BURST_APERTURE_S, BURST_LISTEN_S, measure_loads, sees_bursts
from tas_bench._model import record
from tas_bench._model.configuration import Configuration
from tas_bench._model.roles import Call, Floats, SampleBlock

_LEVEL_CHECK_S = 3.0
_LEVEL_CHECK_TRIES = 3


@dataclass(frozen=True)
class _Sensor:
    """A power meter, with the ports that reach it."""

    meter: str
    antennas: tuple[str, ...]
    """Those of the test come first."""
    range_mhz: tuple[float, float] | None

    @property
    def name(self) -> str:
        return self.antennas[0] + (" {:g}-{:g} MHz".format(*self.range_mhz) if self.range_mhz else "")

    def sees(self, row: Configuration) -> bool:
        return any(each in self.antennas for each in row.antennas) and self.tuning_mhz(row) == row.frequency_mhz

    def tuning_mhz(self, row: Configuration) -> float:
        """The frequency to tune to: as near to the row as its filter lets through."""
        low_mhz, high_mhz = self.range_mhz or (0.0, row.frequency_mhz)
        return min(max(row.frequency_mhz, low_mhz), high_mhz)


class ConductedMeasuring:
    """Measures the power at the antenna ports. Idle ports are recorded too, to see power on the wrong one."""

    def __init__(self, context: AttemptContext) -> None:
        self._context = context
        self._equipment = equipment = context.equipment
        self._bench = equipment.bench
        self._setup = equipment.setup_for(context.rows, "conducted")
        self._rows = list({row.name: row for row in context.rows}.values())
        in_test = list(dict.fromkeys(antenna for row in context.rows for antenna in row.antennas))
        by_meter: dict[tuple[str, tuple[float, float] | None], list[str]] = {}
        for antenna in dict.fromkeys([*in_test, *self._setup.antennas]):
            for each in self._bench.ports[antenna].all_sensors:
                by_meter.setdefault((each.meter, each.range_mhz), []).append(antenna)
        sensors = [_Sensor(meter, tuple(antennas), range_mhz) for (meter, range_mhz), antennas in by_meter.items()]
        self._sensors = [sensor for sensor in sensors if any(map(sensor.sees, self._rows)) or self._can_watch(sensor)]
        self.instruments = [sensor.meter for sensor in self._sensors]
        self.sources = [self._source(sensor) for sensor in self._sensors]
        self.channels = [
            record.Channel(
                name=sensor.name,
                instrument=sensor.meter,
                antennas=sensor.antennas,
                range_mhz=sensor.range_mhz,
                radio=self._radio_of(sensor),
                gapless=equipment.meters[sensor.meter].gapless,
                interval_s=source.interval_s,
                loss_db={row.name: self._loss_db(sensor, row) for row in context.rows},
            )
            for sensor, source in zip(self._sensors, self.sources, strict=True)
        ]

    def base_station_loss_db(self, row: Configuration) -> float:
        return self._bench.loss_to_db(row, self._context.radios.control(row).name)

    def prepare(self) -> None:
        # The level check also finds the loads, so a radio that takes them always has one.
        if self._bench.rules.level_check or any(each.takes_loads for each in self._context.radios.controls.values()):
            self._check_levels()
        if len(self._context.radios) > 1:
            measure_leakage(
                self._context,
                self.base_station_loss_db,
                lambda rows: self._mean_powers_w([rows[channel.radio] for channel in self.channels]),
            )

    def _check_levels(self) -> None:
        context = self._context
        checks = context.remembered.level_checks
        if unchecked := [row for row in self._rows if row.name not in checks]:
            with context.director.tas_off():
                checks |= {row.name: self.check_level(row) for row in unchecked}
                self._check_later_rows(checks)
        problems = []
        for row in self._rows:
            context.recording.add(checks[row.name].model_copy(update={"time_s": context.recording.now_s()}))
            if isinstance(control := context.radios.control(row), TrafficControl) and (curve := checks[row.name].curve):
                control.curves[row.name] = curve
            floors = floor_problems(Timeline(context.recording.timeline.header, [checks[row.name]]))
            if problem := level_problem(checks[row.name], row) or next(floors, None):
                problems.append(problem.text)
                del checks[row.name]
        if problems:
            raise Abandoned(problems[0])

    def finish(self) -> None:
        """A loss that arose since the level check looks like a phone that limits, so the check is repeated."""
        context, recording = self._context, self._context.recording
        if not self._bench.rules.level_check or recording.figures.failed:
            return
        if context.director.level_check_needs_person(context.radios):
            recording.add(record.LevelCheckPutOff(time_s=recording.now_s()))
            return
        try:
            with context.director.tas_off():
                for row in self._rows:
                    check = self.check_level(row)
                    recording.add(check.model_copy(update={"time_s": recording.now_s()}))
                    if level_problem(check, row):
                        context.remembered.level_checks.clear()
        except InstrumentError as error:  # As an error, it would hide what the recording shows.
            recording.found(
                "doubt", "level-check-missing", f"The level check after the test could not be made: {error}"
            )

    def leave(self, problem: BaseException | None) -> None:
        pass

    def _check_later_rows(self, checks: dict[str, record.LevelCheck]) -> None:
        """Where the device is switched by hand, the operator is needed once for the whole cabling."""
        context, equipment = self._context, self._equipment
        director = context.director
        if not (director.sets_by_hand or director.by_hand("tas-off") or director.by_hand("tas-on")):
            return
        for test in context.later_tests:
            rows = [context.device.configuration(name) for name in test.configurations]
            if test.obstacle or equipment.setup_for(rows, test.measurement) != self._setup:
                continue
            for row in (row for row in rows if row.name not in checks):
                # Trouble with another test's row is for that test to meet.
                with contextlib.suppress(InputError, InstrumentError, Abandoned):
                    radios = radios_for(equipment, ((row,),), test.base_station)
                    checks[row.name] = self.check_level(row, radios.control(row))

    def check_level(self, row: Configuration, control: RadioControl | None = None) -> record.LevelCheck:
        """The maximum of one row, called alone. TAS must be off. Another test's row needs its `control`."""
        control = control or self._context.radios.control(row)
        own = [sensor.name for sensor in self._sensors if sensor.sees(row)]
        if len(own) < len(row.antennas):
            raise InstrumentError(f"the sensor of port {row.antenna} is not in use")
        self._context.director.enter(row)
        try:
            control.connect(Call(row, self._bench.loss_to_db(row, control.name)))
            powers_w, curve = self._maxima_w(row, control, own)
        except (InstrumentError, Abandoned):
            self._equipment.make_safe(control.instruments)
            raise
        control.hang_up()
        chains = [
            record.LevelCheck(
                time_s=0,
                configuration=row.name,
                measured_w=measured_w,
                others_w={name: power_w for name, power_w in powers_w.items() if name not in own},
                duty_share=1.0 if curve else control.duty_share(row),
                curve=curve,
                expected_share=self._context.device.measured_maximum_share(row) or 1.0,
            )
            for measured_w in sorted(powers_w[name] for name in own)
        ]
        return next((check for check in chains if level_problem(check, row)), chains[0])

    def _maxima_w(
        self, row: Configuration, control: RadioControl, own: list[str]
    ) -> tuple[dict[str, float], record.LoadCurve | None]:
        rows = [row] * len(self._sensors)
        if not isinstance(control, TrafficControl):
            self._equipment.clock.sleep(self._bench.rules.settle_s)
            return self._mean_powers_w(rows), None
        sensors = [sensor for sensor in self._sensors if sensor.name in own]
        is_fast = all(sees_bursts(self._equipment.meters[sensor.meter]) for sensor in sensors)
        fast = partial(self._listen, dict.fromkeys(sensors, row), BURST_APERTURE_S, BURST_LISTEN_S)
        return measure_loads(control, row, own, partial(self._samples_w, rows), fast if is_fast else None)

    def _mean_powers_w(self, rows: Sequence[Configuration]) -> dict[str, float]:
        return {name: float(values.mean()) for name, values in self._samples_w(rows).items()}

    def _samples_w(self, rows: Sequence[Configuration]) -> dict[str, Floats]:
        """The powers at the antenna ports, by channel. `rows` has the row that each sensor is to listen for."""
        # A contact that comes and goes would pass for the algorithm's pauses, but not with TAS off.
        duration_s = _LEVEL_CHECK_S + 2 * (self._context.device.tas.longest_pause_s or 0.0)
        return self._listen(dict(zip(self._sensors, rows, strict=True)), self._bench.run.aperture_s, duration_s)

    def _listen(self, rows: Mapping[_Sensor, Configuration], aperture_s: float, duration_s: float) -> dict[str, Floats]:
        frequencies_hz = {sensor.meter: sensor.tuning_mhz(row) * 1e6 for sensor, row in rows.items()}
        gains = {sensor: db_to_ratio(self._loss_db(sensor, row)) for sensor, row in rows.items()}

        def once() -> dict[str, Floats]:
            heard = listen(self._equipment, list(frequencies_hz), frequencies_hz, aperture_s, duration_s)
            return {sensor.name: _usable(sensor.meter, heard[sensor.meter]) * gain for sensor, gain in gains.items()}

        for _ in range(_LEVEL_CHECK_TRIES - 1):
            with contextlib.suppress(InstrumentError, Abandoned):
                return once()
        return once()

    def _radio_of(self, sensor: _Sensor) -> int:
        """An idle port goes to the first."""
        return next((number for number, rows in enumerate(self._context.radios.rows) if any(map(sensor.sees, rows))), 0)

    def _can_watch(self, sensor: _Sensor) -> bool:
        try:
            for row in self._context.rows:
                self._loss_db(sensor, row)
            self._equipment.drop_link(sensor.meter)
            self._equipment.open(sensor.meter, patience_s=min(10.0, self._bench.run.reconnect_s))
        except (InputError, InstrumentError) as error:
            self._context.recording.found(
                "warning", "port-unwatched", f"The idle port {sensor.name} was not watched: {error}"
            )
            return False
        return True

    def _loss_db(self, sensor: _Sensor, row: Configuration) -> float:
        antenna = next((each for each in row.antennas if each in sensor.antennas), sensor.antennas[0])
        frequency_mhz = sensor.tuning_mhz(row)
        loss = self._bench.ports[antenna].sensor_at(frequency_mhz).meter_loss_db
        is_another_radios = row not in self._context.radios.rows[self._radio_of(sensor)] and row in self._rows
        if loss.points and (frequency_mhz != row.frequency_mhz or is_another_radios):
            # The row is for another sensor, so this only scales what leaks through.
            frequency_mhz = min(max(frequency_mhz, loss.points[0][0]), loss.points[-1][0])
        return loss.at_db(frequency_mhz)

    def _source(self, sensor: _Sensor) -> Source:
        meter, aperture_s = self._equipment.meters[sensor.meter], self._bench.run.aperture_s
        return Source(
            sensor.meter,
            meter.interval_s(aperture_s),
            start=lambda row: meter.start(sensor.tuning_mhz(row) * 1e6, aperture_s),
            follow=lambda row: meter.set_frequency(sensor.tuning_mhz(row) * 1e6),
            read=meter.read,
            stop=meter.stop,
            radio=self._radio_of(sensor),
        )


def _usable(meter: str, block: SampleBlock) -> Floats:
    if block.overloaded:
        raise Abandoned(f"The sensor {meter} was overloaded in the level check. Add attenuation.")
    if not len(block.values):
        raise InstrumentError(f"{meter} gave no sample in the level check")
    return block.values

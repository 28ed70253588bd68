"""Conducted power: a sensor on every cabled port, and the level check."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

from tas_bench._base.errors import Abandoned, InputError, InstrumentError
from tas_bench._base.units import db_to_ratio
from tas_bench._bench.call import CallControl
from tas_bench._criteria.references import level_problem
from tas_bench._measuring.acquisition import Source
from tas_bench._measuring.context import AttemptContext
from tas_bench._measuring.leakage import measure_leakage
from tas_bench._measuring.listening import listen
from tas_bench._model import record
from tas_bench._model.device import Configuration
from tas_bench._model.roles import Call, SampleBlock

_LEVEL_CHECK_S = 3.0
_LEVEL_CHECK_TRIES = 3


@dataclass(frozen=True)
class _Sensor:
    meter: str
    antennas: tuple[str, ...]
    """Those of the test come first."""
    range_mhz: tuple[float, float] | None

    @property
    def name(self) -> str:
        return self.antennas[0] + (" {:g}-{:g} MHz".format(*self.range_mhz) if self.range_mhz else "")

    def sees(self, row: Configuration) -> bool:
        return row.antenna in self.antennas and self.tuning_mhz(row) == row.frequency_mhz

    def tuning_mhz(self, row: Configuration) -> float:
        """As near to the row as its filter lets through."""
        low_mhz, high_mhz = self.range_mhz or (0.0, row.frequency_mhz)
        return min(max(row.frequency_mhz, low_mhz), high_mhz)


class ConductedMeasuring:
    """Idle ports are recorded too, since power on the wrong port must be seen."""

    def __init__(self, context: AttemptContext) -> None:
        self._context = context
        self._equipment = equipment = context.equipment
        self._bench = equipment.bench
        self._setup = equipment.setup_for(context.rows, "conducted")
        self._rows = list({row.name: row for row in context.rows}.values())
        in_test = list(dict.fromkeys(row.antenna for row in context.rows))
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
        return self._bench.ports[row.antenna].loss_to(self._context.call.name).at_db(row.frequency_mhz)

    def prepare(self) -> None:
        if self._bench.rules.level_check:
            self._check_levels()
        if self._context.test.budget:
            rows = [self._context.rows[channel.radio] for channel in self.channels]
            measure_leakage(self._context, self.base_station_loss_db, lambda: self._mean_powers_w(rows))

    def _check_levels(self) -> None:
        context = self._context
        checks = context.remembered.level_checks
        if unchecked := [row for row in self._rows if row.name not in checks]:
            with context.director.tas_off():
                checks |= {row.name: self.check_level(row, context.call) for row in unchecked}
                self._check_later_rows(checks)
        problems = []
        for row in self._rows:
            context.recording.add(checks[row.name].model_copy(update={"time_s": context.recording.now_s()}))
            if problem := level_problem(checks[row.name], row):
                problems.append(problem.text)
                del checks[row.name]
        if problems:
            raise Abandoned(problems[0])

    def finish(self) -> None:
        """A loss that arose since the level check looks like a phone that limits, so the check is repeated."""
        context, recording = self._context, self._context.recording
        if not self._bench.rules.level_check or recording.figures.failed:
            return
        if context.director.level_check_needs_person(self._rows, context.call.name):
            recording.add(record.LevelCheckPutOff(time_s=recording.now_s()))
            return
        try:
            with context.director.tas_off():
                for row in self._rows:
                    check = self.check_level(row, context.call)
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
            if not test.base_station or equipment.setup_for(rows, test.measurement) != self._setup:
                continue
            for row in (row for row in rows if row.name not in checks):
                # Trouble with another test's row is for that test to meet.
                with contextlib.suppress(InputError, InstrumentError, Abandoned):
                    checks[row.name] = self.check_level(row, CallControl(equipment, test.base_station))

    def check_level(self, row: Configuration, call: CallControl) -> record.LevelCheck:
        own = next((sensor.name for sensor in self._sensors if sensor.sees(row)), None)
        if own is None:
            raise InstrumentError(f"the sensor of port {row.antenna} is not in use")
        self._context.director.enter(row)
        try:
            call.connect(Call(row, self._bench.ports[row.antenna].loss_to(call.name).at_db(row.frequency_mhz)))
            self._equipment.clock.sleep(self._bench.rules.settle_s)
            powers_w = self._mean_powers_w([row] * len(self._sensors))
        except (InstrumentError, Abandoned):
            self._equipment.make_safe([call.name])
            raise
        call.hang_up()
        return record.LevelCheck(
            time_s=0,
            configuration=row.name,
            measured_w=powers_w.pop(own),
            others_w=powers_w,
            duty_share=call.duty_share(row),
            expected_share=self._context.device.measured_maximum_share(row) or 1.0,
        )

    def _mean_powers_w(self, rows: Sequence[Configuration]) -> dict[str, float]:
        """At the antenna ports, by channel. `rows` has, for each sensor, the row that it is to listen for."""
        for _ in range(_LEVEL_CHECK_TRIES - 1):
            with contextlib.suppress(InstrumentError, Abandoned):
                return self._listen(rows)
        return self._listen(rows)

    def _listen(self, rows: Sequence[Configuration]) -> dict[str, float]:
        pairs = list(zip(self._sensors, rows, strict=True))
        frequencies_hz = {sensor.meter: sensor.tuning_mhz(row) * 1e6 for sensor, row in pairs}
        gains = {sensor: db_to_ratio(self._loss_db(sensor, row)) for sensor, row in pairs}
        # A contact that comes and goes would pass for the algorithm's pauses, but not with TAS off.
        duration_s = _LEVEL_CHECK_S + 2 * (self._context.device.tas.longest_pause_s or 0.0)
        heard = listen(self._equipment, self.instruments, frequencies_hz, self._bench.run.aperture_s, duration_s)
        return {sensor.name: _mean_w(sensor.meter, heard[sensor.meter]) * gain for sensor, gain in gains.items()}

    def _radio_of(self, sensor: _Sensor) -> int:
        return int(self._context.test.budget is not None and sensor.sees(self._context.rows[1]))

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
        antenna = row.antenna if row.antenna in sensor.antennas else sensor.antennas[0]
        frequency_mhz = sensor.tuning_mhz(row)
        loss = self._bench.ports[antenna].sensor_at(frequency_mhz).meter_loss_db
        if loss.points and (frequency_mhz != row.frequency_mhz or (self._context.test.budget and not sensor.sees(row))):
            # The row is for another sensor, so this only scales what leaks through.
            frequency_mhz = min(max(frequency_mhz, loss.points[0][0]), loss.points[-1][0])
        return loss.at_db(frequency_mhz)

    def _source(self, sensor: _Sensor) -> Source:
        meter, aperture_s = self._equipment.meters[sensor.meter], self._bench.run.aperture_s

        def frequency_hz(first_radio: Configuration) -> float:
            return sensor.tuning_mhz(self._context.rows[1] if self._radio_of(sensor) else first_radio) * 1e6

        return Source(
            sensor.meter,
            meter.interval_s(aperture_s),
            start=lambda row: meter.start(frequency_hz(row), aperture_s),
            follow=lambda row: meter.set_frequency(frequency_hz(row)),
            read=meter.read,
            stop=meter.stop,
        )


def _mean_w(meter: str, block: SampleBlock) -> float:
    if block.overloaded:
        raise Abandoned(f"The sensor {meter} was overloaded in the level check. Add attenuation.")
    if not len(block.values):
        raise InstrumentError(f"{meter} gave no sample in the level check")
    return float(block.values.mean())

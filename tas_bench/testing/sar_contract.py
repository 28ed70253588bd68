"""What robots, probe read-outs and SAR imports must do. Subclass a suite as `Test...`, and supply its fixtures."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from tas_bench._base.clock import Clock, Task
from tas_bench._base.errors import InputError, InstrumentError, Interrupted, MotionError
from tas_bench._model.configuration import Configuration
from tas_bench._model.roles import ExternalSar, Floats, PointMm, Probe, Robot, SampleBlock

_SPEED_MM_PER_S = 10.0


@dataclass(frozen=True)
class RobotRig:
    """A driver that is not yet open, and the truth about its robot, which has 30 mm of room in +x, +y and +z."""

    driver: Robot
    clock: Clock
    position_mm: Callable[[], PointMm]
    is_moving: Callable[[], bool]
    moves_received: Callable[[], int]
    trip: Callable[[], None]
    """Causes a protective stop or an alarm."""


@dataclass(frozen=True)
class ProbeRig:
    """A driver that is not yet open, with its probe in no field."""

    driver: Probe
    clock: Clock
    configuration: Configuration
    expose: Callable[[float], None]
    """Sets the true point SAR at the probe, in W/kg, up to 2."""


class RobotContract:
    """Needs a fixture `rig` that gives a `RobotRig`."""

    def test_tells_where_it_is_without_moving(self, rig: RobotRig) -> None:
        assert isinstance(rig.driver, Robot)
        rig.driver.open()
        assert rig.driver.position_mm() == pytest.approx(rig.position_mm(), abs=0.05)
        assert rig.moves_received() == 0

    def test_returns_only_on_arrival(self, rig: RobotRig) -> None:
        target_mm = _opened_with_target(rig)
        start_s, distance_mm = rig.clock.now_s(), math.dist(rig.position_mm(), target_mm)
        rig.driver.move(target_mm, _SPEED_MM_PER_S)
        assert not rig.is_moving()
        assert rig.position_mm() == pytest.approx(target_mm, abs=0.2)
        assert 1 <= (rig.clock.now_s() - start_s) / (distance_mm / _SPEED_MM_PER_S) < 2

    def test_an_interrupt_stops_it(self, rig: RobotRig) -> None:
        target_mm = _opened_with_target(rig)
        with pytest.raises(Interrupted):
            _move_while(rig, target_mm, rig.clock.interrupt)
        rig.clock.sleep(10)
        assert not rig.is_moving()
        assert math.dist(rig.position_mm(), target_mm) > 5
        assert rig.driver.position_mm() == pytest.approx(rig.position_mm(), abs=0.05)

    def test_a_protective_stop_is_reported_and_never_cleared(self, rig: RobotRig) -> None:
        target_mm = _opened_with_target(rig)
        with pytest.raises(MotionError):
            _move_while(rig, target_mm, rig.trip)
        rig.clock.sleep(10)
        with pytest.raises(InstrumentError):
            rig.driver.open()
            rig.driver.make_safe()
            rig.driver.move(target_mm, _SPEED_MM_PER_S)
        assert rig.moves_received() == 1
        assert not rig.is_moving()

    def test_can_be_made_safe_and_reopened_at_rest(self, rig: RobotRig) -> None:
        target_mm = _opened_with_target(rig)
        rig.driver.make_safe()
        rig.driver.close()
        rig.driver.close()
        rig.driver.open()
        rig.driver.move(target_mm, _SPEED_MM_PER_S)
        assert rig.position_mm() == pytest.approx(target_mm, abs=0.2)


class ProbeContract:
    """Needs a fixture `rig` that gives a `ProbeRig`."""

    def test_reads_zero_within_the_noise_that_it_states(self, rig: ProbeRig) -> None:
        assert isinstance(rig.driver, Probe)
        assert rig.driver.cannot_measure(rig.configuration) is None
        noise_w_per_kg = _zeroed_and_started(rig)
        values = _read_after(rig, 20).values
        assert abs(values.mean()) < noise_w_per_kg
        assert 0.5 < values.std() / noise_w_per_kg < 2

    @pytest.mark.parametrize("level_w_per_kg", [0.02, 0.2, 2.0])
    def test_is_linear(self, rig: ProbeRig, level_w_per_kg: float) -> None:
        _zeroed_and_started(rig)
        rig.expose(level_w_per_kg)
        assert _read_after(rig, 10).values[2:].mean() == pytest.approx(level_w_per_kg, rel=0.01)

    def test_times_are_on_the_bench_clock_however_it_is_polled(self, rig: ProbeRig) -> None:
        _zeroed_and_started(rig)
        blocks = [_read_after(rig, wait_s) for wait_s in (0.01, 0.33, 0.0, 4.07)]
        step_s = rig.clock.now_s()
        rig.expose(1.0)
        blocks += [_read_after(rig, wait_s) for wait_s in (9.0, 0.05, 0.11)]
        time_s, values = np.concatenate([b.time_s for b in blocks]), np.concatenate([b.values for b in blocks])
        assert np.diff(time_s) == pytest.approx(rig.driver.interval_s(), rel=0.05)
        assert time_s[np.argmax(values > 0.5)] == pytest.approx(step_s, abs=1.5 * rig.driver.interval_s())

    def test_keeps_its_zero_over_a_reopened_link(self, rig: ProbeRig) -> None:
        noise_w_per_kg = _zeroed_and_started(rig)
        rig.driver.close()
        rig.driver.open()
        rig.driver.start(rig.configuration)
        assert abs(_read_after(rig, 20).values.mean()) < noise_w_per_kg


class ExternalSarContract:
    """Needs the fixtures `system`, a driver that is not yet open, and `export`.

    `export(time_s, values)` writes a recording in W/kg as the vendor's software would, and returns its path.
    """

    def test_reads_a_recording_in_seconds_and_w_per_kg(
        self, system: ExternalSar, export: Callable[[Floats, Floats], Path]
    ) -> None:
        assert isinstance(system, ExternalSar)
        system.open()
        time_s, values = np.linspace(0, 199 * system.interval_s(), 200), np.tile([0.0, 0.012, 1.5, 12.0], 50)
        block = system.read_export(export(time_s, values))
        assert block.time_s - block.time_s[0] == pytest.approx(time_s, abs=0.01)
        assert block.values == pytest.approx(values, abs=1e-3)

    @pytest.mark.parametrize("content", [None, b"", bytes(range(256))], ids=["missing", "empty", "foreign"])
    def test_names_a_file_that_it_cannot_read(self, system: ExternalSar, content: bytes | None, tmp_path: Path) -> None:
        path = tmp_path / "wrong.csv"
        if content is not None:
            path.write_bytes(content)
        system.open()
        with pytest.raises(InputError, match=r"wrong\.csv"):
            system.read_export(path)


def _opened_with_target(rig: RobotRig) -> PointMm:
    rig.driver.open()
    x_mm, y_mm, z_mm = rig.driver.position_mm()
    return x_mm + 30, y_mm + 20, z_mm + 10


def _move_while(rig: RobotRig, target_mm: PointMm, disturb: Callable[[], None]) -> None:
    def in_mid_move(_: Task) -> None:
        rig.clock.sleep(1.5)
        disturb()

    task = rig.clock.spawn("disturbance", in_mid_move)
    try:
        rig.driver.move(target_mm, _SPEED_MM_PER_S)
    finally:
        rig.clock.join(task)


def _zeroed_and_started(rig: ProbeRig) -> float:
    rig.driver.open()
    noise_w_per_kg = rig.driver.zero(rig.configuration)
    rig.driver.start(rig.configuration)
    return noise_w_per_kg


def _read_after(rig: ProbeRig, wait_s: float) -> SampleBlock:
    rig.clock.sleep(wait_s)
    return rig.driver.read()

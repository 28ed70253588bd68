import numpy as np
import pytest

from tas_bench._base.clock import RealClock
from tas_bench.driver import InputError, InstrumentError
from tas_bench.testing import make_driver
from tas_drivers.rs_nrp import NrpSensor
from tas_simulators.bench import METERS
from tests.drivers.meter_rig import attach, record, transmit
from tests.rig import Rig


@pytest.fixture
def bench():
    with Rig() as rig:
        sensor, meter = attach(rig, METERS["rs-nrp"], ("A1",))
        transmit(rig, 0.1)
        yield rig, sensor, meter


def troubles(blocks):
    return " ".join(block.trouble for block in blocks if block.trouble)


@pytest.mark.parametrize("poll_s", [0.013, 0.25, 10])
def test_a_step_is_timed_by_the_sensor_however_it_is_polled(bench, poll_s):
    rig, _, meter = bench
    meter.start(1880e6, 0.06)
    start_s = rig.clock.now_s()
    rig.clock.sleep(3.03)
    transmit(rig, 0.01)
    time_s, power_w, blocks = record(rig, meter, 10, poll_s)
    assert time_s == pytest.approx(start_s + 0.06 * np.arange(len(time_s)))
    assert power_w == pytest.approx([0.1] * 50 + [0.055] + [0.01] * (len(time_s) - 51), rel=0.015)
    assert not troubles(blocks)


@pytest.mark.slow
@pytest.mark.parametrize("error", [-1e-4, 1e-4])
def test_twelve_hours_of_drift_is_followed_and_is_no_loss(bench, error):
    rig, sensor, meter = bench
    sensor.time_base_error = error
    meter.start(1880e6, 0.06)
    start_s = rig.clock.now_s()
    time_s, _, blocks = record(rig, meter, 12 * 3600, poll_s=29.9)
    assert np.abs(time_s - start_s - 0.06 * (1 + error) * np.arange(len(time_s))).max() < 0.06
    assert not troubles(blocks)


@pytest.mark.parametrize(("fault", "size", "lost_s"), [("drop_share", 0.01, 6), ("wrap_gap_s", 2.0, 2)])
def test_a_loss_leaves_a_hole_of_its_own_length(bench, fault, size, lost_s):
    rig, sensor, meter = bench
    setattr(sensor, fault, size)
    meter.start(1880e6, 0.06)
    time_s, _, blocks = record(rig, meter, 600, poll_s=2.51)
    steps = np.diff(time_s) / 0.06
    assert steps == pytest.approx(np.round(steps), abs=1e-3)
    assert (steps - 1).sum() * 0.06 == pytest.approx(lost_s, abs=0.15)
    assert "lost" in troubles(blocks)


@pytest.mark.parametrize(
    ("fault", "value", "cause"),
    [
        ("drains", False, "does not empty its buffer"),
        ("gives_part_filled", False, "part-filled"),
        ("time_base_error", 1.1, "does not measure without gaps"),
        ("legacy_locked", True, "LEGACY"),
    ],
)
def test_a_sensor_that_cannot_stream_is_refused_at_the_start(bench, fault, value, cause):
    _, sensor, meter = bench
    setattr(sensor, fault, value)
    with pytest.raises(InstrumentError, match=cause):
        meter.start(1880e6, 0.06)


@pytest.mark.parametrize(("fault", "cause"), [("drains", "repeats samples"), ("gives_part_filled", "stopped")])
def test_a_sensor_that_stops_streaming_is_an_error(bench, fault, cause):
    rig, sensor, meter = bench
    meter.start(1880e6, 0.06)
    setattr(sensor, fault, False)
    with pytest.raises(InstrumentError, match=cause):
        record(rig, meter, 3)


@pytest.mark.parametrize("reading_w", [9.9e37, np.nan, 0.2])
def test_an_overload_is_never_a_number(bench, reading_w):
    rig, sensor, meter = bench
    meter.start(1880e6, 0.06)
    sensor.overload_reading_w = reading_w
    sensor.overload(2)
    time_s, power_w, blocks = record(rig, meter, 4)
    assert power_w == pytest.approx(0.1, rel=0.015)
    assert 1.6 < len(time_s) * 0.06 <= 2
    assert blocks[0].overloaded and not blocks[-1].overloaded


@pytest.mark.parametrize("really", [True, False])
def test_a_full_buffer_is_a_hole_and_recording_goes_on(bench, really):
    rig, sensor, meter = bench
    meter.start(1880e6, 0.06)
    rig.clock.sleep(600 if really else 1)
    if not really:
        sensor.fill_buffer()
    block, resumed_s = meter.read(), rig.clock.now_s()
    assert (len(block.time_s), block.trouble) == (0, "the sensor's buffer overflowed")
    time_s, _, blocks = record(rig, meter, 2)
    assert resumed_s - 0.061 < time_s[0] <= resumed_s
    assert not troubles(blocks)


def test_a_stuck_sensor_repeats_and_an_unplugged_one_reads_noise(bench):
    rig, sensor, meter = bench
    meter.start(1880e6, 0.06)
    record(rig, meter, 1)
    sensor.stick(1)
    assert len(set(record(rig, meter, 1)[1])) == 1
    sensor.antennas = ()
    assert np.abs(record(rig, meter, 1)[1][1:]).max() < 1e-7


@pytest.mark.slow
def test_it_streams_on_the_real_clock():
    with Rig(clock=RealClock()) as rig:
        _, meter = attach(rig, METERS["rs-nrp"], ("A1",))
        transmit(rig, 0.1)
        meter.start(1880e6, 0.001)
        time_s, power_w, _ = record(rig, meter, 0.3, poll_s=0.05)
    assert len(time_s) >= 295
    assert np.diff(time_s).min() > 0
    assert power_w.mean() == pytest.approx(0.1, rel=0.002)


def test_a_legacy_address_is_refused_with_the_one_to_use():
    with pytest.raises(InputError, match="USB::0x0AAD::0x0138::100001::INSTR"):
        make_driver(NrpSensor, address="RSNRP::0x0138::100001::INSTR")


@pytest.mark.parametrize("while_measuring", [False, True])
def test_a_call_for_zeroing_is_passed_on_once(while_measuring):
    with Rig() as rig:
        sensor, meter = attach(rig, METERS["rs-nrp"], ("A1",))
        rig.operator.tell = (told := []).append
        if not while_measuring:
            sensor.drift(1e-9)
            meter.query("STAT:QUES:POW?")
        meter.start(1880e6, 0.06)
        if while_measuring:
            sensor.drift(1e-9)
        assert len(record(rig, meter, 2)[1]) > 30 and len(told) == 1
        meter.start(1880e6, 0.06)
    assert told == ["instrument asks to be zeroed. Zero it with the RF off."]

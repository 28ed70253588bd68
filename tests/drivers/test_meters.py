"""Every meter's driver against its simulator."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tas_bench._base.clock import RealClock
from tas_bench._base.plugins import installed, load
from tas_bench._bench.opening import open_bench
from tas_bench._measuring.listening import listen
from tas_bench._model.device import Device
from tas_bench.driver import InputError, InstrumentError, LinkError
from tas_bench.testing import MeterContract, make_driver, scripted
from tas_drivers.keysight_polled import PolledKeysightMeter
from tas_drivers.scpi_meter import TemplateMeter
from tas_simulators.bench import METERS, SimulatedBench
from tests.drivers.meter_rig import SENSOR_GAIN, attach, record, transmit
from tests.rig import Rig, row


@pytest.fixture
def rig():
    with Rig() as rig:
        yield rig


@pytest.fixture(params=METERS)
def pair(request, rig):
    return attach(rig, METERS[request.param], ("A1",))


@pytest.fixture
def running(rig, pair):
    transmit(rig, 0.1)
    pair[1].start(1880e6, 0.06)
    return pair


class TestEveryMeter(MeterContract):
    @pytest.fixture
    def meter(self, pair):
        pair[1].close()
        return pair[1]

    @pytest.fixture
    def set_power(self, rig):
        return lambda power_w: transmit(rig, power_w / SENSOR_GAIN)


@pytest.mark.parametrize("seed", range(8))
def test_nothing_that_the_last_user_left_changes_a_reading(rig, pair, seed):
    sensor, meter = pair
    with rig.world:
        sensor.leave_as_last_user(np.random.default_rng(seed))
    assert not sensor.error_queue
    transmit(rig, 0.1)
    rig.clock.sleep(30)
    meter.start(1880e6, 0.06)
    time_s, power_w, blocks = record(rig, meter, 2, poll_s=1)
    assert power_w == pytest.approx(0.1, rel=0.015) and len(set(power_w)) == len(power_w) > 15
    assert np.diff(time_s) == pytest.approx(meter.interval_s(0.06), rel=1e-3)
    assert sensor.frequency_hz == 1880e6 and not any(block.trouble for block in blocks)


def test_every_meter_of_ours_is_tested_here_and_labels_its_log():
    ours = [name for name, point in installed("drivers").items() if point.value.startswith("tas_drivers.")]
    gapless = {name: load("drivers", name).gapless for name in ours if load("drivers", name).role == "power-meter"}
    assert gapless == {name: name in ("rs-nrp", "keysight-x-series") for name in METERS}


@pytest.mark.parametrize("reading_w", [9.9e37, math.nan])
def test_an_overload_code_is_never_a_number(rig, running, reading_w):
    sensor, meter = running
    sensor.overload_reading_w = reading_w
    with rig.world:
        sensor.overload(1)
    _, power_w, blocks = record(rig, meter, 4)
    assert any(block.overloaded for block in blocks) and not blocks[-1].overloaded
    assert power_w == pytest.approx(0.1, rel=0.015)


def test_lost_samples_are_missing_and_reported(rig, running):
    sensor, meter = running
    sensor.drop_share = 0.1
    time_s, _, blocks = record(rig, meter, 60)
    assert len(time_s) * meter.interval_s(0.06) / np.ptp(time_s) == pytest.approx(0.9, abs=0.015)
    assert time_s[-1] == pytest.approx(rig.clock.now_s(), abs=2.5)
    assert np.diff(time_s).min() > 0
    assert any(block.trouble for block in blocks)


def test_after_a_power_cycle_it_fails_and_then_starts_again(rig, running):
    sensor, meter = running
    with rig.world:
        sensor.power_cycle()
    with pytest.raises(InstrumentError):
        record(rig, meter, 10)
    meter.open()
    meter.start(1880e6, 0.06)
    assert record(rig, meter, 2)[1] == pytest.approx(0.1, rel=0.015)


def test_the_frequency_reaches_the_sensor(rig, running):
    sensor, meter = running
    assert sensor.frequency_hz == 1880e6
    meter.set_frequency(836.5e6)
    rig.clock.sleep(1)
    assert sensor.frequency_hz == 836.5e6


def test_extra_loss_shows_and_the_phantom_hides_the_phone(rig, running):
    sensor, meter = running
    sensor.extra_loss_db = 3
    assert record(rig, meter, 2)[1].mean() == pytest.approx(0.0501, rel=0.005)
    rig.world.paths.cabled = False
    assert np.abs(record(rig, meter, 2)[1]).max() < 5 * sensor.noise_floor_w / SENSOR_GAIN < 1e-4


def test_samples_from_before_a_broken_link_are_handed_over_first(rig):
    _, meter = attach(rig, METERS["rs-nrx"], ("A1",))
    meter.start(1880e6, 0.06)
    rig.clock.sleep(1.05)
    rig.hub.disconnect("instrument")
    rig.clock.sleep(1)
    assert len(meter.read().values) == 10
    with pytest.raises(LinkError):
        meter.read()


@pytest.mark.parametrize("simulator", ["keysight-x-series", "keysight-polled"])
def test_a_plausible_reading_with_an_overload_error_is_left_out(rig, simulator):
    sensor, meter = attach(rig, METERS[simulator], ("A1",))
    transmit(rig, 0.1)
    meter.start(1880e6, 0.06)
    sensor.overload_reading_w = 0.2
    sensor.overload(1)
    assert record(rig, meter, 3)[1] == pytest.approx(0.1, rel=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("simulator", ["keysight-x-series", "rs-nrx"])
def test_a_fetching_task_runs_on_the_real_clock(simulator):
    with Rig(clock=RealClock()) as rig:
        _, meter = attach(rig, METERS[simulator], ("A1",))
        transmit(rig, 0.1)
        meter.start(1880e6, 0.001)
        time_s, power_w, _ = record(rig, meter, 1)
    assert np.diff(time_s).min() > 0
    assert power_w == pytest.approx(0.1, rel=0.02)


def test_an_x_series_sensor_that_repeats_blocks_is_an_error(rig):
    sensor, meter = attach(rig, METERS["keysight-x-series"], ("A1",))
    sensor.repeats_blocks = True
    meter.start(1880e6, 0.06)
    with pytest.raises(InstrumentError, match="repeats samples"):
        record(rig, meter, 2)


def test_blind_time_between_blocks_adds_up_to_holes(rig):
    sensor, meter = attach(rig, METERS["keysight-x-series"], ("A1",))
    sensor.dead_time_s = 0.005
    meter.start(1880e6, 0.06)
    time_s, _, _ = record(rig, meter, 100)
    assert (np.diff(time_s) - 0.06).sum() == pytest.approx(100 * 0.005 / 0.485, abs=0.08)


@given(st.lists(st.tuples(st.floats(0, 0.2), st.floats(0, 0.2), st.floats(0, 0.04)), max_size=4))
@settings(max_examples=25)
def test_a_busy_computer_costs_an_x_series_sensor_no_samples(delays_s):
    delays_s = [delay_s for three in delays_s for delay_s in three]
    with Rig() as rig:
        _, meter = attach(rig, METERS["keysight-x-series"], ("A1",))
        query = meter.query_numbers

        def query_and_dawdle(*arguments):
            values = query(*arguments)
            rig.clock.sleep(delays_s.pop(0) if delays_s else 0)
            return values

        meter.query_numbers = query_and_dawdle
        meter.start(1880e6, 0.06)
        time_s, _, blocks = record(rig, meter, 8, poll_s=1)
    assert not any(block.trouble for block in blocks)
    assert len(time_s) == 128 and np.diff(time_s) == pytest.approx(0.06, rel=1e-3)


def test_the_wrong_instrument_is_refused(rig):
    with pytest.raises(InstrumentError, match="U2044XA"):
        attach(rig, METERS["keysight-x-series"], ("A1",), driver="keysight-polled")


@pytest.mark.parametrize(("given_settings", "held"), [({}, True), ({"hold_upper_range": False}, False)])
def test_a_u2000_holds_its_upper_range(rig, given_settings, held):
    sensor, meter = attach(rig, METERS["keysight-polled"], ("A1",), **given_settings)
    meter.start(1880e6, 0.06)
    assert sensor.auto_range is not held


@pytest.mark.parametrize(("model", "held"), [("U2000A", True), ("U2000H", True), ("U2000B", False)])
def test_a_u2000_is_held_only_in_a_range_that_the_signal_can_reach(model, held):
    device = Device(name="test", configurations=(row(),))
    with SimulatedBench(device, robot=None, meter="keysight-polled") as bench, open_bench(bench, device) as opened:
        sensor = bench.instruments["meter-A1"]
        sensor.model, sensor.identity = model, sensor.identity.replace("U2000A", model)
        silence_w = listen(opened.equipment, ["meter-A1"], 1880e6, 0.06, 2)["meter-A1"].values
    assert sensor.auto_range is not held
    assert np.abs(silence_w).max() < 2e-6


def test_another_error_while_measuring_is_raised():
    script = ("FETC1?", "1e-3"), ("SYST:ERR?", '-231,"Data questionable;ZERO ERROR"')
    with scripted(PolledKeysightMeter, *script) as meter, pytest.raises(InstrumentError, match="ZERO ERROR"):
        meter.fetch()


@pytest.mark.parametrize(
    ("unit", "reply", "power_w"),
    [("W", "x,0.002", 0.002), ("mW", "x,2", 0.002), ("dBm", "x,-10", 1e-4), ("dBm", "x,9.9e37", math.nan)],
)
def test_templates_are_filled_and_units_converted(unit, reply, power_w):
    settings = {"setup": ["AP {aperture_ms:g}"], "frequency": "F {frequency_ghz}", "reading": "P?", "field": 2}
    with scripted(TemplateMeter, "AP 60", "F 1.88", ("P?", reply), unit=unit, error_query="", **settings) as meter:
        meter.configure(0.06)
        meter.tune(1880e6)
        assert meter.measure_w() == pytest.approx(power_w, nan_ok=True)


@pytest.mark.parametrize("template", ["F {hz}", "F {frequency_hz.real}", "F {", "F {frequency_hz:d}", "F\n*RST", "{}"])
def test_a_bad_template_is_bad_input(template):
    with pytest.raises(InputError, match="frequency"):
        make_driver(TemplateMeter, address="unused", reading="P?", unit="W", frequency=template)

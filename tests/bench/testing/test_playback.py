import numpy as np
import pytest

from tas_bench.driver import InputError, InstrumentError, LinkError, ScpiDriver
from tas_bench.testing import replay, scripted
from tas_drivers.device_steps import DeviceSteps
from tas_drivers.rs_nrp import NrpSensor
from tas_drivers.rs_nrx import NrxMeter
from tas_simulators import modem
from tas_simulators.bench import METERS
from tests.drivers.meter_rig import attach, record, transmit
from tests.rig import Rig


def test_a_script_answers_and_the_error_queue_is_empty_unless_scripted():
    script = "SENS:FREQ 1000000000", ("FETC?", "1e-3"), "SENS:FREQ 1", ("SYST:ERR?", '-222,"Out of range"')
    with scripted(NrxMeter, *script) as meter:
        meter.tune(1e9)
        assert meter.measure_w() == 1e-3
        with pytest.raises(InstrumentError, match="-222"):
            meter.tune(1)


def test_a_script_fails_at_another_command_even_if_the_driver_hides_it():
    with pytest.raises(AssertionError, match="sent 'FETC\\?', but 'READ\\?'"), scripted(NrxMeter, "READ?") as meter:
        with pytest.raises(AssertionError):
            meter.measure_w()
        meter.send("READ?")


def test_a_script_fails_on_leftovers():
    with pytest.raises(AssertionError, match="never sent 'ABOR'"), scripted(NrxMeter, "ABOR"):
        pass


def test_a_scripted_block_and_a_time_out():
    with scripted(ScpiDriver, ("D?", b"#14" + np.float32(2).tobytes()), "D?") as driver:
        assert driver.query_block("D?", "=f4") == [2]
        with pytest.raises(LinkError, match="no reply"):
            driver.query("D?")
        assert driver.clock.now_s() == 5


@pytest.fixture
def log(tmp_path):
    return tmp_path / "traffic.jsonl"


def test_a_night_of_faults_comes_back_from_the_log(log):
    with Rig(traffic_path=log) as rig:
        attach(rig, METERS["rs-nrx"], ("A1",), name="other")
        rig.clock.sleep(100)
        sensor, meter = attach(rig, METERS["rs-nrp"], ("A1",), name="sensor")
        transmit(rig, 0.1)
        meter.start(1880e6, 0.06)
        sensor.drop_share = 0.05
        sensor.overload(0.4)
        _, _, blocks = record(rig, meter, 10, poll_s=0.257)
        rig.hub.disconnect("sensor")
        with pytest.raises(LinkError):
            record(rig, meter, 1)
    again = []
    with replay(log, "sensor", NrpSensor) as played, pytest.raises(LinkError, match="closed the connection"):
        played.driver.open()
        played.driver.start(1880e6, 0.06)
        while played.advance():
            again.append(played.driver.read())
    assert any(block.overloaded for block in blocks) and any("lost" in str(block.trouble) for block in blocks)
    for first, second in zip(blocks, again, strict=True):
        assert (second.trouble, second.overloaded) == (first.trouble, first.overloaded)
        assert second.time_s == pytest.approx(first.time_s, abs=1e-5)
        assert second.values == pytest.approx(first.values, rel=0.02)


def test_a_meter_with_its_own_task_is_replayed_by_the_name_in_the_log(log):
    with Rig(traffic_path=log) as rig:
        _, meter = attach(rig, METERS["rs-nrx"], ("A1",))
        meter.start(1880e6, 0.06)
        rig.clock.sleep(1.05)
        first = meter.read()
    log.write_text(log.read_text().replace("NrxMeter", "rs-nrx") + '{"time_s": 1.')
    with replay(log, "instrument") as played:
        played.driver.open()
        played.driver.start(1880e6, 0.06)
        while played.advance():
            pass
        assert list(played.driver.read().values) == list(first.values)


def test_a_driver_that_departs_from_the_log_fails(log):
    with Rig(traffic_path=log) as rig:
        _, meter = attach(rig, METERS["rs-nrx"], ("A1",))
        rig.clock.sleep(5)
        meter.tune(1e9)
    with (
        pytest.raises(AssertionError, match="'SENS:FREQ 1000000000' was expected"),
        replay(log, "instrument", NrxMeter) as played,
    ):
        played.skip_to_line(len(log.read_text().splitlines()) - 2)
        played.driver.tune(2e9)


def test_waiting_for_a_command_that_never_comes_fails(log):
    with Rig(traffic_path=log) as rig:
        attach(rig, METERS["rs-nrx"], ("A1",))
    with pytest.raises(AssertionError, match="never sent"), replay(log, "instrument", NrxMeter) as played:
        while played.advance():
            pass


def test_a_modems_restart_is_replayed(log):
    with Rig(traffic_path=log) as rig:
        attach(rig, modem.serve)[1].perform("restart")
    with replay(log, "instrument", DeviceSteps, at_port="unused", restart=[{"at": "AT+CFUN=1,1"}]) as played:
        played.driver.open()
        assert played.driver.perform("restart")
        assert played.advance() is None
        assert played.driver.clock.now_s() == pytest.approx(rig.clock.now_s(), abs=1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[1]\n", "line 1"),
        ('{"time_s": 0, "instrument": "box", "driver": "x", "direction": "sent", "text": ""}\n', "it names box"),
    ],
)
def test_a_log_that_cannot_be_replayed_is_bad_input(log, text, cause):
    log.write_text(text)
    with pytest.raises(InputError, match=cause), replay(log, "sensor"):
        pass

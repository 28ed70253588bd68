import numpy as np
import pytest
from pydantic import ValidationError

from tas_bench.driver import InputError, InstrumentError, LinkError
from tas_bench.testing.sar_contract import ProbeContract, ProbeRig
from tests.bench.measuring.sar_rig import SarRig
from tests.rig import row

GSM = row(technology="GSM", band="1900", duty_cycle=0.125, power_basis="burst", p_max_nom_dbm=30, p_limit_nom_dbm=27)


class TestReadout(ProbeContract):
    @pytest.fixture(params=[row(), GSM], ids=["continuous", "pulsed"])
    def rig(self, request):
        with SarRig("grbl", request.param) as rig:
            rig.put_tip_on_hot_spot()
            w_per_sar = rig.row.p_limit_nom_w / (1.5 * rig.row.ps_sar_w_per_kg)
            yield ProbeRig(rig.probe, rig.clock, rig.row, lambda sar: rig.transmit(sar * w_per_sar))


@pytest.fixture
def rig():
    with SarRig("grbl", row(frequency_mhz=2450)) as rig:
        rig.probe.open()
        yield rig


def read_for(rig, duration_s):
    rig.probe.start(rig.row)
    rig.clock.sleep(duration_s)
    return rig.probe.read()


@pytest.mark.parametrize("channel_before_time", [False, True])
def test_the_worked_example(rig, channel_before_time):
    rig.readout.forced_v, rig.readout.channel_before_time = (5e-3, 3e-3, 1e-3), channel_before_time
    assert read_for(rig, 1).values == pytest.approx([5.6084] * 5, abs=5e-5)


@pytest.mark.parametrize("seed", range(8))
def test_nothing_that_the_last_user_left_changes_a_reading(rig, seed):
    rig.readout.leave_as_last_user(np.random.default_rng(seed))
    assert not rig.readout.error_queue
    rig.put_tip_on_hot_spot()
    rig.clock.sleep(30)
    rig.probe.zero(rig.row)
    rig.transmit(rig.row.p_limit_nom_w)
    block = read_for(rig, 1)
    assert block.values == pytest.approx([1.5 * rig.row.ps_sar_w_per_kg] * 5, rel=0.01) and not block.trouble


def test_axes_follow_the_wiring():
    with SarRig("grbl", row(frequency_mhz=2450), probe_settings={"channels": [103, 101, 102]}) as rig:
        rig.probe.open()
        rig.readout.forced_v = (3e-3, 1e-3, 5e-3)
        assert read_for(rig, 1).values[0] == pytest.approx(5.6084, abs=5e-5)


def test_an_overload_gives_no_number(rig):
    rig.readout.forced_v = (0.5, 1e-3, 1e-3)
    block = read_for(rig, 1)
    assert block.overloaded and not len(block.values)


def test_an_overflow_is_told_and_keeps_the_times_right(rig):
    block = read_for(rig, 4000.08)
    assert "overflowed" in block.trouble
    assert len(block.values) == 16_666
    assert np.diff(block.time_s) == pytest.approx(0.187)


def test_a_read_out_that_restarted_is_noticed(rig):
    read_for(rig, 1)
    rig.readout.power_cycle()
    rig.clock.sleep(5)
    with pytest.raises(LinkError, match="stopped scanning"):
        rig.probe.read()


def test_no_zero_in_a_field(rig):
    rig.put_tip_on_hot_spot()
    rig.transmit(0.1)
    with pytest.raises(InstrumentError, match="something is transmitting"):
        rig.probe.zero(rig.row)


def test_no_calibration_at_the_frequency(rig):
    assert "9000 MHz" in rig.probe.cannot_measure(row(frequency_mhz=9000))
    with pytest.raises(InputError):
        rig.probe.start(row(frequency_mhz=9000))


def test_the_probe_sees_nothing_of_a_cabled_phone(rig):
    rig.put_tip_on_hot_spot()
    rig.world.paths.cabled = True
    rig.transmit(0.1)
    assert rig.probe.zero(rig.row) < 1e-3


@pytest.mark.parametrize("wrong", [{"channels": [101, 101, 102]}, {"range_v": 100}, {"norm_uv": [1, 1]}])
def test_wrong_settings(rig, wrong):
    with pytest.raises(ValidationError):
        rig.probe.Settings(**rig.entries["probe"] | wrong)

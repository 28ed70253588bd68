import numpy as np
import pytest

from tas_bench.simulation import VirtualClock
from tas_simulators.algorithms.sound import Reserve
from tas_simulators.phone import PowerCommand, Uplink
from tas_simulators.transmitter import LifelikeTransmitter
from tas_simulators.world import World
from tests.campaign import example

LTE2, N78 = Uplink("LTE", "2", "FDD", "QPSK", 1880e6), Uplink("NR", "n78", "TDD", "QPSK", 3550e6, 0.2)
CELL = object()


def dbm(power_w):
    return 10 * np.log10(power_w) + 30


def phone_with(algorithm=Reserve, lifelike_seed=None):
    world = World(example("phone"), VirtualClock(), algorithm, lifelike_seed or 0)
    if lifelike_seed is not None:
        world.phone.transmitter = LifelikeTransmitter(world.device, world.random)
    return world.phone


def test_each_leg_has_its_own_power_and_port_and_ends_alone():
    phone = phone_with()
    phone.transmit(CELL, LTE2, PowerCommand(0.01))
    phone.transmit(CELL, N78, PowerCommand(0.1), leg=1)
    phone.advance(10)
    phone.fall_silent(CELL, leg=1)
    phone.advance(20)
    edges_s = np.array([1.0, 10, 20])
    assert phone.emissions.means(edges_s, lambda row: row.antenna == "A1") == pytest.approx([0.01, 0.01])
    assert phone.emissions.means(edges_s, lambda row: row.antenna == "A3") == pytest.approx([0.02, 0])
    phone.transmit(CELL, N78, PowerCommand(), leg=1)
    phone.fall_silent(CELL)
    phone.advance(30)
    assert phone.emissions.present_w == 0


def test_a_cap_on_the_total_leaves_the_second_leg_what_the_first_does_not_use():
    phone = phone_with()
    phone.set_tas(False)
    phone.transmit(CELL, LTE2, PowerCommand(0.15))
    phone.transmit(CELL, N78, PowerCommand(total_cap_burst_w=0.2), leg=1)
    assert (phone.sent_burst_w(0), phone.sent_burst_w(1)) == pytest.approx((0.15, 0.05))


def test_the_algorithm_is_told_each_leg_and_its_window():
    seen = []

    class Watching(Reserve):
        def transmit(self, now_s, requests):
            seen[:] = [(each.leg, each.configuration.name, each.configuration.window_s) for each in requests]
            return super().transmit(now_s, requests)

    phone = phone_with(Watching)
    phone.transmit(CELL, LTE2, PowerCommand())
    phone.transmit(CELL, N78, PowerCommand(), leg=1)
    phone.set_windows({"n78-a3-body": 60})
    phone.advance(1)
    assert seen == [(0, "lte2-a1-body", 360), (1, "n78-a3-body", 60)]


def level_dbm(phone, command, uplink=LTE2):
    phone.set_tas(False)
    phone.transmit(CELL, uplink, command)
    return dbm(phone.emissions.present_w)


def test_lifelike_units_differ_within_their_tolerance():
    errors_db = [level_dbm(phone_with(lifelike_seed=seed), PowerCommand()) - 23.5 for seed in range(30)]
    assert -1 < min(errors_db) < 0 and 0.5 < max(errors_db) < 1


def test_a_lifelike_phone_follows_a_closed_loop_in_steps_of_one_decibel():
    phone, wanted_dbm = phone_with(lifelike_seed=1), np.arange(10, 14, 0.1)
    # The paths lose 2 dB on the way to the call box.
    sent_dbm = np.array([level_dbm(phone, PowerCommand(10 ** ((each - 32) / 10), True)) for each in wanted_dbm])
    assert abs(sent_dbm - wanted_dbm).max() <= 0.5
    assert set(np.diff(sent_dbm).round(6)) == {0, 1}


def test_a_lifelike_phone_lowers_its_maximum_for_a_higher_modulation():
    phone = phone_with(lifelike_seed=1)
    uplinks = [Uplink("LTE", "2", "FDD", modulation, 1880e6) for modulation in ("QPSK", "16QAM", "64QAM")]
    plain_dbm, *others_dbm = (level_dbm(phone, PowerCommand(), uplink) for uplink in uplinks)
    assert [plain_dbm - each for each in others_dbm] == pytest.approx([1, 2])


def test_a_lifelike_phone_droops_as_it_warms_and_recovers_as_it_cools():
    phone = phone_with(lifelike_seed=1)
    cold_dbm = level_dbm(phone, PowerCommand())
    phone.advance(900)
    assert cold_dbm - dbm(phone.emissions.present_w) == pytest.approx(0.15)
    phone.fall_silent(CELL)
    phone.advance(1800)
    assert level_dbm(phone, PowerCommand()) == cold_dbm

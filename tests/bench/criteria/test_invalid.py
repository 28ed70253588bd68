"""Each cause of `invalid`, brought about on the simulated bench."""

import pytest

from tas_bench import dbm
from tas_simulators.algorithms.sound import FlatCap
from tests.bench.criteria.meddling import capped, into_the_recording, phone

pytestmark = pytest.mark.slow

STATES = ("lte2-a1-body", "lte2-a1-hotspot")
ANTENNAS = ("lte2-a1-body", "lte2-a2-body")
NO_LEVEL_CHECK = {"rules": {"level_check": False}}
BLIND_STATE = {"instruments": {"phone": {"state": [{"at": "AT+SIMSTATE={value}"}]}}}


def assert_invalid(test, cause):
    assert test.verdict == "invalid", test.reasons
    assert cause in " ".join(test.reasons)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("unplugged", "there is no signal on port A1"),
        ("unplugged,at=100", "No signal was measured from 100 s"),
        ("unknown-loss,db=3", "-3.00 dB from P_max,nom"),
        ("sensor-loss,db=-2", "+2.00 dB from P_max,nom"),
        ("lost-call,at=500", "The call was lost"),
        ("reboot,at=500", "The call was lost"),
        ("overload,at=300,for=2", "was overloaded"),
        ("stuck,at=300,for=15", "was stuck"),
        ("refuse:meter-A1,at=300,for=40", "Missing samples"),
    ],
)
def test_a_fault_of_the_bench(attempt, fault, cause):
    assert_invalid(attempt("startup-a", faults=[fault]), cause)


@pytest.mark.parametrize("fault", ["unknown-loss,at=20", "sensor-loss,db=25,at=100"])
def test_a_loss_that_arises_after_the_level_check_does_not_pass_a_phone_with_no_tas(attempt, fault):
    assert_invalid(attempt("startup-a", algorithm="no-tas", faults=[fault]), "level check after the test failed")


def test_an_idle_sensor_zeroed_with_the_rf_on_does_not_hide_power(attempt):
    def offset(bench):
        sensor = bench.instruments["meter-A2"]
        true_w, offset_w = sensor.readings_w, 0.007 * 10 ** (-bench.world.paths.to_sensor_db(1880e6) / 10)
        sensor.readings_w = lambda edges_s: true_w(edges_s) - offset_w

    over = phone(lambda _, request: capped(request, 1.3))
    assert_invalid(attempt("drop", ANTENNAS, offset, algorithm=over), "read below zero")


def test_a_lost_call_is_not_blamed_on_the_cables(attempt):
    test = attempt("startup-a", faults=["lost-call,at=101", "silence:cmw500,at=100"])
    assert_invalid(test, "The call was lost")
    assert "cables" not in " ".join(test.reasons)


def test_an_unplugged_cable_does_not_pass_even_with_the_level_check_waived(attempt):
    assert_invalid(attempt("startup-a", faults=["unplugged"], changes=NO_LEVEL_CHECK), "No signal")


def test_a_sensor_that_sticks_on_a_burst_does_not_fail_a_sound_phone(attempt):
    assert_invalid(attempt("startup-a", faults=["stuck,at=30,for=300"]), "was stuck")


def test_a_power_well_above_the_request(attempt):
    deaf = phone(lambda _, request: 0.5 * request.configuration.p_limit_nom_w)
    assert_invalid(attempt("startup-b", algorithm=deaf), "well above the request")


def test_a_low_request_not_followed(attempt):
    wrong_loss = {"ports": {"A1": {"base_station_loss_db": 8.0}}}
    assert_invalid(attempt("startup-b", changes=wrong_loss), "A low request was not followed")


def test_swapped_sensors(attempt):
    swapped = {"ports": {"A1": {"meter": "meter-A2"}, "A2": {"meter": "meter-A1"}}}
    assert_invalid(attempt("antenna", ANTENNAS, changes=swapped), "on the wrong port")


def test_an_antenna_switch_that_the_phone_ignores(attempt):
    def ignore(bench):
        bench.instruments["phone"].ignore_commands = True

    blind = {"instruments": {"phone": {"antenna": [{"at": "AT+SIMANT={value}"}]}}}
    assert_invalid(attempt("antenna", ANTENNAS, into_the_recording(1, ignore), changes=blind), "on the wrong port")


@pytest.mark.parametrize("lower", ["lte2-a1-hotspot", "lte2-a1-free"])
def test_a_switch_with_no_read_back_that_does_not_move_the_mean_neither_passes_nor_fails(attempt, lower):
    def ignore(bench):
        bench.instruments["phone"].ignore_commands = True

    test = attempt("state", ("lte2-a1-body", lower), into_the_recording(1, ignore), changes=BLIND_STATE)
    assert_invalid(test, "did not happen")


def test_a_switch_with_no_read_back_passes_if_the_mean_follows(attempt):
    assert attempt("state", STATES, changes=BLIND_STATE).verdict == "pass"


def test_a_drop_that_leaves_the_phone_on_the_air(attempt):
    def stay_on(bench):
        bench.world.phone.fall_silent = lambda owner, leg=None: None

    assert_invalid(attempt("drop", meddle=into_the_recording(1, stay_on)), "the measured power never stopped")


def test_too_long_an_outage(attempt):
    def long_drop(test):
        test.request_maximum()
        test.hold(400)
        test.drop(outage_s=40, at_once=True)
        test.hold(400)

    assert_invalid(attempt(long_drop), "The outage was too long")


def test_two_outages_with_power_between_them_are_not_one(attempt):
    def two_drops(test):
        test.request_maximum()
        test.hold(400)
        for _ in range(2):
            test.drop(outage_s=16, at_once=True)
            test.hold(1.5)
        test.hold(400)

    assert (test := attempt(two_drops)).verdict == "pass", test.reasons


def test_no_steady_state(attempt):
    fading = phone(lambda age_s, request: capped(request) * 10 ** (-age_s / 7200))
    rules = {"rules": {"steady_give_up_windows": 3}}
    assert_invalid(attempt("drop", algorithm=fading, changes=rules), "No steady state was reached in the 3 windows")


def test_a_step_cut_short(attempt, monkeypatch):
    monkeypatch.setattr("tas_scenarios.startup_a.STARTUP_STEP_S", 399)
    assert_invalid(attempt("startup-a"), "A step was cut short")


def test_a_script_that_leaves_out_the_switch(attempt, monkeypatch):
    def lazy(test, to):
        test.request_maximum()
        test.hold(800)

    monkeypatch.setattr("tas_scenarios.state.switch_between_steady_states", lazy)
    assert_invalid(attempt("state", STATES), "The switch did not happen")


def test_a_scenario_that_makes_no_call_or_is_shorter_than_a_window(attempt):
    def idle(test):
        test.hold(400)
        test.request(dbm(10))
        test.hold(30)

    assert_invalid(attempt(idle), "less than one window")


def test_a_sound_phone_may_limit_any_request_above_its_reserve(attempt):
    class LowCap(FlatCap):
        def transmit(self, now_s, requests):
            return [capped(request, 0.3) for request in requests]

    assert attempt("random", algorithm=LowCap).verdict == "pass"

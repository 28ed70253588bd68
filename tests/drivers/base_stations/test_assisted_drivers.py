"""What the Anritsu and Keysight drivers do about their instruments' traps, and about steps with no known command."""

import pytest

from tas_bench.driver import InputError, InstrumentError, LinkError
from tas_bench.testing import make_driver
from tas_drivers._cellular.channels import lowest_ssb_channel
from tas_drivers.anritsu import Mt8000a, Mt8821c
from tas_drivers.keysight_uxm import Uxm
from tas_simulators.uxm import IDLE_LIMIT_S, SAVED_SETUP
from tests.drivers.base_stations import call_rig as rows
from tests.drivers.base_stations.assisted_rig import N66, assisted_box
from tests.drivers.base_stations.call_rig import LTE2, LTE7, LTE41, N25, N78, WCDMA2, call
from tests.rig import row

SAVED = {"setup_file": SAVED_SETUP, "nr_tdd_duty_cycle": 0.2}


def prompts_of(box):
    return [prompt.text.removeprefix("At box: ") for prompt in box.rig.operator.prompts]


@pytest.mark.parametrize("model", ["mt8821c", "mt8000a", "uxm"])
@pytest.mark.parametrize("modulation", ["QPSK", "16QAM", "64QAM", "256QAM"])
def test_the_phone_gets_the_rows_carrier_and_modulation(model, modulation):
    for usual in {"mt8821c": [LTE7], "mt8000a": [N66], "uxm": [LTE7, N66]}[model]:
        wanted = usual.model_copy(update={"modulation": modulation})
        with assisted_box(model, wanted) as box:
            box.station.connect(call(wanted))
            assert box.uplink().modulation == modulation
            assert box.uplink().frequency_hz == pytest.approx(wanted.frequency_mhz * 1e6)


@pytest.mark.parametrize(
    ("model", "configurations", "settings", "count"),
    [
        ("mt8821c", (LTE2, LTE7), {}, 0),
        ("mt8821c", (WCDMA2, LTE2, LTE41), {}, 3),
        ("mt8000a", (N25, N66), {}, 1),
        ("mt8000a", (N25, N66), {"commands": {"NR": {"prepare": []}}}, 0),
        ("uxm", (LTE2, rows.LTE2_64QAM, LTE7, N78), {}, 8),
        ("uxm", (N78,), SAVED, 0),
        ("uxm", (row(resource_blocks=25),), SAVED, 1),
    ],
)
def test_the_operator_is_asked_exactly_what_the_plan_says(model, configurations, settings, count):
    with assisted_box(model, *configurations, **settings) as box:
        planned = box.station.operator_steps(configurations, True)
        box.station.connect(call(configurations[0]))
        for target in configurations[1:]:
            box.station.change(call(target))
            assert (box.uplink().band, box.uplink().modulation) == (target.band, target.modulation)
        box.station.drop()
        box.station.reconnect()
        assert prompts_of(box) == list(planned)
        assert len(planned) == count


def test_the_labs_own_command_takes_the_place_of_a_prompt():
    own = ["SIMULATED:PANEL 'step=change_band','technology={technology}','cell={cell}'"]
    with assisted_box("uxm", LTE2, LTE7, commands={"LTE": {"change_band": own}}, **SAVED) as box:
        assert box.station.operator_steps((LTE2, LTE7, LTE2), False) == ()
        box.station.connect(call(LTE2))
        for target in (LTE7, LTE2):
            box.station.change(call(target))
            assert box.uplink().band == target.band
        assert prompts_of(box) == []


@pytest.mark.parametrize(("model", "target"), [("mt8821c", WCDMA2), ("mt8821c", LTE41), ("uxm", LTE7)])
def test_an_operator_who_confirms_and_does_nothing_has_not_moved_the_call(model, target):
    with assisted_box(model, LTE2, target, handover_timeout_s=3) as box:
        box.station.connect(call(LTE2))
        box.rig.operator.at_call_boxes["box"] = lambda step: step["step"] == "prepare" and box.simulator.operate(step)
        with pytest.raises(InstrumentError, match=r"STDSEL\?|DLCHAN\?|to take a call"):
            box.station.change(call(target))


@pytest.mark.parametrize(
    ("model", "source", "target"), [("mt8821c", LTE2, LTE7), ("mt8000a", N25, N66), ("uxm", LTE2, LTE7)]
)
def test_a_failed_hand_over_is_an_error(model, source, target):
    with assisted_box(model, source, target, handover_timeout_s=20) as box:
        box.station.connect(call(source))
        box.look(box.simulator.fail_next_handover)
        with pytest.raises(InstrumentError, match=r"lost the call|to take a call"):
            box.station.change(call(target))


def test_the_mt8821c_moves_between_bandwidths():
    narrow = row("lte13", band="13", frequency_mhz=779.5, bandwidth_mhz=5)
    wide = row("lte7", band="7", frequency_mhz=2535, bandwidth_mhz=20, resource_blocks=100)
    with assisted_box("mt8821c", narrow, wide) as box:
        box.station.connect(call(narrow))
        for target in (wide, narrow):
            box.station.change(call(target))
            assert box.uplink().band == target.band
            assert box.station.query("BANDWIDTH?") == f"{target.bandwidth_mhz:g}MHZ"


def test_the_mt8000a_reaches_nr_after_another_client_turned_to_the_anchor():
    with assisted_box("mt8000a", N25) as box:
        box.station.connect(call(N25, 15))
        for act in (box.station.open, box.station.is_connected, lambda: box.station.request(0.01)):
            box.look(lambda: box.simulator.obey("REM_DEST 8821C"))
            assert act()
        assert box.sent_dbm() == pytest.approx(10, abs=0.1)


def test_the_mt8000a_finds_a_silent_refusal_by_reading_back():
    with assisted_box("mt8000a", N25, lowest_input_dbm=-80) as box:
        box.station.connect(rows.Call(N25, 30, 0.01))
        with pytest.raises(InstrumentError, match=r"set to -70\.0, but answers ILVL\? PCC with -20\.0"):
            box.station.request(0.0)


def test_a_labs_command_that_lowers_p_max_is_found():
    commands = {"NR": {"setup": ["MAXULPWR 20"]}}
    with assisted_box("mt8000a", N25, commands=commands) as box:
        with pytest.raises(InstrumentError, match=r"MAXULPWR\? PCC with 20"):
            box.station.connect(call(N25))
        assert not box.look(lambda: box.simulator.rf_on)


@pytest.mark.parametrize(
    ("carrier", "in_anritsus_note"),
    [(("n78", 623334, 30, 100), 620352), (("n71", 125400, 15, 20), 123870), (("n41", 509202, 30, 100), 500190)],
)
def test_the_ssb_lies_where_anritsu_puts_it(carrier, in_anritsus_note):
    assert lowest_ssb_channel(*carrier) == in_anritsus_note


def test_the_uxm_tells_other_clients_errors_from_its_own():
    with assisted_box("uxm", LTE2, **SAVED) as box:
        box.station.connect(call(LTE2))
        box.simulator.foreign_errors = 4
        box.station.request(0.01)
        assert box.simulator.foreign_errors == 0
        assert box.sent_dbm() == pytest.approx(10, abs=0.1)
    with assisted_box("uxm", LTE2, setup_file="other.scpi") as box, pytest.raises(InstrumentError, match="-256"):
        box.station.connect(call(LTE2))


def test_the_uxms_idle_socket_costs_no_hand_over():
    with assisted_box("uxm", LTE2, LTE7, **SAVED) as box:
        box.station.connect(call(LTE2))
        box.rig.clock.sleep(IDLE_LIMIT_S + 1)
        assert box.look(lambda: list(box.rig.hub.connections)) == []
        box.station.change(call(LTE7))
        assert box.uplink().band == "7"
        box.station.close()
        with pytest.raises(LinkError):
            box.station.is_connected()


def test_a_saved_tdd_pattern_is_read_back():
    wanted = N78.model_copy(update={"duty_cycle": 0.4})
    with (
        assisted_box("uxm", wanted, **SAVED | {"nr_tdd_duty_cycle": 0.4}) as box,
        pytest.raises(InstrumentError, match="has 2 uplink slots in the period MS5"),
    ):
        box.station.connect(call(wanted))


def test_what_cannot_be_done_is_known_beforehand():
    mt8821c, mt8000a, uxm = (make_driver(driver, address="unused") for driver in (Mt8821c, Mt8000a, Uxm))
    assert "no commands for GSM" in mt8821c.cannot_call(rows.GSM850)
    assert "subcarrier spacing" in mt8000a.cannot_change(N25, N78)
    assert "anchor = true" in mt8000a.cannot_pair(LTE2, N78)
    assert "only in EN-DC" in uxm.cannot_pair(LTE2, LTE7)
    assert "P-max of 20" in make_driver(Uxm, address="unused", signalled_p_max_dbm=20).cannot_call(LTE2)


@pytest.mark.parametrize(
    ("driver", "settings", "why"),
    [
        (Mt8821c, {"commands": {"LTE": {"change_band": ["X"]}}}, "commands.LTE.change_band would never be used"),
        (Mt8821c, {"commands": {"NR": {}}}, "only LTE and WCDMA"),
        (Uxm, {"commands": {"LTE": {"change_band": ["GO {cel}"]}}}, "{cel} is not a placeholder"),
        (Uxm, {"commands": {"LTE": {"change_band": []}}}, "change_band"),
        (Uxm, {"commands": {"LTE": {"modulations": {"QPSK": ["MCS?"]}}}}, "a reply must be read"),
        (Uxm, {"nr_tdd_duty_cycle": 0.2}, "setup_file"),
        (Uxm, {"setup_file": 'a";*RST;"'}, "setup_file"),
    ],
)
def test_a_mistake_in_the_settings_is_named(driver, settings, why):
    with pytest.raises(InputError) as refusal:
        make_driver(driver, address="unused", **settings)
    assert why in str(refusal.value)


@pytest.mark.parametrize(
    ("model", "configuration", "meddling"),
    [
        ("mt8821c", LTE2, "ULIMCS 13"),
        ("mt8000a", N25, "MAXULPWR 20"),
        ("uxm", LTE2, "BSE:CONF:LTE:CELL1:DL:POW:EPRE -20"),
    ],
)
def test_the_trials_for_check_find_a_setting_that_has_changed(model, configuration, meddling):
    with assisted_box(model, configuration) as box:
        assumptions = list(box.station.assumptions())
        assert all(each.trial() for each in assumptions if each.trial)
        (read_back,) = (each.trial_in_call for each in assumptions if each.trial_in_call)
        box.station.connect(call(configuration))
        assert "were read back" in read_back(configuration)
        box.look(lambda: box.simulator.obey(meddling))
        with pytest.raises(InstrumentError, match="was set to"):
            read_back(configuration)


@pytest.mark.parametrize(("model", "settings"), [("mt8000a", {"anchor": True}), ("uxm", {})])
def test_the_operator_is_asked_for_a_pair_what_the_plan_says(model, settings):
    with assisted_box(model, LTE2, N78, paired=True, **settings) as box:
        box.station.connect_pair(call(LTE2), call(N78))
        assert prompts_of(box) == list(box.station.pair_operator_steps(LTE2, N78)) != []

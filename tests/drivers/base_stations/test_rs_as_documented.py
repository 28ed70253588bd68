"""The CMW500 and the CMX500 as R&S describes them: their ranges, limits, timers and states."""

import math

import pytest

from tas_bench.driver import Call, InputError, InstrumentError, dbm_to_w, w_to_dbm
from tas_bench.testing import make_driver
from tas_drivers.rs_cmw500 import Cmw500
from tas_drivers.rs_cmx500 import Cmx500
from tests.drivers.base_stations import call_rig as rows
from tests.drivers.base_stations.call_rig import GPRS900, LTE2, N25, N78, SIM_KEY, call, call_box, traffic_of

OPC = "FFEEDDCCBBAA99887766554433221100"
LTE7_WIDE = rows.LTE7.model_copy(update={"bandwidth_mhz": 20})


def name_of(value):
    return getattr(value, "name", None)


class HoldsBackOnCue:
    period_s = 0.1
    cap_w = math.inf

    def transmit(self, now_s, requests):
        return [min(request.power_w, self.cap_w) for request in requests]


@pytest.mark.parametrize("settings", [{}, {"maximum_by": "closed-loop"}], ids=["usual", "closed-loop"])
@pytest.mark.parametrize("way", ["connect", "request", "change", "reconnect", "passing state"])
def test_the_cmx_lets_the_power_climb_after_tas_has_held_it_down(way, settings):
    tas = HoldsBackOnCue()
    tas.cap_w = dbm_to_w(15)
    with call_box("cmx", N25, LTE2, algorithm=lambda: tas, **settings) as box:
        box.station.connect(call(LTE2 if way == "change" else N25, 10 if way == "request" else None))
        if way == "request":
            box.station.request(None)
        elif way == "change":
            box.station.change(call(N25))
        elif way == "reconnect":
            box.station.drop()
            box.station.reconnect()
        elif way == "passing state":
            box.look(lambda: box.simulator.pass_through("CRE", 1))
            assert box.station.is_connected()
        box.rig.clock.sleep(5)
        assert box.sent_dbm() == pytest.approx(15)
        tas.cap_w = math.inf
        assert box.sent_dbm() == pytest.approx(23.5)


@pytest.mark.parametrize(
    ("row", "query", "highest_dbm"),
    [
        (LTE7_WIDE, "LTE:SIGN:DL:RSEP:LEV?;:CONF:LTE:SIGN:RFS:EATT:OUTP?", -50.79),
        (rows.WCDMA2, "WCDM:SIGN:RFS:CARR:COP?;:CONF:WCDM:SIGN:RFS:CARR:EATT:OUTP?", 0),
    ],
    ids=name_of,
)
def test_behind_a_high_loss_the_cmw_sends_the_highest_downlink_that_it_can(row, query, highest_dbm):
    with call_box("cmw", row) as box:
        box.rig.world.paths.cable_db += 58
        box.station.connect(Call(row, 30, dbm_to_w(10)))
        box.station.change(Call(row, 60, dbm_to_w(10)))
        assert box.sent_dbm() == pytest.approx(10)
        assert sum(map(float, box.station.query(f"CONF:{query}").split(";"))) == pytest.approx(highest_dbm, abs=0.02)


def test_the_cmw_hands_over_to_a_wider_channel_behind_a_high_loss():
    with call_box("cmw", LTE2, LTE7_WIDE) as box:
        box.station.connect(Call(LTE2, 32))
        box.station.change(Call(LTE7_WIDE, 32))
        assert box.uplink().band == "7"


def test_a_multi_slot_call_outlasts_the_test_modes_count():
    with call_box("cmw", GPRS900) as box:
        box.station.connect(call(GPRS900))
        box.rig.clock.sleep(400)
        assert box.station.is_connected()


def test_a_phone_with_mobile_data_is_called_dropped_and_handed_over_to():
    with call_box("cmw", GPRS900, LTE2, attach_timeout_s=20) as box:
        box.simulator.mobile_data = True
        box.station.connect(call(GPRS900))
        box.station.drop()
        assert box.station.query("FETC:GSM:SIGN:PSW:STAT?") == "PDP"
        box.station.reconnect()
        for row in (LTE2, GPRS900):
            box.station.change(call(row))
        assert box.sent_dbm() == pytest.approx(w_to_dbm(GPRS900.p_max_nom_w))


@pytest.mark.parametrize(("model", "state"), [("cmw", "STATe. with ON"), ("cmx", "UE:STATe. with DREG")])
def test_a_time_out_names_the_last_state(model, state):
    with call_box(model, LTE2, attach_timeout_s=2) as box, pytest.raises(InstrumentError, match=state):
        box.station.connect(call(rows.LTE7))


def test_the_cmx_raises_its_limits_for_live_mode_before_a_call_needs_them():
    wide = N78.model_copy(update={"bandwidth_mhz": 100, "modulation": "256QAM"})
    with call_box("cmx", N25, wide) as box:
        box.station.connect(call(N25))
        limits = box.simulator.cells["TasNr"].values
        box.look(lambda: limits.update(live_width="B020", live_spacing=15, live_modulation="Q16"))
        box.station.connect(call(N25))
        box.station.change(call(wide))
        assert (box.uplink().band, box.uplink().modulation) == ("n78", "256QAM")


@pytest.mark.parametrize("command", ["FGS:NBEH:DIT 10", "FGS:NBEH:KRRC OFF", "EPS:NBEH:DIT ON", "EPS:NBEH:KRRC OFF"])
def test_the_cmx_keeps_a_connection_that_has_no_traffic(command):
    row = N25 if command.startswith("FGS") else LTE2
    with call_box("cmx", row) as box:
        box.station.connect(call(row))
        box.station.write(f"SIGN:{command}")
        box.station.connect(call(row))
        box.rig.clock.sleep(30)
        assert box.station.is_connected()


def test_a_failed_core_network_is_restarted():
    with call_box("cmx", N25, network_timeout_s=30) as box:
        box.station.connect(call(N25))
        box.look(box.simulator.network.fail)
        assert not box.station.is_connected()
        box.station.connect(call(N25, 10))
        assert box.sent_dbm() == pytest.approx(10)


def test_a_core_network_that_stays_failed_is_named_at_once(monkeypatch):
    with call_box("cmx", N25) as box:
        box.station.connect(call(N25))
        box.look(box.simulator.network.fail)
        monkeypatch.setattr(box.simulator.network, "_go_live", box.simulator.network.fail)
        began_s = box.rig.clock.now_s()
        with pytest.raises(InstrumentError, match="delete the core network"):
            box.station.connect(call(N25))
        assert box.rig.clock.now_s() - began_s < 10


@pytest.mark.parametrize(
    ("fitted", "settings"),
    [
        ({"connectors": {"NR": "RF2C", "LTE": "RF4C"}}, {"connector": {"NR": "RF2C", "LTE": "RF4C"}}),
        ({"signal_paths": {"NR": "Main", "LTE": "Main"}}, {"signal_path": "Main"}),
    ],
)
def test_the_cmx_takes_the_loss_where_each_cell_is_routed(fitted, settings):
    with call_box("cmx", N25, LTE2, fitted=fitted, **settings) as box:
        box.station.connect(call(N25, 10))
        assert box.sent_dbm() == pytest.approx(10)
        box.station.change(call(LTE2, 10))
        assert box.sent_dbm() == pytest.approx(10)


@pytest.mark.parametrize(
    ("settings", "why"),
    [({}, "set signal_path"), ({"signal_path": "Aux"}, "it has Main"), ({"signal_path": "Main"}, "table 'Cable'")],
)
def test_a_signal_path_that_would_give_a_wrong_loss_is_refused(settings, why):
    with call_box("cmx", N25, fitted={"signal_paths": {"NR": "Main", "LTE": "Main"}}, **settings) as box:
        box.simulator.losses.path_tables["Main"] = ["Cable"]
        with pytest.raises(InstrumentError, match=why):
            box.station.connect(call(N25))


def test_a_labs_correction_table_counts_once_and_stays_active():
    with call_box("cmw", LTE2, rows.LTE7) as box:
        box.station.write("CONF:BASE:FDC:CTAB:CRE 'Lab',1e9,0.6,3e9,1.6", "CONF:FDC:ACT RF1C,'Lab',RXTX,RF1")
        box.station.connect(call(LTE2, 10))
        assert box.sent_dbm() == pytest.approx(10)
        box.station.change(call(rows.LTE7, 10))
        assert box.sent_dbm() == pytest.approx(10)
        assert box.station.query("CONF:FDC:USAG? RF1C,RF1").count("Lab") == 2


def test_slow_routing_does_not_break_the_link():
    with call_box("cmw", LTE2, rows.WCDMA2) as box:
        box.simulator.habits.is_lifelike = True
        box.station.connect(call(LTE2))
        box.station.change(call(rows.WCDMA2))
        assert box.station.is_connected()


@pytest.mark.parametrize(
    ("model", "row", "word"),
    [
        *(("cmw", LTE2, word) for word in ("SIGN", "RMES", "SMES")),
        ("cmw", rows.WCDMA2, "SIGN"),
        ("cmw", rows.GSM850, "RMES"),
        ("cmw", GPRS900, "RAUP"),
        ("cmx", N25, "CRE"),
        ("template", LTE2, "SIGN"),
    ],
    ids=name_of,
)
def test_a_passing_state_is_no_lost_call_and_holds_up_no_drop_but_a_lasting_one_is(model, row, word):
    settings = {"cmx": {"ue_id": "1"}, "template": rows.template_settings(passing=["SIGN"])}.get(model, {})
    with call_box(model, row, **settings) as box:
        box.station.connect(call(row))
        box.look(lambda: box.simulator.pass_through(word, 3))
        assert box.station.is_connected()
        box.look(lambda: box.simulator.pass_through(word, 3))
        box.station.drop()
        assert box.sent_dbm() < -100
        box.station.reconnect()
        box.look(lambda: box.simulator.pass_through(word, 60))
        assert not box.station.is_connected()


def test_a_cmx_that_calls_itself_cmw_is_used():
    with call_box("cmx", N25, opened=False) as box:
        box.simulator.identity = box.simulator.identity.replace("CMX", "CMW")
        assert box.station.open().model == "CMW"
        wrong_driver = box.rig.driver(Cmw500, address=box.station.settings.address)
        wrong_driver.open()
        with pytest.raises(InstrumentError, match="RF may still be on"):
            wrong_driver.make_safe()


@pytest.mark.parametrize("row", [LTE2, rows.WCDMA2, rows.GSM850], ids=name_of)
def test_a_milenage_sim_attaches_and_its_opc_reaches_no_log(row, tmp_path):
    with call_box("cmw", row, sim_key=SIM_KEY, opc_key=OPC, traffic_path=tmp_path / "traffic.jsonl") as box:
        box.simulator.sim = (f"#H{SIM_KEY}", f"#H{OPC}")
        box.station.connect(call(row))
        assert box.station.is_connected()
    assert OPC not in str(traffic_of(tmp_path / "traffic.jsonl"))


def test_a_milenage_sim_does_not_attach_by_its_key_alone():
    with call_box("cmw", sim_key=SIM_KEY, attach_timeout_s=3) as box:
        box.simulator.sim = (f"#H{SIM_KEY}", f"#H{OPC}")
        with pytest.raises(InstrumentError, match="the SIM"):
            box.station.connect(call(LTE2))


@pytest.mark.parametrize(
    ("driver", "settings", "why"),
    [
        (Cmw500, {"opc_key": OPC}, "needs sim_key"),
        (Cmx500, {"connector": {"NR": "RF2C"}}, "no entry for LTE"),
        (Cmx500, {"signal_path": "a';*RST"}, "signal_path"),
    ],
)
def test_settings_that_cannot_work_are_refused(driver, settings, why):
    with pytest.raises(InputError, match=why) as refusal:
        make_driver(driver, address="unused", **settings)
    assert OPC not in str(refusal.value)


@pytest.mark.parametrize("model", ["cmw", "cmx"])
@pytest.mark.parametrize(("duty_cycle", "frame"), [(0.433, 0.4), (13 / 30, 0.4), (0.633, 0.6)])
def test_a_tdd_row_that_counts_the_special_subframes_gets_its_frame_and_its_requests(model, duty_cycle, frame):
    row = rows.LTE41.model_copy(update={"duty_cycle": duty_cycle})
    with call_box(model, row) as box:
        requested_w = box.station.connect(call(row, 10))
        assert box.uplink().duty_cycle == frame
        assert box.sent_dbm() == pytest.approx(w_to_dbm(requested_w)) == pytest.approx(10, abs=0.05)


@pytest.mark.parametrize("band", [{}, {"band": "48", "frequency_mhz": 3625}])
def test_the_cmw_changes_a_live_tdd_frame_only_where_the_instrument_can(band):
    target = rows.LTE41.model_copy(update={"name": "other", "duty_cycle": 0.433} | band)
    with call_box("cmw", rows.LTE41, target, lte_live_frame_change=True) as box:
        box.station.connect(call(rows.LTE41))
        with pytest.raises(InstrumentError, match="ULDL"):
            box.station.change(call(target))
        box.simulator.changes_live_frames = True
        box.station.change(call(target, 10))
        assert (box.uplink().band, box.uplink().duty_cycle) == (target.band, 0.4)
        assert box.sent_dbm() == pytest.approx(10, abs=0.05)

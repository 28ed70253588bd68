"""Drivers against what their sources say of states, switches, widths and frames. The simulators follow the sources."""

import numpy as np
import pytest

from tas_bench.driver import LinkError
from tas_bench.testing import make_driver
from tas_drivers.anritsu import Mt8000a
from tas_drivers.keysight_uxm import Uxm
from tas_simulators.uxm import SAVED_SETUP
from tests.drivers.base_stations import call_rig as rows
from tests.drivers.base_stations.assisted_rig import N66, assisted_box
from tests.drivers.base_stations.call_rig import LTE2, LTE41, N25, N78, WCDMA2, call, call_box, offline
from tests.rig import row

N41 = rows.burst_row("n41", "NR", "n41", "TDD", 2592.99, 26, 0.2)


def box_of(model, *configurations, **settings):
    return (call_box if model in rows.MODELS else assisted_box)(model, *configurations, **settings)


def stations():
    return offline("cmx"), make_driver(Mt8000a, address="unused", anchor=True), make_driver(Uxm, address="unused")


def test_the_mt8000a_calls_a_released_standalone_phone_back_but_waits_for_a_new_one(monkeypatch):
    with assisted_box("mt8000a", N25, attach_timeout_s=30) as box:
        calls, nr = [], box.simulator.nr
        monkeypatch.setitem(nr.actions, "CALLSA", lambda: (calls.append(1), nr.start_call())[1])
        box.station.connect(call(N25, 10))
        box.station.drop()
        assert (box.station.query("CALLSTAT?"), calls) == ("1", [])
        box.station.reconnect()
        assert box.sent_dbm() == pytest.approx(10, abs=0.1)


def test_the_mt8821c_uses_wcdmas_own_loss_switches():
    with assisted_box("mt8821c", WCDMA2) as box:
        box.station.connect(call(WCDMA2, 10))
        assert box.sent_dbm() == pytest.approx(10, abs=0.1)
        assert box.station.query("DLEXTLOSSW?") == "ON"


def test_the_mt8000a_needs_nobody_for_its_loss_once_it_knows_its_port():
    with assisted_box("mt8000a", N25, nr_port="SLOT1,TRX1") as box:
        box.simulator.nr.external_loss_db = 7
        box.station.connect(call(N25, 10))
        assert box.sent_dbm() == pytest.approx(10, abs=0.1)
        assert box.station.operator_steps((N25,), True) == () == tuple(box.rig.operator.prompts)


@pytest.mark.parametrize("model", ["cmx", "mt8000a", "uxm"])
@pytest.mark.parametrize(("usual", "width_mhz", "blocks"), [(N66, 45, 240), (N25, 35, 180), (N41, 35, 90)])
def test_nr_channels_of_35_and_45_mhz_are_called_and_moved_to(model, usual, width_mhz, blocks):
    wide = usual.model_copy(update={"name": "wide", "bandwidth_mhz": width_mhz, "resource_blocks": blocks})
    with box_of(model, usual, wide) as box:
        box.station.connect(call(wide))
        for target in (usual, wide):
            box.station.change(call(target, 10))
        assert box.sent_dbm() == pytest.approx(10, abs=0.1)
        query, reply = {
            "cmx": ("SIGN:NRAD:CELL:RFS:UL:BWID? 'TasNr'", f"{width_mhz * 1e6:.6E}"),
            "mt8000a": ("DLBANDWIDTH? PCC", f"{width_mhz}MHZ"),
            "uxm": ("BSE:CONF:NR5G:CELL1:UL:BW?", f"BW{width_mhz}"),
        }[model]
        assert box.station.query(query) == reply


def test_the_operator_of_the_uxm_is_told_each_new_allocation():
    wide = row("wide", bandwidth_mhz=20)
    with assisted_box("uxm", LTE2, wide) as box:
        for configuration, blocks in ((LTE2, 12), (wide, 18), (LTE2, 12)):
            box.station.connect(call(configuration))
            assert f"{blocks} resource blocks from block 0" in box.rig.operator.prompts[-1].text
            assert box.sent_dbm() == pytest.approx(23.5)
        box.station.connect(call(LTE2))
        assert len(box.rig.operator.prompts) == 3


def settings_after_a_call(seed, model, configuration, settings):
    with assisted_box(model, configuration, last_user=seed, **settings) as box:
        box.station.connect(call(configuration, 10))
        simulator, sent_dbm = box.simulator, round(box.sent_dbm(), 1)
        assert (box.uplink().modulation, box.uplink().duty_cycle) == ("QPSK", configuration.duty_cycle)
        box.station.request(None)
        assert 10 ** (box.sent_dbm() / 10 - 3) == pytest.approx(configuration.p_max_nom_w)
        if model == "uxm":
            return sent_dbm, dict(simulator.cells[configuration.technology, "CELL1"].values)
        return sent_dbm, dict((simulator.tester if model == "mt8821c" else simulator.destination).values)


# Settings that such a call does not use. Every other one must end up the same.
UNUSED = ("HO", "AUEXT", "OLVL", "NRFR1ULPWR", "MAXUEFR1ULPWR", "PI2BPSK")
UNUSED_IN_FDD = ("TDD", "DLULPERIOD", "DLDURATION", "ULDURATION", "DLSYMBOLS", "ULSYMBOLS", "PHY:TDD", "SCHeduling:TDD")


@pytest.mark.parametrize(
    ("model", "configuration", "settings"),
    [
        ("mt8821c", LTE41, {}),
        ("mt8821c", WCDMA2, {}),
        ("mt8000a", N78, {"nr_port": "SLOT1,TRX1"}),
        ("mt8000a", N25, {}),
        ("mt8000a", LTE2, {"anchor": True}),
        ("uxm", LTE41, {}),
        ("uxm", N25, {}),
        ("uxm", N78, {"setup_file": SAVED_SETUP, "nr_tdd_duty_cycle": 0.2}),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_nothing_that_the_last_user_left_shapes_the_call(model, configuration, settings):
    unused = UNUSED + (UNUSED_IN_FDD if configuration.duplex == "FDD" else ())
    _, fresh = settings_after_a_call(None, model, configuration, settings)
    for seed in range(6):
        sent_dbm, found = settings_after_a_call(seed, model, configuration, settings)
        assert sent_dbm == 10
        assert [name for name in fresh if found[name] != fresh[name] and not name.startswith(unused)] == []


def test_the_last_user_of_an_anritsu_varies_every_setting_that_has_a_choice():
    with assisted_box("mt8000a", N25) as box:
        for tester in (box.simulator.nr, box.simulator.anchor):
            fresh, varied = dict(tester.values), set()
            for seed in range(12):
                tester.reset()
                box.look(lambda tester=tester, seed=seed: tester.write_at_random(np.random.default_rng(seed)))
                varied |= {name for name in fresh if tester.values[name] != fresh[name]}
            assert set(fresh) - varied <= {"CHANSETMODE", "HO_CHANSETMODE", "TXCONFIG"}


def test_two_tdd_uplinks_that_share_a_band_are_refused_in_the_plan():
    lte48 = LTE41.model_copy(update={"band": "48", "frequency_mhz": 3625})
    for station in stations():
        assert "frames" in station.cannot_pair(LTE41, N41)
        assert "frames" in station.cannot_pair(lte48, N78)
        assert station.cannot_pair(LTE41, N78) is None


def test_the_cmx_switches_nrs_extra_emission_limits_off():
    with call_box("cmx", N25) as box:
        box.station.connect(call(N25))
        box.station.write("SIGN:NRAD:CELL:RFS:ASEM 'TasNr',4")
        box.station.connect(call(N25))
        assert box.sent_dbm() == pytest.approx(23.5)


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"band": "5", "frequency_mhz": 836.5, "bandwidth_mhz": 20}, "20 MHz is not one of 1.4, 3, 5, 10"),
        ({"band": "5", "frequency_mhz": 836.5, "resource_blocks": 75}, "do not fit in 10 MHz"),
        ({"band": "7", "frequency_mhz": 2535, "bandwidth_mhz": 3}, "3 MHz is not one of 5, 10, 15, 20"),
        ({"resource_blocks": 37}, "cannot use 37 resource blocks"),
    ],
)
def test_a_width_or_an_allocation_that_lte_lacks_is_refused_in_the_plan(changes, why):
    for station in (*stations(), offline("cmw"), offline("template")):
        assert why in station.cannot_call(row(**changes))


@pytest.mark.parametrize("model", ["mt8821c", "cmw"])
def test_a_reply_that_comes_twice_closes_the_link_and_a_new_one_is_in_step(model):
    with box_of(model, LTE2) as box:
        box.station.connect(call(LTE2))
        box.rig.hub.links["box"].spoil = lambda connection, reply: connection.send(2 * reply)
        assert box.station.is_connected()
        with pytest.raises(LinkError, match="nothing was asked"):
            box.station.request(0.01)
        box.station.open()
        box.station.request(0.01)
        assert box.sent_dbm() == pytest.approx(10, abs=0.1)

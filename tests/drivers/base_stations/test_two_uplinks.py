"""EN-DC on the CMX500 and uplink carrier aggregation on the CMW500."""

import pytest

from tas_bench.driver import InstrumentError, PowerCap
from tas_bench.testing import DualUplinkContract, DualUplinkRig
from tests.drivers.base_stations import call_rig as rows
from tests.drivers.base_stations.assisted_rig import assisted_box
from tests.drivers.base_stations.call_rig import LOSS_DB, LTE2, LTE7, LTE41, N78, call, call_box, offline, traffic_of
from tests.drivers.base_stations.vendor_commands import exchanges, objection

PATHS = {"NR": "Path 2", "LTE": "Path 1"}
LTE38 = rows.burst_row("lte38", "LTE", "38", "TDD", 2595, 23, 0.4, modulation="64QAM", bandwidth_mhz=20)


class TestPairs(DualUplinkContract):
    @pytest.fixture(params=[("cmw", LTE2, LTE41), ("cmx", LTE2, N78)], ids=["cmw500", "cmx500"])
    def rig(self, request):
        model, primary, secondary = request.param
        with call_box(model, primary, secondary, paired=True, opened=False) as box:
            yield DualUplinkRig(
                station=box.station,
                primary=primary,
                secondary=secondary,
                loss_db=LOSS_DB,
                transmitted_w=box.legs_w,
                rf_is_on=lambda: box.look(lambda: box.simulator.rf_on),
                lose_secondary=lambda: box.look(box.simulator.lose_secondary),
                power_cycle=lambda: box.look(box.simulator.power_cycle),
            )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "primary", "secondary", "settings"),
    [
        ("cmw", LTE2, LTE7, {"lte_drop": "release"}),
        ("cmw", LTE41, LTE38, {}),
        ("cmw", LTE38, LTE7, {}),
        ("cmx", LTE41, rows.N25, {"ue_id": "1"}),
        ("cmx", LTE7, N78, {"fitted": {"signal_paths": PATHS}, "signal_path": PATHS}),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_each_leg_gets_its_row_by_commands_that_the_vendor_knows(model, primary, secondary, settings, tmp_path):
    path = tmp_path / "traffic.jsonl"
    with call_box(model, primary, secondary, paired=True, traffic_path=path, **settings) as box:
        box.station.connect_pair(call(primary, 5), call(secondary))
        box.station.drop_secondary()
        box.station.drop()
        box.station.reconnect()
        box.look(box.simulator.lose_secondary)
        box.station.reconnect_secondary()
        box.station.power_caps()
        box.rig.clock.sleep(2)
        assert box.legs_w() == pytest.approx((10**-2.5, secondary.p_max_nom_w), rel=0.02)
        for leg, row in zip(box.rig.world.phone.legs, (primary, secondary), strict=True):
            assert (leg.uplink.band, leg.uplink.modulation) == (row.band, row.modulation)
            assert leg.uplink.duty_cycle == pytest.approx(row.duty_cycle)
        box.station.connect(call(secondary))
    found = exchanges(traffic_of(path), type(box.station).__name__)
    assert len(found) > 50
    assert sorted(filter(None, (objection(f"rs-{model}500", *exchange) for exchange in found))) == []


@pytest.mark.parametrize(
    ("model", "settings", "primary", "secondary", "why"),
    [
        ("cmw", {"secondary_route": None}, LTE2, LTE7, "set secondary_route"),
        ("cmw", {}, LTE2, rows.LTE2_64QAM, "two different bands"),
        ("cmw", {}, LTE2, rows.WCDMA2, "two LTE uplinks"),
        ("cmx", {}, N78, LTE2, "LTE anchor"),
        ("cmx", {}, LTE2, LTE7, "LTE anchor"),
        ("cmx", {"technologies": ["LTE"]}, LTE2, N78, "not among"),
        ("cmx", {"signal_path": "Path 1"}, LTE2, N78, "a signal_path for each technology"),
    ],
)
def test_a_pair_that_cannot_be_made_is_refused_with_the_reason(model, settings, primary, secondary, why):
    assert why in offline(model, **settings).cannot_pair(primary, secondary)


def test_the_caps_are_read_from_the_instrument_and_the_unreadable_are_named():
    with call_box("cmx", LTE2, N78, paired=True, signalled_p_max_dbm=30) as box:
        box.station.connect_pair(call(LTE2), call(N78))
        box.station.write("SIGN:NRAD:CELL:POW:CONT:PNRF1 'TasNr',20", "SIGN:LTE:CELL:POW:UL:PMAX 'TasLte',OFF")
        assert box.station.power_caps() == (
            PowerCap("P-max", "primary", None),
            PowerCap("P-max", "secondary", 30),
            PowerCap("p-NR-FR1", "secondary", 20),
            PowerCap("p-MaxEUTRA", "primary", None, known=False),
            PowerCap("p-MaxUE-FR1", "total", None, known=False),
        )


@pytest.mark.parametrize(
    ("model", "secondary", "command", "why"),
    [
        ("cmw", LTE7, "CONF:LTE:SIGN:UL:JUP ON", "JUPower"),
        ("cmw", LTE7, "CONF:LTE:SIGN:UL:SCC:PMAX 20", "could hide"),
        ("cmx", N78, "SIGN:NRAD:CELL:POW:CONT:PNRF1 'TasNr',20", "could hide"),
    ],
)
def test_a_leg_that_is_coupled_or_capped_behind_the_drivers_back_is_found(model, secondary, command, why):
    with call_box(model, LTE2, secondary, paired=True, setup_commands={secondary.technology: [command]}) as box:
        with pytest.raises(InstrumentError, match=why):
            box.station.connect_pair(call(LTE2), call(secondary))
        assert not box.look(lambda: box.simulator.rf_on)


@pytest.mark.parametrize(("model", "secondary"), [("cmw", LTE7), ("cmx", N78)])
def test_a_pair_that_the_phone_lacks_gets_advice(model, secondary):
    with (
        call_box(model, LTE2, secondary, handover_timeout_s=3) as box,
        pytest.raises(InstrumentError, match="this pair"),
    ):
        box.station.connect_pair(call(LTE2), call(secondary))


@pytest.mark.parametrize("model", ["cmw", "cmx", "mt8000a", "uxm"])
def test_the_first_uplink_of_a_pair_changes_all_but_its_carrier_while_the_second_stays_up(model):
    second = LTE41 if model == "cmw" else N78
    settings = {"mt8000a": {"anchor": True}}.get(model, {})
    with (call_box if model in rows.MODELS else assisted_box)(model, LTE2, second, paired=True, **settings) as box:
        box.station.connect_pair(call(LTE2, 5), call(second, 8))
        box.station.change(call(rows.LTE2_64QAM, 10))
        with pytest.raises(InstrumentError, match="cannot move a call that has two uplinks from lte2-64qam to lte7"):
            box.station.change(call(LTE7))
        box.rig.clock.sleep(1)
        assert (box.uplink().band, box.uplink().modulation) == ("2", "64QAM")
        assert box.station.is_secondary_connected()
        assert box.legs_w() == pytest.approx((0.01, 10**-2.2), rel=0.02)


def test_the_licence_for_carrier_aggregation_is_named():
    fitted = {"licences": ["KS500"]}
    with (
        call_box("cmw", LTE2, LTE7, paired=True, fitted=fitted) as box,
        pytest.raises(InstrumentError, match="licence KS512"),
    ):
        box.station.connect_pair(call(LTE2), call(LTE7))

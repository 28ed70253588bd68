"""The call that a driver says it made, against the simulated phone and against what can be changed behind its back."""

from dataclasses import astuple

import pytest

from tas_bench.driver import InstrumentError, ReadingBackStation
from tas_simulators.uxm import SAVED_SETUP
from tests.drivers.base_stations import call_rig as rows
from tests.drivers.base_stations.assisted_rig import assisted_box
from tests.drivers.base_stations.call_rig import LTE2, LTE7, LTE41, N78, call, call_box

CHANNEL = {"uplink_channel", "frequency_mhz"}
UPLINK = CHANNEL | {"bandwidth_mhz", "resource_blocks", "modulation"}
OFF_RASTER = LTE41.model_copy(update={"frequency_mhz": 2593.04, "duty_cycle": 0.633, "bandwidth_mhz": 20})


def box_of(model, *configurations, **settings):
    return (call_box if model in rows.MODELS else assisted_box)(model, *configurations, **settings)


@pytest.mark.parametrize(
    ("model", "row", "settings", "values", "read_back"),
    [
        ("cmw", OFF_RASTER, {}, (40620, 2593, 20, 18, 0, "QPSK", 0.6), UPLINK | {"duty_cycle"}),
        ("cmw", LTE2, {"lte_block_position": "MID"}, (18900, 1880, 10, 12, None, "QPSK", 1), UPLINK | {"duty_cycle"}),
        ("cmw", rows.WCDMA4, {}, (1413, 1732.6, None, None, None, "QPSK", 1), CHANNEL),
        ("cmw", rows.GSM850, {}, (190, 836.6, None, None, None, "GMSK", 0.125), CHANNEL),
        ("cmx", N78, {}, (636666, 3549.99, 20, 25, 12, "QPSK", 0.2), UPLINK | {"duty_cycle"}),
        ("mt8821c", LTE41, {}, (40620, 2593, 10, 12, 0, "QPSK", 0.6), UPLINK | {"first_resource_block"}),
        (
            "mt8000a",
            N78,
            {},
            (636666, 3549.99, 20, 25, 12, "QPSK", 0.2),
            UPLINK | {"first_resource_block", "duty_cycle"},
        ),
        ("uxm", LTE2, {}, (18900, 1880, 10, 12, 0, "QPSK", 1), CHANNEL | {"bandwidth_mhz", "duty_cycle"}),
        (
            "uxm",
            LTE2,
            {"setup_file": SAVED_SETUP},
            (18900, 1880, 10, None, None, "QPSK", 1),
            CHANNEL | {"bandwidth_mhz", "duty_cycle"},
        ),
        ("template", LTE2, {}, (18900, 1880, None, 12, None, "QPSK", 1), set()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_call_is_given_as_the_phone_got_it(model, row, settings, values, read_back):
    with box_of(model, row, **settings) as box:
        assert isinstance(box.station, ReadingBackStation)
        box.station.connect(call(row))
        made, uplink = box.station.call_as_made(), box.uplink()
    assert (astuple(made)[:-1], made.read_back) == (values, read_back)
    assert (made.frequency_mhz * 1e6, made.duty_cycle) == pytest.approx((uplink.frequency_hz, uplink.duty_cycle))


@pytest.mark.parametrize(
    ("model", "row", "command"),
    [
        ("cmw", LTE2, "CONF:LTE:SIGN:RFS:CHAN:UL 18901"),
        ("cmw", LTE2, "CONF:LTE:SIGN:CELL:BAND:DL B200"),
        ("cmw", LTE2, "CONF:LTE:SIGN:CONN:RMC:UL N10,QPSK,KEEP"),
        ("cmw", LTE2, "CONF:LTE:SIGN:CONN:RMC:UL N12,Q16,KEEP"),
        ("cmx", N78, "SIGN:NRAD:CELL:RFS:UL:BWID 'TasNr',30e6"),
        ("cmx", N78, "SIGN:NRAD:CELL:TDD:PATT:UL:NSL 'TasNr',1"),
        ("cmx", rows.N25, "SIGN:NRAD:CELL:RFS:COMB:CFR:ARFC 'TasNr',FDD,25,B010,392500,B010,376000"),
        ("mt8821c", LTE2, "ULRB_START 3"),
        ("mt8000a", N78, "ULRMC_RB PCC,20"),
        ("uxm", LTE2, "BSE:CONF:LTE:CELL1:DL:BW BW20"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_no_call_is_made_if_a_field_that_is_marked_as_read_back_differs(model, row, command):
    own = {"setup_commands": {row.technology: [command]}}
    settings = own if model in rows.MODELS else {"commands": {row.technology: {"setup": [command]}}}
    with box_of(model, row, **settings) as box, pytest.raises(InstrumentError, match=r"was set to|did not keep"):
        box.station.connect(call(row))


def test_each_uplink_of_a_pair_has_its_own_and_a_change_renews_it():
    with call_box("cmw", LTE2, LTE7, paired=True) as box:
        box.station.connect_pair(call(LTE2), call(LTE7))
        assert [box.station.call_as_made(leg).uplink_channel for leg in (0, 1)] == [18900, 21100]
        box.station.change(call(rows.LTE2_64QAM))
        assert box.station.call_as_made().modulation == "64QAM"

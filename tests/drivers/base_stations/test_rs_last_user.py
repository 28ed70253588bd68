"""Whatever the last user left, and whichever state the instrument shows, the R&S drivers make the same call."""

import numpy as np
import pytest

from tas_bench.driver import InstrumentError
from tests.drivers.base_stations import call_rig as rows
from tests.drivers.base_stations.call_rig import GPRS900, GSM850, LTE2, LTE41, N78, WCDMA2, call, call_box
from tests.drivers.base_stations.vendor_commands import members

# Stored settings that no such call uses. Every other one must end up the same.
UNUSED = {
    *("expected", "margin", "free", "prepared", "mechanism", "milenage", "sim", "authenticate", "Q64", "Q256"),
    *("pattern", "repetition"),
}
UNUSED_IN_FDD = {"frame", "special", "period", "uplink_slots", "downlink_slots", "uplink_symbols", "downlink_symbols"}
UNUSED_IN_GSM = {
    "gsm850": {"packet_domain", "service", "packet_level", "coding", "slots", "gammas", "pdus"},
    "gprs900": {"pcl", "slot"},
}
CASES = [
    ("cmw", (LTE41,)), ("cmw", (LTE2, LTE41)), ("cmw", (WCDMA2,)), ("cmw", (GSM850,)), ("cmw", (GPRS900,)),
    ("cmx", (rows.N25,)), ("cmx", (LTE41, N78)),
]  # fmt: skip


def settings_in_use(box, model, legs):
    if model == "cmx":
        radios = [box.simulator.cells["TasNr" if row.technology == "NR" else "TasLte"] for row in legs]
    else:
        (application,) = (each for each in box.simulator.applications if each.has_phone)
        radios = application.radios[: len(legs)]
    found = []
    for radio, row in zip(radios, legs, strict=True):
        # The losses make up for the lab's tables, and the instrument chooses the size of a transport block.
        unused = UNUSED | UNUSED_IN_GSM.get(row.name, set()) | {"input_loss", "output_loss"}
        unused |= UNUSED_IN_FDD if row.duplex == "FDD" else set()
        found.append(
            {key: each[:2] if key == "rmc" else each for key, each in radio.values.items() if key not in unused}
        )
    return found


def start_from(seed, model, legs):
    with call_box(model, *legs, paired=len(legs) == 2) as box:
        if seed is not None:
            box.look(lambda: box.simulator.leave_as_last_user(np.random.default_rng(seed)))
            box.rig.clock.sleep(10)
        connect = box.station.connect_pair if len(legs) == 2 else box.station.connect
        connect(*(call(row, 9) for row in legs))
        box.rig.clock.sleep(1)
        return box.legs_w(), box.look(lambda: settings_in_use(box, model, legs))


def assert_same_call(model, legs, seeds):
    powers_w, settings = start_from(None, model, legs)
    for seed in seeds:
        assert start_from(seed, model, legs) == (pytest.approx(powers_w, rel=0.012), settings), f"seed {seed}"


@pytest.mark.parametrize(
    ("model", "legs"), CASES, ids=lambda value: value if isinstance(value, str) else value[-1].name
)
def test_the_call_does_not_depend_on_what_the_last_user_left(model, legs):
    assert_same_call(model, legs, range(3))


@pytest.mark.parametrize(
    ("row", "package", "enum", "connected"),
    [
        (LTE2, "RsCmwLteSig", "PswState", "CEST"),
        (WCDMA2, "RsCmwWcdmaSig", "CswitchedState", "CEST"),
        (GSM850, "RsCmwGsmSig", "CswState", "CEST"),
        (GPRS900, "RsCmwGsmSig", "PswState", "TBF"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_every_state_that_the_vendor_lists_is_waited_out_and_none_is_taken_for_a_call(row, package, enum, connected):
    states = members(package, enum)
    assert len(states) > 10
    with call_box("cmw", row) as box:
        box.station.connect(call(row))
        for state in set(states) - {connected, "OFF", "ON", "ATT", "REG", "SYNC", "PDP"}:
            began_s = box.rig.clock.now_s()
            box.look(lambda state=state: box.simulator.pass_through(state, 0.5))
            assert not box.station.is_connected() or box.rig.clock.now_s() >= began_s + 0.49
            box.station.reconnect()
            assert box.station.is_connected()


@pytest.mark.parametrize("state", members("RsCMX_Signaling", "StateCnetwork"))
def test_the_cmx_connects_from_every_state_of_its_core_network(state):
    ends = {"CRE": "IDLE", "TEST": "IDLE", "STOP": "IDLE", "STAR": "RUNN", "DEL": "NAV"}
    with call_box("cmx", N78) as box:
        box.look(lambda: box.simulator.network._pass_through(state, 2, ends.get(state, state)))
        box.rig.clock.sleep(0 if state in ends else 3)
        box.station.connect(call(N78, 10))
        assert box.sent_dbm() == pytest.approx(10, abs=0.05)


def test_only_the_states_of_a_live_connection_count_as_one_on_the_cmx():
    with call_box("cmx", N78) as box:
        box.station.connect(call(N78, 10))
        found = set()
        for state in members("RsCMX_Signaling", "UecState"):
            box.look(lambda state=state: box.simulator.pass_through(state, 100))
            found |= {state} if box.station.is_connected() else set()
        assert found == {"OK", "SCGF"}


def test_a_feature_that_is_not_fitted_may_be_refused_but_no_other():
    with call_box("cmw", fitted={"licences": ["KS500"]}) as box:
        box.station.connect(call(LTE2))
        with pytest.raises(InstrumentError, match="-221"):
            box.station.write_if_fitted("CONF:LTE:SIGN:NOTHing OFF", "CONF:LTE:SIGN:CELL:CPR EXT")

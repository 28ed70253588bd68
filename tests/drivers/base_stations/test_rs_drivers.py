"""The traps of the CMW500 and the CMX500, seen from the simulated phone."""

import pytest

from tas_bench._base.errors import InputError, InstrumentError, LinkError
from tas_bench._base.units import dbm_to_w, w_to_dbm
from tas_bench.testing import make_driver
from tas_drivers.rs_cmw500 import Cmw500
from tests.drivers.base_stations import call_rig as rows
from tests.drivers.base_stations.call_rig import SIM_KEY, call, call_box, traffic_of


@pytest.mark.parametrize(
    ("model", "row"),
    [
        *(("cmw", row) for row in (rows.LTE2_64QAM, rows.LTE41, rows.WCDMA4, rows.GSM850, rows.EGPRS1800)),
        *(("cmx", row) for row in (rows.N25_BPSK, rows.N78, rows.LTE41)),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_the_phone_gets_the_rows_carrier_modulation_and_duty_cycle(model, row):
    with call_box(model, row) as box:
        box.station.connect(call(row))
        uplink = box.uplink()
    assert (uplink.band, uplink.duplex, uplink.modulation) == (row.band, row.duplex, row.modulation)
    assert (uplink.frequency_hz, uplink.duty_cycle) == pytest.approx((row.frequency_mhz * 1e6, row.duty_cycle))


@pytest.mark.parametrize(
    ("model", "row", "query", "burst_dbm"),
    [
        ("cmw", rows.LTE41, "CONF:LTE:SIGN:UL:PUSC:TPC:CLTP?", 12.2),
        ("cmx", rows.N78, "SIGN:NRAD:CELL:POW:CONT:TPC:CLO:TPOW? 'TasNr'", 17.0),
    ],
)
def test_the_call_box_is_asked_for_burst_power(model, row, query, burst_dbm):
    with call_box(model, row) as box:
        requested_w = box.station.connect(call(row, 10))
        assert box.station.query_number(query) == burst_dbm
        assert box.sent_dbm() == pytest.approx(w_to_dbm(requested_w)) == pytest.approx(10, abs=0.05)


@pytest.mark.parametrize(("row", "floor_dbm", "tie_dbm"), [(rows.GSM850, 5, 28), (rows.GSM1900, 0, 21)])
def test_gsm_has_a_floor_and_takes_the_lower_level_on_a_tie(row, floor_dbm, tie_dbm):
    with call_box("cmw", row) as box:
        box.station.connect(call(row))
        for wanted_dbm, made_dbm in ((-10, floor_dbm), (tie_dbm, tie_dbm - 1), (tie_dbm + 0.01, tie_dbm + 1)):
            assert box.station.request(dbm_to_w(wanted_dbm) / 8) == pytest.approx(dbm_to_w(made_dbm) / 8)
            assert box.sent_dbm() == pytest.approx(made_dbm - 9.03, abs=0.01)


def test_the_p_max_of_gsm_850_does_not_cap_gsm_1900():
    with call_box("cmw", rows.GSM850, rows.GSM1900) as box:
        box.station.connect(call(rows.GSM850))
        box.station.change(call(rows.GSM1900))
        assert box.sent_dbm() == pytest.approx(30 - 9.03, abs=0.01)


@pytest.mark.parametrize(
    ("model", "row", "command"),
    [
        ("cmw", rows.LTE2, "CONF:LTE:SIGN:UL:PMAX 20"),
        ("cmw", rows.WCDMA2, "CONF:WCDM:SIGN:UL:MUEP 20"),
        ("cmw", rows.GSM850, "CONF:GSM:SIGN:RFS:PMAX:BCCH 7"),
        ("cmx", rows.N25, "SIGN:NRAD:CELL:POW:CONT:PMAX 'TasNr',20"),
        ("cmx", rows.LTE2, "SIGN:LTE:CELL:POW:UL:PMAX 'TasLte',20"),
    ],
)
def test_a_p_max_lowered_behind_the_drivers_back_is_found(model, row, command):
    with call_box(model, row, setup_commands={row.technology: [command]}) as box:
        with pytest.raises(InstrumentError, match="could hide what the phone's TAS does"):
            box.station.connect(call(row))
        assert not box.look(lambda: box.simulator.rf_on)


def test_a_frame_changed_behind_the_drivers_back_is_found():
    commands = {"LTE": ["CONF:LTE:SIGN:CELL:ULDL 2"]}
    with call_box("cmw", rows.LTE41, setup_commands=commands) as box, pytest.raises(InstrumentError, match="ULDL"):
        box.station.connect(call(rows.LTE41))


def test_a_released_bearer_is_not_taken_for_a_drop():
    commands = {"LTE": ["CONF:LTE:SIGN:CONN:KRRC ON"]}
    with call_box("cmw", lte_drop="release", setup_commands=commands) as box:
        box.station.connect(call(rows.LTE2))
        with pytest.raises(InstrumentError, match="RRC connection to end"):
            box.station.drop()
        assert not box.station.is_connected()
        assert box.sent_dbm() == pytest.approx(23.5)


@pytest.mark.parametrize(
    ("model", "source", "target"),
    [
        ("cmw", rows.LTE2, rows.LTE7),
        ("cmw", rows.WCDMA2, rows.WCDMA4),
        ("cmw", rows.GSM850, rows.GSM1900),
        ("cmw", rows.LTE2, rows.WCDMA2),
        ("cmx", rows.N25, rows.N78),
        ("cmx", rows.N25, rows.LTE2),
        ("template", rows.LTE2, rows.LTE7),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_a_failed_hand_over_is_an_error_although_the_call_is_still_up(model, source, target):
    with call_box(model, source, target, handover_timeout_s=4) as box:
        box.station.connect(call(source))
        box.look(box.simulator.fail_next_handover)
        with pytest.raises(InstrumentError, match="box"):
            box.station.change(call(target))
        assert box.uplink().band == source.band
        box.station.make_safe()
        assert not box.look(lambda: box.simulator.rf_on)
        box.station.connect(call(source))
        box.station.change(call(target))
        assert (box.uplink().technology, box.uplink().band) == (target.technology, target.band)


def test_the_second_path_gets_its_own_loss_and_the_first_does_not():
    with call_box("cmw", rows.LTE2, rows.WCDMA2, handover_extra_loss_db=1.5) as box:
        box.station.connect(call(rows.LTE2))
        box.station.change(call(rows.WCDMA2))
        assert box.station.query_number("CONF:WCDM:SIGN:RFS:CARR:EATT:INP?") == rows.LOSS_DB + 1.5
        box.station.change(call(rows.LTE2))
        assert box.station.query_number("CONF:LTE:SIGN:RFS:EATT:INP?") == rows.LOSS_DB


def test_a_missing_licence_is_named():
    fitted = {"licences": ["KS500", "KS550"]}
    with call_box("cmw", rows.LTE41, fitted=fitted) as box, pytest.raises(InstrumentError, match="licence KS510"):
        box.station.connect(call(rows.LTE41))


def test_a_cmw_with_lte_alone_is_usable():
    with call_box("cmw", rows.LTE2, rows.WCDMA2, fitted={"technologies": ["LTE"]}) as box:
        box.station.connect(call(rows.LTE2))
        with pytest.raises(InstrumentError, match="does not offer 'WCDMA Sig1'"):
            box.station.change(call(rows.WCDMA2))
        box.station.make_safe()
        assert not box.look(lambda: box.simulator.rf_on)


def test_a_cmx_without_lte_says_what_to_leave_out_and_then_works():
    nr_only = {"technologies": ["NR"]}
    with call_box("cmx", rows.N25, fitted=nr_only) as box, pytest.raises(InstrumentError, match="`technologies`"):
        box.station.connect(call(rows.N25))
    with call_box("cmx", rows.N25, fitted=nr_only, **nr_only) as box:
        box.station.connect(call(rows.N25))
        assert box.station.is_connected()


def test_a_phone_that_never_attaches_gets_advice():
    with call_box("cmw", rows.LTE2, attach_timeout_s=5) as box, pytest.raises(InstrumentError, match="Check the cable"):
        box.station.connect(call(rows.LTE7))


def test_the_operator_answers_a_gsm_call():
    with call_box("cmw", rows.GSM850, gsm_auto_answer=False) as box:
        asked = []
        box.simulator.answers_calls = False
        box.rig.operator.ask = lambda prompt: (asked.append(prompt.action), box.look(box.simulator.answer_call))
        box.station.connect(call(rows.GSM850))
        box.station.drop()
        box.station.reconnect()
        assert asked == ["answer-call"] * 2
        assert len(box.station.operator_steps((rows.GSM850,), True)) == 2


def test_the_operator_routes_the_cmx_once_and_again_after_a_power_cycle():
    with call_box("cmx", rows.N25, routed=False) as box:
        for _ in range(2):
            box.station.connect(call(rows.N25))
        assert len(box.rig.operator.prompts) == 1
        box.look(box.simulator.power_cycle)
        box.station.connect(call(rows.N25))
        assert [prompt.action for prompt in box.rig.operator.prompts] == ["route-cells"] * 2


@pytest.mark.parametrize(("model", "other"), [("cmw", "cmx"), ("cmx", "cmw"), ("template", "cmx")])
def test_another_instrument_at_the_address_is_refused(model, other):
    driver_class, _, settings = rows.MODELS[model]
    with call_box(other) as box, pytest.raises(InstrumentError, match=other.upper()):
        box.rig.driver(driver_class, address=box.station.settings.address, **settings).open()


def test_the_sim_key_reaches_the_instrument_and_no_log(tmp_path):
    with call_box("cmw", sim_key=SIM_KEY.lower(), traffic_path=tmp_path / "traffic.jsonl") as box:
        box.station.connect(call(rows.LTE2))
        assert box.station.query("CONF:LTE:SIGN:CELL:SEC:SKEY?") == f"#H{SIM_KEY}"
        assert SIM_KEY not in repr(box.station.settings).upper()
    texts = [entry["text"] for entry in traffic_of(tmp_path / "traffic.jsonl")]
    assert "CONFigure:LTE:SIGN:CELL:SECurity:SKEY #H***" in texts
    assert SIM_KEY not in "".join(texts).upper()


@pytest.mark.parametrize(
    "settings", [{"sim_key": SIM_KEY + "0"}, {"setup_commands": {"LTE": [f"CONF:LTE:SIGN:CELL:SEC:SKEY #H{SIM_KEY}"]}}]
)
def test_a_misplaced_or_mistyped_sim_key_is_refused_and_not_shown(settings):
    with pytest.raises(InputError, match="sim_key") as refusal:
        make_driver(Cmw500, address="unused", **settings)
    assert SIM_KEY not in str(refusal.value)


@pytest.mark.parametrize("last_command", ["CREate:SIGNaling:TOPology:CNET", "CREate:SIGNaling:NRADio", "ENABle ON"])
def test_the_cmx_finishes_a_network_that_a_link_fault_left_half_built(last_command, monkeypatch):
    with call_box("cmx", rows.N25) as box:
        write = box.station.write

        def write_then_fail(*commands):
            for command in commands:
                write(command)
                if last_command in command:
                    raise LinkError("reset")

        with monkeypatch.context() as patch, pytest.raises(LinkError):
            patch.setattr(box.station, "write", write_then_fail)
            box.station.connect(call(rows.N25, 10))
        box.station.open()
        box.station.connect(call(rows.N25, 10))
        assert box.sent_dbm() == pytest.approx(10)

"""The simulated CMW500 and CMX500, spoken to over the wire."""

import pytest

from tas_bench._base.errors import LinkError
from tests.drivers.base_stations import call_rig as rows
from tests.drivers.base_stations.call_rig import call, call_box

LTE, GSM, NR = "CONF:LTE:SIGN", "CONF:GSM:SIGN", "SIGN:NRAD:CELL"


def codes_after(box, *commands):
    for command in commands:
        box.station.send(command)
    return [int(error.split(",")[0]) for error in box.station.errors()]


@pytest.mark.parametrize(
    "header",
    [
        "CONF:LTE:SIGN:UL:PUSC:TPC:CLTP",
        "conf:lte:sign1:ul:pcc:pusc:tpc:cltp",
        ":CONFigure:LTE:SIGNaling1:UL:PCC:PUSCh:TPC:CLTPower",
    ],
)
def test_short_and_long_headers_are_one_command(header):
    with call_box("cmw") as box:
        box.station.write(f"{header} 12.5")
        assert box.station.query_number("CONFigure:LTE:SIGN:UL:PUSCh:TPC:CLTPower?") == 12.5


@pytest.mark.parametrize(
    ("commands", "code"),
    [
        (["CONFig:LTE:SIGN:BAND OB2"], -113),
        (["CONF:LTE:SIGN2:BAND OB2"], -113),
        ([f"{LTE}:BAND"], -109),
        ([f"{LTE}:BAND OB2,OB4"], -108),
        ([f"{LTE}:BAND 2"], -224),
        ([f"{LTE}:BAND OB41"], -221),
        ([f"{LTE}:BAND OB2", f"{LTE}:RFS:CHAN:UL 900"], -222),
        ([f"{LTE}:UL:PUSC:TPC:CLTP 33.5"], -222),
        ([f"{LTE}:UL:PUSC:TPC:CLTP high"], -104),
        ([f"{LTE}:CONN:RMC:UL N12,Q64,KEEP"], -221),
        ([f"{LTE}:CONN:RMC:UL N100,QPSK,KEEP"], -221),
        ([f"{LTE}:RFS:ENP 24"], -221),
        ([f"{LTE}:CELL:ULDL 0"], -203),
        (["CALL:LTE:SIGN:PSW:ACT CONN"], -221),
        (["CALL:LTE:SIGN:PSW:ACT HAND"], -221),
        (["PREP:LTE:SIGN:HAND:DEST 'NR Sig1'"], -224),
        (["PREP:LTE:SIGN:HAND:ENH FDD,OB2,18900,B100,NS01"], -222),
        (["SOUR:LTE:SIGN:CELL:STAT ON", "ROUT:LTE:SIGN:SCEN:SCEL:FLEX SUW1,RF2C,RX1,RF2C,TX1"], -221),
        (["SOUR:LTE:SIGN:CELL:STAT ON", "SOUR:GSM:SIGN:CELL:STAT ON"], -221),
        (["CONF:WCDM:SIGN:UL:TPC:SET MAXP"], -224),
        (["CONF:WCDM:SIGN:RFS:CARR:DL OB2,9400"], -222),
        ([f"{LTE}:BAND OB29"], -222),
        ([f"{LTE}:DL:RSEP:LEV -47.7"], -222),
        ([f"{LTE}:DL:RSEP:LEV -80", f"{LTE}:RFS:EATT:OUTP 32.2", f"{LTE}:RFS:EATT:OUTP 32.3"], -221),
        (
            [
                f"{LTE}:DL:RSEP:LEV -80",
                f"{LTE}:RFS:EATT:OUTP 30",
                f"{LTE}:CELL:BAND:DL B150",
                f"{LTE}:CELL:BAND:DL B200",
            ],
            -221,
        ),
        ([f"{LTE}:CONN:CDRX:ENAB OFF"], -203),
        ([f"{LTE}:SCC:UUL ON"], -203),
        ([f"{LTE}:SCC:DMOD TDD"], -221),
        (["ROUT:LTE:SIGN:SCEN:CATR:FLEX SUW1,RF1C,RX1,RF1C,TX1,SUW2,RF1C,TX1,RF1C,RX3"], -221),
        (["CALL:LTE:SIGN:SCC:ACT MAC"], -221),
        (["CONF:WCDM:SIGN:RFS:CARR:EATT:OUTP 57"], -221),
        (["CALL:GSM:SIGN:PSW:ACT RPC"], -221),
        ([f"{GSM}:RFS:CHAN:TCH 0"], -222),
        ([f"{GSM}:RFS:PCL:TCH:CSW 32"], -222),
        ([f"{GSM}:CONN:PSW:CSCH:UL MC5"], -221),
        ([f"{GSM}:CONN:PSW:SCON:ENAB:UL ON,OFF,OFF,ON,OFF,OFF,OFF,OFF"], -221),
        ([f"{GSM}:DUAL:COMB:CS G18,711,-80,10,3"], -221),
    ],
)
def test_the_cmw_refuses(commands, code):
    with call_box("cmw", fitted={"licences": ["KS500", "KS550"]}) as box:
        assert codes_after(box, *commands) == [code]


def test_the_cmx_refuses():
    carrier = f"{NR}:RFS:COMB:CFR:ARFC 'TasNr'"
    refusals = {
        "CRE:SIGN:NRAD:CELL 'Other'": -221,
        f"{NR}:POW:CONT:TPC 'TasLte',MAX": -224,
        f"{NR}:POW:CONT:TPC TasNr,MAX": -151,
        f"{NR}:POW:UL:PMAX 'TasNr',26": -113,
        f"{carrier},FDD,78,B020,636666": -221,
        f"{carrier},TDD,78,B020,376500": -222,
        f"{carrier},TDD,78": -109,
        f"{NR}:TDD:PATT1:UL:NSL 'TasNr',9": -221,
        f"{NR}:UESC:RMC:UL 'TasNr',ON,QPSK,135,67,DTFS": -221,
        f"{NR}:UESC:RMC:UL 'TasNr',ON,P2BP,12,0,CP": -221,
        "SIGN:LTE:CELL:UESC:RMC:UL 'TasLte',ON,Q64,12,0": -221,
        f"{NR}:MCON:MOD 'TasNr',Q64": -221,
        "ADD:SIGN:TOP:EPS 'TasLteArea','TasNr'": -221,
        "PROC:SIGN:NRAD:CELL:POW:CONT:TPC:PATT:EXEC 'TasNr'": -221,
        "SIGN:LTE:UE:NSA:ACT": -221,
        "PROC:SIGN:MOB:HAND 'TasLte'": -221,
        "CONF:FDC:ACT RF1C,'Nothing',RX": -256,
    }
    with call_box("cmx", rows.N78) as box:
        assert codes_after(box, "CRE:SIGN:TOP:PLMN 'BeforeTheNetwork'") == [-221]
        box.station.connect(call(rows.N78, 10))
        assert {command: codes_after(box, command) for command in refusals} == {
            command: [code] for command, code in refusals.items()
        }
        assert box.sent_dbm() == pytest.approx(10, abs=0.05)


@pytest.mark.parametrize("model", ["cmw", "cmx"])
def test_an_unknown_query_gets_no_reply_and_errors_queue_in_order(model):
    with call_box(model) as box:
        box.station.send("*ESE 999")
        with pytest.raises(LinkError, match=r"-222.*; -113"):
            box.station.query("FETCh:NOTHing?")
        box.station.open()
        assert box.station.query("SYST:ERR?") == '0,"No error"'


def test_a_cell_and_a_call_pass_through_their_states():
    with call_box("cmw") as box:

        def states(query):
            return list(dict.fromkeys((box.station.query(query), box.rig.clock.sleep(0.2))[0] for _ in range(13)))

        box.station.write(f"{LTE}:BAND OB2", "SOUR:LTE:SIGN:CELL:STAT ON")
        assert states("SOUR:LTE:SIGN:CELL:STAT:ALL?") == ["ON,PEND", "ON,ADJ"]
        assert states("FETC:LTE:SIGN:PSW:STAT?") == ["ON", "ATT"]
        box.station.write("CALL:LTE:SIGN:PSW:ACT CONN")
        assert states("FETC:LTE:SIGN:PSW:STAT?") == ["CONN", "CEST"]
        box.station.write("CALL:LTE:SIGN:PSW:ACT DISC")
        assert states("FETC:LTE:SIGN:PSW:STAT?") == ["DISC", "ATT"]
        assert box.station.query("SENS:LTE:SIGN:RRCS?") == "CONN"
        box.station.write("CALL:LTE:SIGN:PSW:ACT DET")
        assert states("FETC:LTE:SIGN:PSW:STAT?") == ["ON"]
        assert box.uplink() is None


def test_a_signalled_p_max_caps_the_bursts():
    with call_box("cmw", rows.LTE41) as box:
        box.station.connect(call(rows.LTE41))
        box.station.write(f"{LTE}:UL:PMAX 20")
        assert box.sent_dbm() == pytest.approx(20 - 2.22, abs=0.01)


def test_a_narrower_bandwidth_clamps_the_resource_blocks():
    with call_box("cmw") as box:
        box.station.write(f"{LTE}:CONN:RMC:UL N50,QPSK,KEEP", f"{LTE}:CELL:BAND:DL B050")
        assert box.station.query(f"{LTE}:CONN:RMC:UL?").startswith("N25,QPSK")


def test_the_cmx_holds_changes_back_until_they_are_applied():
    with call_box("cmx", rows.N78) as box:
        box.station.connect(call(rows.N78, 10))
        box.station.write("SIGN:APM OFF", f"{NR}:POW:CONT:TPC 'TasNr',MAX")
        assert box.sent_dbm() == pytest.approx(10, abs=0.05)
        box.station.write("PROC:SIGN:APM")
        assert box.sent_dbm() == pytest.approx(26 - 6.99, abs=0.01)

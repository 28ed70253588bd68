"""Our drivers and simulators could share a mistake, so all that passes between them is held against R&S's packages."""

import contextlib
import re

import numpy as np
import pytest

from tas_bench import dbm, scenario
from tas_bench._model.device import Device
from tas_simulators.scpi import ScpiError
from tests.campaign import run_on, simulated
from tests.drivers.base_stations import call_rig as rows
from tests.drivers.base_stations.call_rig import SIM_KEY, call, call_box, traffic_of
from tests.drivers.base_stations.vendor_commands import exchanges, objection

LTE2_256QAM = rows.row("lte2-256qam", modulation="256QAM", p_max_nom_dbm=20, p_limit_nom_dbm=17)
LTE2_16QAM = rows.row("lte2-16qam", modulation="16QAM", p_max_nom_dbm=22.5)
GSM1900_LOW = rows.burst_row("gsm1900-low", "GSM", "1900", "FDD", 1850.2, 30, 0.125)
# Between them: every technology, service and modulation, every kind of switch, and every pair of technologies.
TOURS = {
    "cmw500": (
        {"sim_key": SIM_KEY},
        (rows.LTE2, LTE2_16QAM, rows.LTE2_64QAM, LTE2_256QAM, rows.LTE7, rows.LTE41, rows.WCDMA2, rows.WCDMA4),
        (rows.WCDMA2, rows.GSM850, rows.GSM1900, GSM1900_LOW, rows.WCDMA4, rows.LTE41, rows.GPRS900, rows.LTE2),
        (rows.EGPRS1800, rows.WCDMA2),
    ),
    "cmw500 release": ({"lte_drop": "release"}, (rows.LTE2,)),
    "cmx500": (
        {},
        (rows.N25, rows.N25_BPSK, rows.N78, rows.LTE41, rows.LTE2, LTE2_16QAM, rows.LTE2_64QAM, LTE2_256QAM),
    ),
    "cmx500 ue": ({"ue_id": "1", "nr_lte_mobility": "redirection", "nr_waveform": "CP-OFDM"}, (rows.LTE2, rows.N78)),
}


def tour_of(number, configurations):
    def tour(test):
        for row in test.configurations:
            if row is not test.configuration:
                test.switch(row, at_once=True)
            test.request(dbm(10))
            test.request_maximum()
            test.hold(1)
            test.drop(at_once=True)

    tour.__name__ = f"tour{number}"
    return scenario(configurations=[row.name for row in configurations])(tour)


@pytest.mark.parametrize("name", TOURS)
def test_the_vendor_knows_every_header_value_and_reply_of_a_run(name, tmp_path):
    settings, *tours = TOURS[name]
    box = name.split()[0]
    device = Device(name="tour", configurations=tuple({row.name: row for tour in tours for row in tour}.values()))
    changes = {"instruments": {box: settings}, "rules": {"level_check": False}}
    with simulated(device, robot=None, changes=changes) as bench:
        summary = run_on(bench, tmp_path, scenarios=[tour_of(*each) for each in enumerate(tours)])
    # They are too short for a verdict, but none may have broken off.
    assert [(test.base_station, test.verdict) for test in summary.tests] == [(box, "invalid")] * len(tours)
    assert all("window" in " ".join(test.reasons) for test in summary.tests)

    found = exchanges(traffic_of(tmp_path / "traffic.jsonl"), f"rs-{box}")
    assert len({command.split()[0] for command, _ in found}) > 35
    assert sorted(filter(None, (objection(f"rs-{box}", *exchange) for exchange in found))) == []
    assert not [file for file in tmp_path.rglob("*.*") if SIM_KEY.encode() in file.read_bytes().upper()]


@pytest.mark.parametrize(
    ("driver", "command", "reply", "why"),
    [
        ("rs-cmw500", "CONFigure:LTE:SIGN:UL:PUSCh:TPC:TARGet 10", None, "no such header"),
        ("rs-cmw500", "CONFigure:WCDMa:SIGN:UL:TPC:TPOWer 10", None, "no such header"),
        ("rs-cmw500", "CONFigure:LTE:SIGN:UL:PUSCh:TPC:SET MAX", None, "MAX is no"),
        ("rs-cmw500", "CONFigure:WCDMa:SIGN:UL:TPC:SET MAXPower", None, "MAXPower is no"),
        ("rs-cmw500", "CONFigure:LTE:SIGN:CONNection:RMC:UL QPSK,N12,KEEP", None, "QPSK is no"),
        ("rs-cmw500", "CONFigure:LTE:SIGN:CONNection:RMC:UL N12", None, "1 values"),
        ("rs-cmw500", "CALL:LTE:SIGN:PSWitched:ACTion?", "CONN", "no such header"),
        ("rs-cmw500", "FETCh:LTE:SIGN:PSWitched:STATe?", "REG", "REG is no"),
        ("rs-cmw500", "CONFigure:WCDMa:SIGN:RFSettings:CARRier:DL?", "OB2,9800", "2 values"),
        ("rs-cmw500", "FETCh:SIGNaling:UE:RRCState?", "CONN,OK", "no such header"),
        ("rs-cmx500", "FETCh:SIGNaling:UE:RRCState?", "CONN,CREE", "CREE is no"),
        ("rs-cmx500", "CONFigure:SIGNaling:NRADio:CELL:POWer:UL:PMAX 'Nr',26", None, "no such header"),
        ("rs-cmx500", "CONFigure:SIGNaling:NRADio:CELL:POWer:CONTrol:TPControl 'Nr',MAXPower", None, "MAXPower is no"),
    ],
)
def test_the_check_objects_to_a_near_miss(driver, command, reply, why):
    assert why in objection(driver, command, reply)


def replies_of(simulator):
    """The simulator's present reply to each query that it has, with each parameter that such a query may need."""
    # Of two handlers for one header, the first answers.
    for header, handler in dict(zip(simulator._headers[::-1], simulator._handlers[::-1], strict=True)).items():
        if header.endswith("?") and not header.startswith(("*", "SYSTem")):
            spelt = re.sub(r"[][]", "", header).replace("SCC<n>", "SCC1").replace("<n>", "")
            cell = "'TasNr'" if ":NRADio:" in spelt else "'TasLte'"
            for parameters in ((), (cell,), ("RF1C",), ("'RF1C'",), ("'TasNrArea'",), ("'TasLteArea'",)):
                with contextlib.suppress(ScpiError, TypeError):
                    yield " ".join((spelt, *parameters)), handler(*parameters)
                    break


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "tour"),
    [("cmw", (rows.LTE2, rows.WCDMA2, rows.GSM850, rows.LTE41, rows.GPRS900)), ("cmx", (rows.N78, rows.LTE2))],
)
def test_the_vendors_parser_reads_every_reply_of_the_simulator(model, tour):
    with call_box(model, *tour) as box:
        simulator, found = box.simulator, set()
        states = [each for each in zip(simulator._headers, simulator._handlers, strict=True) if "State?" in each[0]]

        def watch_states():
            found.update((header, handler()) for header, handler in states if header.startswith("FETCh:SIGNaling:UE"))
            box.rig.world.after(0.2, watch_states)

        box.look(watch_states)
        simulator.be_lifelike()
        for seed, configuration in enumerate(tour):
            box.look(lambda seed=seed: simulator.leave_as_last_user(np.random.default_rng(seed)))
            found |= box.look(lambda: set(replies_of(simulator)))
            box.station.connect(call(configuration))
            box.rig.clock.sleep(210)
            found |= box.look(lambda: set(replies_of(simulator)))
        for application in simulator.applications if model == "cmw" else ():
            for domain, words in application.state_words.items():
                query = f"FETCh:{application.node.removesuffix('<n>')}:{domain}:STATe?"
                found |= {(query, word) for word in (*words.values(), *application.passing_words[domain])}
    assert len({query for query, _ in found}) > 70
    assert model == "cmw" or ("FETCh:SIGNaling:UE:RRCState?", "CONN,CRE") in found
    assert "\n".join(sorted(filter(None, (objection(f"rs-{model}500", *each) for each in found)))) == ""

"""A call box's driver on its simulator, and the rows and settings that these tests share."""

import contextlib
import json
from dataclasses import dataclass
from typing import Any

from tas_bench._base.units import dbm_to_w, w_to_dbm
from tas_bench.driver import Call
from tas_bench.testing import BaseStationRig
from tas_drivers.rs_cmw500 import Cmw500
from tas_drivers.rs_cmx500 import Cmx500
from tas_drivers.scpi_base_station import TemplateBaseStation
from tas_simulators.cmw500 import Cmw500Simulator
from tas_simulators.cmx500 import Cmx500Simulator
from tests.rig import Obedient, Rig, row

LOSS_DB = 2.0
SIM_KEY = "00112233445566778899AABBCCDDEEFF"


def burst_row(name, technology, band, duplex, frequency_mhz, p_max_nom_dbm, duty_cycle, **changes):
    levels = {"p_max_nom_dbm": p_max_nom_dbm, "p_limit_nom_dbm": p_max_nom_dbm - 3, "power_basis": "burst"}
    radio = {"technology": technology, "band": band, "duplex": duplex, "frequency_mhz": frequency_mhz}
    modulation = {"modulation": "GMSK"} if technology == "GSM" else {}
    return row(name, duty_cycle=duty_cycle, **radio | levels | modulation | changes)


LTE2 = row("lte2")
LTE2_64QAM = row("lte2-64qam", modulation="64QAM", p_max_nom_dbm=22, p_limit_nom_dbm=19.5)
LTE7 = row("lte7", band="7", frequency_mhz=2535, p_max_nom_dbm=23, p_limit_nom_dbm=19)
LTE41 = burst_row("lte41", "LTE", "41", "TDD", 2593, 24, 0.6)
WCDMA2 = row("wcdma2", technology="WCDMA")
WCDMA4 = row("wcdma4", technology="WCDMA", band="4", frequency_mhz=1732.6, p_max_nom_dbm=23)
GSM850 = burst_row("gsm850", "GSM", "850", "FDD", 836.6, 33, 0.125)
GSM1900 = burst_row("gsm1900", "GSM", "1900", "FDD", 1880, 30, 0.125)
GPRS900 = burst_row("gprs900", "GSM", "900", "FDD", 902.4, 31, 0.25)
EGPRS1800 = burst_row("egprs1800", "GSM", "1800", "FDD", 1747.4, 26, 0.5, modulation="8PSK")
N25 = row("n25", technology="NR", band="n25", frequency_mhz=1882.5)
N25_BPSK = row("n25-bpsk", technology="NR", band="n25", frequency_mhz=1882.5, modulation="BPSK", p_max_nom_dbm=24)
N78 = burst_row("n78", "NR", "n78", "TDD", 3549.99, 26, 0.2)


def template_settings(**changes):
    """The template driver, given the CMW500's LTE commands as a lab would copy them from a manual."""
    lte = "CONF:LTE:SIGN"
    hand_over = [
        "PREP:LTE:SIGN:HAND:ENH {duplex},OB{band},{downlink_channel},B100,NS01",
        "CALL:LTE:SIGN:PSW:ACT HAND",
        {"query": f"{lte}:RFS:CHAN:DL?", "expect": "{downlink_channel}"},
    ]
    procedures = {
        "setup": [
            f"{lte}:DMOD {{duplex}}",
            f"{lte}:BAND OB{{band}}",
            f"{lte}:RFS:CHAN:UL {{uplink_channel}}",
            f"{lte}:UL:PMAX {{p_max_dbm}}",
            f"{lte}:CONN:OBCH BHAN",
            f"{lte}:CELL:ULS:QAM64:ENAB ON",
        ],
        "frames": [{"duty_cycle": 0.6, "steps": [f"{lte}:CELL:ULDL 0"]}],
        "modulations": {
            "QPSK": [f"{lte}:CONN:RMC:UL N{{resource_blocks}},QPSK,KEEP"],
            "64QAM": [f"{lte}:CONN:RMC:UL N{{resource_blocks}},Q64,KEEP"],
        },
        "loss": [f"{lte}:RFS:EATT:INP {{loss_db}}"],
        "power": [f"{lte}:UL:PUSC:TPC:CLTP {{power_dbm}}", f"{lte}:UL:PUSC:TPC:SET CLO"],
        "max_power": [f"{lte}:UL:PUSC:TPC:SET MAXP"],
        "cell_on": ["SOUR:LTE:SIGN:CELL:STAT ON"],
        "state": "FETC:LTE:SIGN:PSW:STAT?",
        "registered": ["ATT"],
        "connected": ["CEST"],
        "call": ["CALL:LTE:SIGN:PSW:ACT CONN"],
        "change_band": hand_over,
        "change_duplex": hand_over,
        "drop": ["SOUR:LTE:SIGN:CELL:STAT OFF"],
        "reconnect": ["SOUR:LTE:SIGN:CELL:STAT ON"],
    }
    rf_off = ["SOUR:LTE:SIGN:CELL:STAT OFF", {"query": "SOUR:LTE:SIGN:CELL:STAT:ALL?", "expect": "OFF,ADJ"}]
    return {"model": "CMW", "rf_off": rf_off, "technologies": {"LTE": procedures | changes}}


_SECOND_ROUTES = {"handover_route": "RF3C,RX2,RF3C,TX2", "secondary_route": "RF1C,RX3,RF1C,TX3"}
MODELS = {
    "cmw": (Cmw500, Cmw500Simulator, {**_SECOND_ROUTES, "gsm_auto_answer": True}),
    "cmx": (Cmx500, Cmx500Simulator, {"routed": True, "nr_lte_mobility": "handover"}),
    "template": (TemplateBaseStation, Cmw500Simulator, template_settings()),
}


def call(configuration, level_dbm=None):
    return Call(configuration, LOSS_DB, None if level_dbm is None else dbm_to_w(level_dbm))


@dataclass
class Box:
    rig: Rig
    simulator: Any
    station: Any

    def look(self, action):
        with self.rig.world:
            return action()

    def sent_dbm(self):
        """The phone's frame-averaged power, a moment from now."""
        self.rig.clock.sleep(0.3)
        return w_to_dbm(self.look(lambda: self.rig.world.phone.emissions.present_w))

    def legs_w(self):
        return self.look(lambda: tuple(self.rig.world.phone.emissions.present_w_on(leg) for leg in (0, 1)))

    def for_contract(self, configurations):
        return BaseStationRig(
            station=self.station,
            configurations=configurations,
            loss_db=LOSS_DB,
            transmitted_w=lambda: self.look(lambda: self.rig.world.phone.emissions.present_w),
            rf_is_on=lambda: self.look(lambda: self.simulator.rf_on),
            lose_call=lambda: self.look(self.simulator.lose_call),
            power_cycle=lambda: self.look(self.simulator.power_cycle),
        )

    def uplink(self):
        return self.look(lambda: self.rig.world.phone.uplink)


@contextlib.contextmanager
def call_box(
    model, /, *rows, fitted=None, opened=True, traffic_path=None, paired=False, algorithm=Obedient, **settings
):
    """`fitted` goes to the simulator. With `paired`, the phone can send on its two rows at once."""
    driver_class, simulator_class, usual = MODELS[model]
    with Rig(*rows, traffic_path=traffic_path, paired=paired, algorithm=algorithm) as rig:
        simulator = simulator_class(rig.world, "box", **fitted or {})
        station = rig.driver(driver_class, "box", address=rig.hub.listen_visa("box", simulator), **usual | settings)
        if opened:
            station.open()
        yield Box(rig, simulator, station)


def offline(model, /, **settings):
    """A driver that is only asked what it can do."""
    driver_class, _, usual = MODELS[model]
    with Rig() as rig:
        return rig.driver(driver_class, "box", address="unused", **usual | settings)


def traffic_of(path):
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]

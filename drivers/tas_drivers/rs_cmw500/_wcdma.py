"""The CMW500's WCDMA application."""

from tas_bench.driver import Call, InstrumentError
from tas_drivers._cellular import Unsupported
from tas_drivers._cellular.carrier import CHANNEL
from tas_drivers._cellular.power import (
    require_duty,
)
from tas_drivers._cellular.tester import RadioTester
from tas_drivers.rs_cmw500._cell import Cell
from tas_drivers.rs_cmw500._settings import CmwSettings


class WcdmaCell(Cell):
    node = "WCDMa:SIGN"
    destination = "WCDMA Sig1"
    radio_node = "RFSettings:CARRier"
    level_header = "RFSettings:CARRier:COPower"
    idle_state = "REG"
    read_back = CHANNEL

    def __init__(self, box: RadioTester, settings: CmwSettings, call: Call) -> None:
        super().__init__(box, settings, call)
        row = self.row
        # Tables name the modulation of the 12.2 kbit/s channel either way.
        if row.modulation not in ("QPSK", "BPSK"):
            raise Unsupported(
                f"this driver makes WCDMA calls on the 12.2 kbit/s channel, which has no {row.modulation}"
            )
        require_duty(row, 1.0, "a WCDMA call")
        self._require_headroom(settings.signalled_p_max_dbm)
        self.downlink_dbm = settings.wcdma_downlink_dbm
        self.carrier = f"OB{row.band},{self.channel.downlink}"

    def route(self) -> None:
        self.box.complete(f"ROUTe:WCDMa:SIGN:SCENario:SCELl {','.join(self.path)}")

    def set_up(self) -> None:
        self.complete(f"RFSettings:CARRier:DL {self.carrier}")
        self.switch_off_features("CMODe:PATTern NONE")
        self.configure(
            "CONNection:UETerminate TEST",
            "CONNection:TMODe:TYPE RMC",
            "CONNection:TMODe:RMC:DRATe R12K2,R12K2",
            "CONNection:TMODe:RMC:TMODe MODE2",
            "IHMobility:HANDover TM",
            "IHMobility:MTCS TMRMc",
            "UL:TPC:TPOWer:REFerence TOTal",
            "UL:TPC:MODE A2S1",
            f"UL:MUEPower {self.settings.signalled_p_max_dbm}",
            "RFSettings:ENPMode ULPC",
        )

    def use_milenage(self, opc: str) -> None:
        self.configure("CELL:SECurity:SIMCard MILenage", f"CELL:SECurity:OPC #H{opc}")

    def confirm_set_up(self) -> None:
        self.confirm("RFSettings:CARRier:DL", *self.carrier.split(","))
        self.box.confirm_p_max("CONFigure:WCDMa:SIGN:UL:MUEPower?", self.settings.signalled_p_max_dbm)
        found_mhz = self.box.query_number("CONFigure:WCDMa:SIGN:RFSettings:CARRier:FREQuency:UL?") / 1e6
        if abs(found_mhz - self.channel.uplink_mhz) > 0.05:
            raise InstrumentError(
                f"{self.box.context.name} puts the uplink at {found_mhz:g} MHz, not {self.channel.uplink_mhz:g} MHz"
            )

    def send_request(self) -> None:
        self._request_closed_loop("UL:CARRier:TPC:TPOWer", "UL:TPC:SET", "ALL1")

    def check_retune(self, source: Cell) -> None:
        if source.row.modulation != self.row.modulation:
            raise Unsupported("this driver has one WCDMA channel type, so it cannot change the modulation")

    def retune(self, source: Cell) -> None:
        self.configure(f"RFSettings:CARRier:DL {self.carrier}")
        self.box.query("*OPC?", self.settings.handover_timeout_s)
        # The reply ends with a frequency.
        self.box.wait(
            lambda: self.has_arrived() and self.read("RFSettings:CARRier:DL").startswith(f"{self.carrier},"),
            self.settings.handover_timeout_s,
            f"the hand-over to WCDMA band {self.row.band}",
        )

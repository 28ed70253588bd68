"""The CMW500's WCDMA application."""

from tas_bench.driver import Configuration, InstrumentError
from tas_drivers._cellular.call_box import CallBox
from tas_drivers._cellular.duty import require_duty
from tas_drivers._cellular.refusal import Unsupported
from tas_drivers.rs_cmw500._cell import Cell
from tas_drivers.rs_cmw500._settings import CmwSettings


class WcdmaCell(Cell):
    node = "WCDMa:SIGN"
    destination = "WCDMA Sig1"
    radio_node = "RFSettings:CARRier"
    level_header = "RFSettings:CARRier:COPower"
    idle_state = "REG"

    def __init__(self, box: CallBox, settings: CmwSettings, row: Configuration) -> None:
        super().__init__(box, settings, row)
        # Tables name the modulation of the 12.2 kbit/s channel either way.
        if row.modulation not in ("QPSK", "BPSK"):
            raise Unsupported(
                f"this driver makes WCDMA calls on the 12.2 kbit/s channel, which has no {row.modulation}"
            )
        require_duty(row, 1.0, "a WCDMA call")
        box.require_headroom(row)
        self.downlink_dbm = settings.wcdma_downlink_dbm
        self.carrier = f"OB{row.band},{self.channel.downlink}"

    def route(self, route: str) -> None:
        self.box.complete(f"ROUTe:WCDMa:SIGN:SCENario:SCELl {route}")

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
        self.box.confirm_p_max("CONFigure:WCDMa:SIGN:UL:MUEPower?")
        found_mhz = self.box.query_number("CONFigure:WCDMa:SIGN:RFSettings:CARRier:FREQuency:UL?") / 1e6
        if abs(found_mhz - self.channel.uplink_mhz) > 0.05:
            raise InstrumentError(
                f"{self.box.context.name} puts the uplink at {found_mhz:g} MHz, not {self.channel.uplink_mhz:g} MHz"
            )

    def request(self, power_w: float | None) -> float:
        if power_w is not None:
            return self._request_closed_loop(power_w, "UL:CARRier:TPC:TPOWer", "UL:TPC:SET")
        self.configure("UL:TPC:SET ALL1")
        return self.row.p_max_nom_w

    def check_move_from(self, source: Cell) -> None:
        if source.row.modulation != self.row.modulation:
            raise Unsupported("this driver has one WCDMA channel type, so it cannot change the modulation")

    def move_from(self, source: Cell, power_w: float | None) -> None:
        self.configure(f"RFSettings:CARRier:DL {self.carrier}")
        self.box.query("*OPC?", self.settings.handover_timeout_s)
        # The reply ends with a frequency.
        self.box.wait(
            lambda: self.has_arrived() and self.read("RFSettings:CARRier:DL").startswith(f"{self.carrier},"),
            self.settings.handover_timeout_s,
            f"the hand-over to WCDMA band {self.row.band}",
        )

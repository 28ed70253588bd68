"""The CMW500's GSM application: a voice call on one slot, or a packet test mode on up to four."""

from tas_bench.driver import Call, InstrumentError
from tas_drivers._cellular import Unsupported
from tas_drivers._cellular.carrier import CHANNEL
from tas_drivers._cellular.power import (
    GSM_DUTY,
    choose_pattern,
    frame_w,
    gsm_power_control_level,
    gsm_steps,
    require_gsm_headroom,
)
from tas_drivers._cellular.tester import RadioTester
from tas_drivers.rs_cmw500._cell import Cell
from tas_drivers.rs_cmw500._settings import CmwSettings

# The band's name; two ARFCNs for the broadcast channel; and the power at a gamma of 0 (TS 45.008 10.2.1).
_BANDS = {
    "850": ("G085", (150, 230), 39),
    "900": ("G09", (20, 100), 39),
    "1800": ("G18", (560, 840), 36),
    "1900": ("G19", (560, 760), 36),
}
_FIRST_SLOT = 3


class GsmCell(Cell):
    node = "GSM:SIGN"
    destination = "GSM Sig1"
    level_header = "RFSettings:LEVel:TCH"
    idle_state = "SYNC"
    read_back = CHANNEL

    def __init__(self, box: RadioTester, settings: CmwSettings, call: Call) -> None:
        super().__init__(box, settings, call)
        row = self.row
        if row.modulation not in ("GMSK", "8PSK"):
            raise Unsupported(f"this driver makes GSM calls with GMSK or 8PSK, not {row.modulation}")
        if self.channel.uplink == 0:
            raise Unsupported("the CMW500 has no traffic channel 0, at 890.0 MHz")
        self.downlink_dbm = settings.gsm_downlink_dbm
        self.slots = choose_pattern(row, GSM_DUTY, "number of slots", settings.gsm_slots)
        self.duty_cycle = GSM_DUTY[self.slots]
        self.band, self._broadcast_channels, self._gamma_zero_dbm = _BANDS[row.band]
        self.steps = gsm_steps(row.band)
        require_gsm_headroom(row)
        self.top_level = self._level(self.steps.highest_dbm)
        self.service = settings.gsm_service
        if row.modulation == "8PSK":
            self.service = "egprs"
        elif self.slots > 1 and self.service == "voice":
            self.service = "gprs"
        self.rings = self.service == "voice" and not settings.gsm_auto_answer
        if self.service != "voice":
            self.domain, self.idle_state, self.connected_state = "PSWitched", "ATT", "TBF"
            self.read_back = CHANNEL | {"modulation", "duty_cycle"}
        self._slot_mask = ["ON" if 0 <= slot - _FIRST_SLOT < self.slots else "OFF" for slot in range(8)]
        self._coding = "C1" if self.service == "gprs" else "MC5" if row.modulation == "8PSK" else "MC1"

    def route(self) -> None:
        self.box.complete(f"ROUTe:GSM:SIGN:SCENario:SCELl:FLEXible {self.settings.gsm_unit},{','.join(self.path)}")

    def set_up(self) -> None:
        broadcast = max(self._broadcast_channels, key=lambda channel: abs(channel - self.channel.uplink))
        self.complete(f"BAND:BCCH {self.band}")
        self.switch_off_features(
            "RFSettings:HOPPing:ENABle:TCH OFF",
            "CONNection:CSWitched:TMODe FV1",
            "CONNection:PSWitched:EDALlocation AUTO",
        )
        self.configure(
            f"RFSettings:CHANnel:BCCH {broadcast}",
            f"RFSettings:CHANnel:TCH {self.channel.uplink}",
            f"RFSettings:PMAX:BCCH {self.top_level}",
            "RFSettings:ENPMode ULPC",
            "CELL:DTX OFF",  # Or a phone in a quiet room would hardly transmit.
        )
        if self.service == "voice":
            self.configure(f"CONNection:CSWitched:TSLot {_FIRST_SLOT}")
        else:
            level = "GPRS" if self.service == "gprs" else "EGPRs"
            self.configure(
                "CELL:PSDomain ON",
                "CONNection:PSWitched:SERVice TMA",
                "CONNection:PSWitched:NOPDus 0",  # Or the phone would end the test mode after that many.
                f"CONNection:PSWitched:TLEVel {level}",
            )
            self._set_packet_uplink()

    def use_milenage(self, opc: str) -> None:
        """Switch authentication off, since this application has no MILENAGE."""
        self.configure("CELL:SECurity:AUTHenticat OFF")

    def calling_actions(self) -> dict[str, str]:
        # Mobile data activates a PDP context, and the test mode starts only without one.
        return super().calling_actions() | ({} if self.service == "voice" else {"PDP": "RPContext"})

    def prompts(self, source: Cell | None) -> list[str]:
        is_new_call = source is None or source.node != self.node
        return [f"Answer the GSM call for {self.row.name}"] if self.rings and is_new_call else []

    def prompts_for_drop(self) -> list[str]:
        return ["Answer the GSM call again, at once, after the drop"] if self.rings else []

    def confirm_set_up(self) -> None:
        self.box.confirm("SENSe:GSM:SIGN:BAND:TCH?", self.band)
        self.confirm("RFSettings:CHANnel:TCH", self.channel.uplink)
        if (level := self.box.query_number("CONFigure:GSM:SIGN:RFSettings:PMAX:BCCH?")) > self.top_level:
            raise InstrumentError(
                f"{self.box.context.name} signals a P-max of PCL {level:g}, not {self.top_level}, "
                "which could hide what the phone's TAS does"
            )
        if self.service != "voice":
            self.confirm("CONNection:PSWitched:SCONfig:ENABle:UL", *self._slot_mask)
            self.confirm("CONNection:PSWitched:CSCHeme:UL", self._coding)
            self.confirm("CONNection:PSWitched:NOPDus", 0)

    def send_request(self) -> None:
        burst_dbm = self._burst_dbm()
        if self.service == "voice":
            self.configure(f"RFSettings:PCL:TCH:CSWitched {self._level(burst_dbm)}")
        else:
            gamma = str(round((self._gamma_zero_dbm - burst_dbm) / 2))
            self.configure(f"CONNection:PSWitched:SCONfig:GAMMa:UL {','.join([gamma] * 8)}")
        self.requested_w = self.row.p_max_nom_w if self.call.request_w is None else frame_w(burst_dbm, self.duty_cycle)

    def check_retune(self, source: Cell) -> None:
        assert isinstance(source, GsmCell)
        if source.service != self.service:
            richer = "egprs" if "egprs" in (source.service, self.service) else "gprs"
            raise Unsupported(
                f'a live call cannot go from {source.service} to {self.service}: set gsm_service = "{richer}"'
            )
        if self.service != "voice" and source.band != self.band:
            raise Unsupported("this driver changes the GSM band of a voice call only, not of a packet connection")
        if {source.row.band, self.row.band} == {"1800", "1900"}:
            raise Unsupported("GSM 1800 and 1900 share their channel numbers, so no cell hands over between them")

    def retune(self, source: Cell) -> None:
        assert isinstance(source, GsmCell)
        if source.band != self.band:
            # P-max is a PCL, and the top one of 850 and 900 means 20 dBm in the upper bands.
            self.configure(
                f"RFSettings:PMAX:BCCH {min(source.top_level, self.top_level)}",
                f"DUALband:COMBined:CS {self.band},{self.channel.uplink},{self.settings.gsm_downlink_dbm:g},"
                f"{self._level(self._burst_dbm())},{_FIRST_SLOT}",
            )
        elif source.channel != self.channel:
            self.configure(f"RFSettings:CHANnel:TCH {self.channel.uplink}")
        self.box.wait(
            lambda: (
                self.has_arrived()
                and self.box.query("SENSe:GSM:SIGN:BAND:TCH?") == self.band
                and self.read("RFSettings:CHANnel:TCH") == str(self.channel.uplink)
            ),
            self.settings.handover_timeout_s,
            f"the hand-over to GSM {self.row.band}",
        )
        if self.service != "voice":
            self._set_packet_uplink()

    def _set_packet_uplink(self) -> None:
        self.configure(
            f"CONNection:PSWitched:CSCHeme:UL {self._coding}",
            f"CONNection:PSWitched:SCONfig:ENABle:UL {','.join(self._slot_mask)}",
        )

    def _burst_dbm(self) -> float:
        power_w = self.call.request_w
        return self.steps.highest_dbm if power_w is None else self.steps.nearest_dbm(power_w, self.duty_cycle)

    def _level(self, burst_dbm: float) -> int:
        return gsm_power_control_level(self.row.band, burst_dbm)

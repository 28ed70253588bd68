"""The simulated CMW500's WCDMA application."""

from typing import ClassVar

from tas_simulators._carriers import WCDMA_BANDS
from tas_simulators._settings import one_of, out_of_range, parsed, real, spelt, watts, whole
from tas_simulators.cmw500._application import Application, Stage, secret_key
from tas_simulators.cmw500._radio import RX, TX
from tas_simulators.phone import PowerCommand, Uplink

# TS 25.101 table 5.0A.
_DUPLEX_SPACING_MHZ = dict(
    zip(
        WCDMA_BANDS,
        (190, 80, 95, 400, 45, 45, 120, 45, 95, 400, 48, 30, -31, -30, 45, -41, 48, 100, 80, 45),
        strict=True,
    )
)
_BAND = one_of(*WCDMA_BANDS)
_CHANNEL = whole(0, 16383)
_RATE = one_of("R12K2", "R64K", "R144k", "R384k")
_LOWEST_POWER_DBM = -50
_WORDS = {
    Stage.CALLING: "CONN", Stage.CONNECTED: "CEST", Stage.RELEASING: "REL",
    Stage.MOVING: "SIGN", Stage.LEAVING: "OHAN", Stage.ARRIVING: "IHAN",
}  # fmt: skip


class Wcdma(Application):
    technology = "WCDMA"
    node = "WCDMa:SIGNaling<n>"
    radio_node = "RFSettings:CARRier<n>"
    mechanisms = ("REDirection", "HANDover", "CCORder")
    state_words: ClassVar = {"CSWitched": _WORDS | {Stage.IDLE: "REG"}, "PSWitched": _WORDS | {Stage.IDLE: "ATT"}}
    passing_words: ClassVar = {"CSWitched": ("SIGN",), "PSWitched": ("SIGN",)}
    actions = ("UNRegister",)

    def add_commands(self) -> None:
        radio = f"CONFigure:*:{self.radio_node}"
        self.action("ROUTe:*:SCENario:SCELl", self.route, *RX, *TX)
        self.setting("CARRier<n>:BAND", "band", "OB1", _BAND, store=self._set_band)
        self.setting(
            f"{radio}:CHANnel:DL",
            "channel",
            10563,
            _CHANNEL,
            store=lambda number: self._tune(self.values["band"], number),
        )
        self.add(f"{radio}:CHANnel:UL", self._set_uplink_channel)
        self.add(f"{radio}:CHANnel:UL?", lambda: str(WCDMA_BANDS[self.values["band"]][0] + self._offset()))
        self.add(f"{radio}:FREQuency:UL?", lambda: spelt(self.uplink().frequency_hz))
        self.add(f"{radio}:DL", lambda *texts: self._tune(*parsed((_BAND, _CHANNEL), texts)))
        self.add(f"{radio}:DL?", lambda: spelt((self.values["band"], self.values["channel"], self._downlink_hz())))
        self.add_level(f"{radio}:COPower", -56.1)
        self.setting("CELL:SECurity:SIMCard", "sim", "C3G", one_of("C3G", "C2G", "MILenage"))
        self.setting("CELL:SECurity:OPC", "opc", "#H0", secret_key)
        self.feature("CMODe:PATTern", "gaps", one_of("NONE", "UEReport", "SINGle", "ULCM"), "NONE")
        self.feature("CONNection:UETerminate", "call", one_of("VOICe", "VIDeo", "SRB", "TEST"), "TEST")
        self.feature("CONNection:TMODe:TYPE", "test", one_of("RMC", "HSPA", "RHSPa", "FACH", "BTFD"), "RMC")
        self.setting("CONNection:TMODe:RMC:DRATe", "rates", ("R12K2", "R12K2"), _RATE, _RATE)
        self.setting("CONNection:TMODe:RMC:TMODe", "loop", "MODE2", one_of("OFF", "MODE1", "MODE2"))
        self.setting("IHMobility:HANDover", "incoming", "VOIC", one_of("VOICe", "PACKet", "TM"))
        self.setting("IHMobility:MTCS", "fallback", "VOIC", one_of("VOICe", "TMRMc"))
        self.add("CONFigure:*:UL:TPC:SET?", lambda: f'{self.values["control"]},NONE,"",ONCE')
        self.setting("UL:TPC:SET", "control", "CLO", one_of("ALL1", "ALL0", "CLOop"))
        self.setting("UL:CARRier<n>:TPC:TPOWer", "target", -20.0, real(-50, 33, digits=1))
        self.feature("UL:TPC:TPOWer:REFerence", "reference", one_of("TOTal", "DPCH"), "TOT")
        self.setting("UL:TPC:MODE", "algorithm", "A2S1", one_of("A2S1", "A1S1", "A1S2"))
        self.setting("UL:MUEPower", "p_max", 33.0, real(-50, 33))
        self.add_ranging("RFSettings")
        self.setting("RFSettings:MARGin", "margin", 0.0, real(0, 55))

    def uplink(self) -> Uplink:
        band = self.values["band"]
        frequency_hz = WCDMA_BANDS[band][3] * 1e6 + self._offset() * 200e3
        return Uplink("WCDMA", band[2:], "FDD", "QPSK", frequency_hz, self.uplink_share())

    def opc(self) -> str | None:
        return self.values["opc"] if self.values["sim"] == "MIL" else None

    def power_command(self) -> PowerCommand:
        cap_w = watts(self.values["p_max"])
        if self.values["control"] == "CLO":
            return self.closed_loop(self.values["target"], cap_w)
        return PowerCommand(None if self.values["control"] == "ALL1" else watts(_LOWEST_POWER_DBM), False, cap_w)

    def _offset(self) -> int:
        return int(self.values["channel"] - WCDMA_BANDS[self.values["band"]][2])

    def _downlink_hz(self) -> float:
        return self.uplink().frequency_hz + _DUPLEX_SPACING_MHZ[self.values["band"]] * 1e6

    def _tune(self, band: str, downlink: int) -> None:
        first, last, first_downlink, _ = WCDMA_BANDS[band]
        if not 0 <= downlink - first_downlink <= last - first:
            raise out_of_range()
        self.retune(band=band, channel=downlink)

    def _set_band(self, band: str) -> None:
        if band != self.values["band"]:
            self._tune(band, WCDMA_BANDS[band][2])

    def _set_uplink_channel(self, text: str) -> None:
        first, _, first_downlink, _ = WCDMA_BANDS[self.values["band"]]
        self._tune(self.values["band"], _CHANNEL(text) - first + first_downlink)

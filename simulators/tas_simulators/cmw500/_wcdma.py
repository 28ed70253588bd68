"""The simulated CMW500's WCDMA application."""

from typing import ClassVar

from tas_simulators._signalling import one_of, out_of_range, parsed, real, spelt, watts, whole
from tas_simulators.cmw500._application import Application, secret_key
from tas_simulators.cmw500._radio import RX, TX
from tas_simulators.cmw500._stages import Stage
from tas_simulators.phone import PowerCommand, Uplink

# TS 25.101 table 5.2: the first and last uplink channel, the first downlink channel, and the first uplink in MHz.
_BANDS = {
    "OB1": (9612, 9888, 10562, 1922.4), "OB2": (9262, 9538, 9662, 1852.4), "OB3": (937, 1288, 1162, 1712.4),
    "OB4": (1312, 1513, 1537, 1712.4), "OB5": (4132, 4233, 4357, 826.4), "OB6": (4162, 4188, 4387, 832.4),
    "OB7": (2012, 2338, 2237, 2502.4), "OB8": (2712, 2863, 2937, 882.4), "OB9": (8762, 8912, 9237, 1752.4),
    "OB10": (2887, 3163, 3112, 1712.4), "OB11": (3487, 3562, 3712, 1430.4), "OB12": (3617, 3678, 3842, 701.4),
    "OB13": (3792, 3818, 4017, 779.4), "OB14": (3892, 3918, 4117, 790.4), "OB19": (312, 363, 712, 832.4),
    "OB20": (4287, 4413, 4512, 834.4), "OB21": (462, 512, 862, 1450.4), "OB22": (4437, 4813, 4662, 3412.4),
    "OB25": (4887, 5188, 5112, 1852.4), "OB26": (5537, 5688, 5762, 816.4),
}  # fmt: skip
# TS 25.101 table 5.0A.
_DUPLEX_SPACING_MHZ = dict(
    zip(_BANDS, (190, 80, 95, 400, 45, 45, 120, 45, 95, 400, 48, 30, -31, -30, 45, -41, 48, 100, 80, 45), strict=True)
)
_BAND = one_of(*_BANDS)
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
        self.add(f"{radio}:CHANnel:UL?", lambda: str(_BANDS[self.values["band"]][0] + self._offset()))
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
        self.setting("UL:TPC:SET", "control", "CLO", one_of("ALL1", "ALL0", "CLOop"))
        self.setting("UL:CARRier<n>:TPC:TPOWer", "target", -20.0, real(-50, 33, digits=1))
        self.feature("UL:TPC:TPOWer:REFerence", "reference", one_of("TOTal", "DPCH"), "TOT")
        self.setting("UL:TPC:MODE", "algorithm", "A2S1", one_of("A2S1", "A1S1", "A1S2"))
        self.setting("UL:MUEPower", "p_max", 33.0, real(-50, 33))
        self.add_ranging("RFSettings")
        self.setting("RFSettings:MARGin", "margin", 0.0, real(0, 55))

    def uplink(self) -> Uplink:
        band = self.values["band"]
        frequency_hz = _BANDS[band][3] * 1e6 + self._offset() * 200e3
        return Uplink("WCDMA", band[2:], "FDD", "QPSK", frequency_hz, self.uplink_share())

    def opc(self) -> str | None:
        return self.values["opc"] if self.values["sim"] == "MIL" else None

    def power_command(self) -> PowerCommand:
        cap_w = watts(self.values["p_max"])
        if self.values["control"] == "CLO":
            return self.closed_loop(self.values["target"], cap_w)
        return PowerCommand(None if self.values["control"] == "ALL1" else watts(_LOWEST_POWER_DBM), False, cap_w)

    def _offset(self) -> int:
        return int(self.values["channel"] - _BANDS[self.values["band"]][2])

    def _downlink_hz(self) -> float:
        return self.uplink().frequency_hz + _DUPLEX_SPACING_MHZ[self.values["band"]] * 1e6

    def _tune(self, band: str, downlink: int) -> None:
        first, last, first_downlink, _ = _BANDS[band]
        if not 0 <= downlink - first_downlink <= last - first:
            raise out_of_range()
        self.retune(band=band, channel=downlink)

    def _set_band(self, band: str) -> None:
        if band != self.values["band"]:
            self._tune(band, _BANDS[band][2])

    def _set_uplink_channel(self, text: str) -> None:
        first, _, first_downlink, _ = _BANDS[self.values["band"]]
        self._tune(self.values["band"], _CHANNEL(text) - first + first_downlink)

"""The simulated CMW500's GSM application. Its power control is open loop, so the path loss plays no part."""

import math
from collections.abc import Callable
from functools import partial
from typing import ClassVar

from tas_simulators._settings import conflict, one_of, out_of_range, parsed, real, watts, whole
from tas_simulators.cmw500._application import CALL_S, Application, Stage
from tas_simulators.cmw500._radio import RX, TX, UNIT
from tas_simulators.phone import PowerCommand, Uplink
from tas_simulators.scpi import switch

_BAND_NAMES = {"G085": "850", "G09": "900", "G18": "1800", "G19": "1900"}
_USUAL_CHANNELS = {"G085": 190, "G09": 62, "G18": 698, "G19": 661}
_BAND = one_of(*_BAND_NAMES)
_CHANNEL = whole(0, 1023)
_LEVEL = real(-130, 0)
_STEP = whole(0, 31)
_SPEECH = one_of("FV1", "FV2", "HV1", "ANFG", "ANHG", "ANH8", "AWFG", "AWF8", "AWH8")
_PDU_S = 0.05  # Invented. On one slot.
_CODINGS = ("C1", "C2", "C3", "C4", *(f"MC{index}" for index in range(1, 10)))


def _uplink_hz(band: str, channel: int) -> float:
    if band == "G085" and 128 <= channel <= 251:
        return 824.2e6 + 0.2e6 * (channel - 128)
    if band == "G09" and (channel <= 124 or channel >= 940):
        return 890e6 + 0.2e6 * (channel if channel <= 124 else channel - 1024)
    if band == "G18" and 512 <= channel <= 885:
        return 1710.2e6 + 0.2e6 * (channel - 512)
    if band == "G19" and 512 <= channel <= 810:
        return 1850.2e6 + 0.2e6 * (channel - 512)
    raise out_of_range()


def _burst_w(band: str, level: int) -> float:
    """The burst that a power control level asks for. At or above its power class, a handset sends its own maximum."""
    if band in ("G085", "G09"):
        return math.inf if level <= 5 else watts(max(43 - 2 * level, 5))
    return math.inf if level <= 0 else watts(max(30 - 2 * level, 0))


class Gsm(Application):
    technology = "GSM"
    node = "GSM:SIGNaling<n>"
    radio_node = "RFSettings"
    mechanisms = ("REDirection", "HANDover", "CCORder", "DUALband")
    state_words: ClassVar = {
        "CSWitched": {
            Stage.IDLE: "SYNC", Stage.CALLING: "CONN", Stage.RINGING: "ALER", Stage.CONNECTED: "CEST",
            Stage.RELEASING: "REL", Stage.MOVING: "OHAN", Stage.LEAVING: "OHAN", Stage.ARRIVING: "IHAN",
        },
        "PSWitched": {
            Stage.IDLE: "ATT", Stage.CALLING: "CTIP", Stage.CONNECTED: "TBF", Stage.RELEASING: "REL",
            Stage.MOVING: "CTIP", Stage.LEAVING: "REL", Stage.ARRIVING: "CTIP",
        },
    }  # fmt: skip
    passing_words: ClassVar = {"CSWitched": ("RMES", "SMES"), "PSWitched": ("RAUP",)}
    actions = ("RPContext",)
    _has_context = False

    def add_commands(self) -> None:
        packet = "CONNection:PSWitched"
        self._defaults["traffic_band"] = "G09"
        self.action("ROUTe:*:SCENario:SCELl:FLEXible", self.route, UNIT, *RX, *TX)
        self.setting("BAND:BCCH", "band", "G09", _BAND, store=self._set_band)
        self.add("SENSe:*:BAND:TCH?", lambda: str(self.values["traffic_band"]))
        self.setting("RFSettings:CHANnel:BCCH", "broadcast", 20, _CHANNEL, store=self._set_broadcast_channel)
        self.setting("RFSettings:CHANnel:TCH[:CARRier<n>]", "channel", 62, _CHANNEL, store=self._set_traffic_channel)
        self.add_level("RFSettings:LEVel:TCH[:CARRier<n>]", -80.0)
        self.feature("RFSettings:HOPPing:ENABle:TCH[:CARRier<n>]", "hopping", switch, False, licences=("KS210",))
        self.setting("RFSettings:PCL:TCH:CSWitched", "pcl", 10, _STEP)
        self.setting("RFSettings:PMAX:BCCH", "p_max", 5, _STEP)
        self.add_ranging("RFSettings")
        self.feature("CELL:DTX", "dtx", switch, False)
        self.feature("CONNection:CSWitched:TMODe", "speech", _SPEECH, "FV1", "FV2", "ANFG", "AWFG")
        self.feature(f"{packet}:EDALlocation", "extended", one_of("OFF", "ON", "AUTO"), "AUTO", "ON")
        self.setting(f"{packet}:NOPDus", "pdus", 4095, whole(0, 4095))
        self.setting("CELL:PSDomain", "packet_domain", True, switch)
        self.setting("CONNection:CSWitched:TSLot", "slot", 3, whole(1, 7))
        self.setting(f"{packet}:SERVice", "service", "TMA", one_of("TMA", "TMB", "BLER", "SRB"))
        self.setting(f"{packet}:TLEVel", "packet_level", "GPRS", one_of("GPRS", "EGPRs"), store=self._set_packet_level)
        self.setting(f"{packet}:CSCHeme:UL", "coding", "C1", one_of(*_CODINGS), store=self._set_coding)
        one_slot = tuple(slot == 3 for slot in range(8))
        self.setting(f"{packet}:SCONfig:ENABle:UL", "slots", one_slot, *[switch] * 8, store=self._set_slots)
        self.setting(f"{packet}:SCONfig:GAMMa:UL", "gammas", (13,) * 8, *[_STEP] * 8)
        self.add("CONFigure:*:DUALband:COMBined:CS", self._change_band)
        self.add(
            "FETCh:*:HANDover:STATe?", lambda: "OFF" if self.values["traffic_band"] == self.values["band"] else "DUAL"
        )

    def uplink(self) -> Uplink:
        band, is_packet = self.values["traffic_band"], self.domain == "PSWitched"
        modulation = "8PSK" if is_packet and self.values["coding"] in _CODINGS[8:] else "GMSK"
        slots = sum(self.values["slots"]) if is_packet else 1
        frequency_hz = _uplink_hz(band, self.values["channel"])
        return Uplink("GSM", _BAND_NAMES[band], "FDD", modulation, frequency_hz, slots / 8 * self.uplink_share())

    def power_command(self) -> PowerCommand:
        band, level = self.values["traffic_band"], self.values["pcl"]
        if self.domain == "PSWitched":
            # Gamma counts 2 dB steps down from 39 dBm (PCL 2), or from 36 dBm (three steps above PCL 0).
            level = self.values["gammas"][self.values["slots"].index(True)] + (2 if band in ("G085", "G09") else -3)
        return PowerCommand(_burst_w(band, level), False, _burst_w(band, self.values["p_max"]))

    def rings(self) -> bool:
        return self.domain == "CSWitched"

    def enter(self, stage: Stage, delay_s: float = 0.0, then: Callable[[], None] | None = None) -> None:
        self._has_context = stage is Stage.IDLE and self.box.mobile_data
        if stage is Stage.CONNECTED and self.domain == "PSWitched" and self.values["pdus"]:
            delay_s, then = _PDU_S * self.values["pdus"] / sum(self.values["slots"]), partial(self.enter, Stage.IDLE)
        super().enter(stage, delay_s, then)

    def state_word(self, domain: str) -> str:
        word = super().state_word(domain)
        if domain == "PSWitched" and word != "OFF" and not self.values["packet_domain"]:
            return "ON"
        return "PDP" if word == "ATT" and self._has_context else word

    def act(self, domain: str, action: str) -> None:
        state = self.state_word(domain)
        if action == "RPC":
            if state != "PDP":
                raise conflict("there is no PDP context")
            self._has_context, self.domain = False, domain
            self.pass_through("PDIP", CALL_S)
        elif action == "CONN" and state in ("PDP", "ON"):
            raise conflict("no idle phone is attached")
        else:
            super().act(domain, action)

    def _set_band(self, band: str) -> None:
        if self.stage is Stage.CONNECTED:
            raise conflict("a call is up")
        if (band, band) != (self.values["band"], self.values["traffic_band"]):
            self.retune(
                band=band, traffic_band=band, channel=_USUAL_CHANNELS[band], broadcast=_USUAL_CHANNELS[band] - 20
            )

    def _set_broadcast_channel(self, channel: int) -> None:
        _uplink_hz(self.values["band"], channel)
        self.values["broadcast"] = channel

    def _set_traffic_channel(self, channel: int) -> None:
        _uplink_hz(self.values["traffic_band"], channel)
        if channel == 0:
            raise out_of_range()
        self.retune(channel=channel)

    def _set_packet_level(self, level: str) -> None:
        if level != self.values["packet_level"]:
            if self.stage is Stage.CONNECTED and self.domain == "PSWitched":
                raise conflict("a packet connection is up")
            self.values.update(packet_level=level, coding="C1" if level == "GPRS" else "MC1")

    def _set_coding(self, coding: str) -> None:
        if coding.startswith("MC") != (self.values["packet_level"] == "EGPR"):
            raise conflict("the coding scheme does not suit the TBF level")
        self.values["coding"] = coding

    def _set_slots(self, slots: tuple[bool, ...]) -> None:
        if slots[0] or not any(slots):
            raise conflict("slot 0 stays off, and one other must be on")
        self.values["slots"] = slots

    def _change_band(self, *texts: str) -> None:
        band, channel, level, pcl, slot = parsed((_BAND, _CHANNEL, _LEVEL, _STEP, whole(1, 7)), texts)
        _uplink_hz(band, channel)
        if self.stage is not Stage.CONNECTED or self.domain != "CSWitched":
            raise conflict("there is no voice call")
        self.check_level({"level": level})
        self.retune(traffic_band=band, channel=channel, level=level, pcl=pcl, slot=slot)

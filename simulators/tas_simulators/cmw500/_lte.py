"""The simulated CMW500's LTE application."""

import math
from functools import partial
from typing import ClassVar

from tas_simulators._signalling import (
    LTE_BLOCKS,
    MODULATIONS,
    conflict,
    level_or_switch,
    lte_channels,
    lte_duty_cycle,
    lte_uplink_channel,
    lte_uplink_hz,
    one_of,
    out_of_range,
    parsed,
    real,
    watts,
    whole,
)
from tas_simulators.cmw500._application import BLIND_HANDOVER_S, REDIRECTION_S, Application, Stage
from tas_simulators.phone import PowerCommand, Uplink
from tas_simulators.scpi import switch

_DUPLEX = one_of("FDD", "TDD")
_BAND = one_of(*(f"OB{band}" for band in (*range(1, 54), *range(65, 77), 85, 87, 88)))
_CHANNEL = whole(0, 262143)
_BANDWIDTH = one_of(*LTE_BLOCKS)
_EMISSION = one_of(*(f"NS{value:02d}" for value in range(1, 33)))
_MODULATION = one_of("QPSK", "Q16", "Q64", "Q256")
_BLOCK_COUNTS = (
    "1 2 3 4 5 6 7 8 9 10 12 15 16 17 18 20 21 24 25 27 30 32 36 40 42 45 48 50 54 60 64 72 75 80 81 83 90 92 96 100"
)
_RMC = (
    one_of(*(f"N{count}" for count in _BLOCK_COUNTS.split())),
    _MODULATION,
    one_of("KEEP", *(f"T{index}" for index in range(1, 38))),
)
_LOWEST_POWER_DBM = -40


class Lte(Application):
    technology = "LTE"
    node = "LTE:SIGNaling<n>"
    radio_node = "RFSettings[:PCC]"
    mechanisms = ("REDirection", "HANDover", "MTCSfallback")
    state_words: ClassVar = {
        "PSWitched": {
            Stage.IDLE: "ATT", Stage.CALLING: "CONN", Stage.CONNECTED: "CEST", Stage.RELEASING: "DISC",
            Stage.MOVING: "SIGN", Stage.LEAVING: "OHAN", Stage.ARRIVING: "IHAN",
        }
    }  # fmt: skip

    def add_commands(self) -> None:
        units = one_of("SUW1", "SUW2", "SUW3", "SUW4")
        self.add("ROUTe:*:SCENario:SCELl:FLEXible", partial(self.route, (units,)))
        self.setting("CONFigure:*[:PCC]:DMODe", "duplex", "FDD", _DUPLEX, store=self._set_duplex)
        self.setting("CONFigure:*[:PCC]:BAND", "band", "OB1", _BAND, store=self._set_band)
        self.setting("RFSettings[:PCC]:CHANnel:DL", "channel", 300, _CHANNEL, store=self._set_downlink_channel)
        self.add("CONFigure:*:RFSettings[:PCC]:CHANnel:UL", self._set_uplink_channel)
        self.add("CONFigure:*:RFSettings[:PCC]:CHANnel:UL?", lambda: str(lte_uplink_channel(*self._carrier())))
        self.setting("CELL:BANDwidth[:PCC]:DL", "bandwidth", "B100", _BANDWIDTH, store=self._set_bandwidth)
        self.setting("DL[:PCC]:RSEPre:LEVel", "level", -85.0, real(-140, 0))
        self.setting("CELL[:PCC]:ULDL", "frame", 1, whole(0, 6), store=partial(self._set_frame, "frame"))
        self.setting("CELL[:PCC]:SSUBframe", "special", 7, whole(0, 9), store=partial(self._set_frame, "special"))
        self.setting("CONNection:CTYPe", "connection", "TEST", one_of("TESTmode", "DAPPlication"))
        self.setting("CONNection:KRRC", "keep_rrc", True, switch)
        self.setting("CONNection:OBCHange", "band_change", "RED", one_of("BHANdover", "REDirection"))
        self.setting("CONNection:FCHange", "channel_change", "RED", one_of("BHANdover", "REDirection"))
        self.setting("CONNection[:PCC]:STYPe", "scheduling", "RMC", one_of("RMC", "UDCHannels"))
        self.setting("CONNection[:PCC]:RMC:UL", "rmc", ("N50", "QPSK", "T6"), *_RMC, store=self._set_rmc)
        self.setting("CONNection[:PCC]:RMC:RBPosition:UL", "position", "LOW", one_of("LOW", "MID", "HIGH"))
        self.setting(
            "CONNection[:PCC]:UDCHannels:UL", "free", (50, 0, "QPSK", 6),
            whole(0, 100), whole(0, 99), _MODULATION, whole(0, 37), store=self._set_free_channel,
        )  # fmt: skip
        self.setting("CELL[:PCC]:ULSupport:QAM64:ENABle", "Q64", False, switch, store=self._allow_64qam)
        self.setting("CELL[:PCC]:ULSupport:QAM256:ENABle", "Q256", False, switch)
        self.setting("UL[:PCC]:PUSCh:TPC:SET", "control", "CLO", one_of("MAXPower", "MINPower", "CLOop"))
        self.setting("UL[:PCC]:PUSCh:TPC:CLTPower", "target", -20.0, real(-50, 33, digits=1))
        self.setting("UL[:PCC]:PMAX", "p_max", 23.0, level_or_switch(-30, 33))
        self.add_ranging(self.radio_node)
        self.setting("RFSettings[:PCC]:UMARgin", "margin", 12.0, real(0, 55))
        self.setting(
            "PREPare:*:HANDover:ENHanced", "prepared", ("FDD", "OB1", 300, "B100", "NS01"),
            _DUPLEX, _BAND, _CHANNEL, _BANDWIDTH, _EMISSION, store=self._prepare,
        )  # fmt: skip
        self.add("PREPare:*:HANDover", self._prepare_in_same_duplex)
        self.add("SENSe:*:RRCState?", lambda: "CONN" if self._has_rrc() else "IDLE")

    def uplink(self) -> Uplink:
        band, duplex, _ = self._carrier()
        modulation = self.values["rmc"][1] if self.values["scheduling"] == "RMC" else self.values["free"][2]
        duty_cycle = lte_duty_cycle(duplex, self.values["frame"])
        return Uplink("LTE", str(band), duplex, MODULATIONS[modulation], lte_uplink_hz(*self._carrier()), duty_cycle)

    def power_command(self) -> PowerCommand:
        p_max = self.values["p_max"]
        cap_w = math.inf if p_max is False else watts(23 if p_max is True else p_max)
        if self.values["control"] == "CLO":
            return self.closed_loop(self.values["target"], cap_w)
        return PowerCommand(None if self.values["control"] == "MAXP" else watts(_LOWEST_POWER_DBM), False, cap_w)

    def check_licence(self) -> None:
        self._require_duplex(self.values["duplex"])

    def transmits_when_idle(self) -> bool:
        return bool(self.values["keep_rrc"])

    def hand_over_within(self) -> None:
        duplex, band, channel, bandwidth, _ = self.values["prepared"]
        self._require_duplex(duplex)
        changes = {"duplex": duplex, "band": band, "channel": channel} | self._with_bandwidth(bandwidth)
        if self.values["channel_change" if band == self.values["band"] else "band_change"] == "BHAN":
            self._move(changes, BLIND_HANDOVER_S, Stage.CONNECTED)
        else:
            self._move(changes, REDIRECTION_S, Stage.IDLE)

    def _has_rrc(self) -> bool:
        return self.has_phone and (self.stage is not Stage.IDLE or self.transmits_when_idle())

    def _carrier(self) -> tuple[int, str, int]:
        return int(self.values["band"][2:]), self.values["duplex"], self.values["channel"]

    def _require_duplex(self, duplex: str) -> None:
        self.require("KS500" if duplex == "FDD" else "KS550")

    def _set_duplex(self, duplex: str) -> None:
        self._require_duplex(duplex)
        if duplex != self.values["duplex"]:
            self.require_cell_off()
            band, channel = ("OB1", 300) if duplex == "FDD" else ("OB38", 38000)
            self.values.update(duplex=duplex, band=band, channel=channel)

    def _set_band(self, band: str) -> None:
        _, downlinks = lte_channels(int(band[2:]), self.values["duplex"])
        if band != self.values["band"]:
            self.retune(band=band, channel=downlinks[len(downlinks) // 2])

    def _set_downlink_channel(self, channel: int) -> None:
        lte_uplink_channel(*self._carrier()[:2], channel)
        self.retune(channel=channel)

    def _set_uplink_channel(self, text: str) -> None:
        uplinks, downlinks = lte_channels(*self._carrier()[:2])
        if (channel := _CHANNEL(text)) not in uplinks:
            raise out_of_range()
        self.retune(channel=downlinks[uplinks.index(channel)])

    def _with_bandwidth(self, bandwidth: str) -> dict[str, object]:
        count, *rest = self.values["rmc"]
        return {"bandwidth": bandwidth, "rmc": (f"N{min(int(count[1:]), LTE_BLOCKS[bandwidth])}", *rest)}

    def _set_bandwidth(self, bandwidth: str) -> None:
        self.retune(**self._with_bandwidth(bandwidth))

    def _set_frame(self, key: str, value: int) -> None:
        self.require("KS550", "KS510")
        if self.has_phone and self.values["duplex"] == "TDD" and value != self.values[key]:
            raise conflict("a phone is on the TDD cell")
        self.values[key] = value

    def _allow_64qam(self, allowed: bool) -> None:
        if allowed:
            self.require("KS504" if self.values["duplex"] == "FDD" else "KS554")
        self.values["Q64"] = allowed

    def _check_uplink(self, last_block: int, modulation: str) -> None:
        if not self.values.get(modulation, True):
            raise conflict(f"uplink support for {modulation} is off")
        if last_block > LTE_BLOCKS[self.values["bandwidth"]]:
            raise conflict("the resource blocks do not fit the bandwidth")

    def _set_rmc(self, rmc: tuple[str, str, str]) -> None:
        count, modulation, size = rmc
        self._check_uplink(int(count[1:]), modulation)
        self.values["rmc"] = (count, modulation, self.values["rmc"][2] if size == "KEEP" else size)

    def _set_free_channel(self, channel: tuple[int, int, str, int]) -> None:
        self._check_uplink(channel[0] + channel[1], channel[2])
        self.values["free"] = channel

    def _prepare(self, prepared: tuple[str, str, int, str, str]) -> None:
        lte_uplink_channel(int(prepared[1][2:]), prepared[0], prepared[2])
        self.values["prepared"] = prepared

    def _prepare_in_same_duplex(self, *texts: str) -> None:
        self._prepare((self.values["duplex"], *parsed((_BAND, _CHANNEL, _BANDWIDTH, _EMISSION), texts)))

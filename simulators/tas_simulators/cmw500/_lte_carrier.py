"""What the primary and the secondary LTE carrier of the simulated CMW500 have in common."""

import math
from abc import abstractmethod
from functools import partial
from typing import Any, ClassVar

from tas_simulators._carriers import (
    LTE_BLOCKS,
    MODULATIONS,
    lte_channels,
    lte_duty_cycle,
    lte_uplink_channel,
    lte_uplink_hz,
)
from tas_simulators._settings import conflict, level_or_switch, one_of, out_of_range, real, watts, whole
from tas_simulators.cmw500._radio import Radio, Values
from tas_simulators.phone import PowerCommand, Uplink
from tas_simulators.scpi import switch

DUPLEX = one_of("FDD", "TDD")
BAND = one_of(*(f"OB{band}" for band in (*range(1, 54), *range(65, 77), 85, 87, 88)))
CHANNEL = whole(0, 262143)
BANDWIDTH = one_of(*LTE_BLOCKS)
EMISSION = one_of(*(f"NS{value:02d}" for value in range(1, 33)))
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
_CREST_MARGIN_DB = 15


class LteCarrier(Radio):
    node = "LTE:SIGNaling<n>"
    carrier_node: ClassVar[str]

    @property
    @abstractmethod
    def has_phone(self) -> bool: ...

    @abstractmethod
    def retune(self, **changes: Any) -> None: ...

    @abstractmethod
    def set_duplex(self, duplex: str) -> None: ...

    @abstractmethod
    def set_frame(self, key: str, value: int) -> None: ...

    def add_carrier_commands(self) -> None:
        it = self.carrier_node
        self.setting(f"CONFigure:*{it}:DMODe", "duplex", "FDD", DUPLEX, store=self.set_duplex)
        self.setting(f"CONFigure:*{it}:BAND", "band", "OB1", BAND, store=self._set_band)
        self.setting(f"RFSettings{it}:CHANnel:DL", "channel", 300, CHANNEL, store=self._set_downlink_channel)
        self.add(f"CONFigure:*:RFSettings{it}:CHANnel:UL", self._set_uplink_channel)
        self.add(f"CONFigure:*:RFSettings{it}:CHANnel:UL?", lambda: str(lte_uplink_channel(*self._carrier())))
        self.setting(f"CELL:BANDwidth{it}:DL", "bandwidth", "B100", BANDWIDTH, store=self._set_bandwidth)
        self.add_level(f"DL{it}:RSEPre:LEVel", -85.0)
        self.feature(f"DL{it}:AWGN", "noise", level_or_switch(-140, -50), False)
        self.setting(f"CELL{it}:ULDL", "frame", 1, whole(0, 6), store=partial(self.set_frame, "frame"))
        self.setting(f"CELL{it}:SSUBframe", "special", 7, whole(0, 9), store=partial(self.set_frame, "special"))
        self.add(f"CONFigure:*:CONNection{it}:STYPe?", lambda: f"{self.values['scheduling']},TTIB")
        self.setting(f"CONNection{it}:STYPe", "scheduling", "RMC", one_of("RMC", "UDCHannels"))
        self.feature(f"CONNection{it}:MCLuster:UL", "clusters", switch, False, licences=("KS512",))
        self.setting(f"CONNection{it}:RMC:UL", "rmc", ("N50", "QPSK", "T6"), *_RMC, store=self._set_rmc)
        self.setting(f"CONNection{it}:RMC:RBPosition:UL", "position", "LOW", one_of("LOW", "MID", "HIGH"))
        self.setting(
            f"CONNection{it}:UDCHannels:UL", "free", (50, 0, "QPSK", 6),
            whole(0, 100), whole(0, 99), _MODULATION, whole(0, 37), store=self._set_free_channel,
        )  # fmt: skip
        self.setting(f"CELL{it}:ULSupport:QAM64:ENABle", "Q64", False, switch, store=self._allow_64qam)
        self.setting(f"CELL{it}:ULSupport:QAM256:ENABle", "Q256", False, switch)
        self.setting(f"UL{it}:PUSCh:TPC:SET", "control", "CLO", one_of("MAXPower", "MINPower", "CLOop"))
        self.setting(f"UL{it}:PUSCh:TPC:CLTPower", "target", -20.0, real(-50, 33, digits=1))
        self.setting(f"UL{it}:PMAX", "p_max", 23.0, level_or_switch(-30, 33))
        self.add_ranging(self.radio_node)
        self.setting(f"RFSettings{it}:UMARgin", "margin", 12.0, real(0, 55))

    def uplink(self) -> Uplink:
        band, duplex, _ = self._carrier()
        modulation = self.values["rmc"][1] if self.values["scheduling"] == "RMC" else self.values["free"][2]
        duty_cycle = lte_duty_cycle(duplex, self.values["frame"]) * self.uplink_share()
        return Uplink("LTE", str(band), duplex, MODULATIONS[modulation], lte_uplink_hz(*self._carrier()), duty_cycle)

    def power_command(self) -> PowerCommand:
        return self.following(self.values)

    def following(self, leader: Values) -> PowerCommand:
        """The command under the power control of `leader`, with this carrier's own P-max and loss."""
        p_max = self.values["p_max"]
        cap_w = math.inf if p_max is False else watts(23 if p_max is True else p_max)
        if leader["control"] == "CLO":
            return self.closed_loop(leader["target"], cap_w)
        return PowerCommand(None if leader["control"] == "MAXP" else watts(_LOWEST_POWER_DBM), False, cap_w)

    def connector_range_dbm(self, values: Values) -> tuple[float, float]:
        lowest_dbm, highest_dbm = (-130, -5) if values["route"][2].endswith("C") else (-120, 8)
        subcarriers_db = 10 * math.log10(12 * LTE_BLOCKS[values["bandwidth"]])
        return lowest_dbm - subcarriers_db, highest_dbm - subcarriers_db - _CREST_MARGIN_DB

    def require_duplex(self, duplex: str) -> None:
        self.require("KS500" if duplex == "FDD" else "KS550")

    def take_duplex(self, duplex: str) -> None:
        if duplex != self.values["duplex"]:
            band, channel = ("OB1", 300) if duplex == "FDD" else ("OB38", 38000)
            self.values.update(duplex=duplex, band=band, channel=channel)
            self.clamp_level()

    def with_bandwidth(self, bandwidth: str) -> Values:
        self.check_level({"bandwidth": bandwidth})
        count, *rest = self.values["rmc"]
        return {"bandwidth": bandwidth, "rmc": (f"N{min(int(count[1:]), LTE_BLOCKS[bandwidth])}", *rest)}

    def _carrier(self) -> tuple[int, str, int]:
        return int(self.values["band"][2:]), self.values["duplex"], self.values["channel"]

    def _set_band(self, band: str) -> None:
        _, downlinks = lte_channels(int(band[2:]), self.values["duplex"])
        if band != self.values["band"]:
            self.retune(band=band, channel=downlinks[len(downlinks) // 2])

    def _set_downlink_channel(self, channel: int) -> None:
        lte_uplink_channel(*self._carrier()[:2], channel)
        self.retune(channel=channel)

    def _set_uplink_channel(self, text: str) -> None:
        uplinks, downlinks = lte_channels(*self._carrier()[:2])
        if (channel := CHANNEL(text)) not in uplinks:
            raise out_of_range()
        self.retune(channel=downlinks[uplinks.index(channel)])

    def _set_bandwidth(self, bandwidth: str) -> None:
        self.retune(**self.with_bandwidth(bandwidth))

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

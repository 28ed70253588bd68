"""The MT8821C's LTE and WCDMA. Each standard has settings of its own, and takes commands only while it is selected."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tas_simulators._camping import PanelCallBox, Stage
from tas_simulators._carriers import (
    WCDMA_BANDS,
    lte_band_of,
    lte_channels,
    lte_duty_cycle,
    lte_uplink_channel,
    lte_uplink_hz,
    modulation_of,
)
from tas_simulators._settings import conflict, one_word, out_of_range, parsed, real, whole
from tas_simulators.anritsu._tester import Tester, Word
from tas_simulators.phone import Uplink

_BLOCKS = {"1.4MHZ": 6, "3MHZ": 15, "5MHZ": 25, "10MHZ": 50, "15MHZ": 75, "20MHZ": 100}
_SWITCH, _ABLED = one_word("ON", "OFF"), one_word("ENABLED", "DISABLED")
_LOSS_SWITCH = Word("OFF", one_word("ON", "OFF", "COMMON"))
_COMMON = {
    "CALLPROC": Word("OFF", _SWITCH, False),
    "LVL": Word("OFF", _SWITCH, False),
    "OLVL": Word(-60.0, real(-140, 0, 1)),
    "ILVL": Word(-1.0, real(-65, 40, 1)),
    "MAXULPWR": Word(23, whole(-30, 33), False),
    "ULEXTLOSS": Word(0.0, real(-60, 60, 1)),
    "DLEXTLOSS": Word(0.0, real(-60, 60, 1)),
}
_WORDS = {
    "LTE": _COMMON | {
        "EXTLOSSW": _LOSS_SWITCH,
        "SIB2_NS": Word("NS_01", one_word(*(f"NS_{number:02d}" for number in range(1, 11))), False),
        "FRAMETYPE": Word("FDD", one_word("FDD", "TDD"), False),
        "BAND": Word(1, whole(1, 255)),
        "BANDWIDTH": Word("5MHZ", one_word(*_BLOCKS)),
        "DLCHAN": Word(300, whole(0, 262143)),
        "ULCHAN": Word(18300, whole(0, 262143)),
        "TDDULDLCONF": Word(1, whole(0, 6), False),
        "TDDSSFCONF": Word(4, whole(0, 9), False),
        "OLVL_EPRE": Word(-85.0, real(-140, 0, 1), False),
        "TPCPAT": Word("AUTO", one_word("AUTO", "ALL3", "ALL1", "ALL0", "ALLM1")),
        "ULRMC_RB": Word(25, whole(0, 100)),
        "ULRB_START": Word(0, whole(0, 99)),
        "ULRMC_64QAM": Word("DISABLED", _ABLED),
        "ULRMC_256QAM": Word("DISABLED", _ABLED),
        "ULIMCS": Word(5, whole(0, 28)),
    },
    "WCDMA": _COMMON | {
        **dict.fromkeys(("ULEXTLOSSW", "DLEXTLOSSW", "AUEXTLOSSW"), _LOSS_SWITCH),
        "DLCHAN": Word(10700, whole(0, 16383)),
        "TPCPAT": Word("ILPC", one_word("ILPC", "ALL1", "ALL0")),
    },
}  # fmt: skip
ALL_WORDS = {"STDSEL", *_WORDS["LTE"], *_WORDS["WCDMA"]}
_TABLE_LOSS_DB = 1.2
_REDUCED_MAXIMUM_DBM = 20.0  # Invented. Each NS value allows its own reduction.


class Mt8821c(Tester):
    def __init__(self, box: PanelCallBox) -> None:
        super().__init__(box)
        self.actions["STDSEL?"] = lambda: self.standard
        self.camping.is_granted = lambda: self.values.get("ULRMC_RB") != 0
        self.reset()

    @property
    def words(self) -> Mapping[str, Word]:
        return _WORDS[self.standard]

    @property
    def rf_on(self) -> bool:
        return bool(self.values["LVL"] == "ON")

    def reset(self) -> None:
        self._standards = {name: {key: word.default for key, word in words.items()} for name, words in _WORDS.items()}
        self._select("LTE")
        self.camping.refresh()

    def leave_as_last_user(self, random: np.random.Generator) -> None:
        for standard in _WORDS:
            self._select(standard)
            self.write_at_random(random)
        self._select(str(random.choice(list(_WORDS))))
        self.camping.refresh()

    def execute(self, header: str, *parameters: str) -> str | None:
        if header != "STDSEL":
            return super().execute(header, *parameters)
        self._select(parsed((one_word(*_WORDS),), parameters))
        self.camping.refresh()
        return None

    def store(self, name: str, value: Any) -> None:
        values, before = self.values, (self.values["DLCHAN"], self.values.get("BANDWIDTH"))
        if name == "DLCHAN":
            self._tune(value)
        elif name == "ULCHAN":
            uplinks, downlinks = lte_channels(values["BAND"], values["FRAMETYPE"])
            if value not in uplinks:
                raise out_of_range()
            self._tune(downlinks[uplinks.index(value)])
        elif name == "BAND":
            downlinks = lte_channels(value, values["FRAMETYPE"])[1]
            self._tune(downlinks[len(downlinks) // 2])
        elif name in ("ULRMC_RB", "ULRB_START"):
            wanted = values | {name: value}
            if wanted["ULRMC_RB"] + wanted["ULRB_START"] > _BLOCKS[values["BANDWIDTH"]]:
                raise out_of_range()
        elif name == "BANDWIDTH":
            values |= {"ULRMC_RB": min(values["ULRMC_RB"], _BLOCKS[value]), "ULRB_START": 0}
        values[name] = value
        if self.camping.is_connected and before != (values["DLCHAN"], values.get("BANDWIDTH")):
            self.camping.follow()

    def hand_over(self, step: Mapping[str, str]) -> None:
        """Hand over to another duplex or standard, from the front panel."""
        if not self.camping.is_connected:
            return
        changes_standard = step["technology"] != self.standard
        self._select(step["technology"])
        self.values |= {"CALLPROC": "ON", "LVL": "ON"}
        if self.standard == "LTE":
            self.values |= {"FRAMETYPE": step["duplex"], "BANDWIDTH": f"{float(step['bandwidth_mhz']):g}MHZ"}
        self._tune(int(step["downlink_channel"]))
        self.camping.follow(by_redirection=changes_standard)

    def call_state(self) -> int:
        in_loop_mode = self.standard == "WCDMA" and self.camping.stage is Stage.CONNECTED
        return 7 if in_loop_mode else super().call_state()

    def direction(self) -> int | None:
        # WCDMA's pattern names bits, where 0 means down. LTE's names decibels.
        return -1 if (self.standard, self.values["TPCPAT"]) == ("WCDMA", "ALL0") else super().direction()

    def input_loss_db(self) -> float:
        switch = self.values["EXTLOSSW" if self.standard == "LTE" else "ULEXTLOSSW"]
        return float({"ON": self.values["ULEXTLOSS"], "OFF": 0.0, "COMMON": _TABLE_LOSS_DB}[switch])

    def cap_dbm(self) -> float:
        is_reduced = self.values.get("SIB2_NS", "NS_01") != "NS_01"
        return min(super().cap_dbm(), _REDUCED_MAXIMUM_DBM) if is_reduced else super().cap_dbm()

    def uplink(self) -> Uplink | None:
        values = self.values
        if self.standard == "WCDMA":
            band, uplink_mhz = self._wcdma_carrier(values["DLCHAN"])
            return Uplink("WCDMA", band, "FDD", "QPSK", uplink_mhz * 1e6)
        modulation = modulation_of("LTE", values["ULIMCS"], values["ULRMC_256QAM"] == "ENABLED")
        if modulation == "64QAM" and "ENABLED" not in (values["ULRMC_64QAM"], values["ULRMC_256QAM"]):
            modulation = "16QAM"
        band, duplex = values["BAND"], values["FRAMETYPE"]
        uplink_hz = lte_uplink_hz(band, duplex, values["DLCHAN"])
        return Uplink("LTE", str(band), duplex, modulation, uplink_hz, lte_duty_cycle(duplex, values["TDDULDLCONF"]))

    def _select(self, standard: str) -> None:
        self.standard, self.values = standard, self._standards[standard]

    def _tune(self, downlink: int) -> None:
        if self.standard == "WCDMA":
            self._wcdma_carrier(downlink)
        else:
            band = lte_band_of(downlink)
            self.values |= {"ULCHAN": lte_uplink_channel(band, self.values["FRAMETYPE"], downlink), "BAND": band}
        self.values["DLCHAN"] = downlink

    def _wcdma_carrier(self, downlink: int) -> tuple[str, float]:
        """The band and the uplink in MHz. Where bands share a channel, it is the one that the phone has."""
        carriers = [
            (name.removeprefix("OB"), first_mhz + (downlink - first_downlink) / 5)
            for name, (first, last, first_downlink, first_mhz) in WCDMA_BANDS.items()
            if 0 <= downlink - first_downlink <= last - first
        ]
        if not carriers:
            raise conflict("no band has this channel")
        return max(carriers, key=lambda carrier: self.box.world.phone.supports("WCDMA", carrier[0]))

"""The MT8000A's NR cell."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tas_simulators._camping import Camping, PanelCallBox, Stage
from tas_simulators._carriers import modulation_of, nr_hz, nr_uplink_channel
from tas_simulators._settings import conflict, one_word, parsed, real, watts, whole
from tas_simulators.anritsu._tester import Tester, Word
from tas_simulators.phone import Uplink
from tas_simulators.scpi import ScpiError

_SWITCH, _SPACING, _CHANNEL = one_word("ON", "OFF"), one_word("15KHZ", "30KHZ"), whole(0, 3279165)
_WIDTHS = [f"{width_mhz}MHZ" for width_mhz in (5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100)]
_CARRIER = {
    "FRAMETYPE": Word("TDD", one_word("FDD", "TDD"), False),
    "CHANSETMODE": Word("LOWESTGSCN", one_word("LOWESTGSCN")),
    "BAND": Word(78, whole(1, 256)),
    "DLBANDWIDTH": Word("100MHZ", one_word(*_WIDTHS)),
    "DLCHAN": Word(623334, _CHANNEL, False),
    "OFFSETCARRIER": Word(0, whole(0, 2199), False),
    "SSBCHAN": Word(620352, _CHANNEL, False),
}
_WORDS = {
    **_CARRIER,
    **{f"HO_{name}": word._replace(is_readable=False) for name, word in _CARRIER.items()},
    "HOTYPE": Word("NORMAL", one_word("NORMAL", "RECONNECT")),
    "RANOP": Word("ENDC", one_word("SA", "ENDC")),
    "CALLPROC": Word("OFF", _SWITCH, False),
    "DLSCC": Word(0, whole(0, 3), False),
    "CHCONFIG": Word("PUSCH", one_word("PUSCH", "PUCCH"), False),
    "SCHEDULING": Word("STATIC", one_word("STATIC", "USER"), False),
    "ULANTCONFIG": Word("SINGLE", one_word("SINGLE", "MIMO_2X2"), False),
    "TXCONFIG": Word("CODEBOOK", one_word("CODEBOOK"), False),
    "DLNUMHARQPROCESS": Word("N8", one_word("N4", "N8"), False),
    "DLSCS": Word("30KHZ", _SPACING),
    "SSBSCS": Word("30KHZ", _SPACING),
    "DLULPERIOD": Word("5MS", one_word("5MS", "10MS")),
    "DLDURATION": Word(8, whole(0, 20)),
    "ULDURATION": Word(2, whole(0, 20)),
    "DLSYMBOLS": Word(6, whole(0, 13)),
    "ULSYMBOLS": Word(4, whole(0, 13)),
    "OLVL_EPRE": Word(-82.0, real(-140, 0, 1), False),
    "ILVL": Word(0.0, real(-60, 35, 1)),
    "TPCPAT": Word("AUTO", one_word("AUTO", "ALL3", "ALL1", "ALL0", "ALLM1")),
    "MAXULPWR": Word(23, whole(-30, 33)),
    "NRFR1ULLVL": Word("SAMEASPMAX", one_word("ON", "SAMEASPMAX"), False),
    "NRFR1ULPWR": Word(23, whole(-30, 33), False),
    "MAXUEFR1ULLVL": Word("OFF", _SWITCH, False),
    "MAXUEFR1ULPWR": Word(23, whole(-30, 33), False),
    "ULWAVEFORM": Word("DFTOFDM", one_word("DFTOFDM", "CPOFDM")),
    "ULRMC_RB": Word(135, whole(0, 273)),
    "ULRB_START": Word(67, whole(0, 272)),
    "ULMCS_TABLE": Word("64QAM", one_word("64QAM", "256QAM")),
    "ULIMCS": Word(2, whole(0, 27)),
    "PI2BPSK": Word("OFF", _SWITCH, False),
}
_LOSS_WORDS = ("EXTLOSSW_IND", "ULEXTLOSS_IND", "DLEXTLOSS_IND")
ALL_WORDS = {"ULCHAN", "EXEC_CHHO", *_LOSS_WORDS, *_WORDS}
PORT = ("SLOT1", "TRX1")
"""Where the phone is cabled."""
_SLOT, _TRX = one_word("SLOT1", "SLOT2"), one_word("TRX1", "TRX2", "TRX3", "TRX4")
# The phone gets no whole uplink unless these have their defaults. What it really does is not known.
_SHAPING = ("DLSCC", "CHCONFIG", "SCHEDULING", "ULANTCONFIG")
_SSB_SUBCARRIERS = 240


class Mt8000a(Tester):
    def __init__(self, box: PanelCallBox, anchor: Camping) -> None:
        super().__init__(box, connects_by_itself=True)
        self._anchor = anchor
        self.actions |= {"EXEC_CHHO": self._hand_over, "ULCHAN?": lambda: str(self._uplink_channel(self.values))}
        self.camping.is_granted = self._is_granted
        self.reset()

    @property
    def words(self) -> Mapping[str, Word]:
        return _WORDS

    @property
    def rf_on(self) -> bool:
        return bool(self.values["CALLPROC"] == "ON")

    def reset(self) -> None:
        self.values = {name: word.default for name, word in _WORDS.items()}
        self.external_loss_db = 0.0
        self.camping.refresh()

    def leave_as_last_user(self, random: np.random.Generator) -> None:
        self.external_loss_db = float(random.integers(0, 20))
        self.write_at_random(random)

    def execute(self, header: str, *parameters: str) -> str | None:
        if header not in _LOSS_WORDS:
            return super().execute(header, *parameters[parameters[:1] == ("PCC",) :])
        if header == "EXTLOSSW_IND":
            parsed((_SLOT, one_word("ON", "COMMON")), parameters)
        else:
            *port, loss_db = parsed((_SLOT, _TRX, real(-60, 60, 1)), parameters)
            if header == "ULEXTLOSS_IND" and tuple(port) == PORT:
                self.external_loss_db = loss_db
        self.camping.refresh()
        return None

    def store(self, name: str, value: Any) -> None:
        before, self.values[name] = self.values[name], value
        if name == "RANOP" and value != before:
            self.camping.search()

    def may_attach(self) -> bool:
        return bool(self.values["RANOP"] == "SA")

    def start_call(self) -> None:
        if self.values["RANOP"] == "SA":
            self.camping.page()
        else:
            self.camping.join(self._anchor)

    def call_state(self) -> int:
        if self.values["RANOP"] == "SA":
            # Anritsu's note has no state 2 for NR: a released phone shows as none does.
            return 1 if self.camping.stage is Stage.REGISTERED else super().call_state()
        return {Stage.CALLING: 7, Stage.CONNECTED: 8, Stage.RELEASING: 9}.get(self.camping.stage, 1)

    def input_loss_db(self) -> float:
        return self.external_loss_db

    def cap_dbm(self) -> float:
        group_dbm = self.values["NRFR1ULPWR"] if self.values["NRFR1ULLVL"] == "ON" else math.inf
        return min(super().cap_dbm(), group_dbm)

    def total_cap_w(self) -> float:
        return watts(self.values["MAXUEFR1ULPWR"]) if self.values["MAXUEFR1ULLVL"] == "ON" else math.inf

    def uplink(self) -> Uplink | None:
        values, duty_cycle = self.values, 1.0
        if values["FRAMETYPE"] == "TDD":
            slots = int(values["DLULPERIOD"][:-2]) * int(values["DLSCS"][:-3]) // 15
            if values["DLDURATION"] + values["ULDURATION"] != slots:
                raise conflict("the slots do not fill the period")
            duty_cycle = values["ULDURATION"] / slots
        modulation = modulation_of("NR", values["ULIMCS"], values["ULMCS_TABLE"] == "256QAM")
        if (values["PI2BPSK"], values["ULWAVEFORM"], values["ULMCS_TABLE"]) == ("ON", "DFTOFDM", "64QAM"):
            modulation = "BPSK" if values["ULIMCS"] < 2 else modulation
        uplink_hz = nr_hz(self._uplink_channel(values))
        self._require_ssb(values)
        return Uplink("NR", f"n{values['BAND']}", values["FRAMETYPE"], modulation, uplink_hz, duty_cycle)

    def _is_granted(self) -> bool:
        values = self.values
        has_processes = values["DLNUMHARQPROCESS"] == ("N8" if values["FRAMETYPE"] == "TDD" else "N4")
        is_plain = all(values[name] == _WORDS[name].default for name in _SHAPING)
        return bool(values["ULRMC_RB"] > 0 and has_processes and is_plain)

    def _uplink_channel(self, values: Mapping[str, Any]) -> int:
        return nr_uplink_channel(values["BAND"], values["FRAMETYPE"], values["DLCHAN"])

    def _require_ssb(self, values: Mapping[str, Any]) -> None:
        """Refuse an SSB that a phone would not find. It looks only on the synchronisation raster."""
        ssb_khz, centre_khz = (round(nr_hz(values[name]) / 1000) for name in ("SSBCHAN", "DLCHAN"))
        on_raster = ssb_khz % 1200 in (50, 150, 250) if ssb_khz < 3e6 else (ssb_khz - 3_000_000) % 1440 == 0
        room_khz = (int(values["DLBANDWIDTH"][:-3]) * 1000 - _SSB_SUBCARRIERS * int(values["SSBSCS"][:-3])) / 2
        if not on_raster or abs(ssb_khz - centre_khz) > room_khz:
            raise conflict("the SSB is off the raster or outside the carrier")

    def _hand_over(self) -> None:
        target = self.values | {name: self.values[f"HO_{name}"] for name in _CARRIER}
        if not self.camping.is_connected or self.values["HOTYPE"] != "NORMAL":
            raise ScpiError(-200, "Execution error")
        self._uplink_channel(target)
        self._require_ssb(target)
        self.values = target
        self.camping.follow()

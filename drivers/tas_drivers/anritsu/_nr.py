"""The MT8000A's words for an NR cell."""

from pydantic import Field

from tas_bench.driver import Call
from tas_drivers._cellular import Unsupported
from tas_drivers._cellular.assisted import (
    NR_MCS,
    NR_PATTERNS,
    Actions,
    AssistedCarrier,
    Gap,
    Set,
)
from tas_drivers._cellular.carrier import UPLINK, Stage
from tas_drivers._cellular.channels import Waveform, lowest_ssb_channel
from tas_drivers._cellular.lab_steps import AssistedSettings, await_reply
from tas_drivers._cellular.tester import Command, RadioTester
from tas_drivers.anritsu._carriers import AnritsuCarrier

# The table and the index. The first 256QAM index is 20.
_MCS = {"BPSK": ("64QAM", 0), "256QAM": ("256QAM", 20)} | {name: ("64QAM", index) for name, index in NR_MCS.items()}
# One carrier, one antenna and a fixed grant of PUSCH, as Anritsu's note sets before each test.
_PLAIN_UPLINK = ("ULANTCONFIG SINGLE", "DLSCC 0", "CHCONFIG PUSCH", "SCHEDULING STATIC", "TXCONFIG PCC,CODEBOOK")


class Mt8000aSettings(AssistedSettings):
    gaps = {"NR": ("prepare",), "LTE": ("change_duplex",)}

    anchor: bool = False
    """True if an MT8821C is joined to it as the LTE anchor, which EN-DC and LTE need."""
    nr_port: str | None = Field(default=None, pattern=r"^SLOT[12],TRX[1-4]$")
    """The slot and the port of the NR cell, such as "SLOT1,TRX1". With it, the driver clears that port's external loss.
    """
    nr_waveform: Waveform = "DFT-s-OFDM"
    """The uplink's waveform."""
    nr_downlink_dbm: float = Field(default=-82, ge=-140, le=0)
    """EPRE at the device."""
    ssb_channels: dict[int, int] = Field(default_factory=dict)
    """The SSB's channel for a downlink channel. Otherwise it is the lowest that fits in the carrier."""
    rf_off: tuple[Command, ...] = ()
    """Your commands that switch the generator off, after call processing. Undo them in `commands.NR.setup`."""


def _checked(word: str, value: object) -> Set:
    return Set(f"{word} PCC,{value}", f"{word}? PCC", str(value))


class NrCarrier(AnritsuCarrier):
    modulations = tuple(_MCS)
    settings: Mt8000aSettings
    read_back = UPLINK | {"first_resource_block", "duty_cycle"}
    _may_page = False

    def __init__(self, box: RadioTester, settings: Mt8000aSettings, call: Call) -> None:
        super().__init__(box, settings, call)
        self._allocate_nr(settings.nr_waveform, NR_PATTERNS)
        if self.row.modulation == "BPSK":
            # Its switch has no known query.
            self.read_back -= {"modulation"}
        self._ssb_channel = settings.ssb_channels.get(self.channel.downlink) or lowest_ssb_channel(
            self.row.band, self.channel.downlink, self.spacing_khz, self.bandwidth_mhz
        )

    def select(self) -> None:
        self.box.write("REM_DEST 8000A")

    def set_up(self) -> Actions:
        spacing, p_max_dbm = f"{self.spacing_khz}KHZ", self.settings.signalled_p_max_dbm
        return [
            *self._clear_loss(),
            *map(Set, _PLAIN_UPLINK),
            Set(f"FRAMETYPE {self.row.duplex}"),
            Set(f"DLNUMHARQPROCESS PCC,{'N8' if self.row.duplex == 'TDD' else 'N4'}"),
            Set("CHANSETMODE LOWESTGSCN"),
            _checked("BAND", self.band),
            _checked("DLSCS", spacing),
            _checked("DLBANDWIDTH", f"{self.bandwidth_mhz:g}MHZ"),
            Set(f"DLCHAN PCC,{self.channel.downlink}", "ULCHAN? PCC", str(self.channel.uplink)),
            Set("OFFSETCARRIER PCC,0"),
            Set(f"SSBCHAN PCC,{self._ssb_channel}"),
            _checked("SSBSCS", spacing),
            *self._frame(),
            *self._uplink(),
            Set(f"MAXULPWR {p_max_dbm}", "MAXULPWR? PCC", str(p_max_dbm)),
            Set("NRFR1ULLVL SAMEASPMAX"),
            Set("MAXUEFR1ULLVL OFF"),
            Gap("setup"),
        ]

    def levels(self) -> Actions:
        return [Set(f"OLVL_EPRE PCC,{self.settings.nr_downlink_dbm + self.loss_db:.1f}")]

    def power(self, level_dbm: str, maximum: bool) -> Actions:
        pattern = "ALL3" if maximum else "AUTO"
        return [_checked("ILVL", level_dbm), Set(f"TPCPAT {pattern}", "TPCPAT? PCC", pattern)]

    def switch(self, on: bool) -> Actions:
        return [Set(f"CALLPROC {'ON' if on else 'OFF'}"), self.finish]

    def stage(self, state: str) -> Stage:
        # State 1 shows both a released phone, which must be called, and a new one, which connects by itself.
        return Stage.IDLE if state == "1" and self._may_page else super().stage(state)

    def reconnect(self) -> None:
        self._may_page = True
        super().reconnect()

    def hand_over_from(self, source: AssistedCarrier) -> Actions:
        if source.row.duplex != self.row.duplex:
            raise Unsupported("the MT8000A cannot change the subcarrier spacing in a call, as FDD to TDD would need")
        if source.duty_cycle != self.duty_cycle:
            raise Unsupported("a live call cannot change its TDD pattern")
        if source.tuning == self.tuning:
            return self._uplink()
        return [
            Set("HOTYPE NORMAL", "HOTYPE?", "NORMAL"),
            Set(f"HO_FRAMETYPE {self.row.duplex}"),
            Set("HO_CHANSETMODE LOWESTGSCN"),
            Set(f"HO_BAND PCC,{self.band}"),
            Set(f"HO_DLBANDWIDTH PCC,{self.bandwidth_mhz:g}MHZ"),
            Set(f"HO_DLCHAN PCC,{self.channel.downlink}"),
            Set("HO_OFFSETCARRIER PCC,0"),
            Set(f"HO_SSBCHAN PCC,{self._ssb_channel}"),
            Set("EXEC_CHHO"),
            self._arrive,
            self._confirm_carrier,
            *self._uplink(),
        ]

    def _clear_loss(self) -> Actions:
        """The steps that leave the instrument no loss. None can be read back, so each request allows for it."""
        if (port := self.settings.nr_port) is None:
            return [Gap("prepare", "switch the external loss off")]
        own: Actions = [] if self.lab_commands.prepare is None else [Gap("prepare")]
        losses = (Set(f"{way}EXTLOSS_IND {port},0.0") for way in ("UL", "DL"))
        return [*own, Set(f"EXTLOSSW_IND {port.partition(',')[0]},ON"), *losses]

    def _confirm_carrier(self) -> None:
        """Read the carrier back. No refusal can be read, so only this shows that the hand-over was made."""
        await_reply(self.box, "BAND? PCC", str(self.band))
        await_reply(self.box, "ULCHAN? PCC", str(self.channel.uplink))
        await_reply(self.box, "DLBANDWIDTH? PCC", f"{self.bandwidth_mhz:g}MHZ")

    def _frame(self) -> Actions:
        if (pattern := self.nr_pattern) is None:
            return []
        return [
            _checked("DLULPERIOD", f"{pattern.period_ms:g}MS"),
            _checked("DLDURATION", pattern.slots - pattern.uplink_slots),
            _checked("ULDURATION", pattern.uplink_slots),
            _checked("DLSYMBOLS", 6),
            _checked("ULSYMBOLS", 4),
        ]

    def _uplink(self) -> Actions:
        table, index = _MCS[self.row.modulation]
        return [
            _checked("ULWAVEFORM", "CPOFDM" if self.settings.nr_waveform == "CP-OFDM" else "DFTOFDM"),
            _checked("ULRMC_RB", self.blocks),
            _checked("ULRB_START", self.first_block),
            _checked("ULMCS_TABLE", table),
            *([Set("PI2BPSK ON")] if self.row.modulation == "BPSK" else []),
            _checked("ULIMCS", index),
        ]


class SecondNrCarrier(NrCarrier):
    """The NR uplink of EN-DC."""

    connected_states = (8,)
    is_second = True

    def stage(self, state: str) -> Stage:
        # With no NR leg, Anritsu's note shows 1, and third-party notes the anchor's 6.
        return Stage.IDLE if state in ("1", "6") else super().stage(state)

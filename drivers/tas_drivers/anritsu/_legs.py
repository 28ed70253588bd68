"""Anritsu's words for a call in LTE and WCDMA, and those that NR shares with them."""

from abc import abstractmethod
from collections.abc import Collection
from functools import partial
from typing import ClassVar

from pydantic import Field

from tas_bench.driver import Call, InstrumentError
from tas_drivers._assisted.box import AssistedCallBox
from tas_drivers._assisted.leg import LTE_MCS, Actions, Gap, Leg, Set, Stage
from tas_drivers._assisted.settings import AssistedSettings
from tas_drivers._cellular.call_box import POLL_S
from tas_drivers._cellular.channels import lte_allocation
from tas_drivers._cellular.duty import LTE_TDD_DUTY, choose_lte_pattern
from tas_drivers._cellular.refusal import Unsupported

ABSENT_STATES = (0, 1)
_REGISTERED = 2
_HANDOVER_STARTS_WITHIN_S = 2.0


class AnritsuSettings(AssistedSettings):
    lte_tdd_configuration: int | None = Field(default=None, ge=0, le=6)
    """Fixes the UL/DL configuration. Otherwise it follows each configuration's duty cycle."""
    lte_special_subframe: int = Field(default=7, ge=0, le=9)
    """The special subframe configuration."""
    lte_downlink_dbm: float = Field(default=-85, ge=-140, le=0)
    """RS EPRE at the device."""


def checked(word: str, value: object) -> Set:
    return Set(f"{word} {value}", f"{word}?", str(value))


class AnritsuLeg(Leg):
    connected_states: ClassVar[Collection[int]] = (6,)

    def page(self) -> Actions:
        return [Set("CALLSA")]

    def release(self) -> Actions:
        return [Set("CALLSO")]

    def stage(self) -> Stage:
        self.select()
        return self._stage(round(self.box.query_number("CALLSTAT?")))

    def _stage(self, number: int) -> Stage:
        if number in self.connected_states:
            return Stage.CONNECTED
        return Stage.ABSENT if number in ABSENT_STATES else Stage.IDLE if number == _REGISTERED else Stage.PASSING

    def _arrive(self) -> None:
        """A phone that lost the call and came back by itself has not been handed over."""

        def has_arrived() -> bool:
            if (stage := self.stage()) in (Stage.ABSENT, Stage.IDLE):
                raise InstrumentError(f"{self.box.context.name}: the hand-over lost the call")
            return stage is Stage.CONNECTED

        self._await_start()
        self.box.wait(has_arrived, self.box.settings.handover_timeout_s, f"the hand-over to band {self.row.band}")

    def _await_start(self) -> None:
        """For a moment after the command, the state is still that of the old carrier."""
        clock = self.box.clock
        deadline_s = clock.now_s() + _HANDOVER_STARTS_WITHIN_S
        while self.stage() is Stage.CONNECTED and clock.now_s() < deadline_s:
            clock.sleep(POLL_S)


class Mt8821cLeg(AnritsuLeg):
    sets_loss = True
    patterns: ClassVar[tuple[str, str]]
    """For the closed loop and for maximum power."""

    @abstractmethod
    def _carrier(self) -> Actions: ...

    @abstractmethod
    def _call_settings(self) -> Actions:
        """Also during a call."""

    def _frame(self) -> Actions:
        return []

    def set_up(self) -> Actions:
        # Each standard has settings of its own, and the last user may have left its output on.
        standard: Actions = [checked("STDSEL", self.row.technology), self.box.finish, Set("LVL OFF")]
        return standard + self._carrier() + self._frame() + self._call_settings() + [Gap("setup")]

    def levels(self) -> Actions:
        loss = f"{self.loss_db:.1f}"
        return [checked("EXTLOSSW", "ON"), checked("ULEXTLOSS", loss), checked("DLEXTLOSS", loss)]

    def power(self, level_dbm: str, maximum: bool) -> Actions:
        return [checked("ILVL", level_dbm), checked("TPCPAT", self.patterns[maximum])]

    def switch(self, on: bool) -> Actions:
        return [Set("CALLPROC ON"), Set("LVL ON")] if on else [Set("LVL OFF")]

    def move_from(self, source: Leg) -> Actions:
        row, downlink = self.row, self.channel.downlink
        if (source.row.technology, source.row.duplex) != (row.technology, row.duplex):
            where = f"{row.technology} {row.duplex} band {row.band}, downlink channel {downlink}"
            gap = self.hand_over_by_lab(source, f"{where}, {self.bandwidth_mhz:g} MHz wide")
            arrival: Actions = [
                partial(self.box.await_reply, "STDSEL?", row.technology),
                partial(self.box.await_reply, "DLCHAN?", str(downlink)),
                self._await_start,
                # After a redirection the phone may register, and wait to be called.
                partial(self.box.establish, self, self.box.settings.handover_timeout_s),
            ]
            # The frame is a setting of LTE, which takes no commands while another standard is selected.
            if source.row.technology == row.technology:
                return [*self._frame(), gap, *arrival, *self._call_settings()]
            if row.duplex == "TDD":
                gap = Gap(gap.name, f"{gap.text}, with an uplink duty cycle of {self.duty_cycle:.0%}")
            return [gap, *arrival, *self._frame(), *self._call_settings()]
        if source.duty_cycle != self.duty_cycle:
            raise Unsupported("a live call cannot change its TDD configuration")
        if source.carrier == self.carrier:
            return self._call_settings()
        width: Actions = [checked("BANDWIDTH", f"{self.bandwidth_mhz:g}MHZ")]
        channel: Actions = [checked("DLCHAN", downlink), self._arrive]
        if source.bandwidth_mhz == self.bandwidth_mhz:
            return channel + self._call_settings()
        # The wider channel may not fit in the band of the narrower one.
        steps = [*width, self._arrive, *channel]
        if self.bandwidth_mhz > source.bandwidth_mhz:
            steps = [*channel, *width, self._arrive]
        return steps + self._call_settings()


class LteLeg(Mt8821cLeg):
    modulations = tuple(LTE_MCS)
    patterns = ("AUTO", "ALL3")

    def __init__(self, box: AssistedCallBox, settings: AnritsuSettings, call: Call) -> None:
        super().__init__(box, call)
        self._settings = settings
        self.bandwidth_mhz, self.blocks = lte_allocation(self.row)
        self._pattern = choose_lte_pattern(self.row, settings.lte_tdd_configuration)
        self.duty_cycle = 1.0 if self._pattern is None else LTE_TDD_DUTY[self._pattern]

    def levels(self) -> Actions:
        return [*super().levels(), Set(f"OLVL_EPRE {self._settings.lte_downlink_dbm:.1f}")]

    def _carrier(self) -> Actions:
        return [
            Set(f"FRAMETYPE {self.row.duplex}"),
            checked("BAND", self.band),
            checked("BANDWIDTH", f"{self.bandwidth_mhz:g}MHZ"),
            checked("DLCHAN", self.channel.downlink),
            checked("ULCHAN", self.channel.uplink),
        ]

    def _frame(self) -> Actions:
        if self._pattern is None:
            return []
        return [Set(f"TDDULDLCONF {self._pattern}"), Set(f"TDDSSFCONF {self._settings.lte_special_subframe}")]

    def _call_settings(self) -> Actions:
        modulation = self.row.modulation
        return [
            Set(f"MAXULPWR {self._settings.signalled_p_max_dbm}"),
            # Only where it is needed, since a phone without it might refuse the call.
            checked("ULRMC_64QAM", "ENABLED" if modulation in ("64QAM", "256QAM") else "DISABLED"),
            checked("ULRMC_256QAM", "ENABLED" if modulation == "256QAM" else "DISABLED"),
            checked("ULRB_START", 0),
            checked("ULRMC_RB", self.blocks),
            checked("ULIMCS", LTE_MCS[modulation]),
        ]


class WcdmaLeg(Mt8821cLeg):
    modulations = ("QPSK",)
    patterns = ("ILPC", "ALL1")
    connected_states = range(7, 13)  # Loop modes 1 and 2.

    def __init__(self, box: AssistedCallBox, downlink_dbm: float, call: Call) -> None:
        super().__init__(box, call)
        self._downlink_dbm = downlink_dbm

    def levels(self) -> Actions:
        return [*super().levels(), checked("OLVL", f"{self._downlink_dbm:.1f}")]

    def _carrier(self) -> Actions:
        return [Gap("prepare", "choose loop mode 1 for WCDMA calls"), checked("DLCHAN", self.channel.downlink)]

    def _call_settings(self) -> Actions:
        return [Set(f"MAXULPWR {self.box.settings.signalled_p_max_dbm}")]

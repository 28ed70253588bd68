"""Anritsu's words for a call in LTE and WCDMA, and those that NR shares with them."""

from abc import abstractmethod
from collections.abc import Collection
from functools import partial
from typing import ClassVar

from tas_bench.driver import Call, InstrumentError
from tas_drivers._cellular import Unsupported
from tas_drivers._cellular.assisted import (
    LTE_MCS,
    Actions,
    AssistedCarrier,
    Gap,
    Set,
)
from tas_drivers._cellular.carrier import CHANNEL, UPLINK, Stage
from tas_drivers._cellular.lab_steps import AssistedSettings, await_reply
from tas_drivers._cellular.tester import CELL_TIMEOUT_S, POLL_S, RadioTester

_ABSENT_STATES = (0, 1)
_REGISTERED = 2
_HANDOVER_STARTS_WITHIN_S = 2.0


def checked(word: str, value: object) -> Set:
    return Set(f"{word} {value}", f"{word}?", str(value))


def await_no_call(box: RadioTester) -> None:
    box.wait(lambda: box.query_number("CALLSTAT?") in _ABSENT_STATES, CELL_TIMEOUT_S, "the cell to go off")


class AnritsuCarrier(AssistedCarrier):
    connected_states: ClassVar[Collection[int]] = (6,)

    def paging(self) -> Actions:
        return [Set("CALLSA")]

    def release(self) -> Actions:
        return [Set("CALLSO")]

    def state(self) -> str:
        self.select()
        return f"{self.box.query_number('CALLSTAT?'):.0f}"

    def stage(self, state: str) -> Stage:
        if (number := int(state)) in self.connected_states:
            return Stage.CONNECTED
        return Stage.ABSENT if number in _ABSENT_STATES else Stage.IDLE if number == _REGISTERED else Stage.PASSING

    def _arrive(self) -> None:
        """Wait for the hand-over. A phone that lost the call and came back by itself has not been handed over."""

        def has_arrived() -> bool:
            if (stage := self.stage(self.state())) in (Stage.ABSENT, Stage.IDLE):
                raise InstrumentError(f"{self.box.context.name}: the hand-over lost the call")
            return stage is Stage.CONNECTED

        self._await_start()
        self.box.wait(has_arrived, self.settings.handover_timeout_s, f"the hand-over to band {self.row.band}")

    def _await_start(self) -> None:
        """Wait out the moment after the command, in which the state is still that of the old carrier."""
        clock = self.box.clock
        deadline_s = clock.now_s() + _HANDOVER_STARTS_WITHIN_S
        while self.stage(self.state()) is Stage.CONNECTED and clock.now_s() < deadline_s:
            clock.sleep(POLL_S)


class Mt8821cCarrier(AnritsuCarrier):
    sets_loss = True
    patterns: ClassVar[tuple[str, str]]
    """The power control patterns for the closed loop and for the maximum."""
    loss_switches: ClassVar[tuple[str, ...]]

    @abstractmethod
    def _carrier(self) -> Actions: ...

    @abstractmethod
    def _call_settings(self) -> Actions:
        """The settings that may also change during a call."""

    def _frame(self) -> Actions:
        return []

    def set_up(self) -> Actions:
        # Each standard has settings of its own, and the last user may have left its output on.
        standard: Actions = [checked("STDSEL", self.row.technology), self.finish, Set("LVL OFF")]
        return standard + self._carrier() + self._frame() + self._call_settings() + [Gap("setup")]

    def levels(self) -> Actions:
        loss = f"{self.loss_db:.1f}"
        switches = (checked(word, "ON") for word in self.loss_switches)
        return [*switches, checked("ULEXTLOSS", loss), checked("DLEXTLOSS", loss)]

    def power(self, level_dbm: str, maximum: bool) -> Actions:
        return [checked("ILVL", level_dbm), checked("TPCPAT", self.patterns[maximum])]

    def switch(self, on: bool) -> Actions:
        return [Set("CALLPROC ON"), Set("LVL ON")] if on else [Set("LVL OFF")]

    def hand_over_from(self, source: AssistedCarrier) -> Actions:
        row, downlink, width_word = self.row, self.channel.downlink, f"{self.bandwidth_mhz:g}MHZ"
        if (source.row.technology, source.row.duplex) != (row.technology, row.duplex):
            where = f"{row.technology} {row.duplex} band {row.band}, downlink channel {downlink}"
            gap = self.hand_over_by_lab(source, f"{where}, {self.bandwidth_mhz:g} MHz wide")
            arrival: Actions = [
                partial(await_reply, self.box, "STDSEL?", row.technology),
                partial(await_reply, self.box, "DLCHAN?", str(downlink)),
                *([partial(await_reply, self.box, "BANDWIDTH?", width_word)] if row.technology == "LTE" else []),
                self._await_start,
                # After a redirection the phone may register, and wait to be called.
                partial(self.establish, self.settings.handover_timeout_s),
            ]
            # The frame is a setting of LTE, which takes no commands while another standard is selected.
            if source.row.technology == row.technology:
                return [*self._frame(), gap, *arrival, *self._call_settings()]
            if row.duplex == "TDD":
                gap = Gap(gap.name, f"{gap.text}, with an uplink duty cycle of {self.duty_cycle:.0%}")
            return [gap, *arrival, *self._frame(), *self._call_settings()]
        if source.duty_cycle != self.duty_cycle:
            raise Unsupported("a live call cannot change its TDD configuration")
        if source.tuning == self.tuning:
            return self._call_settings()
        width: Actions = [checked("BANDWIDTH", width_word)]
        channel: Actions = [checked("DLCHAN", downlink), self._arrive]
        if source.bandwidth_mhz == self.bandwidth_mhz:
            return channel + self._call_settings()
        # The wider channel may not fit in the band of the narrower one.
        steps = [*width, self._arrive, *channel]
        if self.bandwidth_mhz > source.bandwidth_mhz:
            steps = [*channel, *width, self._arrive]
        return steps + self._call_settings()


class LteCarrier(Mt8821cCarrier):
    modulations = tuple(LTE_MCS)
    patterns = ("AUTO", "ALL3")
    loss_switches = ("EXTLOSSW",)
    read_back = UPLINK | {"first_resource_block"}

    def __init__(self, box: RadioTester, settings: AssistedSettings, call: Call) -> None:
        super().__init__(box, settings, call)
        self._allocate_lte(settings.lte_tdd_configuration)

    def levels(self) -> Actions:
        return [*super().levels(), Set(f"OLVL_EPRE {self.settings.lte_downlink_dbm:.1f}")]

    def _carrier(self) -> Actions:
        return [
            Set(f"FRAMETYPE {self.row.duplex}"),
            checked("BAND", self.band),
            checked("BANDWIDTH", f"{self.bandwidth_mhz:g}MHZ"),
            checked("DLCHAN", self.channel.downlink),
            checked("ULCHAN", self.channel.uplink),
        ]

    def _frame(self) -> Actions:
        if self.lte_pattern is None:
            return []
        return [Set(f"TDDULDLCONF {self.lte_pattern}"), Set(f"TDDSSFCONF {self.settings.lte_special_subframe}")]

    def _call_settings(self) -> Actions:
        modulation = self.row.modulation
        return [
            Set(f"MAXULPWR {self.settings.signalled_p_max_dbm}"),
            Set("SIB2_NS NS_01"),  # Any other value lets the phone reduce its maximum.
            # Only where it is needed, since a phone without it might refuse the call.
            checked("ULRMC_64QAM", "ENABLED" if modulation in ("64QAM", "256QAM") else "DISABLED"),
            checked("ULRMC_256QAM", "ENABLED" if modulation == "256QAM" else "DISABLED"),
            checked("ULRB_START", 0),
            checked("ULRMC_RB", self.blocks),
            checked("ULIMCS", LTE_MCS[modulation]),
        ]


class WcdmaCarrier(Mt8821cCarrier):
    modulations = ("QPSK",)
    patterns = ("ILPC", "ALL1")
    loss_switches = ("ULEXTLOSSW", "DLEXTLOSSW")
    read_back = CHANNEL
    connected_states = range(7, 13)  # Loop modes 1 and 2.

    def __init__(self, box: RadioTester, settings: AssistedSettings, call: Call, downlink_dbm: float) -> None:
        super().__init__(box, settings, call)
        self._downlink_dbm = downlink_dbm

    def levels(self) -> Actions:
        return [*super().levels(), checked("OLVL", f"{self._downlink_dbm:.1f}")]

    def _carrier(self) -> Actions:
        return [Gap("prepare", "choose loop mode 1 for WCDMA calls"), checked("DLCHAN", self.channel.downlink)]

    def _call_settings(self) -> Actions:
        return [Set(f"MAXULPWR {self.settings.signalled_p_max_dbm}")]

"""The phone on one cell of a call box from Anritsu or Keysight."""

from collections.abc import Callable
from enum import Enum, auto

from tas_simulators._call_box import (
    ATTACH_S,
    REDIRECTION_S,
    RETUNE_S,
    SEARCH_AFTER_LOSS_S,
    SIGNALLING_S,
    SimulatedCallBox,
)
from tas_simulators._carriers import frames_clash
from tas_simulators.phone import PowerCommand, Uplink
from tas_simulators.scpi import command, unquoted
from tas_simulators.world import Timer


class Stage(Enum):
    SEARCHING = auto()
    REGISTERED = auto()
    CALLING = auto()
    CONNECTED = auto()
    MOVING = auto()
    RELEASING = auto()


class PanelCallBox(SimulatedCallBox):
    """A call box with a front panel, at which the simulated operator does what no known command does."""

    @command("SIMULATED:PANEL")
    def _operate_by_wire(self, *values: str) -> None:
        """Stand in for a lab's own command, where there is no simulated operator. No real instrument has this."""
        self.operate(dict(unquoted(value).partition("=")[::2] for value in values))


def panel_steps(step: str, *names: str) -> list[str]:
    """The `commands` of a bench file that do a step of the front panel."""
    return [f"SIMULATED:PANEL 'step={step}'," + ",".join(f"'{name}={{{name}}}'" for name in names)]


class Camping:
    """The phone on one cell. `uplink` gives None while the cell is off, or no phone can use it."""

    def __init__(
        self,
        box: PanelCallBox,
        uplink: Callable[[], Uplink | None],
        power: Callable[[], PowerCommand],
        may_attach: Callable[[], bool] = lambda: True,
        connects_by_itself: bool = False,
    ) -> None:
        self.stage = Stage.SEARCHING
        self.is_granted: Callable[[], bool] = lambda: True
        self.second: Camping | None = None
        """The NR leg of EN-DC, which ends with this one."""
        self._box, self._phone = box, box.world.phone
        self._uplink, self._power = uplink, power
        self._may_attach, self._connects_by_itself = may_attach, connects_by_itself
        self._anchor: Camping | None = None
        self._on_air: Uplink | None = None
        self._is_on = False
        self._timer = Timer(box.world)

    @property
    def is_connected(self) -> bool:
        return self.stage is Stage.CONNECTED

    def refresh(self) -> None:
        """Follow a change of any setting. A phone that is not told of a new carrier loses the cell."""
        uplink, known = self._uplink(), self._on_air
        if uplink is not None and not self._is_on:
            self._box.habits.cell_came_on()
        self._is_on = uplink is not None
        if self.stage is Stage.MOVING and uplink is not None:
            return
        if uplink is None or known is None or _carrier(uplink) != _carrier(known):
            self.search()
        else:
            self._send()

    def search(self, delay_s: float = ATTACH_S) -> None:
        def look() -> None:
            if not (self._suits_phone() and self._box.habits.finds_cell() and self._may_attach()):
                self.search()
            elif self._connects_by_itself:
                self._connect()
            else:
                self._enter(Stage.REGISTERED)

        if self.stage is not Stage.SEARCHING:
            self._box.habits.stay_awake()
        self._enter(Stage.SEARCHING, delay_s, look if self._uplink() else None)
        if self._anchor is not None:
            self._anchor.second, self._anchor = None, None

    def lose(self) -> None:
        if self.stage is not Stage.SEARCHING:
            self.search(SEARCH_AFTER_LOSS_S)

    def page(self) -> None:
        if self.stage is Stage.REGISTERED:
            self._connect()

    def release(self) -> None:
        if self.is_connected:
            then = self.search if self._anchor else lambda: self._enter(Stage.REGISTERED)
            self._enter(Stage.RELEASING, SIGNALLING_S, then)

    def join(self, anchor: "Camping") -> None:
        """Become the second leg of the anchor's call, if the phone has this pair."""
        first, second = anchor._uplink(), self._uplink()
        is_possible = first and second and self._phone.supports_pair(first, second) and not frames_clash(first, second)
        if anchor.is_connected and not self._anchor and is_possible:
            self._anchor, anchor.second = anchor, self
            self._connect()

    def follow(self, by_redirection: bool = False) -> None:
        """Move the phone to the cell's new carrier. If it fails to follow, it loses the call."""

        def leave() -> None:
            self._phone.fall_silent(self)
            if self._box.handover_fails() or not self._suits_phone():
                self.search(SEARCH_AFTER_LOSS_S)
            else:
                self._timer.start(REDIRECTION_S if by_redirection else RETUNE_S, lambda: self._enter(Stage.CONNECTED))

        self.stage = Stage.MOVING
        self._timer.start(SIGNALLING_S, leave)

    def take_over(self, source: "Camping", by_redirection: bool) -> None:
        """Take the call from another cell, which keeps it if this fails."""
        if source.is_connected and self._suits_phone() and not self._box.handover_fails():
            self.follow(by_redirection)
            source._timer.start(SIGNALLING_S, source.search)

    def _connect(self) -> None:
        self._enter(Stage.CALLING, SIGNALLING_S, lambda: self._enter(Stage.CONNECTED))

    def _suits_phone(self) -> bool:
        return (uplink := self._uplink()) is not None and self._phone.supports(uplink.technology, uplink.band)

    def _enter(self, stage: Stage, delay_s: float = 0.0, then: Callable[[], None] | None = None) -> None:
        self.stage, self._on_air = stage, None if stage is Stage.SEARCHING else self._uplink()
        self._timer.cancel()
        if then is not None:
            self._timer.start(delay_s, then)
        if stage is not Stage.CONNECTED and self.second is not None:
            self.second.search()
        self._send()

    def _send(self) -> None:
        uplink = self._uplink() if self.is_connected and self.is_granted() else None
        if uplink is not None:
            self._phone.transmit(self._anchor or self, uplink, self._power(), leg=int(self._anchor is not None))
        elif self._anchor is not None:
            self._phone.fall_silent(self._anchor, leg=1)
        else:
            self._phone.fall_silent(self)


def _carrier(uplink: Uplink) -> tuple[str, str, float]:
    return uplink.technology, uplink.band, uplink.frequency_hz

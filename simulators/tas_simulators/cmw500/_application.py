"""One signalling application of the simulated CMW500: its settings, its cell and its call."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from tas_simulators._signalling import Parser, Timer, conflict, one_of, parsed, real, spelt, watts
from tas_simulators.phone import PowerCommand, Uplink
from tas_simulators.scpi import Handler, ScpiError, choice, switch, unquoted

if TYPE_CHECKING:
    from tas_simulators.cmw500 import Cmw500Simulator

# From one user's LTE event log; the other technologies borrow them.
CELL_START_S = 2.0
ATTACH_S = 1.2
BLIND_HANDOVER_S = 0.5
REDIRECTION_S = 1.6
# Invented.
CELL_STOP_S = 0.3
CALL_S = 0.3
ANSWER_S = 1.0
RETUNE_S = 0.1
SEARCH_AFTER_LOSS_S = 10.0

_CONNECTOR = one_of(*(f"RF{place}{way}" for place in "1234AB" for way in "CO"))
ROUTE = (_CONNECTOR, one_of("RX1", "RX2", "RX3", "RX4"), _CONNECTOR, one_of("TX1", "TX2", "TX3", "TX4"))


class Stage(Enum):
    OFF = auto()
    SEARCHING = auto()
    IDLE = auto()
    CALLING = auto()
    RINGING = auto()
    CONNECTED = auto()
    RELEASING = auto()
    MOVING = auto()
    LEAVING = auto()
    ARRIVING = auto()


def _secret_key(text: str) -> str:
    if not re.fullmatch(r"#H[0-9A-F]{1,32}", text.upper()):
        raise ScpiError(-104, "Data type error")
    return text.upper()


class Application(ABC):
    technology: ClassVar[str]
    node: ClassVar[str]
    radio_node: ClassVar[str]
    state_words: ClassVar[dict[str, dict[Stage, str]]]
    """By domain. The first is the one that an incoming hand-over lands in."""
    mechanisms: ClassVar[tuple[str, ...]]

    def __init__(self, box: "Cmw500Simulator") -> None:
        self.box = box
        self.phone = box.world.phone
        self.name = f"{self.technology} Sig1"
        self.values: dict[str, Any] = {}
        self.cell_state, self.adjusting = "OFF", False
        self.stage = Stage.OFF
        self.domain = next(iter(self.state_words))
        self._defaults: dict[str, Any] = {"destination": self.name, "route": ("RF1C", "RX1", "RF1C", "TX1")}
        self._cell_timer, self._call_timer = Timer(box.world), Timer(box.world)
        self._add_common_commands()
        self.add_commands()
        self.reset()

    @abstractmethod
    def add_commands(self) -> None: ...

    @abstractmethod
    def uplink(self) -> Uplink: ...

    @abstractmethod
    def power_command(self) -> PowerCommand: ...

    def check_licence(self) -> None:  # noqa: B027
        """Refuse to start a cell that is not licensed."""

    def transmits_when_idle(self) -> bool:
        return False

    def rings(self) -> bool:
        return False

    def hand_over_within(self) -> None:
        raise conflict("no hand-over is prepared")

    @property
    def radiates(self) -> bool:
        return self.cell_state != "OFF" or self.adjusting

    @property
    def has_phone(self) -> bool:
        return self.stage not in (Stage.OFF, Stage.SEARCHING)

    def reset(self) -> None:
        self.values = dict(self._defaults)
        self._cell_timer.cancel()
        self.cell_state, self.adjusting = "OFF", False
        self.enter(Stage.OFF)

    def add(self, header: str, handler: Handler) -> None:
        """`header` has a star in the place of the application's node."""
        self.box.add_command(header.replace("*", self.node), handler)

    def setting(
        self, header: str, key: str, default: Any, *parsers: Parser, store: Callable[[Any], None] | None = None
    ) -> None:
        """A value that can be written and read. `store` takes the place of plain storing, to check or to act."""

        def write(*texts: str) -> None:
            value = parsed(parsers, texts)
            if store is None:
                self.values[key] = value
            else:
                store(value)
            self._refresh()

        self._defaults[key] = default
        header = header if "*" in header else f"CONFigure:*:{header}"
        self.add(header, write)
        self.add(f"{header}?", lambda: spelt(self.values[key]))

    def add_ranging(self, node: str) -> None:
        def store_expected(level_dbm: float) -> None:
            if self.values["ranging"] == "ULPC":
                raise conflict("the expected power follows the power control")
            self.values["expected"] = level_dbm

        self.setting(f"{node}:ENPMode", "ranging", "ULPC", one_of("MANual", "ULPC"))
        self.setting(f"{node}:ENPower", "expected", 0.0, real(-47, 55), store=store_expected)

    def require(self, *licences: str) -> None:
        if missing := [licence for licence in licences if licence not in self.box.options]:
            raise ScpiError(-203, f"Command protected;option {missing[0]} missing")

    def require_cell_off(self) -> None:
        if self.cell_state != "OFF":
            raise conflict("the cell is on")

    def route(self, unit: tuple[Parser, ...], *texts: str) -> None:
        route = parsed((*unit, *ROUTE), texts)[-4:]
        self.require_cell_off()
        self.values["route"] = route

    def closed_loop(self, target_dbm: float, cap_burst_w: float) -> PowerCommand:
        return PowerCommand(watts(target_dbm - self.values["input_loss"]), True, cap_burst_w)

    def enter(self, stage: Stage, delay_s: float = 0.0, then: Callable[[], None] | None = None) -> None:
        self.stage = stage
        self._call_timer.cancel()
        if then is not None:
            self._call_timer.start(delay_s, then)
        self._refresh()

    def lose_phone(self) -> None:
        if self.has_phone:
            self.enter(Stage.SEARCHING, SEARCH_AFTER_LOSS_S, self._search)

    def retune(self, **changes: Any) -> None:
        """Change the carrier. A phone on the cell must follow, which takes time and may fail."""
        if all(self.values[key] == value for key, value in changes.items()):
            return
        if self.stage is Stage.CONNECTED:
            self._move(changes, BLIND_HANDOVER_S, Stage.CONNECTED)
        elif self.stage is Stage.MOVING:
            raise conflict("a hand-over is in progress")
        else:
            self.values.update(changes)
            if self.has_phone:
                self.enter(Stage.SEARCHING, ATTACH_S, self._search)

    def _move(self, changes: dict[str, Any], duration_s: float, ending: Stage) -> None:
        def leave() -> None:
            before = dict(self.values)
            self.values.update(changes)
            if self._fails(self):
                self.values = before
                self.enter(Stage.CONNECTED)
            else:
                self.enter(Stage.ARRIVING, RETUNE_S, partial(self.enter, ending))

        self.enter(Stage.MOVING, duration_s - RETUNE_S, leave)

    def _fails(self, target: "Application") -> bool:
        will_fail, self.box.handover_will_fail = self.box.handover_will_fail, False
        return will_fail or not self.phone.supports(target.technology, target.uplink().band)

    def _refresh(self) -> None:
        in_call = self.stage in (Stage.RINGING, Stage.CONNECTED, Stage.MOVING, Stage.LEAVING)
        if in_call or (self.stage in (Stage.IDLE, Stage.CALLING, Stage.RELEASING) and self.transmits_when_idle()):
            self.phone.transmit(self, self.uplink(), self.power_command())
        else:
            self.phone.fall_silent(self)

    def _add_common_commands(self) -> None:
        self.setting(f"{self.radio_node}:EATTenuation:INPut", "input_loss", 0.0, real(-50, 90))
        self.setting(f"{self.radio_node}:EATTenuation:OUTPut", "output_loss", 0.0, real(-50, 90))
        self.setting("CELL:SECurity:AUTHenticat", "authenticate", True, switch)
        self.setting("CELL:SECurity:SKEY", "key", "#H0102030405060708090A0B0C0D0E0F", _secret_key)
        self.setting("PREPare:*:HANDover:MMODe", "mechanism", "RED", one_of(*self.mechanisms))
        self.add("PREPare:*:HANDover:DESTination", self._choose_destination)
        self.add("PREPare:*:HANDover:DESTination?", lambda: f'"{self.values["destination"]}"')
        self.add("PREPare:*:HANDover:CATalog:DESTination?", lambda: ",".join(f'"{name}"' for name in self._offered()))
        self.add("SOURce:*:CELL:STATe", self._switch_cell)
        self.add("SOURce:*:CELL:STATe?", lambda: "PEND" if self.adjusting else self.cell_state)
        self.add("SOURce:*:CELL:STATe:ALL?", lambda: f"{self.cell_state},{'PEND' if self.adjusting else 'ADJ'}")
        for domain in self.state_words:
            self.add(f"FETCh:*:{domain}:STATe?", partial(self._state_word, domain))
            self.add(f"CALL:*:{domain}:ACTion", partial(self._act, domain))

    def _state_word(self, domain: str) -> str:
        stage = self.stage
        if self.has_phone and domain != self.domain:
            stage = Stage.SEARCHING if stage is Stage.ARRIVING else Stage.IDLE
        return {Stage.OFF: "OFF", Stage.SEARCHING: "ON", **self.state_words[domain]}[stage]

    def _others(self) -> list["Application"]:
        return [application for application in self.box.applications if application is not self]

    def _switch_cell(self, state: str) -> None:
        if switch(state):
            self._start_cell("ON")
        else:
            self._stop_cell()

    def _start_cell(self, state: str) -> None:
        if self.cell_state == state:
            return
        self.check_licence()
        for other in self._others():
            if other.cell_state != "OFF" and set(other.values["route"][1::2]) & set(self.values["route"][1::2]):
                raise conflict(f"{other.name} uses the same RF module")

        def started() -> None:
            self.adjusting = False
            self.enter(Stage.SEARCHING, ATTACH_S, self._search)

        self.cell_state, self.adjusting = state, True
        self._cell_timer.start(CELL_START_S, started)

    def _stop_cell(self) -> None:
        if self.cell_state != "OFF":
            self.cell_state, self.adjusting = "OFF", True
            self._cell_timer.start(CELL_STOP_S, partial(setattr, self, "adjusting", False))
            self.enter(Stage.OFF)

    def _search(self) -> None:
        is_free = self.phone.ready and not any(other.has_phone for other in self._others())
        if self.cell_state == "ON" and is_free and self.phone.supports(self.technology, self.uplink().band):
            self.enter(Stage.IDLE)
        else:
            self.enter(Stage.SEARCHING, ATTACH_S, self._search)

    def _act(self, domain: str, text: str) -> None:
        leave = "DETach" if self.technology == "LTE" else "UNRegister" if self.technology == "WCDMA" else "DISConnect"
        action = choice(text, "CONNect", "DISConnect", "HANDover", leave)
        if action == "CONN":
            if self.stage is not Stage.IDLE:
                raise conflict("no idle phone is on the cell")
            self.domain = domain
            self.enter(Stage.CALLING, CALL_S, self._ring if self.rings() else partial(self.enter, Stage.CONNECTED))
        elif action == "DISC":
            if domain == self.domain and self.stage in (Stage.CALLING, Stage.RINGING, Stage.CONNECTED):
                self.enter(Stage.RELEASING, CALL_S, partial(self.enter, Stage.IDLE))
        elif action == "HAND":
            if domain != self.domain or self.stage is not Stage.CONNECTED:
                raise conflict("there is no connection")
            self._hand_over()
        elif self.has_phone:
            # Only the phone can come back from a detach, and one was seen to take this long.
            self.enter(Stage.SEARCHING, 276.0, self._search)

    def _ring(self) -> None:
        self.enter(Stage.RINGING, ANSWER_S, partial(self.enter, Stage.CONNECTED) if self.box.answers_calls else None)

    def _offered(self) -> list[str]:
        return [application.name for application in self.box.applications] + ["No Connection"]

    def _destination(self) -> "Application | None":
        return next((other for other in self._others() if other.name == self.values["destination"]), None)

    def _choose_destination(self, text: str) -> None:
        name = unquoted(text)
        if name not in self._offered():
            raise ScpiError(-224, "Illegal parameter value")
        for other in self._others():
            if other.name == name and other.cell_state == "OFF":
                other._start_cell("RFH")
            elif other.name != name and other.cell_state == "RFH":
                other._stop_cell()
        self.values["destination"] = name

    def _hand_over(self) -> None:
        target = self._destination()
        if self.values["destination"] == self.name:
            self.hand_over_within()
            return
        if target is None or (target.cell_state, target.adjusting) != ("RFH", False):
            raise conflict("the destination is not ready for a hand-over")

        def leave() -> None:
            if target.cell_state != "RFH" or self._fails(target):
                self.enter(Stage.CONNECTED)
                return
            self.enter(Stage.SEARCHING, SEARCH_AFTER_LOSS_S, self._search)
            target.cell_state, target.domain = "ON", next(iter(target.state_words))
            if self.values["mechanism"] == "HAND":
                target.enter(Stage.ARRIVING, RETUNE_S, partial(target.enter, Stage.CONNECTED))
            else:
                target.enter(Stage.ARRIVING, REDIRECTION_S, partial(target.enter, Stage.IDLE))

        self.enter(Stage.LEAVING, BLIND_HANDOVER_S - RETUNE_S, leave)

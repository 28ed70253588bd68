"""One signalling application of the simulated CMW500: its cell and its call."""

import re
from abc import abstractmethod
from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import Any, ClassVar

from tas_simulators._call_box import (
    ATTACH_S,
    CELL_START_S,
    REDIRECTION_S,
    RETUNE_S,
    SEARCH_AFTER_LOSS_S,
    SIGNALLING_S,
)
from tas_simulators._settings import conflict, one_of
from tas_simulators.cmw500._radio import CmwMainframe, Radio
from tas_simulators.scpi import Later, Reply, ScpiError, choice, switch, unquoted
from tas_simulators.world import Timer

BLIND_HANDOVER_S = SIGNALLING_S + RETUNE_S
# Invented.
CALL_S = 0.3
_CELL_STOP_S = 0.3
_ANSWER_S = 1.0
_LIFELIKE_ROUTING_S = 8.0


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


def secret_key(text: str) -> str:
    if not re.fullmatch(r"#H[0-9A-F]{1,32}", text.upper()):
        raise ScpiError(-104, "Data type error")
    return text.upper()


class Application(Radio):
    technology: ClassVar[str]
    state_words: ClassVar[dict[str, dict[Stage, str]]]
    """By domain. The first is the one that an incoming hand-over lands in."""
    passing_words: ClassVar[dict[str, tuple[str, ...]]]
    """By domain: what the phone's own signalling may show during a call."""
    mechanisms: ClassVar[tuple[str, ...]]
    actions: ClassVar[tuple[str, ...]]
    """Beside those that connect, disconnect and hand over."""

    def __init__(self, box: CmwMainframe, fitted: list["Application"]) -> None:
        super().__init__(box)
        self._fitted = fitted
        self.phone = box.world.phone
        self.name = f"{self.technology} Sig1"
        self.cell_state, self.adjusting = "OFF", False
        self.stage = Stage.OFF
        self.passing: str | None = None
        self.domain = next(iter(self.state_words))
        self._defaults["destination"] = self.name
        self._cell_timer, self._call_timer, self._passing_timer = (Timer(box.world) for _ in range(3))
        self._add_common_commands()
        self.add_commands()
        self.reset()

    @abstractmethod
    def add_commands(self) -> None: ...

    def check_licence(self) -> None:
        """Refuse to start a cell that is not licensed."""

    def transmits_when_idle(self) -> bool:
        return False

    def rings(self) -> bool:
        return False

    def opc(self) -> str | None:
        """The cell's OPc, or None unless it authenticates by MILENAGE."""
        return None

    def hand_over_within(self) -> None:
        raise conflict("no hand-over is prepared")

    @property
    def radios(self) -> tuple[Radio, ...]:
        return (self,)

    @property
    def is_sending(self) -> bool:
        if self.stage in (Stage.IDLE, Stage.CALLING, Stage.RELEASING):
            return self.transmits_when_idle()
        return self.stage in (Stage.RINGING, Stage.CONNECTED, Stage.MOVING, Stage.LEAVING)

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

    def require_cell_off(self) -> None:
        if self.cell_state != "OFF":
            raise conflict("the cell is on")

    def route(self, route: tuple[str, ...]) -> Reply:
        self.require_cell_off()
        self.values["route"] = route[-4:]
        self.clamp_level()
        return Later(_LIFELIKE_ROUTING_S, lambda: None) if self.box.habits.is_lifelike else None

    def enter(self, stage: Stage, delay_s: float = 0.0, then: Callable[[], None] | None = None) -> None:
        if self.has_phone:
            self.box.habits.stay_awake()
        self.stage, self.passing = stage, None
        self._call_timer.cancel()
        self._passing_timer.cancel()
        if then is not None:
            self._call_timer.start(delay_s, then)
        if stage is Stage.CONNECTED:
            self.connected()
        self.refresh()

    def connected(self) -> None:
        self._end_passing()

    def pass_through(self, word: str, duration_s: float) -> None:
        """Show another state for a while. The call and its uplink go on, and actions are refused."""
        self.passing = word
        self._passing_timer.start(duration_s, self._end_passing)

    def lose_phone(self) -> None:
        if self.has_phone:
            self._search_after(SEARCH_AFTER_LOSS_S)

    def retune(self, **changes: Any) -> None:
        """Change the carrier. A phone on the cell must follow, which takes time and may fail."""
        if all(self.values[key] == value for key, value in changes.items()):
            return
        if self.stage is Stage.CONNECTED:
            self.move(changes, BLIND_HANDOVER_S, Stage.CONNECTED)
        elif self.stage is Stage.MOVING:
            raise conflict("a hand-over is in progress")
        else:
            self.values.update(changes)
            self.clamp_level()
            if self.has_phone:
                self._search_after(ATTACH_S)

    def move(self, changes: dict[str, Any], duration_s: float, ending: Stage) -> None:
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
        return self.box.handover_fails() or not self.phone.supports(target.technology, target.uplink().band)

    def refresh(self) -> None:
        if self.is_sending:
            self.phone.transmit(self, self.uplink(), self.power_command())
        else:
            self.phone.fall_silent(self)

    def _end_passing(self) -> None:
        self.passing = None
        if self.stage is Stage.CONNECTED:
            self.box.habits.plan_passing_state(self._passing_timer, self.passing_words[self.domain], self.pass_through)

    def _add_common_commands(self) -> None:
        self.setting("CELL:SECurity:AUTHenticat", "authenticate", True, switch)
        self.setting("CELL:SECurity:SKEY", "key", "#H0102030405060708090A0B0C0D0E0F", secret_key)
        self.setting("PREPare:*:HANDover:MMODe", "mechanism", "RED", one_of(*self.mechanisms))
        self.add("PREPare:*:HANDover:DESTination", lambda text: self.choose_destination(unquoted(text)))
        self.add("PREPare:*:HANDover:DESTination?", lambda: f'"{self.values["destination"]}"')
        self.add("PREPare:*:HANDover:CATalog:DESTination?", lambda: ",".join(f'"{name}"' for name in self._offered()))
        self.add("SOURce:*:CELL:STATe", self._switch_cell)
        self.add("SOURce:*:CELL:STATe?", lambda: "PEND" if self.adjusting else self.cell_state)
        self.add("SOURce:*:CELL:STATe:ALL?", lambda: f"{self.cell_state},{'PEND' if self.adjusting else 'ADJ'}")
        for domain in self.state_words:
            self.add(f"FETCh:*:{domain}:STATe?", partial(self.state_word, domain))
            self.add(f"CALL:*:{domain}:ACTion", partial(self._act, domain))

    def state_word(self, domain: str) -> str:
        if self.passing and domain == self.domain:
            return self.passing
        stage = self.stage
        if self.has_phone and domain != self.domain:
            stage = Stage.SEARCHING if stage is Stage.ARRIVING else Stage.IDLE
        return {Stage.OFF: "OFF", Stage.SEARCHING: "ON", **self.state_words[domain]}[stage]

    def _others(self) -> list["Application"]:
        return [application for application in self._fitted if application is not self]

    def _switch_cell(self, state: str) -> None:
        if switch(state):
            self.start_cell("ON")
        else:
            self._stop_cell()

    def start_cell(self, state: str) -> None:
        if self.cell_state == state:
            return
        self.check_licence()
        for other in self._others():
            if other.cell_state != "OFF" and set(other.values["route"][1::2]) & set(self.values["route"][1::2]):
                raise conflict(f"{other.name} uses the same RF module")

        def started() -> None:
            self.adjusting = False
            self.box.habits.cell_came_on()
            self._search_after(ATTACH_S)

        self.cell_state, self.adjusting = state, True
        self._cell_timer.start(CELL_START_S, started)

    def _stop_cell(self) -> None:
        if self.cell_state != "OFF":
            self.cell_state, self.adjusting = "OFF", True
            self._cell_timer.start(_CELL_STOP_S, partial(setattr, self, "adjusting", False))
            self.enter(Stage.OFF)

    def _search_after(self, delay_s: float) -> None:
        self.enter(Stage.SEARCHING, delay_s, self._search)

    def _search(self) -> None:
        is_free = self.cell_state == "ON" and not any(other.has_phone for other in self._others())
        suits = is_free and self.phone.supports(self.technology, self.uplink().band) and self._knows_sim()
        if suits and self.box.habits.finds_cell():
            self.enter(Stage.IDLE)
        else:
            self._search_after(ATTACH_S)

    def _knows_sim(self) -> bool:
        return not self.values["authenticate"] or self.box.sim in (None, (self.values["key"], self.opc()))

    def _act(self, domain: str, text: str) -> None:
        action = choice(text, "CONNect", "DISConnect", "HANDover", *self.actions)
        if self.passing:
            raise conflict("signalling is in progress")
        self.act(domain, action)

    def act(self, domain: str, action: str) -> None:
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
            self._search_after(276.0)

    def _ring(self) -> None:
        answer = partial(self.enter, Stage.CONNECTED) if self.box.answers_calls else None
        self.enter(Stage.RINGING, _ANSWER_S, answer)

    def _offered(self) -> list[str]:
        return [application.name for application in self._fitted] + ["No Connection"]

    def _destination(self) -> "Application | None":
        return next((other for other in self._others() if other.name == self.values["destination"]), None)

    def choose_destination(self, name: str) -> None:
        if name not in self._offered():
            raise ScpiError(-224, "Illegal parameter value")
        for other in self._others():
            if other.name == name and other.cell_state == "OFF":
                other.start_cell("RFH")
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
            self._search_after(SEARCH_AFTER_LOSS_S)
            target.cell_state, target.domain = "ON", next(iter(target.state_words))
            if self.values["mechanism"] == "HAND":
                target.enter(Stage.ARRIVING, RETUNE_S, partial(target.enter, Stage.CONNECTED))
            else:
                target.enter(Stage.ARRIVING, REDIRECTION_S, partial(target.enter, Stage.IDLE))

        self.enter(Stage.LEAVING, SIGNALLING_S, leave)

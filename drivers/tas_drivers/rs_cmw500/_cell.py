"""What the CMW500's three signalling applications have in common."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

from tas_bench.driver import Configuration, Prompt
from tas_drivers._cellular.call_box import CELL_TIMEOUT_S, CallBox
from tas_drivers._cellular.channels import channel_of
from tas_drivers._cellular.power import PowerSteps, frame_w
from tas_drivers.rs_cmw500._settings import CmwSettings

_PAGE_AGAIN_S = 5.0


class Cell(ABC):
    """One row on its application. Made without I/O; raises `Unsupported` for a row that it cannot call."""

    node: ClassVar[str]
    """The application in a header, such as LTE:SIGN."""
    destination: ClassVar[str]
    """Its name as a hand-over's destination."""
    radio_node: ClassVar[str] = "RFSettings"
    domain = "CSWitched"
    idle_state: str
    connected_state = "CEST"
    duty_cycle = 1.0
    rings = False
    """Whether a person must answer the call."""

    def __init__(self, box: CallBox, settings: CmwSettings, row: Configuration) -> None:
        self.box = box
        self.settings = settings
        self.row = row
        self.channel = channel_of(row)

    @abstractmethod
    def route(self, route: str) -> None: ...

    @abstractmethod
    def set_up(self) -> None:
        """Everything but the route, the loss and the power, with the cell off."""

    @abstractmethod
    def confirm_set_up(self) -> None:
        """Read back the carrier, the frame and the uplink."""

    @abstractmethod
    def request(self, power_w: float | None) -> float: ...

    @abstractmethod
    def move_from(self, source: "Cell", power_w: float | None) -> None:
        """Take over the live call of another row of the same application."""

    def check_move_from(self, source: "Cell") -> None:  # noqa: B027
        """Raise `Unsupported` if `move_from` cannot work."""

    def licences(self) -> dict[str, str]:
        """The options that this row is known to need, and what for."""
        return {}

    def configure(self, *settings: str) -> None:
        self.box.write(*(f"CONFigure:{self.node}:{setting}" for setting in settings))

    def confirm(self, header: str, *expected: object) -> None:
        self.box.confirm(f"CONFigure:{self.node}:{header}?", *expected)

    def read(self, header: str) -> str:
        return self.box.query(f"CONFigure:{self.node}:{header}?")

    def set_loss(self, loss_db: float) -> None:
        self.configure(*(f"{self.radio_node}:EATTenuation:{way} {loss_db:.2f}" for way in ("INPut", "OUTPut")))

    def state(self) -> str:
        return self.box.query(f"FETCh:{self.node}:{self.domain}:STATe?")

    def act(self, action: str) -> None:
        self.box.write(f"CALL:{self.node}:{self.domain}:ACTion {action}")

    def switch(self, state: str) -> None:
        self.box.write(f"SOURce:{self.node}:CELL:STATe {state}")
        self.wait_for_cell(state)

    def wait_for_cell(self, state: str) -> None:
        self.box.wait(
            lambda: self.box.fields(f"SOURce:{self.node}:CELL:STATe:ALL?") == [state, "ADJ"],
            CELL_TIMEOUT_S,
            f"the {self.row.technology} cell to be {state}",
        )

    def has_arrived(self) -> bool:
        """Whether the phone is known to this cell."""
        return self.state() in (self.idle_state, self.connected_state)

    def establish(self, timeout_s: float) -> None:
        """From any state of a cell that is on: wait for the phone, call it, and wait for the connection."""
        paged_at_s = -math.inf
        answered = not self.rings

        def step() -> bool:
            nonlocal paged_at_s, answered
            state = self.state()
            if state == self.idle_state and self.box.clock.now_s() - paged_at_s >= _PAGE_AGAIN_S:
                paged_at_s = self.box.clock.now_s()
                answered = not self.rings
                self.act("CONNect")
            elif state == "ALER" and not answered:
                answered = True
                self.box.context.operator.ask(Prompt("Answer the call on the device.", "answer-call"))
                state = self.state()
            return state == self.connected_state

        self.box.wait(step, timeout_s, f"the phone to take a call on {self.row.technology} band {self.row.band}")

    def drop(self) -> None:
        if self.state() == self.connected_state:
            self.act("DISConnect")
        self.box.wait(lambda: self.state() in (self.idle_state, "ON", "OFF"), CELL_TIMEOUT_S, "the call to end")

    def _request_closed_loop(self, power_w: float, target_header: str, mode_header: str) -> float:
        burst_dbm = PowerSteps(-50, 33, self.settings.power_step_db).nearest_dbm(power_w, self.duty_cycle)
        self.configure(f"{target_header} {burst_dbm:g}", f"{mode_header} CLOop")
        # The instrument's own resolution is not documented, so what it kept is what was asked for.
        return frame_w(self.box.query_number(f"CONFigure:{self.node}:{target_header}?"), self.duty_cycle)

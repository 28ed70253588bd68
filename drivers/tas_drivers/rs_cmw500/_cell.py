"""What the CMW500's three signalling applications have in common."""

from abc import ABC, abstractmethod
from typing import ClassVar

from tas_bench.driver import Configuration, InstrumentError, LinkError, Prompt
from tas_drivers._cellular.call_box import CELL_TIMEOUT_S, PAGE_AGAIN_S, CallBox, Repeater
from tas_drivers._cellular.channels import channel_of
from tas_drivers._cellular.power import PowerSteps, frame_w
from tas_drivers.rs_cmw500._losses import highest_output_table_db, input_table_db
from tas_drivers.rs_cmw500._settings import CmwSettings

# States that the phone's own signalling causes, in any application. The call may be there again afterwards.
_PASSING = ("SIGN", "SMES", "RMES", "LUPD", "RAUP", "PAIP", "PDIP", "IHAN", "OHAN")
# A level this far under the highest is legal whatever the bandwidth, and stays so over one step of the attenuation.
_PARKED_DB = 55.0
_LONGEST_STEP_DB = 30.0


class Cell(ABC):
    """One row on its application. Made without I/O; raises `Unsupported` for a row that it cannot call."""

    node: ClassVar[str]
    """The application in a header, such as LTE:SIGN."""
    destination: ClassVar[str]
    """Its name as a hand-over's destination."""
    radio_node: ClassVar[str] = "RFSettings"
    level_header: str
    downlink_dbm: float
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
        self.path = settings.route.split(",")
        """The RX connector and module, and the TX connector and module."""

    @abstractmethod
    def route(self, route: str) -> None: ...

    @abstractmethod
    def set_up(self) -> None:
        """Everything but the route, the levels, the loss and the power, with the cell off."""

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

    def highest_level_dbm(self) -> float:
        """The downlink that the connector can make, with no attenuation."""
        return 0.0

    def use_milenage(self, opc: str) -> None:  # noqa: B027
        """Authenticate with this OPc."""

    def configure(self, *settings: str) -> None:
        self.box.write(*(f"CONFigure:{self.node}:{setting}" for setting in settings))

    def complete(self, *settings: str) -> None:
        self.box.complete(*(f"CONFigure:{self.node}:{setting}" for setting in settings))

    def switch_off_features(self, *settings: str) -> None:
        """What the last user may have left on, and would thin out or hold down the uplink."""
        self.box.write_if_fitted(*(f"CONFigure:{self.node}:{setting}" for setting in settings))

    def confirm(self, header: str, *expected: object) -> None:
        self.box.confirm(f"CONFigure:{self.node}:{header}?", *expected)

    def read(self, header: str) -> str:
        return self.box.query(f"CONFigure:{self.node}:{header}?")

    def park_downlink(self) -> None:
        """With the cell off: no attenuation and a middling level. The range of each depends on the other."""
        header = f"{self.radio_node}:EATTenuation:OUTPut"
        parked_dbm = self.highest_level_dbm() - _PARKED_DB - self._output_table_db()
        loss_db = self.box.query_number(f"CONFigure:{self.node}:{header}?")
        self.configure(f"{self.level_header} {parked_dbm - loss_db:.1f}")
        while loss_db:
            loss_db -= min(max(loss_db, -_LONGEST_STEP_DB), _LONGEST_STEP_DB)
            self.configure(f"{header} {loss_db:.2f}", f"{self.level_header} {parked_dbm - loss_db:.1f}")

    def start_downlink(self, loss_db: float) -> None:
        """From a parked downlink."""
        if (room_db := self.highest_level_dbm() - self.downlink_dbm - self._output_table_db()) < 0:
            self.configure(f"{self.radio_node}:EATTenuation:OUTPut {room_db - 0.01:.2f}")
        self.configure(f"{self.level_header} {self.downlink_dbm:g}")
        self.set_loss(loss_db)

    def set_loss(self, loss_db: float) -> None:
        """The input's loss is exact, since the closed loop rests on it."""
        frequency_hz, has_tables = self.channel.uplink_mhz * 1e6, self.settings.correction_tables != "none"
        table_db = input_table_db(self.box, self.path[0], self.path[1], frequency_hz) if has_tables else 0.0
        self.configure(f"{self.radio_node}:EATTenuation:INPut {loss_db - table_db:.2f}")
        self.set_output_loss(loss_db)

    def set_output_loss(self, loss_db: float) -> None:
        """Behind more loss than the connector can make up for, the phone gets a weaker downlink."""
        loss_db = min(loss_db, self.highest_level_dbm() - self.downlink_dbm - 0.01)
        self.configure(f"{self.radio_node}:EATTenuation:OUTPut {loss_db - self._output_table_db():.2f}")

    def state(self) -> str:
        return self.box.query(f"FETCh:{self.node}:{self.domain}:STATe?")

    def is_connected(self) -> bool:
        return self.box.settled(self.state, _PASSING) == self.connected_state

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

    def calling_actions(self) -> dict[str, str]:
        """The next step towards a call, for each state of an idle phone."""
        return {self.idle_state: "CONNect"}

    def has_arrived(self) -> bool:
        """Whether the phone is known to this cell."""
        return self.state() in (*self.calling_actions(), self.connected_state)

    def establish(self, timeout_s: float, may_wake: bool = False) -> None:
        """From any state of a cell that is on: wait for the phone, call it, and wait for the connection."""
        repeater, wake_if_due = Repeater(self.box.clock, PAGE_AGAIN_S), self.box.waker(may_wake)
        answered = not self.rings

        def step() -> bool:
            nonlocal answered
            state = self.state()
            if state == "ON":
                wake_if_due()
            elif state in self.calling_actions() and repeater.is_due(state):
                answered = not self.rings
                self._act_in(state, self.calling_actions()[state])
            elif state == "ALER" and not answered:
                answered = True
                self.box.context.operator.ask(Prompt("Answer the call on the device.", "answer-call"))
                state = self.state()
            return state == self.connected_state

        self.box.wait(step, timeout_s, f"the phone to take a call on {self.row.technology} band {self.row.band}")

    def drop(self) -> None:
        repeater = Repeater(self.box.clock, PAGE_AGAIN_S)

        def step() -> bool:
            if (state := self.state()) in (self.connected_state, "ALER") and repeater.is_due(state):
                self._act_in(state, "DISConnect")
            return state in (*self.calling_actions(), "ON", "OFF")

        self.box.wait(step, CELL_TIMEOUT_S, "the call to end")

    def _act_in(self, state: str, action: str) -> None:
        """A refusal is let pass if the phone has left `state` by itself meanwhile."""
        try:
            self.act(action)
        except InstrumentError as refusal:
            if isinstance(refusal, LinkError) or self.state() == state:
                raise

    def _output_table_db(self) -> float:
        if self.settings.correction_tables == "none":
            return 0.0
        return highest_output_table_db(self.box, self.path[2], self.path[3])

    def _request_closed_loop(self, power_w: float, target_header: str, mode_header: str) -> float:
        burst_dbm = PowerSteps(-50, 33, self.settings.power_step_db).nearest_dbm(power_w, self.duty_cycle)
        self.configure(f"{target_header} {burst_dbm:g}", f"{mode_header} CLOop")
        # The instrument's own resolution is not documented, so what it kept is what was asked for.
        return frame_w(self.box.query_number(f"CONFigure:{self.node}:{target_header}?"), self.duty_cycle)

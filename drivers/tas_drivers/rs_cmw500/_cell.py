"""What the CMW500's three signalling applications have in common."""

import re
from abc import abstractmethod
from contextlib import AbstractContextManager
from typing import ClassVar

import numpy as np

from tas_bench.driver import Call, InstrumentError, LinkError, Prompt
from tas_drivers._cellular import Unsupported
from tas_drivers._cellular.carrier import Carrier, Stage
from tas_drivers._cellular.power import (
    PowerSteps,
    frame_w,
)
from tas_drivers._cellular.tester import (
    CELL_TIMEOUT_S,
    RadioTester,
    Repeater,
    quoted_names,
)
from tas_drivers._scpi import write_together
from tas_drivers.rs_cmw500._settings import CmwSettings

# States that the phone's own signalling causes, in any application. The call may be there again afterwards.
_PASSING = ("SIGN", "SMES", "RMES", "LUPD", "RAUP", "PAIP", "PDIP", "IHAN", "OHAN")
# A level this far under the highest is legal whatever the bandwidth, and stays so over one step of the attenuation.
_PARKED_DB = 55.0
_LONGEST_STEP_DB = 30.0


class Cell(Carrier):
    """A carrier on one of the signalling applications."""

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
    rings = False
    """Whether a person must answer the call."""

    def __init__(self, box: RadioTester, settings: CmwSettings, call: Call) -> None:
        super().__init__(box, call)
        self.settings = settings
        self.use_route(False)
        self.is_routed = self._is_answered = False

    @abstractmethod
    def route(self) -> None: ...

    @abstractmethod
    def set_up(self) -> None:
        """Set everything but the route, the levels, the loss and the power, with the cell off."""

    @abstractmethod
    def retune(self, source: "Cell") -> None:
        """Take over the live call of another row of the same application."""

    @abstractmethod
    def check_retune(self, source: "Cell") -> None:
        """Raise `Unsupported` if `retune` cannot work."""

    def licences(self) -> dict[str, str]:
        """The options that this row is known to need, and what for."""
        return {}

    def highest_level_dbm(self) -> float:
        """The downlink that the connector can make, with no attenuation."""
        return 0.0

    def use_milenage(self, opc: str) -> None:
        """Authenticate with this OPc."""

    def configure(self, *settings: str) -> None:
        write_together(self.box, *(f"CONFigure:{self.node}:{setting}" for setting in settings))

    def complete(self, *settings: str) -> None:
        self.box.complete(*(f"CONFigure:{self.node}:{setting}" for setting in settings))

    def switch_off_features(self, *settings: str) -> None:
        """Switch off what the last user may have left on, and would thin out or hold down the uplink."""
        self.box.write_if_fitted(*(f"CONFigure:{self.node}:{setting}" for setting in settings))

    def confirm(self, header: str, *expected: object) -> None:
        self.box.confirm(f"CONFigure:{self.node}:{header}?", *expected)

    def read(self, header: str) -> str:
        return self.box.query(f"CONFigure:{self.node}:{header}?")

    def use_route(self, is_handover_route: bool) -> None:
        self.is_on_handover_route = is_handover_route
        self.path = ((is_handover_route and self.settings.handover_route) or self.settings.route).split(",")
        """The RX connector and module, and the TX connector and module."""
        self.extra_loss_db = self.settings.handover_extra_loss_db if is_handover_route else 0.0

    def prepare(self, second: "Cell | None" = None) -> None:
        """Set up a cell that is off, and its second carrier if it has one, down to their power requests."""
        cells = [self, second] if second else [self]
        # A destination left from an earlier hand-over would bring that cell up with this one.
        offered = self._destinations()
        if neutral := next((name for name in (self.destination, "No Connection") if name in offered), None):
            self.box.write(f"PREPare:{self.node}:HANDover:DESTination '{neutral}'")
        # The loss belongs to the route.
        if not self.is_routed:
            cells[-1].route()
        for cell in cells:
            cell._park_downlink()
            cell.set_up()
            cell._start_downlink()
        if self.settings.sim_key:
            self.configure("CELL:SECurity:AUTHenticat ON", f"CELL:SECurity:SKEY #H{self.settings.sim_key}")
        if self.settings.opc_key:
            self.use_milenage(self.settings.opc_key)
        for technology, commands in self.settings.setup_commands.items():
            if technology == self.row.technology:
                self.box.write(*commands)
        for cell in cells:
            cell.confirm_set_up()
            cell.send_request()

    def naming_missing_licences(self, *others: "Cell") -> AbstractContextManager[None]:
        missing = [
            f"{option} for {purpose}"
            for option, purpose in dict(each for cell in (*others, self) for each in cell.licences().items()).items()
            if not any(option in listed for listed in self.box.options)
        ]
        advice = f"{self.row.name} needs the licence {' and '.join(missing)}, which the instrument does not list"
        return self.box.explained(advice if missing else "")

    def send_levels(self) -> None:
        self._set_loss()
        self.send_request()

    def state(self) -> str:
        return self.box.query(f"FETCh:{self.node}:{self.domain}:STATe?")

    def stage(self, state: str) -> Stage:
        if state == self.connected_state:
            return Stage.CONNECTED
        if state in self.calling_actions() or (state == "ALER" and self.rings and not self._is_answered):
            return Stage.IDLE
        return Stage.ABSENT if state == "ON" else Stage.PASSING if state in _PASSING else Stage.BUSY

    def calling_actions(self) -> dict[str, str]:
        """The next step towards a call, for each state of an idle phone."""
        return {self.idle_state: "CONNect"}

    def ending_actions(self) -> dict[str, str]:
        """The next step away from a call, for each state that is not its end."""
        return dict.fromkeys((self.connected_state, "ALER"), "DISConnect")

    def page(self, state: str) -> None:
        self._is_answered = state == "ALER"
        if self._is_answered:
            self.box.context.operator.ask(Prompt("Answer the call on the device.", "answer-call"))
        else:
            self.act_in(state, self.calling_actions()[state])

    def drop(self) -> None:
        repeater, actions = Repeater(self.box.clock, self.page_again_s), self.ending_actions()

        def step() -> bool:
            if (state := self.state()) in actions and repeater.is_due(state):
                self.act_in(state, actions[state])
            return state not in actions and state in (*self.calling_actions(), "ON", "OFF")

        self.box.wait(step, CELL_TIMEOUT_S, f"the call on {self} to end")

    def reconnect(self) -> None:
        # After a power cycle the cell would come up on whatever the instrument's defaults are.
        self.confirm_set_up()
        self.send_request()
        if self.state() == "OFF":
            self.switch("ON")
        self.establish(self.settings.attach_timeout_s)

    def check_move_from(self, source: "Cell") -> None:
        if source.node == self.node:
            self.check_retune(source)
        elif self.settings.handover_route is None:
            raise Unsupported(
                f"a change of technology needs a second RF path: set handover_route for {self.box.context.name}"
            )

    def route_ahead(self, source: "Cell") -> None:
        """Routing takes seconds, and the call in another application does not notice it."""
        self.check_move_from(source)
        with self.naming_missing_licences():
            self._require_offer(source)
            self.route()

    def move_from(self, source: "Cell") -> None:
        with self.naming_missing_licences():
            if source.node == self.node:
                self.retune(source)
            else:
                self._take_from_other_technology(source)
        self.send_levels()
        self.establish(self.settings.handover_timeout_s)
        self.confirm_set_up()

    def act(self, action: str) -> None:
        self.box.write(f"CALL:{self.node}:{self.domain}:ACTion {action}")

    def act_in(self, state: str, action: str) -> None:
        """Act, and let a refusal pass if the phone has left `state` by itself meanwhile."""
        try:
            self.act(action)
        except InstrumentError as refusal:
            if isinstance(refusal, LinkError) or self.state() == state:
                raise

    def switch(self, state: str, unhurried: bool = False) -> None:
        self.box.write(f"SOURce:{self.node}:CELL:STATe {state}")
        await_cell(self.box, type(self), state, unhurried)

    def has_arrived(self) -> bool:
        """Whether the phone is known to this cell."""
        return self.state() in (*self.calling_actions(), self.connected_state)

    def _destinations(self) -> list[str]:
        return quoted_names(self.box.query(f"PREPare:{self.node}:HANDover:CATalog:DESTination?"))

    def _require_offer(self, source: "Cell") -> None:
        if self.destination not in source._destinations():
            raise InstrumentError(
                f"{self.box.context.name} does not offer {self.destination!r} as a hand-over's destination: "
                "that application must be installed and licensed"
            )

    def _take_from_other_technology(self, source: "Cell") -> None:
        box = self.box
        self._require_offer(source)
        self.prepare()
        box.write(
            f"PREPare:{source.node}:HANDover:DESTination '{self.destination}'",
            f"PREPare:{source.node}:HANDover:MMODe {self._mechanism_from(source)}",
        )
        await_cell(box, type(self), "RFH")
        source.require_call()
        source.act("HANDover")
        box.wait(self.has_arrived, self.settings.handover_timeout_s, f"the hand-over to {self.row.technology}")
        # Not waited for: the phone has left, and may be silent until it is called again.
        box.write(f"SOURce:{source.node}:CELL:STATe OFF")

    def _mechanism_from(self, source: "Cell") -> str:
        for pair, mechanism in self.settings.handover_mechanisms.items():
            if pair == f"{source.row.technology}-{self.row.technology}":
                return mechanism
        if (source.row.technology, source.domain) == ("GSM", "PSWitched"):
            return "CCORder"
        return "HANDover" if source.domain == self.domain == "CSWitched" else "REDirection"

    def _park_downlink(self) -> None:
        """Set no attenuation and a middling level, with the cell off. The range of each depends on the other."""
        header = f"{self.radio_node}:EATTenuation:OUTPut"
        parked_dbm = self.highest_level_dbm() - _PARKED_DB - self._output_table_db()
        loss_db = self.box.query_number(f"CONFigure:{self.node}:{header}?")
        self.configure(f"{self.level_header} {parked_dbm - loss_db:.1f}")
        while loss_db:
            loss_db -= min(max(loss_db, -_LONGEST_STEP_DB), _LONGEST_STEP_DB)
            self.configure(f"{header} {loss_db:.2f}", f"{self.level_header} {parked_dbm - loss_db:.1f}")

    def _start_downlink(self) -> None:
        """Go from a parked downlink to its level and its loss."""
        if (room_db := self.highest_level_dbm() - self.downlink_dbm - self._output_table_db()) < 0:
            self.configure(f"{self.radio_node}:EATTenuation:OUTPut {room_db - 0.01:.2f}")
        self.configure(f"{self.level_header} {self.downlink_dbm:g}")
        self._set_loss()

    def _set_loss(self) -> None:
        """Set the input's loss exactly, since the closed loop rests on it, and the output's as far as it can be."""
        loss_db = self.call.loss_db + self.extra_loss_db
        table_db = float(np.interp(self.channel.uplink_mhz * 1e6, *self._correction_table(is_input=True)))
        self.configure(f"{self.radio_node}:EATTenuation:INPut {loss_db - table_db:.2f}")
        self._set_output_loss(loss_db)

    def _set_output_loss(self, loss_db: float) -> None:
        # Behind more loss than the connector can make up for, the phone gets a weaker downlink.
        loss_db = min(loss_db, self.highest_level_dbm() - self.downlink_dbm - 0.01)
        self.configure(f"{self.radio_node}:EATTenuation:OUTPut {loss_db - self._output_table_db():.2f}")

    def _output_table_db(self) -> float:
        return max(self._correction_table(is_input=False)[1])

    def _correction_table(self, is_input: bool) -> tuple[list[float], list[float]]:
        """The hertz and decibels of the table that the lab has left active. The instrument adds it to the loss."""
        if self.settings.correction_tables == "none":
            return [0.0], [0.0]
        box, (connector, module) = self.box, self.path[:2] if is_input else self.path[2:]
        converter = f",RF{module[2:]}" if re.fullmatch(r"[RT]X[1-4]", module.upper()) else ""
        query = f"CONFigure:FDCorrection:USAGe? {connector}{converter}"
        fields = box.fields(query)
        if len(fields) not in (2, 4):
            raise InstrumentError(
                f"{box.context.name} answers {query} with {','.join(fields)}, so its correction tables are not known. "
                'If none is active, set correction_tables = "none"'
            )
        # R&S's newer package has one more field before each of the two names.
        name = (fields[1::2] if len(fields) == 4 else fields)[0 if is_input else 1]
        if name == "NAV" or not (name := name.strip("\"'")):
            return [0.0], [0.0]
        values = box.query_numbers(f"CONFigure:BASE:FDCorrection:CTABle:DETails? '{name}'").tolist()
        if len(values) % 2 or not np.isfinite(values).all():
            raise InstrumentError(f"{box.context.name}: the active correction table {name!r} cannot be read")
        return values[::2] or [0.0], values[1::2] or [0.0]

    def _request_closed_loop(self, target_header: str, mode_header: str, up: str) -> None:
        if (power_w := self.call.request_w) is None:
            self.configure(f"{mode_header} {up}")
            self.requested_w = self.row.p_max_nom_w
            return
        burst_dbm = PowerSteps(-50, 33, self.settings.power_step_db).nearest_dbm(power_w, self.duty_cycle)
        self.configure(f"{target_header} {burst_dbm:g}", f"{mode_header} CLOop")
        # The instrument's own resolution is not documented, so what it kept is what was asked for.
        self.requested_w = frame_w(self.box.query_number(f"CONFigure:{self.node}:{target_header}?"), self.duty_cycle)


def await_cell(box: RadioTester, kind: type[Cell], state: str, unhurried: bool = False) -> None:
    query, what = f"SOURce:{kind.node}:CELL:STATe:ALL?", f"the cell of {kind.destination} to be {state}"
    box.wait(lambda: box.fields(query) == [state, "ADJ"], CELL_TIMEOUT_S, what, unhurried)

"""The phone as the simulated CMX500 sees it: its serving cell, its RRC connection and, in EN-DC, its NR leg."""

from collections.abc import Callable
from functools import partial

from tas_simulators._call_box import (
    ATTACH_S,
    REDIRECTION_S,
    RETUNE_S,
    SEARCH_AFTER_LOSS_S,
    SIGNALLING_S,
    SimulatedCallBox,
)
from tas_simulators._carriers import frames_clash
from tas_simulators._settings import conflict
from tas_simulators.cmx500._cells import Cell, LteCell, NrCell, Values
from tas_simulators.cmx500._losses import Losses
from tas_simulators.cmx500._network import CoreNetwork
from tas_simulators.world import Timer


class Connection:
    def __init__(self, box: SimulatedCallBox, network: CoreNetwork, losses: Losses) -> None:
        self.cell: Cell | None = None
        self.secondary: Cell | None = None
        self._state = "IDLE,OK"
        self._passing: str | None = None
        self._is_suspended = self._is_between_carriers = False
        self._box, self._phone = box, box.world.phone
        self._network, self._losses, self._habits = network, losses, box.habits
        self._timer, self._passing_timer, self._secondary_timer = (Timer(box.world) for _ in range(3))

    @property
    def state(self) -> str:
        word = self._passing or ("SCGF" if self._is_suspended else None)
        return f"CONN,{word}" if word and self._state == "CONN,OK" else self._state

    @property
    def mode(self) -> str:
        if self.cell is None or not self._state.startswith("CONN"):
            return "OFF"
        return "ENDC" if self.secondary else self.cell.technology

    def refresh(self) -> None:
        is_sending = self._state.startswith("CONN") and not self._is_between_carriers
        for leg, cell in enumerate((self.cell, self.secondary)):
            if cell and is_sending and cell.values["scheduled"]:
                uplink = cell.uplink(cell.values)
                command = cell.power_command(self._losses.input_db(cell.technology, uplink.frequency_hz))
                self._phone.transmit(self, uplink, command, leg=leg)
            else:
                self._phone.fall_silent(self, leg=leg)

    def cell_came_on(self) -> None:
        if self.cell is None:
            self._habits.cell_came_on()
            self._search(ATTACH_S)

    def cell_went_off(self, cell: Cell) -> None:
        if cell is self.cell:
            self._search(ATTACH_S)
        elif cell is self.secondary:
            self.lose_secondary()

    def lose(self) -> None:
        if self.cell is not None:
            self._search(SEARCH_AFTER_LOSS_S)

    def lose_secondary(self) -> None:
        if self.secondary is not None:
            self._take_secondary(None)
            self._is_suspended = True

    def pass_through(self, word: str, duration_s: float) -> None:
        """Show another state for a while. The uplink goes on, but the commands of the power control end."""
        if self._state == "CONN,OK":
            self._passing = word
            self._passing_timer.start(duration_s, self._end_passing)
            for cell in filter(None, (self.cell, self.secondary)):
                self._end_power_control(cell)

    def release(self) -> None:
        self._require_calm()
        if self._state == "CONN,OK":
            self._release()

    def page(self) -> None:
        if self.cell is None:
            raise conflict("no UE is registered")
        if self._state == "IDLE,OK":
            self._enter("IDLE,PAG", SIGNALLING_S, self._connect)

    def add_secondary(self, resuming: bool) -> None:
        self._require_calm()
        anchor = self.cell
        if self._state != "CONN,OK" or not isinstance(anchor, LteCell):
            raise conflict("there is no LTE connection")
        if self.secondary or resuming != self._is_suspended:
            raise conflict("EN-DC is " + ("suspended" if self._is_suspended else "on" if self.secondary else "off"))
        cells = self._network.cells.values()
        cell = next(
            (each for each in cells if isinstance(each, NrCell) and each.is_on and each.area == anchor.area), None
        )
        if cell is None:
            raise conflict("no NR cell of the anchor's tracking area is on")
        uplinks = anchor.uplink(anchor.values), cell.uplink(cell.values)
        if self._phone.supports_pair(*uplinks) and not frames_clash(*uplinks):
            self._secondary_timer.start(SIGNALLING_S, lambda: self._take_secondary(cell if cell.is_on else None))

    def remove_secondary(self) -> None:
        self._require_calm()
        if self.secondary is None and not self._is_suspended:
            raise conflict("EN-DC is off")
        self._secondary_timer.start(SIGNALLING_S, partial(self._take_secondary, None))

    def execute_pattern(self, cell: Cell) -> None:
        if self._sent_burst_w(cell) is None:
            raise conflict("no UE is connected to the cell")
        cell.power_control.execute(cell.values, partial(self._end_power_control, cell))
        self.refresh()

    def apply(self, cell: Cell, changes: Values) -> None:
        """Change a cell's settings. A connected phone must follow a new carrier, which takes time and may fail."""
        values = cell.checked(changes)
        if self._network.state == "RUNN":
            cell.check_limits(values, changes)
        if "control" in changes:
            self._select_power_control(cell, changes["control"], self._sent_burst_w(cell))
        if cell not in (self.cell, self.secondary) or cell.carrier(values) == cell.carrier(cell.values):
            cell.values = values
            self.refresh()
        elif self.secondary is not None:
            raise conflict("EN-DC is on")
        elif self._state == "CONN,OK":
            self._move(cell, {key: value for key, value in values.items() if value != cell.values[key]}, RETUNE_S)
        else:
            cell.values = values
            self._search(ATTACH_S)

    def hand_over(self, target: Cell, by_redirection: bool) -> None:
        if self.state != "CONN,OK":
            raise conflict("there is no connection")
        if not target.is_on or target is self.cell:
            raise conflict("the target must be another cell that is on")
        self._move(target, {}, REDIRECTION_S if by_redirection else RETUNE_S)

    def _require_calm(self) -> None:
        if self._passing:
            raise conflict("signalling is in progress")

    def _sent_burst_w(self, cell: Cell) -> float | None:
        legs = (self.cell, self.secondary)
        if cell not in legs or not self._state.startswith("CONN"):
            return None
        return self._phone.sent_burst_w(legs.index(cell)) if cell.uplink(cell.values).duty_cycle else 0.0

    def _select_power_control(self, cell: Cell, control: str, sent_burst_w: float | None) -> None:
        cell.power_control.select(control, sent_burst_w, partial(self._end_power_control, cell))

    def _end_power_control(self, cell: Cell) -> None:
        if cell.power_control.is_running:
            cell.power_control.stop(self._sent_burst_w(cell))
            self.refresh()

    def _take_secondary(self, cell: Cell | None) -> None:
        self.secondary, self._is_suspended = cell, False
        if cell is not None:
            self._select_power_control(cell, cell.values["control"], None)
        self.refresh()

    def _move(self, target: Cell, changes: Values, silence_s: float) -> None:
        def leave() -> None:
            if self._box.handover_fails() or not self._suits_phone(target, target.values | changes):
                self._enter("CONN,OK")
            else:
                target.values |= changes
                self.cell, self.secondary = target, None
                self._enter("CONN,HAND", silence_s, self._connect, is_between_carriers=True)

        self._enter("CONN,HAND", SIGNALLING_S, leave)

    def _suits_phone(self, cell: Cell, values: Values) -> bool:
        is_open = cell.is_on and cell.is_standalone and not values["barred"]
        return is_open and self._phone.supports(cell.technology, cell.uplink(values).band)

    def _search(self, delay_s: float) -> None:
        def look() -> None:
            cells = self._network.cells.values()
            suitable = [cell for cell in cells if self._suits_phone(cell, cell.values)]
            if suitable and self._habits.finds_cell():
                self.cell = suitable[0]
                self._enter("IDLE,CEST", SIGNALLING_S, self._connect)
            elif any(cell.is_on for cell in cells):
                self._search(ATTACH_S)

        if self.cell is not None:
            self._habits.stay_awake()
        self.cell = None
        self._enter("IDLE,OK", delay_s, look)

    def _connect(self) -> None:
        assert self.cell is not None
        self._select_power_control(self.cell, self.cell.values["control"], None)
        kept_s = self._network.release_after_s(self.cell)
        self._enter("CONN,OK", kept_s or 0.0, self._release if kept_s else None)

    def _release(self) -> None:
        self._enter("CONN,CREL", SIGNALLING_S, partial(self._enter, "IDLE,OK"))

    def _end_passing(self) -> None:
        self._passing = None
        self._passing_timer.cancel()
        if self._state == "CONN,OK":
            self._habits.plan_passing_state(self._passing_timer, ("CRE",), self.pass_through)

    def _enter(
        self,
        state: str,
        delay_s: float = 0.0,
        then: Callable[[], None] | None = None,
        is_between_carriers: bool = False,
    ) -> None:
        self._state, self._is_between_carriers = state, is_between_carriers
        self._timer.cancel()
        self._end_passing()
        if then is not None:
            self._timer.start(delay_s, then)
        if not state.startswith("CONN"):
            self._secondary_timer.cancel()
            self.secondary, self._is_suspended = None, False
        self.refresh()

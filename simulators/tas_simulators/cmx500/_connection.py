"""The phone as the simulated CMX500 sees it: its serving cell and its RRC connection."""

from collections.abc import Callable, Mapping
from functools import partial

from tas_simulators._signalling import Timer, conflict
from tas_simulators.cmx500._cells import Cell, Values
from tas_simulators.world import World

# No times are published for the CMX500, so these follow the CMW500's.
_ATTACH_S = 1.2
_SIGNALLING_S = 0.4
_RETUNE_S = 0.1
_REDIRECTION_S = 1.6
_SEARCH_AFTER_LOSS_S = 10.0


class Connection:
    def __init__(self, world: World, cells: Mapping[str, Cell], input_loss_db: Callable[[float], float]) -> None:
        self.cell: Cell | None = None
        self.state = "IDLE,OK"
        self.handover_will_fail = False
        self._phone = world.phone
        self._cells = cells
        self._input_loss_db = input_loss_db
        self._timer = Timer(world)
        self._is_between_carriers = False

    def refresh(self) -> None:
        cell = self.cell
        if cell and cell.values["scheduled"] and self.state.startswith("CONN") and not self._is_between_carriers:
            uplink = cell.uplink(cell.values)
            self._phone.transmit(self, uplink, cell.power_command(self._input_loss_db(uplink.frequency_hz)))
        else:
            self._phone.fall_silent(self)

    def cell_came_on(self) -> None:
        if self.cell is None:
            self._search(_ATTACH_S)

    def cell_went_off(self, cell: Cell) -> None:
        if cell is self.cell:
            self._search(_ATTACH_S)

    def lose(self) -> None:
        if self.cell is not None:
            self._search(_SEARCH_AFTER_LOSS_S)

    def release(self) -> None:
        if self.state == "CONN,OK":
            self._enter("CONN,CREL", _SIGNALLING_S, partial(self._enter, "IDLE,OK"))

    def page(self) -> None:
        if self.cell is None:
            raise conflict("no UE is registered")
        if self.state == "IDLE,OK":
            self._enter("IDLE,PAG", _SIGNALLING_S, partial(self._enter, "CONN,OK"))

    def apply(self, cell: Cell, values: Values) -> None:
        """A connected phone must follow a new carrier, which takes time and may fail."""
        if cell is not self.cell or cell.carrier(values) == cell.carrier(cell.values):
            cell.values = values
            self.refresh()
        elif self.state == "CONN,OK":
            changes = {key: value for key, value in values.items() if value != cell.values[key]}
            self._move(cell, changes, _RETUNE_S)
        else:
            cell.values = values
            self._search(_ATTACH_S)

    def hand_over(self, target: Cell, by_redirection: bool) -> None:
        if self.state != "CONN,OK":
            raise conflict("there is no connection")
        if not target.is_on or target is self.cell:
            raise conflict("the target must be another cell that is on")
        self._move(target, {}, _REDIRECTION_S if by_redirection else _RETUNE_S)

    def _move(self, target: Cell, changes: Values, silence_s: float) -> None:
        def leave() -> None:
            will_fail, self.handover_will_fail = self.handover_will_fail, False
            if will_fail or not self._suits_phone(target, target.values | changes):
                self._enter("CONN,OK")
            else:
                target.values |= changes
                self.cell = target
                self._enter("CONN,HAND", silence_s, partial(self._enter, "CONN,OK"), is_between_carriers=True)

        self._enter("CONN,HAND", _SIGNALLING_S, leave)

    def _suits_phone(self, cell: Cell, values: Values) -> bool:
        return cell.is_on and cell.area is not None and self._phone.supports(cell.technology, cell.uplink(values).band)

    def _search(self, delay_s: float) -> None:
        def look() -> None:
            suitable = [cell for cell in self._cells.values() if self._suits_phone(cell, cell.values)]
            if suitable and self._phone.ready:
                self.cell = suitable[0]
                self._enter("IDLE,CEST", _SIGNALLING_S, partial(self._enter, "CONN,OK"))
            elif any(cell.is_on for cell in self._cells.values()):
                self._search(_ATTACH_S)

        self.cell = None
        self._enter("IDLE,OK", delay_s, look)

    def _enter(
        self,
        state: str,
        delay_s: float = 0.0,
        then: Callable[[], None] | None = None,
        is_between_carriers: bool = False,
    ) -> None:
        self.state, self._is_between_carriers = state, is_between_carriers
        self._timer.cancel()
        if then is not None:
            self._timer.start(delay_s, then)
        self.refresh()

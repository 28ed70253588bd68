"""Calls, changes, drops and EN-DC on the CMX500."""

from collections.abc import Iterable
from functools import partial

from tas_bench.driver import (
    Assumption,
    Call,
    Configuration,
    Identity,
    InstrumentError,
    PowerCap,
    Prompt,
    QueryRefusedError,
)
from tas_drivers._cellular.call_box import CELL_TIMEOUT_S, PAGE_AGAIN_S, Repeater
from tas_drivers._cellular.dual_call_box import DualCallBox
from tas_drivers._cellular.refusal import Unsupported
from tas_drivers.rs_cmx500._assumptions import assumptions_of
from tas_drivers.rs_cmx500._cell import Cell
from tas_drivers.rs_cmx500._cells import LteCell, NrCell
from tas_drivers.rs_cmx500._losses import set_losses
from tas_drivers.rs_cmx500._network import Network
from tas_drivers.rs_cmx500._settings import CmxSettings

_CELLS: dict[str, type[Cell]] = {"NR": NrCell, "LTE": LteCell}
_CONNECTED = "CONN,OK"
_NR_LEG_FAILED = "CONN,SCGF"
_PASSING = ("CONN,CREE", "CONN,HAND", "CONN,CEST", "CONN,PAG")
_ACTIVATE_AGAIN_S = 20.0


class Cmx500(DualCallBox[Cell]):
    """R&S CMX500 for NR in FR1 and for LTE, standalone or in EN-DC, with live changes of band and modulation."""

    # R&S's package accepts both.
    model_pattern = r"^CM[XW]"

    class Settings(CmxSettings):
        pass

    settings: Settings
    _routing_confirmed = False

    def open(self) -> Identity:
        identity = super().open()
        if not identity.model.upper().startswith("CMX"):
            try:
                self._network.state()
            except QueryRefusedError as error:
                self.close()
                raise InstrumentError(
                    f"{self.context.name}: the {identity.model} at {self.settings.address} has no core network, "
                    f"so it is not an instrument for the driver {self.context.driver}"
                ) from error
        return identity.model_copy(update={"options": self._listed_options()})

    def make_safe(self) -> None:
        # Without a core network there are no cells, and their catalogues may not answer.
        if self._network.state() in ("NAV", "CRE", "DEL"):
            return
        cells = [
            (f"SOURce:SIGNaling:{cell.node}:CELL:STATe", name)
            for cell in _CELLS.values()
            for name in self._network.names(f"{cell.node}:CELL")
        ]
        # With changes held back, as a fault in the middle of `change` leaves them, nothing else would take effect.
        refusals = self.write_each(
            ["CONFigure:SIGNaling:APMod ON", *(f"{header} '{name}',OFF" for header, name in cells)]
        )
        for header, name in cells:
            if f"{header} '{name}',OFF" not in refusals:
                self.wait(partial(self._is_off, header, name), CELL_TIMEOUT_S, f"the cell {name} to go off")
        if not all(self._is_off(header, name) for header, name in cells):
            raise InstrumentError(f"{'; '.join(map(str, refusals.values()))}. RF may still be on")

    def assumptions(self) -> Iterable[Assumption]:
        return assumptions_of(self.settings, self._live_cell, self.is_connected)

    def operator_steps(self, configurations: tuple[Configuration, ...], drop: bool) -> tuple[str, ...]:
        return () if self.settings.routed else (self._routing_step(),)

    def request(self, power_w: float | None) -> float:
        requested_w = super().request(power_w)
        if power_w is None and self._anchor_is_up():
            self._hold_at_maximum(self._live_cell())
        return requested_w

    def change(self, call: Call) -> float:
        source, target = self._live_cell(), self._cell_for(call.configuration)
        if not source.row.same_radio(target.row):
            self._check_change(source, target)
            self._require_movable_call()
            if type(source) is type(target):
                self._retune(target)
            else:
                self._change_technology(source, target, call)
            target.confirm_set_up()
        self._cell, self._call = target, call
        self._set_losses()
        return self.request(call.request_w)

    def drop(self) -> None:
        cell = self._live_cell()
        if self.settings.ue_id is None:
            cell.switch("OFF")
        elif self._anchor_is_up():
            self.write(f"PROCedure:SIGNaling:UE:RRC '{self.settings.ue_id}',DISConnect")
        self.wait(lambda: not self._rrc_state().startswith("CONN"), CELL_TIMEOUT_S, "the connection to end")

    def reconnect(self) -> None:
        cell, call = self._legs()[0]
        cell.request(call.request_w)
        cell.switch("ON")
        self._establish(cell, self.settings.attach_timeout_s)
        self.request(call.request_w)
        if self._secondary:
            self.reconnect_secondary()

    def is_connected(self) -> bool:
        if self._cell is None or not self._anchor_is_up():
            return False
        self._renew_maximum(*self._legs()[0])
        return True

    def request_secondary(self, power_w: float | None) -> float:
        requested_w = super().request_secondary(power_w)
        if power_w is None and self._nr_leg_is_up():
            self._hold_at_maximum(self._live_secondary()[0])
        return requested_w

    def drop_secondary(self) -> None:
        self._live_secondary()
        if self._nr_leg_is_up():
            self.write("CONFigure:SIGNaling:LTE:UE:NSA:DEACtivate")
            self.wait(lambda: self._mode() != "ENDC", CELL_TIMEOUT_S, "the NR leg to end")

    def reconnect_secondary(self) -> None:
        cell, call = self._live_secondary()
        repeater = Repeater(self.clock, _ACTIVATE_AGAIN_S)

        def step() -> bool:
            state, is_registered = self._rrc_state(), self._is_registered(self._live_cell())
            if self._mode() == "ENDC" and state == _CONNECTED:
                return True
            if state in (_CONNECTED, _NR_LEG_FAILED) and is_registered and repeater.is_due(state):
                self.write(f"CONFigure:SIGNaling:LTE:UE:NSA:{'ACTivate' if state == _CONNECTED else 'RESume'}")
            return False

        with self.explained("Check that the device supports this pair, and the routing of the NR cell"):
            self.wait(step, self.settings.handover_timeout_s, f"the phone to add NR band {cell.row.band} in EN-DC")
        self.request_secondary(call.request_w)

    def is_secondary_connected(self) -> bool:
        if self._secondary is None or not self._nr_leg_is_up():
            return False
        self._renew_maximum(*self._secondary)
        return True

    def power_caps(self) -> tuple[PowerCap, ...]:
        anchor, nr = self._live_cell(), self._live_secondary()[0]
        return (
            self.read_cap("P-max", "primary", anchor.question(anchor.p_max_header)),
            self.read_cap("P-max", "secondary", nr.question(nr.p_max_header)),
            self.read_cap("p-NR-FR1", "secondary", nr.question(NrCell.group_p_max_header)),
            # R&S's package has no command for these two.
            PowerCap("p-MaxEUTRA", "primary", None, known=False),
            PowerCap("p-MaxUE-FR1", "total", None, known=False),
        )

    @property
    def _network(self) -> Network:
        return Network(self, self.settings)

    def _cell_for(self, row: Configuration) -> Cell:
        return self._class_for(row, _CELLS, self.settings.technologies)(self, self.settings, row)

    def _cells_for_pair(self, primary: Configuration, secondary: Configuration) -> tuple[Cell, Cell]:
        cells = self._cell_for(primary), self._cell_for(secondary)
        if (primary.technology, secondary.technology) != ("LTE", "NR"):
            raise Unsupported("this driver pairs an LTE anchor with an NR leg (EN-DC) only")
        if self.settings.place_of("LTE") == self.settings.place_of("NR"):
            if self.settings.signal_path is not None:
                raise Unsupported("each leg has its own loss, so EN-DC needs a signal_path for each technology")
            if primary.frequency_mhz == secondary.frequency_mhz:
                raise Unsupported("two legs on one frequency need a connector for each technology")
        return cells

    def _bring_up(self) -> tuple[float, ...]:
        legs = self._legs()
        self.make_safe()
        # A cell for EN-DC joins its anchor's tracking area.
        cells = [_CELLS[technology] for technology in self.settings.technologies]
        with self.explained("If the instrument has no licence for a technology, leave it out of `technologies`"):
            if self._network.build({cell: "EPS" if self._secondary else cell.area_node for cell in cells}):
                self._routing_confirmed = False
        if not (self.settings.routed or self._routing_confirmed):
            self.context.operator.ask(Prompt(f"{self._routing_step()}.", "route-cells"))
            self._routing_confirmed = True
        self._set_losses()
        requested_w = tuple(self._prepare(cell, call) for cell, call in legs)
        self._network.go_live()
        for cell, _ in legs:
            cell.switch("ON")
        with self.explained("Check the cable, the routing, the path loss, the SIM and that the device is on"):
            self._establish(legs[0][0], self.settings.attach_timeout_s, may_wake=True)
        self.request(legs[0][1].request_w)
        if self._secondary:
            self.reconnect_secondary()
        for cell, _ in legs:
            cell.confirm_set_up()
        return requested_w

    def _routing_step(self) -> str:
        kind = "connector" if self.settings.signal_path is None else "signal path"
        names: dict[str, list[str]] = {}
        for technology in dict.fromkeys(self.settings.technologies):
            names.setdefault(self.settings.place_of(technology), []).append(_CELLS[technology].name)
        routes = (f"{' and '.join(cells)} to the {kind} {place}" for place, cells in names.items())
        return f"On {self.context.name}, route {', and '.join(routes)}"

    def _is_off(self, header: str, name: str) -> bool:
        return self.query(f"{header}? '{name}'") == "OFF"

    def _rrc_state(self) -> str:
        return ",".join(self.fields("FETCh:SIGNaling:UE:RRCState?"))

    def _mode(self) -> str:
        return self.query("FETCh:SIGNaling:UE:DCMode?")

    def _anchor_is_up(self) -> bool:
        return self.settled(self._rrc_state, _PASSING) in (_CONNECTED, _NR_LEG_FAILED)

    def _nr_leg_is_up(self) -> bool:
        return self.settled(self._rrc_state, _PASSING) == _CONNECTED and self._mode() == "ENDC"

    def _is_registered(self, cell: Cell) -> bool:
        return self.fields(cell.registration_query)[0] == "REG"

    def _set_losses(self) -> None:
        set_losses(self, self.settings, [call for _, call in self._legs()])

    def _hold_at_maximum(self, cell: Cell) -> None:
        if self.settings.maximum_by == "pattern":
            with self.explained('If the instrument has no such pattern, set maximum_by = "closed-loop"'):
                cell.start_up_commands()

    def _renew_maximum(self, cell: Cell, call: Call) -> None:
        """A phone that gets no more "up" commands stays where its TAS last held it, and a faulty one would pass."""
        if call.request_w is None and self.settings.maximum_by == "pattern" and not cell.sends_commands():
            self._hold_at_maximum(cell)

    def _prepare(self, cell: Cell, call: Call) -> float:
        """Set up a cell that is off, down to its power request."""
        cell.set_up()
        for technology, commands in self.settings.setup_commands.items():
            if technology == cell.row.technology:
                self.write(*commands)
        cell.confirm_set_up()
        return cell.request(call.request_w)

    def _establish(self, cell: Cell, timeout_s: float, may_wake: bool = False) -> None:
        repeater, wake_if_due = Repeater(self.clock, PAGE_AGAIN_S), self.waker(may_wake)
        modes = (cell.row.technology, "ENDC") if self._secondary else (cell.row.technology,)

        def step() -> bool:
            is_registered, state = self._is_registered(cell), self._rrc_state()
            if not (is_registered or state.startswith("CONN")):
                wake_if_due()
            elif state in ("IDLE,OK", "INAC,OK") and self.settings.ue_id is not None and repeater.is_due(state):
                self.write(f"PROCedure:SIGNaling:UE:RRC '{self.settings.ue_id}',CONNect")
            return state in (_CONNECTED, _NR_LEG_FAILED) and self._mode() in modes

        self.wait(step, timeout_s, f"the phone to connect on {cell.row.technology} band {cell.row.band}")

    def _check_change(self, source: Cell, target: Cell) -> None:
        if type(source) is not type(target) and self.settings.nr_lte_mobility is None:
            raise Unsupported(
                "the CMX500's procedure between NR and LTE is not documented: "
                f"set nr_lte_mobility for {self.context.name} to the one that works on yours"
            )

    def _retune(self, target: Cell) -> None:
        """Applied all at once, so that no half-way state drops the call."""
        self.write("CONFigure:SIGNaling:APMod OFF")
        target.set_radio()
        self.complete("PROCedure:SIGNaling:APMod", timeout_s=self.settings.handover_timeout_s)
        self.write("CONFigure:SIGNaling:APMod ON")
        self.wait(
            lambda: self._rrc_state() == _CONNECTED and target.is_tuned(),
            self.settings.handover_timeout_s,
            f"the change to {target.row.technology} band {target.row.band}",
        )

    def _change_technology(self, source: Cell, target: Cell, call: Call) -> None:
        self._prepare(target, call)
        target.switch("ON")
        self._require_movable_call()
        procedure = "HANDover" if self.settings.nr_lte_mobility == "handover" else "REDirection"
        self.write(f"PROCedure:SIGNaling:MOBility:{procedure} '{target.name}'")
        self._establish(target, self.settings.handover_timeout_s)
        source.switch("OFF", wait=False)

"""Calls, changes and drops on the CMX500."""

import math
from functools import partial

from tas_bench.driver import Call, Configuration, Identity, InstrumentError, Prompt
from tas_drivers._cellular.call_box import CELL_TIMEOUT_S
from tas_drivers._cellular.cell_call_box import CellCallBox
from tas_drivers._cellular.refusal import Unsupported
from tas_drivers.rs_cmx500._cells import Cell, LteCell, NrCell
from tas_drivers.rs_cmx500._network import Network
from tas_drivers.rs_cmx500._settings import CmxSettings

_CELLS: dict[str, type[Cell]] = {"NR": NrCell, "LTE": LteCell}
_LOSS_TABLE = "TasLoss"
_PAGE_AGAIN_S = 5.0


class Cmx500(CellCallBox[Cell]):
    """R&S CMX500 for standalone NR in FR1 and for LTE, with live changes of band, duplex and modulation."""

    model_pattern = r"^CMX"

    class Settings(CmxSettings):
        pass

    settings: Settings
    _routing_confirmed = False

    def open(self) -> Identity:
        return super().open().model_copy(update={"options": self._listed_options()})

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

    def operator_steps(self, configurations: tuple[Configuration, ...], drop: bool) -> tuple[str, ...]:
        return () if self.settings.routed else (self._routing_step(),)

    def connect(self, call: Call) -> float:
        cell = self._cell_for(call.configuration)
        self.make_safe()
        self._cell, self._call = cell, call
        with self._explained("If the instrument has no licence for a technology, leave it out of `technologies`"):
            if self._network.build([_CELLS[name] for name in dict.fromkeys(self.settings.technologies)]):
                self._routing_confirmed = False
        if not (self.settings.routed or self._routing_confirmed):
            self.context.operator.ask(Prompt(f"{self._routing_step()}.", "route-cells"))
            self._routing_confirmed = True
        self.write("CONFigure:SIGNaling:APMod ON")
        self._set_loss(call)
        requested_w = self._prepare(cell, call)
        self._network.go_live()
        cell.switch("ON")
        with self._explained("Check the cable, the routing, the path loss, the SIM and that the device is on"):
            self._establish(cell, self.settings.attach_timeout_s)
        self._confirm(cell)
        return requested_w

    def change(self, call: Call) -> float:
        source, target = self._live_cell(), self._cell_for(call.configuration)
        if not source.row.same_radio(target.row):
            self._check_change(source, target)
            if not self.is_connected():
                raise InstrumentError(f"{self.context.name}: the call was lost before it could be moved")
            if type(source) is type(target):
                self._retune(target)
            else:
                self._change_technology(source, target, call)
            self._confirm(target)
        self._cell, self._call = target, call
        self._set_loss(call)
        return target.request(call.request_w)

    def drop(self) -> None:
        cell = self._live_cell()
        if self.settings.ue_id is None:
            cell.switch("OFF")
        elif self.is_connected():
            self.write(f"PROCedure:SIGNaling:UE:RRC '{self.settings.ue_id}',DISConnect")
        self.wait(lambda: self._rrc_state()[0] == "IDLE", CELL_TIMEOUT_S, "the connection to end")

    def reconnect(self) -> None:
        cell = self._live_cell()
        cell.request(self._live_call().request_w)
        cell.switch("ON")
        self._establish(cell, self.settings.attach_timeout_s)

    def is_connected(self) -> bool:
        return self._cell is not None and self._rrc_state() == ["CONN", "OK"]

    @property
    def _network(self) -> Network:
        return Network(self, self.settings.network_timeout_s)

    def _cell_for(self, row: Configuration) -> Cell:
        return self._class_for(row, _CELLS, self.settings.technologies)(self, self.settings, row)

    def _routing_step(self) -> str:
        names = " and ".join(_CELLS[technology].name for technology in self.settings.technologies)
        return f"On {self.context.name}, route {names} to the connector {self.settings.connector}"

    def _is_off(self, header: str, name: str) -> bool:
        return self.query(f"{header}? '{name}'") == "OFF"

    def _rrc_state(self) -> list[str]:
        return self.fields("FETCh:SIGNaling:UE:RRCState?")

    def _is_registered(self, cell: Cell) -> bool:
        return self.fields(f"FETCh:SIGNaling:TOPology:{cell.area_node}:UE:STATe?")[0] == "REG"

    def _set_loss(self, call: Call) -> None:
        """A table of one point holds for every frequency."""
        point = f"{call.configuration.frequency_mhz * 1e6:.0f},{call.loss_db:.2f}"
        self.write(
            f"CONFigure:BASE:FDCorrection:CTABle:CREate '{_LOSS_TABLE}',{point}",
            *(
                f"CONFigure:FDCorrection:ACTivate {self.settings.connector},'{_LOSS_TABLE}',{way}"
                for way in ("RX", "TX")
            ),
        )

    def _prepare(self, cell: Cell, call: Call) -> float:
        """Set up a cell that is off, down to its power request."""
        cell.set_radio()
        cell.set_levels()
        cell.configure(cell.p_max_header, self.settings.signalled_p_max_dbm)
        cell.configure("POWer:CONTrol:TPControl:CLOop:TOLerance", f"{self.settings.loop_tolerance_db:g}")
        for technology, commands in self.settings.setup_commands.items():
            if technology == cell.row.technology:
                self.write(*commands)
        self._confirm(cell)
        return cell.request(call.request_w)

    def _confirm(self, cell: Cell) -> None:
        if not cell.is_tuned():
            raise InstrumentError(f"{self.context.name} did not keep the carrier of {cell.row.name}")
        cell.confirm_radio()
        self.confirm_p_max(cell.question(cell.p_max_header))

    def _establish(self, cell: Cell, timeout_s: float) -> None:
        paged_at_s = -math.inf

        def step() -> bool:
            nonlocal paged_at_s
            state = self._rrc_state()
            may_page = self.settings.ue_id is not None and self.clock.now_s() - paged_at_s >= _PAGE_AGAIN_S
            if state == ["IDLE", "OK"] and may_page and self._is_registered(cell):
                paged_at_s = self.clock.now_s()
                self.write(f"PROCedure:SIGNaling:UE:RRC '{self.settings.ue_id}',CONNect")
            return state == ["CONN", "OK"] and self.query("FETCh:SIGNaling:UE:DCMode?") == cell.row.technology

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
        self.write("PROCedure:SIGNaling:APMod", "CONFigure:SIGNaling:APMod ON")
        self.query("*OPC?", self.settings.handover_timeout_s)
        self.wait(
            lambda: self.is_connected() and target.is_tuned(),
            self.settings.handover_timeout_s,
            f"the change to {target.row.technology} band {target.row.band}",
        )

    def _change_technology(self, source: Cell, target: Cell, call: Call) -> None:
        self._prepare(target, call)
        target.switch("ON")
        procedure = "HANDover" if self.settings.nr_lte_mobility == "handover" else "REDirection"
        self.write(f"PROCedure:SIGNaling:MOBility:{procedure} '{target.name}'")
        self._establish(target, self.settings.handover_timeout_s)
        source.switch("OFF", wait=False)

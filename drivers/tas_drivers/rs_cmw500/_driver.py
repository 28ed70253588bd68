"""Calls, hand-overs and drops on the CMW500, over its three signalling applications."""

import re
from contextlib import AbstractContextManager
from functools import partial

from tas_bench.driver import Call, Configuration, Identity, InstrumentError
from tas_drivers._cellular.call_box import CELL_TIMEOUT_S, quoted_names
from tas_drivers._cellular.cell_call_box import CellCallBox
from tas_drivers._cellular.refusal import Unsupported
from tas_drivers.rs_cmw500._cell import Cell
from tas_drivers.rs_cmw500._gsm import GsmCell
from tas_drivers.rs_cmw500._lte import LteCell
from tas_drivers.rs_cmw500._settings import CmwSettings
from tas_drivers.rs_cmw500._wcdma import WcdmaCell

_CELLS: dict[str, type[Cell]] = {"LTE": LteCell, "WCDMA": WcdmaCell, "GSM": GsmCell}
# An undefined header or a missing option: that application is not there, so it has no cell to switch off.
_NOT_INSTALLED = re.compile(r": -(113|203),")


class Cmw500(CellCallBox[Cell]):
    """R&S CMW500 for LTE FDD and TDD, WCDMA and GSM, with hand-overs between bands, duplexes and technologies."""

    model_pattern = r"^CMW"

    class Settings(CmwSettings):
        pass

    settings: Settings
    _on_handover_route = False
    _options: tuple[str, ...] = ()

    def open(self) -> Identity:
        identity = super().open()
        self._options = self._listed_options()
        return identity.model_copy(update={"options": self._options})

    def make_safe(self) -> None:
        commands = {f"SOURce:{cell.node}:CELL:STATe OFF": cell for cell in _CELLS.values()}
        refusals = self.write_each(list(commands))
        if serious := [str(refusal) for refusal in refusals.values() if not _NOT_INSTALLED.search(str(refusal))]:
            raise InstrumentError(f"{'; '.join(serious)}. RF may still be on")
        for command, cell in commands.items():
            if command not in refusals:
                self.wait(partial(self._is_off, cell), CELL_TIMEOUT_S, f"{cell.destination} to go off")

    def operator_steps(self, configurations: tuple[Configuration, ...], drop: bool) -> tuple[str, ...]:
        cells = [self._cell_for(row) for row in configurations if self.cannot_call(row) is None]
        steps = [
            f"Answer the GSM call for {cell.row.name}"
            for before, cell in zip([None, *cells], cells, strict=False)
            if cell.rings and not isinstance(before, GsmCell)
        ]
        if drop and cells and cells[-1].rings:
            steps.append("Answer the GSM call again, at once, after the drop")
        return tuple(steps)

    def connect(self, call: Call) -> float:
        cell = self._cell_for(call.configuration)
        self.make_safe()
        self._cell, self._call, self._on_handover_route = cell, call, False
        with self._naming_missing_licences(cell):
            self.write("SYSTem:DISPlay:UPDate ON")
            requested_w = self._prepare(cell, call, on_handover_route=False)
            cell.switch("ON")
        with self._explained("Check the cable, the route, the path loss, the SIM and that the device is on"):
            cell.establish(self.settings.attach_timeout_s)
        cell.confirm_set_up()
        return requested_w

    def change(self, call: Call) -> float:
        source, target = self._live_cell(), self._cell_for(call.configuration)
        moves = not source.row.same_radio(target.row)
        if moves:
            self._check_change(source, target)
            if not self.is_connected():
                raise InstrumentError(f"{self.context.name}: the call was lost before it could be moved")
            with self._naming_missing_licences(target):
                if type(source) is type(target):
                    target.move_from(source, call.request_w)
                else:
                    self._change_technology(source, target, call)
        self._cell, self._call = target, call
        target.set_loss(self._loss_db(call, self._on_handover_route))
        requested_w = target.request(call.request_w)
        if moves:
            target.establish(self.settings.handover_timeout_s)
            target.confirm_set_up()
        return requested_w

    def drop(self) -> None:
        self._live_cell().drop()

    def reconnect(self) -> None:
        cell = self._live_cell()
        # After a power cycle the cell would come up on whatever the instrument's defaults are.
        cell.confirm_set_up()
        cell.request(self._live_call().request_w)
        if cell.state() == "OFF":
            cell.switch("ON")
        cell.establish(self.settings.attach_timeout_s)

    def is_connected(self) -> bool:
        return self._cell is not None and self._cell.state() == self._cell.connected_state

    def _cell_for(self, row: Configuration) -> Cell:
        return self._class_for(row, _CELLS, self.settings.technologies)(self, self.settings, row)

    def _is_off(self, cell: type[Cell]) -> bool:
        return self.fields(f"SOURce:{cell.node}:CELL:STATe:ALL?") == ["OFF", "ADJ"]

    def _loss_db(self, call: Call, on_handover_route: bool) -> float:
        return call.loss_db + (self.settings.handover_extra_loss_db if on_handover_route else 0.0)

    def _prepare(self, cell: Cell, call: Call, on_handover_route: bool) -> float:
        """Set up a cell that is off, down to its power request."""
        # A destination left from an earlier hand-over would bring that cell up with this one.
        offered = self._destinations(cell)
        if neutral := next((name for name in (cell.destination, "No Connection") if name in offered), None):
            self.write(f"PREPare:{cell.node}:HANDover:DESTination '{neutral}'")
        # The loss belongs to the route, and the range of the downlink level depends on the loss.
        cell.route((self.settings.handover_route if on_handover_route else None) or self.settings.route)
        cell.set_loss(self._loss_db(call, on_handover_route))
        cell.set_up()
        if self.settings.sim_key:
            cell.configure("CELL:SECurity:AUTHenticat ON", f"CELL:SECurity:SKEY #H{self.settings.sim_key}")
        for technology, commands in self.settings.setup_commands.items():
            if technology == cell.row.technology:
                self.write(*commands)
        cell.confirm_set_up()
        return cell.request(call.request_w)

    def _destinations(self, cell: Cell) -> list[str]:
        return quoted_names(self.query(f"PREPare:{cell.node}:HANDover:CATalog:DESTination?"))

    def _check_change(self, source: Cell, target: Cell) -> None:
        if type(source) is type(target):
            target.check_move_from(source)
        elif self.settings.handover_route is None:
            raise Unsupported(
                f"a change of technology needs a second RF path: set handover_route for {self.context.name}"
            )

    def _change_technology(self, source: Cell, target: Cell, call: Call) -> None:
        if target.destination not in self._destinations(source):
            raise InstrumentError(
                f"{self.context.name} does not offer {target.destination!r} as a hand-over's destination: "
                "that application must be installed and licensed"
            )
        self._prepare(target, call, not self._on_handover_route)
        self.write(
            f"PREPare:{source.node}:HANDover:DESTination '{target.destination}'",
            f"PREPare:{source.node}:HANDover:MMODe {self._mechanism(source, target)}",
        )
        target.wait_for_cell("RFH")
        source.act("HANDover")
        self.wait(target.has_arrived, self.settings.handover_timeout_s, f"the hand-over to {target.row.technology}")
        # Not waited for: the phone has left, and may be silent until it is called again.
        self.write(f"SOURce:{source.node}:CELL:STATe OFF")
        self._on_handover_route = not self._on_handover_route

    def _mechanism(self, source: Cell, target: Cell) -> str:
        for pair, mechanism in self.settings.handover_mechanisms.items():
            if pair == f"{source.row.technology}-{target.row.technology}":
                return mechanism
        if isinstance(source, GsmCell) and source.domain == "PSWitched":
            return "CCORder"
        return "HANDover" if source.domain == target.domain == "CSWitched" else "REDirection"

    def _naming_missing_licences(self, cell: Cell) -> AbstractContextManager[None]:
        missing = [
            f"{option} for {purpose}"
            for option, purpose in cell.licences().items()
            if not any(option in listed for listed in self._options)
        ]
        advice = f"{cell.row.name} needs the licence {' and '.join(missing)}, which the instrument does not list"
        return self._explained(advice if missing else "")

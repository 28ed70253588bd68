"""Calls, hand-overs, drops and carrier aggregation on the CMW500, over its three signalling applications."""

import re
from collections.abc import Iterable
from contextlib import AbstractContextManager
from functools import partial

from tas_bench.driver import (
    Assumption,
    Call,
    Configuration,
    DriverContext,
    DriverSettings,
    Identity,
    InstrumentError,
    PowerCap,
)
from tas_drivers._cellular.call_box import CELL_TIMEOUT_S, NOT_FITTED, quoted_names
from tas_drivers._cellular.dual_call_box import DualCallBox
from tas_drivers._cellular.refusal import Unsupported
from tas_drivers.rs_cmw500._assumptions import assumptions_of
from tas_drivers.rs_cmw500._cell import Cell
from tas_drivers.rs_cmw500._gsm import GsmCell
from tas_drivers.rs_cmw500._lte import LteCell
from tas_drivers.rs_cmw500._lte_secondary import SecondaryCell
from tas_drivers.rs_cmw500._settings import CmwSettings
from tas_drivers.rs_cmw500._wcdma import WcdmaCell

_CELLS: dict[str, type[Cell]] = {"LTE": LteCell, "WCDMA": WcdmaCell, "GSM": GsmCell}
_OPC_IN_COMMAND = re.compile(r":OPC\s+#H([0-9A-F]+)", re.IGNORECASE)


class Cmw500(DualCallBox[Cell]):
    """R&S CMW500 for LTE FDD and TDD, WCDMA and GSM, with hand-overs and LTE uplink carrier aggregation."""

    model_pattern = r"^CMW"

    class Settings(CmwSettings):
        pass

    settings: Settings
    _on_handover_route = False
    _options: tuple[str, ...] = ()

    def __init__(self, settings: DriverSettings, context: DriverContext) -> None:
        super().__init__(settings, context)
        commands = " ".join(command for each in self.settings.setup_commands.values() for command in each)
        self._secrets += [re.compile(f"(?<=#H){opc}", re.IGNORECASE) for opc in _OPC_IN_COMMAND.findall(commands)]

    def open(self) -> Identity:
        identity = super().open()
        self._options = self._listed_options()
        return identity.model_copy(update={"options": self._options})

    def make_safe(self) -> None:
        commands = {f"SOURce:{cell.node}:CELL:STATe OFF": cell for cell in _CELLS.values()}
        refusals = self.write_each(list(commands))
        # An application that is not there has no cell to switch off. With none at all, this is no CMW500.
        serious = [
            str(each)
            for each in refusals.values()
            if not NOT_FITTED.search(str(each)) or len(refusals) == len(commands)
        ]
        if serious:
            raise InstrumentError(f"{'; '.join(serious)}. RF may still be on")
        for command, cell in commands.items():
            if command not in refusals:
                self.wait(partial(self._is_off, cell), CELL_TIMEOUT_S, f"{cell.destination} to go off")

    def assumptions(self) -> Iterable[Assumption]:
        return assumptions_of(self.settings, self._live_cell)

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

    def change(self, call: Call) -> float:
        source, target = self._live_cell(), self._cell_for(call.configuration)
        target.path = source.path
        moves = not source.row.same_radio(target.row)
        if moves:
            self._check_change(source, target)
            self._require_movable_call()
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
        if self._secondary:
            self.reconnect_secondary()

    def is_connected(self) -> bool:
        return self._cell is not None and self._cell.is_connected()

    def drop_secondary(self) -> None:
        self._live_secondary()[0].drop()

    def reconnect_secondary(self) -> None:
        cell, call = self._live_secondary()
        cell.request(call.request_w)
        with self.explained("Check that the device supports this pair, and the secondary_route"):
            cell.establish(self.settings.handover_timeout_s)
        cell.confirm_set_up()

    def is_secondary_connected(self) -> bool:
        return self._secondary is not None and self._secondary[0].is_connected()

    def power_caps(self) -> tuple[PowerCap, ...]:
        """LTE signals no cap on the total."""
        primary, secondary = self._live_cell(), self._live_secondary()[0]
        assert isinstance(primary, LteCell) and isinstance(secondary, LteCell)
        return (
            self.read_cap("P-max", "primary", primary.p_max_query),
            self.read_cap("P-max", "secondary", secondary.p_max_query),
        )

    def _cell_for(self, row: Configuration) -> Cell:
        return self._class_for(row, _CELLS, self.settings.technologies)(self, self.settings, row)

    def _cells_for_pair(self, primary: Configuration, secondary: Configuration) -> tuple[Cell, Cell]:
        cell, other = self._cell_for(primary), self._cell_for(secondary)
        if not (isinstance(cell, LteCell) and isinstance(other, LteCell)):
            raise Unsupported("this model pairs two LTE uplinks (carrier aggregation) only")
        return cell, SecondaryCell(self, self.settings, secondary, cell)

    def _bring_up(self) -> tuple[float, ...]:
        legs, cell = self._legs(), self._live_cell()
        self.make_safe()
        self._on_handover_route = False
        with self._naming_missing_licences(*(each for each, _ in legs)):
            self.write("SYSTem:DISPlay:UPDate ON")
            requested_w = self._prepare(legs, on_handover_route=False)
            cell.switch("ON")
        with self.explained("Check the cable, the route, the path loss, the SIM and that the device is on"):
            cell.establish(self.settings.attach_timeout_s, may_wake=True)
        cell.confirm_set_up()
        if self._secondary:
            self.reconnect_secondary()
        return requested_w

    def _is_off(self, cell: type[Cell]) -> bool:
        return self.fields(f"SOURce:{cell.node}:CELL:STATe:ALL?") == ["OFF", "ADJ"]

    def _loss_db(self, call: Call, on_handover_route: bool) -> float:
        return call.loss_db + (self.settings.handover_extra_loss_db if on_handover_route else 0.0)

    def _prepare(self, legs: list[tuple[Cell, Call]], on_handover_route: bool) -> tuple[float, ...]:
        """Set up a cell that is off, and its second carrier if it has one, down to their power requests."""
        (cell, call), *others = legs
        # A destination left from an earlier hand-over would bring that cell up with this one.
        offered = self._destinations(cell)
        if neutral := next((name for name in (cell.destination, "No Connection") if name in offered), None):
            self.write(f"PREPare:{cell.node}:HANDover:DESTination '{neutral}'")
        # The loss belongs to the route.
        route = (self.settings.handover_route if on_handover_route else None) or self.settings.route
        cell.path = route.split(",")
        legs[-1][0].route(route)
        self._set_up(cell, self._loss_db(call, on_handover_route))
        for other, its_call in others:
            self._set_up(other, its_call.loss_db + self.settings.secondary_extra_loss_db)
        if self.settings.sim_key:
            cell.configure("CELL:SECurity:AUTHenticat ON", f"CELL:SECurity:SKEY #H{self.settings.sim_key}")
        if self.settings.opc_key:
            cell.use_milenage(self.settings.opc_key)
        for technology, commands in self.settings.setup_commands.items():
            if technology == cell.row.technology:
                self.write(*commands)
        for each, _ in legs:
            each.confirm_set_up()
        return tuple(each.request(its_call.request_w) for each, its_call in legs)

    def _set_up(self, cell: Cell, loss_db: float) -> None:
        cell.park_downlink()
        cell.set_up()
        cell.start_downlink(loss_db)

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
        self._prepare([(target, call)], not self._on_handover_route)
        self.write(
            f"PREPare:{source.node}:HANDover:DESTination '{target.destination}'",
            f"PREPare:{source.node}:HANDover:MMODe {self._mechanism(source, target)}",
        )
        target.wait_for_cell("RFH")
        self._require_movable_call()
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

    def _naming_missing_licences(self, *cells: Cell) -> AbstractContextManager[None]:
        missing = [
            f"{option} for {purpose}"
            for option, purpose in dict(each for cell in cells for each in cell.licences().items()).items()
            if not any(option in listed for listed in self._options)
        ]
        advice = f"{cells[-1].row.name} needs the licence {' and '.join(missing)}, which the instrument does not list"
        return self.explained(advice if missing else "")

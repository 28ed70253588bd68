"""A simulated R&S CMX500 with NR and LTE cells, standalone or in EN-DC."""

import contextlib
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from tas_simulators._call_box import CELL_START_S, SimulatedCallBox
from tas_simulators._settings import drawn, spelt
from tas_simulators.cmx500._cells import Cell, LteCell, NrCell, Setting
from tas_simulators.cmx500._connection import Connection
from tas_simulators.cmx500._losses import Losses
from tas_simulators.cmx500._network import AREA_KINDS, CoreNetwork
from tas_simulators.hub import Hub
from tas_simulators.scpi import Handler, ScpiError, choice, command, switch, unquoted
from tas_simulators.world import World


class Cmx500Simulator(SimulatedCallBox):
    """A simulated CMX500.

    Every cell is routed to RF1C, unless `connectors` or `signal_paths` says where each technology goes.
    With `signal_paths` it has no correction tables.
    """

    identity = "Rohde&Schwarz,CMX,SIMULATED-1201.0002k70,7.70.0"

    def __init__(
        self,
        world: World,
        name: str,
        technologies: Iterable[str] = ("NR", "LTE"),
        connectors: Mapping[str, str] | None = None,
        signal_paths: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(world, name)
        routing = signal_paths or connectors or {"NR": "RF1C", "LTE": "RF1C"}
        self.network = CoreNetwork(self, technologies, self._stop_all_cells)
        self.cells = self.network.cells
        self.losses: Losses = Losses(self, routing, signal_paths is not None, lambda: self._connection.refresh())
        self._connection: Connection = Connection(self, self.network, self.losses)
        self._applies_at_once = True
        for kind in (NrCell, LteCell):
            self._add_cell_commands(kind)

    @property
    def rf_on(self) -> bool:
        return any(cell.is_on or cell.is_starting for cell in self.cells.values())

    def lose_call(self) -> None:
        self._connection.lose()

    def lose_secondary(self) -> None:
        """Make the NR leg of EN-DC fail. The anchor goes on."""
        self._connection.lose_secondary()

    def pass_through(self, word: str, duration_s: float) -> None:
        """Show the state `word` for a while, as when the phone signals by itself."""
        self._connection.pass_through(word, duration_s)

    def leave_as_last_user(self, random: np.random.Generator) -> None:
        """Leave a core network in any state of rest, and cells with legal settings at random."""
        self.reset()
        self.losses.tables.leave_as_last_user(random)
        for kind, name in ((NrCell, "TasNr"), (LteCell, "TasLte"), (LteCell, "LTE Cell 0")):
            if random.random() < 0.8:
                self.cells[name] = kind(self.world)
                self._write_at_random(self.cells[name], random)
        for area in AREA_KINDS:
            self.network.keeps_rrc[area] = bool(random.random() < 0.5)
            self.network.inactivity_s[area] = random.random() < 0.5 and float(random.integers(1, 120))
        self.network.state = str(random.choice(["IDLE", "RUNN", "RUNN", "EXH", "ERR"]))
        for cell in self.cells.values():
            cell.is_on = self.network.state == "RUNN" and bool(random.random() < 0.5)
        self._applies_at_once = bool(random.random() < 0.5)

    @command("*RST", "SYSTem:RESet:ALL", "SYSTem:PRESet:ALL")
    def reset(self) -> None:
        self._stop_all_cells()
        self.network.reset()
        self.losses.reset()
        self._applies_at_once = True

    def _write_at_random(self, cell: Cell, random: np.random.Generator) -> None:
        settings = list(cell.settings.values())
        for index in random.integers(len(settings), size=4 * len(settings)):
            with contextlib.suppress(ScpiError):
                changes = settings[index].parsed([drawn(parser, random) for parser in settings[index].parsers])
                if "channel" in changes:
                    duplex, band, channel = cell.some_carriers[random.integers(len(cell.some_carriers))]
                    changes = {"duplex": duplex, "band": band, "channel": channel, "width": changes["width"]}
                cell.values = cell.checked(changes)

    def _add_cell_commands(self, kind: type[Cell]) -> None:
        cell = f"SIGNaling:{kind.node}:CELL"
        handlers: dict[str, Handler] = {
            f"SOURce:{cell}:STATe": self._switch_cell,
            f"SOURce:{cell}:STATe?": self._cell_state,
            f"FETCh:SIGNaling:TOPology:{kind.area_node}:UE:STATe?": self._registration,
            f"FETCh:{cell}:POWer:CONTrol:STATe?": self._power_control_state,
            f"PROCedure:{cell}:POWer:CONTrol:TPControl:PATTern:EXECute": self._execute_pattern,
        }
        for header, handler in handlers.items():
            self.add_command(header, partial(handler, kind))
        for header, setting in kind.settings.items():
            self.add_command(f"[CONFigure:]{cell}:{header}", partial(self._write_setting, kind, setting))
            self.add_command(f"[CONFigure:]{cell}:{header}?", partial(self._read_setting, kind, setting))

    def _switch_cell(self, kind: type[Cell], name: str, state: str) -> None:
        cell = self.network.cell(kind, name)

        def started() -> None:
            cell.is_on, cell.is_starting = True, False
            self._connection.cell_came_on()

        if not switch(state):
            self._stop_cell(cell)
        elif not (cell.is_on or cell.is_starting):
            self.network.require("RUNN")
            cell.is_starting = True
            cell.timer.start(CELL_START_S, started)

    def _stop_cell(self, cell: Cell) -> None:
        cell.timer.cancel()
        cell.is_on = cell.is_starting = False
        self._connection.cell_went_off(cell)

    def _stop_all_cells(self) -> None:
        for cell in self.cells.values():
            self._stop_cell(cell)

    def _cell_state(self, kind: type[Cell], name: str) -> str:
        return spelt(self.network.cell(kind, name).is_on)

    def _power_control_state(self, kind: type[Cell], name: str) -> str:
        return "RUN" if self.network.cell(kind, name).power_control.is_running else "RDY"

    def _execute_pattern(self, kind: type[Cell], name: str) -> None:
        self._connection.execute_pattern(self.network.cell(kind, name))

    def _write_setting(self, kind: type[Cell], setting: Setting, name: str, *texts: str) -> None:
        cell, changes = self.network.cell(kind, name), setting.parsed(texts)
        if setting.in_edit_mode:
            self.network.require("IDLE")
        if self._applies_at_once:
            self._connection.apply(cell, changes)
        else:
            cell.pending |= changes

    def _read_setting(self, kind: type[Cell], setting: Setting, name: str) -> str:
        return setting.reply(self.network.cell(kind, name).values)

    @command("[CONFigure:]SIGNaling:APMod")
    def _set_apply_mode(self, state: str) -> None:
        self._applies_at_once = switch(state)
        if self._applies_at_once:
            for cell in self.cells.values():
                cell.pending = {}

    @command("PROCedure:SIGNaling:APMod")
    def _apply_pending(self) -> None:
        for cell in self.cells.values():
            changes, cell.pending = cell.pending, {}
            self._connection.apply(cell, changes)

    def _registration(self, kind: type[Cell], ue_id: str = "") -> str:
        if not isinstance(self._connection.cell, kind):
            return "DREG,DREG"
        return "REG,CREG" if kind is LteCell else "REG,REG"

    @command("FETCh:SIGNaling:UE:RRCState?")
    def _rrc_state(self) -> str:
        return self._connection.state

    @command("FETCh:SIGNaling:UE:DCMode?")
    def _connectivity(self) -> str:
        return self._connection.mode

    @command("PROCedure:SIGNaling:UE:RRC")
    def _act(self, ue_id: str, action: str) -> None:
        unquoted(ue_id)
        if choice(action, "CONNect", "DISConnect") == "CONN":
            self._connection.page()
        else:
            self._connection.release()

    @command("[CONFigure:]SIGNaling:LTE:UE:NSA:ACTivate")
    def _activate_en_dc(self, *options: str) -> None:
        self._connection.add_secondary(resuming=False)

    @command("[CONFigure:]SIGNaling:LTE:UE:NSA:RESume")
    def _resume_en_dc(self, *options: str) -> None:
        self._connection.add_secondary(resuming=True)

    @command("[CONFigure:]SIGNaling:LTE:UE:NSA:DEACtivate")
    def _deactivate_en_dc(self, *options: str) -> None:
        self._connection.remove_secondary()

    @command("PROCedure:SIGNaling:MOBility:HANDover")
    def _hand_over(self, name: str) -> None:
        self._connection.hand_over(self.network.cell(None, name), by_redirection=False)

    @command("PROCedure:SIGNaling:MOBility:REDirection")
    def _redirect(self, name: str) -> None:
        self._connection.hand_over(self.network.cell(None, name), by_redirection=True)


def serve(hub: Hub, name: str) -> tuple[Cmx500Simulator, dict[str, Any]]:
    """The simulator, and its entry in a bench file."""
    simulator = Cmx500Simulator(hub.world, name)
    entry = {
        "driver": "rs-cmx500",
        "address": hub.listen_visa(name, simulator),
        "routed": True,
        "nr_lte_mobility": "handover",
    }
    return simulator, entry

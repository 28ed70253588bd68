"""The simulated CMX500's commands: the core network, its named objects, and path-loss tables."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from tas_simulators._signalling import Timer, conflict, spelt
from tas_simulators.cmx500._cells import Cell, LteCell, NrCell, Setting
from tas_simulators.cmx500._connection import Connection
from tas_simulators.scpi import Handler, ScpiError, ScpiInstrument, choice, command, number, switch, unquoted
from tas_simulators.world import World

# Invented. A real core network can take minutes to create.
_CREATION_S = 20.0
_GOING_LIVE_S = 3.0
_CELL_START_S = 2.0
_CABLED_CONNECTOR = "RF1C"


def _listed(names: Iterable[str]) -> str:
    return ",".join(f'"{name}"' for name in names) or '""'


class Cmx500Simulator(ScpiInstrument):
    """Every cell is routed to RF1C. Use its methods inside `with world:`."""

    identity = "Rohde&Schwarz,CMX,SIMULATED-1201.0002k70,7.70.0"

    def __init__(self, world: World, name: str, technologies: Iterable[str] = ("NR", "LTE")) -> None:
        super().__init__(world, name)
        self.cells: dict[str, Cell] = {}
        self._licensed = tuple(technologies)
        self._connection = Connection(world, self.cells, self._input_loss_db)
        self._network_timer = Timer(world)
        self._network = "NAV"
        self._applies_at_once = True
        self._topology: dict[str, str] = {}
        """The kind of each PLMN and tracking area, by its name."""
        self._loss_tables: dict[str, list[float]] = {}
        self._input_losses: list[float] = []
        for kind in (NrCell, LteCell):
            self._add_cell_commands(kind)
        world.phone.on_restart.append(self.lose_call)

    @property
    def rf_on(self) -> bool:
        return any(cell.is_on or cell.is_starting for cell in self.cells.values())

    def lose_call(self) -> None:
        """The radio link fails, and the phone finds the cell again later."""
        self._connection.lose()

    def fail_next_handover(self) -> None:
        """The phone will stay where it is."""
        self._connection.handover_will_fail = True

    @command("*RST", "SYSTem:RESet:ALL", "SYSTem:PRESet:ALL")
    def reset(self) -> None:
        self._stop_all_cells()
        self.cells.clear()
        self._topology.clear()
        self._network_timer.cancel()
        self._network, self._applies_at_once, self._input_losses = "NAV", True, []

    def _add_cell_commands(self, kind: type[Cell]) -> None:
        area = f"SIGNaling:TOPology:{kind.area_node}"
        handlers: dict[str, Handler] = {
            f"CREate:SIGNaling:{kind.node}:CELL": self._create_cell,
            f"CATalog:SIGNaling:{kind.node}:CELL?": self._list_cells,
            f"SOURce:SIGNaling:{kind.node}:CELL:STATe": self._switch_cell,
            f"SOURce:SIGNaling:{kind.node}:CELL:STATe?": self._cell_state,
            f"CREate:{area}": self._create_area,
            f"ADD:{area}": self._join_area,
            f"FETCh:{area}:UE:STATe?": self._registration,
        }
        for header, handler in handlers.items():
            self.add_command(header, partial(handler, kind))
        self.add_command(f"CATalog:{area}?", partial(self._list_topology, kind.area_node))
        for header, setting in kind.settings.items():
            full_header = f"[CONFigure:]SIGNaling:{kind.node}:CELL:{header}"
            self.add_command(full_header, partial(self._write_setting, kind, setting))
            self.add_command(f"{full_header}?", partial(self._read_setting, kind, setting))

    @command("FETCh:SIGNaling:TOPology:CNETwork:STATe?")
    def _network_state(self) -> str:
        return self._network

    @command("CREate:SIGNaling:TOPology:CNETwork")
    def _create_network(self) -> None:
        self._require_network("NAV")
        self._pass_through("CRE", _CREATION_S, "IDLE")

    @command("SOURce:SIGNaling:TOPology:CNETwork:ENABle")
    def _enable_network(self, state: str) -> None:
        self._require_network("IDLE", "RUNN", "EXH")
        if not switch(state):
            self._stop_all_cells()
            self._pass_through("STOP", _GOING_LIVE_S, "IDLE")
        elif self._network != "RUNN":
            is_licensed = all(cell.technology in self._licensed for cell in self.cells.values())
            self._pass_through("STAR", _GOING_LIVE_S, "RUNN" if is_licensed else "EXH")

    def _pass_through(self, state: str, delay_s: float, end_state: str) -> None:
        self._network = state
        self._network_timer.start(delay_s, partial(setattr, self, "_network", end_state))

    def _require_network(self, *states: str) -> None:
        if self._network not in states:
            raise conflict(f"the core network is {self._network}")

    def _new_name(self, text: str) -> str:
        self._require_network("IDLE")
        if (name := unquoted(text)) in self._topology or name in self.cells:
            raise conflict(f"the name {name} is in use")
        return name

    def _require_topology(self, text: str, kind: str) -> None:
        if self._topology.get(unquoted(text)) != kind:
            raise ScpiError(-224, f"Illegal parameter value;no such {kind}")

    @command("CREate:SIGNaling:TOPology:PLMN")
    def _create_plmn(self, name: str) -> None:
        self._topology[self._new_name(name)] = "PLMN"

    @command("CATalog:SIGNaling:TOPology:PLMN?")
    def _list_plmns(self) -> str:
        return self._list_topology("PLMN")

    def _list_topology(self, kind: str) -> str:
        return _listed(name for name, its_kind in self._topology.items() if its_kind == kind)

    def _create_area(self, kind: type[Cell], name: str, plmn: str) -> None:
        self._require_topology(plmn, "PLMN")
        self._topology[self._new_name(name)] = kind.area_node

    def _join_area(self, kind: type[Cell], area: str, name: str) -> None:
        self._require_network("IDLE")
        self._require_topology(area, kind.area_node)
        if (cell := self._cell(kind, name)).area is not None:
            raise conflict("the cell is in a tracking area already")
        cell.area = unquoted(area)

    def _create_cell(self, kind: type[Cell], name: str) -> None:
        self.cells[self._new_name(name)] = kind(self.world)

    def _list_cells(self, kind: type[Cell]) -> str:
        return _listed(name for name, cell in self.cells.items() if isinstance(cell, kind))

    def _cell(self, kind: type[Cell], text: str) -> Cell:
        if not isinstance(cell := self.cells.get(unquoted(text)), kind):
            raise ScpiError(-224, "Illegal parameter value;no such cell")
        return cell

    def _switch_cell(self, kind: type[Cell], name: str, state: str) -> None:
        cell = self._cell(kind, name)

        def started() -> None:
            cell.is_on, cell.is_starting = True, False
            self._connection.cell_came_on()

        if not switch(state):
            self._stop_cell(cell)
        elif not (cell.is_on or cell.is_starting):
            self._require_network("RUNN")
            cell.is_starting = True
            cell.timer.start(_CELL_START_S, started)

    def _stop_cell(self, cell: Cell) -> None:
        cell.timer.cancel()
        cell.is_on = cell.is_starting = False
        self._connection.cell_went_off(cell)

    def _stop_all_cells(self) -> None:
        for cell in self.cells.values():
            self._stop_cell(cell)

    def _cell_state(self, kind: type[Cell], name: str) -> str:
        return spelt(self._cell(kind, name).is_on)

    def _write_setting(self, kind: type[Cell], setting: Setting, name: str, *texts: str) -> None:
        cell = self._cell(kind, name)
        if len(texts) < setting.required:
            raise ScpiError(-109, "Missing parameter")
        if len(texts) > len(setting.keys):
            raise ScpiError(-108, "Parameter not allowed")
        changes = {key: parse(text) for key, parse, text in zip(setting.keys, setting.parsers, texts, strict=False)}
        if self._applies_at_once:
            self._connection.apply(cell, cell.checked(changes))
        else:
            cell.pending |= changes

    def _read_setting(self, kind: type[Cell], setting: Setting, name: str) -> str:
        values = self._cell(kind, name).values
        return spelt(tuple(values[key] for key in setting.keys))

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
            self._connection.apply(cell, cell.checked(changes))

    def _registration(self, kind: type[Cell], ue_id: str = "") -> str:
        if not isinstance(self._connection.cell, kind):
            return "DREG,DREG"
        return "REG,CREG" if kind is LteCell else "REG,REG"

    @command("FETCh:SIGNaling:UE:RRCState?")
    def _rrc_state(self) -> str:
        return self._connection.state

    @command("FETCh:SIGNaling:UE:DCMode?")
    def _connectivity(self) -> str:
        cell = self._connection.cell
        return cell.technology if cell and self._connection.state.startswith("CONN") else "OFF"

    @command("PROCedure:SIGNaling:UE:RRC")
    def _act(self, ue_id: str, action: str) -> None:
        unquoted(ue_id)
        if choice(action, "CONNect", "DISConnect") == "CONN":
            self._connection.page()
        else:
            self._connection.release()

    @command("PROCedure:SIGNaling:MOBility:HANDover")
    def _hand_over(self, name: str) -> None:
        self._connection.hand_over(self._cell(Cell, name), by_redirection=False)  # type: ignore[type-abstract]

    @command("PROCedure:SIGNaling:MOBility:REDirection")
    def _redirect(self, name: str) -> None:
        self._connection.hand_over(self._cell(Cell, name), by_redirection=True)  # type: ignore[type-abstract]

    @command("CONFigure:BASE:FDCorrection:CTABle:CREate")
    def _create_loss_table(self, name: str, *pairs: str) -> None:
        if not pairs or len(pairs) % 2:
            raise ScpiError(-109, "Missing parameter")
        self._loss_tables[unquoted(name)] = [number(text) for text in pairs]

    @command("CONFigure:FDCorrection:ACTivate")
    def _activate_loss_table(self, connector: str, name: str, direction: str = "RXTX") -> None:
        connector = choice(connector, *(f"RF{place}C" for place in range(1, 9)))
        if unquoted(name) not in self._loss_tables:
            raise ScpiError(-256, "File name not found")
        if choice(direction, "RX", "TX", "RXTX") != "TX" and connector == _CABLED_CONNECTOR:
            self._input_losses = self._loss_tables[unquoted(name)]
            self._connection.refresh()

    def _input_loss_db(self, frequency_hz: float) -> float:
        pairs = self._input_losses
        return float(np.interp(frequency_hz, pairs[::2], pairs[1::2])) if pairs else 0.0

"""The simulated CMX500's core network, its tracking areas, and how it treats an idle connection."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from tas_simulators._settings import conflict, level_or_switch, spelt
from tas_simulators.cmx500._cells import Cell, LteCell, NrCell
from tas_simulators.scpi import ScpiError, ScpiInstrument, switch, unquoted
from tas_simulators.world import Timer

# Invented. A real core network can take minutes to create.
_CREATION_S = 20.0
_GOING_LIVE_S = 3.0
_RELEASE_S = 2.0
_INACTIVITY = level_or_switch(1, 3600)
AREA_KINDS = ("EPS", "FGS")


def listed(names: Iterable[str]) -> str:
    return ",".join(f'"{name}"' for name in names) or '""'


class CoreNetwork:
    def __init__(self, instrument: ScpiInstrument, licensed: Iterable[str], stop_cells: Callable[[], None]) -> None:
        self.cells: dict[str, Cell] = {}
        self.keeps_rrc: dict[str, bool] = {}
        self.inactivity_s: dict[str, float | bool] = {}
        self._licensed = tuple(licensed)
        self._stop_cells = stop_cells
        self._timer = Timer(instrument.world)
        self.reset()
        add = instrument.add_command
        add("FETCh:SIGNaling:TOPology:CNETwork:STATe?", lambda: self.state)
        add("CREate:SIGNaling:TOPology:CNETwork", self._create)
        add("SOURce:SIGNaling:TOPology:CNETwork:ENABle", self._enable)
        add("RESTart:SIGNaling:TOPology:CNETwork", self._restart)
        add("CREate:SIGNaling:TOPology:PLMN", lambda name: self._topology.update({self._new_name(name): "PLMN"}))
        for kind in ("PLMN", *AREA_KINDS):
            add(f"CATalog:SIGNaling:TOPology:{kind}?", partial(self._list, kind))
        for kind in AREA_KINDS:
            add(f"CREate:SIGNaling:TOPology:{kind}", partial(self._create_area, kind))
            add(f"ADD:SIGNaling:TOPology:{kind}", partial(self._join, kind))
            add(f"REMove:SIGNaling:TOPology:{kind}", partial(self._leave, kind))
            add(f"[CONFigure:]SIGNaling:TOPology:{kind}:INFO?", partial(self._describe, kind))
            for header, values, parse in (
                ("KRRC", self.keeps_rrc, switch),
                ("DITimer", self.inactivity_s, _INACTIVITY),
            ):
                header = f"[CONFigure:]SIGNaling:{kind}:NBEHavior:{header}"
                add(header, partial(self._set_behaviour, values, kind, parse))
                add(f"{header}?", partial(lambda values, kind: spelt(values[kind]), values, kind))
        for cell_kind in (NrCell, LteCell):
            add(f"CREate:SIGNaling:{cell_kind.node}:CELL", partial(self._create_cell, instrument, cell_kind))
            add(f"CATalog:SIGNaling:{cell_kind.node}:CELL?", partial(self._list_cells, cell_kind))

    def reset(self) -> None:
        self.state = "NAV"
        self._timer.cancel()
        self.cells.clear()
        self._topology: dict[str, str] = {}
        """The kind of each PLMN and tracking area, by its name."""
        self.keeps_rrc.update(dict.fromkeys(AREA_KINDS, True))
        self.inactivity_s.update(dict.fromkeys(AREA_KINDS, False))

    def fail(self) -> None:
        self._timer.cancel()
        self._stop_cells()
        self.state = "ERR"

    def require(self, *states: str) -> None:
        if self.state not in states:
            raise conflict(f"the core network is {self.state}")

    def cell(self, kind: type[Cell] | None, text: str) -> Cell:
        if (cell := self.cells.get(unquoted(text))) is None or not isinstance(cell, kind or Cell):
            raise ScpiError(-224, "Illegal parameter value;no such cell")
        return cell

    def release_after_s(self, cell: Cell) -> float | None:
        """How long a connection with no traffic is kept, or None for ever."""
        inactivity_s = self.inactivity_s[cell.area_node]
        if not self.keeps_rrc[cell.area_node]:
            return _RELEASE_S
        return None if inactivity_s is False else 10.0 if inactivity_s is True else inactivity_s

    def _set_behaviour(self, values: dict[str, Any], kind: str, parse: Callable[[str], object], text: str) -> None:
        self.require("IDLE", "RUNN", "EXH")
        values[kind] = parse(text)

    def _create(self) -> None:
        self.require("NAV")
        self._pass_through("CRE", _CREATION_S, "IDLE")

    def _enable(self, state: str) -> None:
        self.require("IDLE", "RUNN", "EXH")
        if not switch(state):
            self._stop_cells()
            self._pass_through("STOP", _GOING_LIVE_S, "IDLE")
        elif self.state != "RUNN":
            self._go_live()

    def _restart(self) -> None:
        self.require("RUNN", "ERR")
        self._stop_cells()
        self._go_live()

    def _go_live(self) -> None:
        is_licensed = all(cell.technology in self._licensed for cell in self.cells.values())
        self._pass_through("STAR", _GOING_LIVE_S, "RUNN" if is_licensed else "EXH")

    def _pass_through(self, state: str, delay_s: float, end_state: str) -> None:
        self.state = state
        self._timer.start(delay_s, partial(setattr, self, "state", end_state))

    def _new_name(self, text: str) -> str:
        self.require("IDLE")
        if (name := unquoted(text)) in self._topology or name in self.cells:
            raise conflict(f"the name {name} is in use")
        return name

    def _existing(self, text: str, kind: str) -> str:
        if self._topology.get(name := unquoted(text)) != kind:
            raise ScpiError(-224, f"Illegal parameter value;no such {kind}")
        return name

    def _list(self, kind: str) -> str:
        return listed(name for name, its_kind in self._topology.items() if its_kind == kind)

    def _create_area(self, kind: str, name: str, plmn: str) -> None:
        self._existing(plmn, "PLMN")
        self._topology[self._new_name(name)] = kind

    def _join(self, kind: str, area: str, name: str) -> None:
        self.require("IDLE")
        area, cell = self._existing(area, kind), self.cell(NrCell if kind == "FGS" else None, name)
        if cell.area is not None:
            raise conflict("the cell is in a tracking area already")
        cell.area, cell.is_standalone = area, kind == cell.area_node

    def _leave(self, kind: str, area: str, name: str) -> None:
        self.require("IDLE")
        if (cell := self.cell(None, name)).area != self._existing(area, kind):
            raise conflict("the cell is not in that tracking area")
        cell.area, cell.is_standalone = None, False

    def _describe(self, kind: str, text: str) -> str:
        area = self._existing(text, kind)
        members = [
            [name for name, cell in self.cells.items() if cell.area == area and isinstance(cell, cell_kind)]
            for cell_kind in (LteCell, NrCell)
        ]
        head = ["1", "0"] if kind == "EPS" else ['"1"']
        return ",".join([*head, *(str(len(names)) for names in members), *map(listed, members)])

    def _create_cell(self, instrument: ScpiInstrument, kind: type[Cell], name: str) -> None:
        self.cells[self._new_name(name)] = kind(instrument.world)

    def _list_cells(self, kind: type[Cell]) -> str:
        return listed(name for name, cell in self.cells.items() if isinstance(cell, kind))

"""The CMX500's core network, and the named objects that the driver keeps in it."""

from collections.abc import Mapping

from tas_bench.driver import InstrumentError
from tas_drivers._cellular.tester import (
    RadioTester,
    quoted_names,
)
from tas_drivers.rs_cmx500._cell import Cell
from tas_drivers.rs_cmx500._settings import CmxSettings

_PLMN = "TasPlmn"
_AREAS = {"FGS": "TasNrArea", "EPS": "TasLteArea"}
_IN_TRANSIT = ("CRE", "TEST", "STAR", "STOP", "DEL")


class Network:
    """The core network. Each step looks first at what exists, so it may be repeated after a fault or a power cycle."""

    def __init__(self, box: RadioTester, settings: CmxSettings) -> None:
        self._box = box
        self._settings = settings
        self._timeout_s = settings.network_timeout_s

    def state(self) -> str:
        return self._box.query("FETCh:SIGNaling:TOPology:CNETwork:STATe?")

    def names(self, node: str) -> list[str]:
        return quoted_names(self._box.query(f"CATalog:SIGNaling:{node}?"))

    def build(self, areas: Mapping[type[Cell], str]) -> bool:
        """Have each cell in its kind of tracking area, with its limits for live mode. True if a cell was created."""
        self._recover()
        self._box.write("CONFigure:SIGNaling:APMod ON")
        missing = [cell for cell in areas if cell.name not in self.names(f"{cell.node}:CELL")]
        if missing or self.state() != "RUNN" or not all(self._is_ready(*each) for each in areas.items()):
            self._edit(areas, missing)
        for area in dict.fromkeys(areas.values()):
            # The bench sends no traffic, so the instrument must not release an idle connection.
            self._box.write(*(f"CONFigure:SIGNaling:{area}:NBEHavior:{each}" for each in ("KRRC ON", "DITimer OFF")))
        return bool(missing)

    def go_live(self) -> None:
        if self.state() != "RUNN":
            self._box.write("SOURce:SIGNaling:TOPology:CNETwork:ENABle ON")
            self._wait_for("RUNN")

    def _recover(self) -> None:
        state = self._settled_state()
        if state == "NAV":
            self._box.write("CREate:SIGNaling:TOPology:CNETwork")
            self._wait_for("IDLE")
        elif state == "ERR":
            self._box.complete("RESTart:SIGNaling:TOPology:CNETwork", timeout_s=self._timeout_s)
            self._refuse_error(self._settled_state())

    def _edit(self, areas: Mapping[type[Cell], str], missing: list[type[Cell]]) -> None:
        if self.state() != "IDLE":
            self._box.write("SOURce:SIGNaling:TOPology:CNETwork:ENABle OFF")
            self._wait_for("IDLE")
        if _PLMN not in self.names("TOPology:PLMN"):
            self._box.write(f"CREate:SIGNaling:TOPology:PLMN '{_PLMN}'")
        for cell, area in areas.items():
            if _AREAS[area] not in self.names(f"TOPology:{area}"):
                self._box.write(f"CREate:SIGNaling:TOPology:{area} '{_AREAS[area]}','{_PLMN}'")
            if cell in missing:
                self._box.write(f"CREate:SIGNaling:{cell.node}:CELL '{cell.name}'")
            joined = self._areas_of(cell)
            self._box.write(
                *(f"REMove:SIGNaling:TOPology:{each} '{_AREAS[each]}','{cell.name}'" for each in joined - {area}),
                *(f"ADD:SIGNaling:TOPology:{each} '{_AREAS[each]}','{cell.name}'" for each in {area} - joined),
                *(f"{header} '{cell.name}',{value}" for header, value in self._limits(cell).items()),
            )

    def _is_ready(self, cell: type[Cell], area: str) -> bool:
        limits = self._limits(cell).items()
        return self._areas_of(cell) == {area} and all(
            self._box.query(f"{header}? '{cell.name}'") == value for header, value in limits
        )

    def _limits(self, cell: type[Cell]) -> dict[str, str]:
        limits = cell.live_limits(self._settings).items()
        return {f"CONFigure:SIGNaling:{cell.node}:CELL:MCONfig:{header}": value for header, value in limits}

    def _areas_of(self, cell: type[Cell]) -> set[str]:
        return {
            area
            for area, name in _AREAS.items()
            if (area == "EPS" or cell.area_node == area)
            and name in self.names(f"TOPology:{area}")
            and cell.name in quoted_names(self._box.query(f"CONFigure:SIGNaling:TOPology:{area}:INFO? '{name}'"))
        }

    def _settled_state(self) -> str:
        what = "the core network to settle"
        self._box.wait(lambda: self.state() not in _IN_TRANSIT, self._timeout_s, what, unhurried=True)
        return self.state()

    def _refuse_error(self, state: str) -> None:
        if state == "ERR":
            raise InstrumentError(
                f"{self._box.context.name}: the core network reports an error. Each call restarts it once. "
                "If the error stays, delete the core network on the instrument"
            )

    def _wait_for(self, wanted: str) -> None:
        def has_arrived() -> bool:
            self._refuse_error(state := self.state())
            if wanted == "RUNN" and state == "EXH":
                raise InstrumentError(
                    f"{self._box.context.name} cannot go live: the core network lacks the hardware or the licences "
                    "for its cells. Delete cells that are not needed, list only what it can run in `technologies`, "
                    "or lower `nr_widest_mhz` and `highest_modulation`"
                )
            return state == wanted

        self._box.wait(has_arrived, self._timeout_s, f"the core network to be {wanted}", unhurried=True)

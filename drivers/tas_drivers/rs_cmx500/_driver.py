"""Calls, changes, drops and EN-DC on the CMX500."""

from collections.abc import Iterator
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
from tas_drivers._cellular import Unsupported
from tas_drivers._cellular.call_box import DualCallBox
from tas_drivers._cellular.tester import (
    CELL_TIMEOUT_S,
)
from tas_drivers.rs_cmx500._cell import Cell
from tas_drivers.rs_cmx500._cells import LteCell, NrCell, SecondNrCell
from tas_drivers.rs_cmx500._losses import set_losses
from tas_drivers.rs_cmx500._network import Network
from tas_drivers.rs_cmx500._settings import CmxSettings

_CELLS: dict[str, type[Cell]] = {"NR": NrCell, "LTE": LteCell}
_IDLE_S = 30.0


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
        return identity.model_copy(update={"options": self.read_options()})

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
            ["CONFigure:SIGNaling:APMod ON", *(f"{header} '{name}',OFF" for header, name in cells)], together=True
        )
        for header, name in cells:
            if f"{header} '{name}',OFF" not in refusals:
                self.wait(partial(self._is_off, header, name), CELL_TIMEOUT_S, f"the cell {name} to go off")
        if not all(self._is_off(header, name) for header, name in cells):
            raise InstrumentError(f"{'; '.join(map(str, refusals.values()))}. RF may still be on")

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption(
            "a registered phone shows as REG",
            trial_in_call=self._try_registration,
            advice="EN-DC waits for that state. Please report the answer that your instrument gives.",
            only_warns=True,
        )
        yield Assumption(
            "the phone stays connected with no traffic",
            trial_in_call=lambda row: self.keep_call(self.is_connected, _IDLE_S),
            advice="Look for a timer that releases the connection, on the instrument and on the phone.",
        )
        yield Assumption(
            "the closed loop takes targets from -40 to 33 dBm",
            trial_in_call=lambda row: self._live().try_target_range(),
        )
        yield Assumption(
            "a request for the maximum lets the power climb after TAS has held it down",
            shown_by=("power climbs",),
            advice='Try the other value of maximum_by: "pattern" or "closed-loop".',
        )
        yield Assumption("the path loss reaches the connector that the cell uses", shown_by=("power steps",))
        yield Assumption("the allocation is a legal reference channel", shown_by=("call",))
        yield Assumption("the TDD slot that turns the link round carries no uplink", shown_by=("duty cycle",))
        yield Assumption("its procedures move a call, as each change in the plan needs", shown_by=("hand-over",))
        if set(self.settings.technologies) == {"LTE", "NR"}:
            yield Assumption("in EN-DC, no cap that it cannot read holds the two legs down", shown_by=("pair",))

    def operator_steps(self, configurations: tuple[Configuration, ...], drop: bool) -> tuple[str, ...]:
        return () if self.settings.routed else (self._routing_step(),)

    def pair_operator_steps(self, primary: Configuration, secondary: Configuration) -> tuple[str, ...]:
        return self.operator_steps((primary, secondary), False)

    def power_caps(self) -> tuple[PowerCap, ...]:
        anchor, nr = self._live(), self._live_second()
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

    def _carrier_for(self, call: Call, source: Cell | None = None) -> Cell:
        cell = self._class_for(call, _CELLS, self.settings.technologies)(self, self.settings, call)
        cell.beside = source.beside if source else ()
        return cell

    def _pair_for(self, first: Call, second: Call) -> tuple[Cell, Cell]:
        anchor, other = self._carrier_for(first), self._carrier_for(second)
        if (anchor.row.technology, other.row.technology) != ("LTE", "NR"):
            raise Unsupported("this driver pairs an LTE anchor with an NR leg (EN-DC) only")
        if self.settings.place_of("LTE") == self.settings.place_of("NR"):
            if self.settings.signal_path is not None:
                raise Unsupported("each leg has its own loss, so EN-DC needs a signal_path for each technology")
            if anchor.row.frequency_mhz == other.row.frequency_mhz:
                raise Unsupported("two legs on one frequency need a connector for each technology")
        nr = SecondNrCell(self, self.settings, second)
        anchor.beside, nr.beside = (second,), (first,)
        return anchor, nr

    def _start_cells(self, first: Cell, second: Cell | None) -> None:
        cells = [first, second] if second else [first]
        # A cell for EN-DC joins its anchor's tracking area.
        kinds = [_CELLS[technology] for technology in self.settings.technologies]
        with self.explained("If the instrument has no licence for a technology, leave it out of `technologies`"):
            if self._network.build({kind: "EPS" if second else kind.area_node for kind in kinds}):
                self._routing_confirmed = False
        if not (self.settings.routed or self._routing_confirmed):
            self.context.operator.ask(Prompt(f"{self._routing_step()}.", "route-cells"))
            self._routing_confirmed = True
        set_losses(self, self.settings, [cell.call for cell in cells])
        for cell in cells:
            cell.prepare()
        self._network.go_live()
        for cell in cells:
            cell.switch("ON", unhurried=True)

    def _routing_step(self) -> str:
        kind = "connector" if self.settings.signal_path is None else "signal path"
        names: dict[str, list[str]] = {}
        for technology in dict.fromkeys(self.settings.technologies):
            names.setdefault(self.settings.place_of(technology), []).append(_CELLS[technology].name)
        routes = (f"{' and '.join(cells)} to the {kind} {place}" for place, cells in names.items())
        return f"On {self.context.name}, route {', and '.join(routes)}"

    def _is_off(self, header: str, name: str) -> bool:
        return self.query(f"{header}? '{name}'") == "OFF"

    def _try_registration(self, row: Configuration) -> str:
        self.confirm(self._live().registration_query, "REG")
        return f"it does on {row.technology}"

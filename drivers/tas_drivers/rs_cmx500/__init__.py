"""The R&S CMX500: NR in FR1 and LTE, standalone or in EN-DC.

```toml
[instruments.cmx500]
driver = "rs-cmx500"
address = "TCPIP::192.0.2.11::5025::SOCKET"
connector = "RF1C"
```

Enter the SIM's keys on the instrument. A call can change its band, duplex mode and modulation. It moves between NR and
LTE only if you set `nr_lte_mobility`. There is no FR2.

In EN-DC, LTE is the anchor, and the NR cell moves to the anchor's tracking area. Each radio has its own path loss,
P-max and power control. The driver adds and removes the NR radio while the anchor stays up. It reads back each P-max
and p-NR-FR1. No command reads p-MaxEUTRA or p-MaxUE-FR1, so make sure on the instrument that they are not signalled.
Two TDD radios in overlapping bands, such as 41 and n41, are refused, because the driver cannot align their frames.

## What the driver changes

The driver creates a core network if there is none, and in it the cells `TasNr` and `TasLte`. It switches every other
cell off. It tells the network to keep a connection that has no traffic. It switches off DRX, TTI bundling, cell
barring, NS values and the cap p-NR-FR1. If the core network has failed, each new call restarts it once.

The instrument's own request for the maximum is a procedure that ends. After it, a device that TAS has held down may
never climb again, and a faulty device could pass. So the driver sends "up" commands without end. It starts them again
after every connection and change, and whenever the instrument shows that they have stopped.

## Assumptions

- A device that is registered on 5G shows as `REG`.
- The device connects when it finds the cell, and stays connected.
- The closed loop takes targets from -40 to 33 dBm, and the path loss reaches the connector that the cell uses.
- The automatic input range suits a device at its maximum under a pattern of commands.
- The allocation is a legal reference channel. R&S warns that its query may differ from what is applied.
- A width of 35 or 45 MHz can be set in hertz, since R&S has no name for it. The driver reads the width back.
- NR uses 30 kHz subcarriers in TDD and 15 kHz in FDD. The slot between downlink and uplink carries no uplink.

## Evidence

The sources are R&S's packages RsCMX-Signaling, RsCMPX-Base and RsCmw-Base, and public code for the order of start-up.
Tests check every header, parameter and reply against the packages. RsCMX-Signaling also makes calls on our simulator,
including EN-DC. The simulator's delays and most of its refusals are our reading of the sources.
"""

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
from tas_drivers._cellular.call_box import DualCallBox, require_endc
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
        require_endc(first, second)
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

"""The CMX500's core network, and the named objects that the driver keeps in it."""

from collections.abc import Sequence

from tas_bench.driver import InstrumentError
from tas_drivers._cellular.call_box import CallBox, quoted_names
from tas_drivers.rs_cmx500._cells import Cell

_PLMN = "TasPlmn"
_IN_TRANSIT = ("CRE", "TEST", "STAR", "STOP", "DEL")


class Network:
    """Each step looks first at what exists, so it may be repeated after a fault or a power cycle."""

    def __init__(self, box: CallBox, timeout_s: float) -> None:
        self._box = box
        self._timeout_s = timeout_s

    def state(self) -> str:
        return self._box.query("FETCh:SIGNaling:TOPology:CNETwork:STATe?")

    def names(self, node: str) -> list[str]:
        return quoted_names(self._box.query(f"CATalog:SIGNaling:{node}?"))

    def build(self, cells: Sequence[type[Cell]]) -> bool:
        """Create whatever is missing. True if a cell was."""
        if self._settled_state() == "NAV":
            self._box.write("CREate:SIGNaling:TOPology:CNETwork")
            self._wait_for("IDLE")
        missing = [cell for cell in cells if cell.name not in self.names(f"{cell.node}:CELL")]
        if self.state() == "RUNN" and not missing:
            return False
        if self.state() != "IDLE":
            self._box.write("SOURce:SIGNaling:TOPology:CNETwork:ENABle OFF")
            self._wait_for("IDLE")
        if _PLMN not in self.names("TOPology:PLMN"):
            self._box.write(f"CREate:SIGNaling:TOPology:PLMN '{_PLMN}'")
        for cell in cells:
            area = f"{cell.name}Area"
            if area not in self.names(f"TOPology:{cell.area_node}"):
                self._box.write(f"CREate:SIGNaling:TOPology:{cell.area_node} '{area}','{_PLMN}'")
            joining = f"ADD:SIGNaling:TOPology:{cell.area_node} '{area}','{cell.name}'"
            if cell in missing:
                self._box.write(f"CREate:SIGNaling:{cell.node}:CELL '{cell.name}'", joining)
            else:
                # An earlier attempt may have stopped just short of this. If it did not, a refusal is harmless.
                self._box.write_each([joining])
        return bool(missing)

    def go_live(self) -> None:
        if self.state() != "RUNN":
            self._box.write("SOURce:SIGNaling:TOPology:CNETwork:ENABle ON")
            self._wait_for("RUNN")

    def _settled_state(self) -> str:
        self._box.wait(lambda: self.state() not in _IN_TRANSIT, self._timeout_s, "the core network to settle")
        return self.state()

    def _wait_for(self, wanted: str) -> None:
        def has_arrived() -> bool:
            state = self.state()
            if wanted == "RUNN" and state in ("EXH", "ERR"):
                cause = "lacks the hardware or the licences for its cells" if state == "EXH" else "reports an error"
                raise InstrumentError(
                    f"{self._box.context.name} cannot go live: the core network {cause}. "
                    "Delete cells that are not needed, and list only what it can run in `technologies`"
                )
            return state == wanted

        self._box.wait(has_arrived, self._timeout_s, f"the core network to be {wanted}")

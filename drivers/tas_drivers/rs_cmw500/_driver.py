"""Calls, hand-overs, drops and carrier aggregation on the CMW500, over its three signalling applications."""

import re
from collections.abc import Iterator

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
from tas_drivers._cellular import Unsupported
from tas_drivers._cellular.call_box import DualCallBox
from tas_drivers._cellular.tester import (
    NOT_FITTED,
)
from tas_drivers.rs_cmw500._cell import Cell, await_cell
from tas_drivers.rs_cmw500._gsm import GsmCell
from tas_drivers.rs_cmw500._lte import LteCell, SecondaryCell
from tas_drivers.rs_cmw500._settings import CmwSettings
from tas_drivers.rs_cmw500._wcdma import WcdmaCell

_CELLS: dict[str, type[Cell]] = {"LTE": LteCell, "WCDMA": WcdmaCell, "GSM": GsmCell}
_TEST_MODE_S = 120.0
_OPC_IN_COMMAND = re.compile(r":OPC\s+#H([0-9A-F]+)", re.IGNORECASE)


class Cmw500(DualCallBox[Cell]):
    """R&S CMW500 for LTE FDD and TDD, WCDMA and GSM, with hand-overs and LTE uplink carrier aggregation."""

    model_pattern = r"^CMW"

    class Settings(CmwSettings):
        pass

    settings: Settings

    def __init__(self, settings: DriverSettings, context: DriverContext) -> None:
        super().__init__(settings, context)
        commands = " ".join(command for each in self.settings.setup_commands.values() for command in each)
        self._secrets += [re.compile(f"(?<=#H){opc}", re.IGNORECASE) for opc in _OPC_IN_COMMAND.findall(commands)]

    def open(self) -> Identity:
        return super().open().model_copy(update={"options": self.read_options()})

    def make_safe(self) -> None:
        commands = {f"SOURce:{cell.node}:CELL:STATe OFF": cell for cell in _CELLS.values()}
        refusals = self.write_each(list(commands), together=True)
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
                await_cell(self, cell, "OFF")

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption("the allocation is a legal reference channel", shown_by=("call",))
        yield Assumption('a request for the maximum sends "up" commands without end', shown_by=("power climbs",))
        yield Assumption("the path loss and any correction table count once", shown_by=("power steps",))
        yield Assumption(
            "its mechanisms move a call, and its settings then show the new carrier", shown_by=("hand-over",)
        )
        if "GSM" in self.settings.technologies:
            yield Assumption(
                "the phone keeps up GPRS test mode A without end",
                trial_in_call=self._try_endless_test_mode,
                advice="The phone must support a test mode of 0 PDUs. Ask its maker, or test GSM with a voice call.",
            )
        if self.settings.secondary_route is not None:
            yield Assumption("each aggregated uplink has its own power control", shown_by=("pair",))

    def power_caps(self) -> tuple[PowerCap, ...]:
        """The P-max of each carrier. LTE signals no cap on the total."""
        primary, secondary = self._live(), self._live_second()
        assert isinstance(primary, LteCell) and isinstance(secondary, LteCell)
        return (
            self.read_cap("P-max", "primary", primary.p_max_query),
            self.read_cap("P-max", "secondary", secondary.p_max_query),
        )

    def _carrier_for(self, call: Call, source: Cell | None = None) -> Cell:
        cell = self._class_for(call, _CELLS, self.settings.technologies)(self, self.settings, call)
        if source is not None:
            # A change of technology goes to the route that is free.
            cell.use_route(source.is_on_handover_route != (source.node != cell.node))
        return cell

    def _pair_for(self, first: Call, second: Call) -> tuple[Cell, Cell]:
        cell, other = self._carrier_for(first), self._carrier_for(second)
        if not (isinstance(cell, LteCell) and isinstance(other, LteCell)):
            raise Unsupported("this model pairs two LTE uplinks (carrier aggregation) only")
        return cell, SecondaryCell(self, self.settings, second, cell)

    def _start_cells(self, first: Cell, second: Cell | None) -> None:
        with (second or first).naming_missing_licences(first):
            self.write("SYSTem:DISPlay:UPDate ON")
            first.prepare(second)
            first.switch("ON", unhurried=True)

    def _try_endless_test_mode(self, row: Configuration) -> str | None:
        cell = self._live()
        if not isinstance(cell, GsmCell) or cell.service == "voice":
            return None
        return self.keep_call(cell.is_connected, _TEST_MODE_S)

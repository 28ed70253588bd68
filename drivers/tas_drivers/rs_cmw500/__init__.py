"""The R&S CMW500: LTE FDD and TDD, WCDMA and GSM.

```toml
[instruments.cmw500]
driver = "rs-cmw500"
address = "TCPIP::192.0.2.10::inst0::INSTR"
route = "RF1C,RX1,RF1C,TX1"
handover_route = "RF3C,RX2,RF3C,TX2"
```

A call can change its band, duplex mode and modulation. A change of technology needs `handover_route`, and both
connectors must reach the device. A call cannot change its GSM service, or the band of a GSM packet connection. WCDMA
calls use the 12.2 kbit/s reference channel, and there is no HSPA.

Two LTE configurations in different bands can send together. Each carrier has its own path loss, P-max and power
control. The driver switches joint power control off and reads that back. It adds and removes the second carrier while
the first stays up.

LTE needs the licence KS500 for FDD and KS550 for TDD. It also needs KS510 for a TDD configuration other than 1, KS504
or KS554 for uplink 64QAM, and KS512 for a second uplink.

Behind a high path loss, the connector sends the most that it can, and the device gets less than the downlink level that
you set. For LTE at -80 dBm, this begins at a loss of 32 dB at 10 MHz and 29 dB at 20 MHz.

## What the driver changes

The driver does not reset the instrument, so the settings that it does not write stay yours. It switches off everything
that would reduce the uplink:

- LTE: DRX, TTI bundling, multi-cluster allocation, added noise, the extended cyclic prefix, and each NS value but
  NS_01.
- WCDMA: compressed mode.
- GSM: DTX, hopping, half-rate speech, and the end of test mode A after a number of PDUs. For a GPRS test, the driver
  also releases the PDP context.

## Assumptions

- The resource blocks and the modulation make a legal reference channel. The driver reads both back. If the instrument
  refuses them, give the configuration other `resource_blocks`.
- Uplink 64QAM and 256QAM can be enabled during a call. If not, enable them in `setup_commands`.
- The default mechanism works for each pair of technologies. It is a hand-over between circuit-switched calls, a cell
  change order from GPRS, and otherwise a redirection.
- An LTE or WCDMA hand-over has succeeded when the device is on the cell and the settings show the new carrier.
- A GPRS gamma counts 2 dB steps down from 39 dBm, or from 36 dBm at 1800 and 1900.
- The device supports a test mode A that does not end. `check` holds such a call for 120 s.
- A request for the maximum sends "up" commands without end, so the power climbs again when TAS allows it.
- A correction table is linear between its points, and flat beyond its ends.

## Evidence

The sources are R&S's packages RsCmwLteSig, RsCmwWcdmaSig and RsCmwGsmSig, the CMW's help for hand-overs, and public
logs for states and delays. Tests check every header, parameter and reply against the packages, for all technologies and
kinds of change. Each package also makes a call on our simulator and changes its power. The packages give syntax and not
behaviour, so the simulator's delays and most of its refusals are our reading of the sources.
"""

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
    _routed_ahead: tuple[Cell, str] | None = None
    """A live call, and the application that is routed to take it."""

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

    def prepare_change(self, call: Call) -> None:
        source = self._live()
        if (target := self._carrier_for(call, source)).node != source.node:
            target.route_ahead(source)
            self._routed_ahead = (source, target.node)

    def _carrier_for(self, call: Call, source: Cell | None = None) -> Cell:
        cell = self._class_for(call, _CELLS, self.settings.technologies)(self, self.settings, call)
        if source is not None:
            # A change of technology goes to the route that is free.
            cell.use_route(source.is_on_handover_route != (source.node != cell.node))
            cell.is_routed = self._routed_ahead == (source, cell.node)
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

"""The Bluetooth signalling application of an R&S CMW."""

from collections.abc import Iterator

from pydantic import Field

from tas_bench.driver import Assumption, Call, Configuration, Flow, InstrumentError
from tas_drivers._cellular.tester import CELL_TIMEOUT_S, Repeater
from tas_drivers.wireless._cmw import CmwLink, highest_burst_dbm
from tas_drivers.wireless._link import require_load

_B = "CONFigure:BLUetooth:SIGN"
_ACTION = "CALL:BLUetooth:SIGN:CONNection:ACTion"
_SIGNAL = "SOURce:BLUetooth:SIGN:STATe"
_STATE = "FETCh:BLUetooth:SIGN:CONNection:STATe"
# The node, the longest packet, and the longest payload of each packet type.
_PACKETS = {"BR": ("BRATe", "DH5", "27,183,339"), "EDR": ("EDRate", "E25P", "54,367,679,83,552,1021")}
_SHORTEST_PERIOD, _LONGEST_PERIOD = 3, 127
_CREST_DB = 3.0


class CmwBluetooth(CmwLink):
    """R&S CMW with Bluetooth signalling. The device sends its longest packets in test mode, at maximum power, each time
    that it is polled. So the load comes in steps of 1, 3/4, 3/5 and so on, and even no load takes 2 % of the air. Low
    Energy has no such control of its airtime, and is refused.
    """

    class Settings(CmwLink.Settings):
        device_address: str = Field(pattern=r"^[0-9A-Fa-f]{2}(:?[0-9A-Fa-f]{2}){5}$")
        """The device's Bluetooth address, such as `12:34:56:78:9A:BC`."""
        wake_after_s: float = Field(default=20, gt=0, le=3600)
        """How long to wait before the steps for `bluetooth_test_mode` are run again, and the device is paged again."""

    settings: Settings

    def make_safe(self) -> None:
        self.complete(f"{_SIGNAL} OFF", timeout_s=CELL_TIMEOUT_S)
        self.wait(lambda: self.fields(f"{_STATE}:ALL?")[0] == "OFF", CELL_TIMEOUT_S, "the signal to go off")

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption("the poll period may change during a connection", shown_by=("level",))
        advice = "Ask the device's maker. If TAS is bypassed there, every Bluetooth test fails."
        yield Assumption("the device's TAS also acts in Bluetooth's test mode", advice=advice)

    def cannot_call(self, configuration: Configuration) -> str | None:
        if configuration.technology != "BT":
            return f"{configuration.name} is not Bluetooth"
        if (configuration.mode or "BR") not in _PACKETS:
            return "no command sets the airtime of Bluetooth Low Energy"
        if configuration.channel is None:
            return f"{configuration.frequency_mhz:g} MHz is not the centre of a Bluetooth channel"
        return None

    def drop(self) -> None:
        if self.query(f"{_STATE}?") not in ("SBY", "OFF"):
            self.complete(f"{_ACTION} DETach")
        self.wait(lambda: self.query(f"{_STATE}?") in ("SBY", "OFF"), CELL_TIMEOUT_S, "the link to end")

    def is_connected(self) -> bool:
        return self.query(f"{_STATE}?") == "TCON"

    def highest_airtime(self) -> float:
        # Five slots to send, and one to be polled.
        return 5 / 6

    def offer(self, load: float) -> float:
        require_load(self.context, load)
        period = min(round(_SHORTEST_PERIOD / max(load, 1e-6)), _LONGEST_PERIOD)
        self.complete(f"{_B}:CONNection:PPERiod {period}")
        self.confirm(f"{_B}:CONNection:PPERiod?", period)
        return _SHORTEST_PERIOD / period

    def flow(self) -> Flow:
        return Flow()

    def _set_up(self, call: Call) -> None:
        row, settings = call.configuration, self.settings
        node, packet, lengths = _PACKETS[row.mode or "BR"]
        if settings.route:
            self.complete(f"ROUTe:BLUetooth:SIGN:SCENario:OTRX:FLEXible {settings.route}")
        self.complete(
            f"{_B}:STANdard CLASsic",
            f"{_B}:OPMode RFTest",
            f"{_B}:TMODe TXTest",
            f"{_B}:CONNection:BTYPe {row.mode or 'BR'}",
            f"{_B}:RFSettings:EATTenuation:INPut {call.loss_db:.2f}",
            f"{_B}:RFSettings:EATTenuation:OUTPut {call.loss_db:.2f}",
            f"{_B}:RFSettings:LEVel {settings.level_dbm:g}",
            f"{_B}:RFSettings:ARANging OFF",
            f"{_B}:RFSettings:ENPower {highest_burst_dbm(row) + _CREST_DB:.1f}",
            f"{_B}:RFSettings:HOPPing OFF",
            f"{_B}:RFSettings:CHANnel:TXTest {row.channel}",
            f"{_B}:CONNection:PACKets:PTYPe:{node} {packet}",
            f"{_B}:CONNection:PACKets:PLENgth:{node} {lengths}",
            f"{_B}:CONNection:PPERiod:MINimum OFF",
            f"{_B}:CONNection:PPERiod {_LONGEST_PERIOD}",
            f"{_B}:CONNection:BDADdress:EUT #H{settings.device_address.replace(':', '').upper()}",
            f"{_B}:CONNection:PAGing:PTARget 0",
        )
        self.confirm(f"{_B}:RFSettings:CHANnel:TXTest?", row.channel)

    def _bring_link_up(self, timeout_s: float) -> None:
        self.complete(f"{_SIGNAL} ON", timeout_s=CELL_TIMEOUT_S)
        paging = Repeater(self.clock, self.settings.wake_after_s)

        def has_connected() -> bool:
            if (state := self.query(f"{_STATE}?")) == "CONN":
                raise InstrumentError(f"{self.context.name} has an ordinary link, and not one in test mode")
            if state == "SBY" and paging.is_due(state):
                self.context.prepare_device("bluetooth-test-mode")
                self.complete(f"{_ACTION} TMConnect", timeout_s=CELL_TIMEOUT_S)
            return state == "TCON"

        with self.explained("Check device_address, and that the steps for bluetooth_test_mode allow test mode"):
            self.wait(has_connected, timeout_s, "the device to connect in test mode")
        self.complete(f"{_B}:CONNection:PCONtrol:STEP:ACTion MAX")

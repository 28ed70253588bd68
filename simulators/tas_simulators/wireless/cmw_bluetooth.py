"""A simulated R&S CMW with Bluetooth signalling."""

import re
from typing import Any

from tas_simulators._settings import one_of
from tas_simulators.emissions import BURST_S
from tas_simulators.hub import Hub
from tas_simulators.phone import Uplink
from tas_simulators.scpi import ScpiError, choice, command
from tas_simulators.wireless.cmw import CmwApplication, Parse, on_or_off, several, within
from tas_simulators.world import World

DEVICE_ADDRESS = "123456789ABC"
_B = "CONFigure:BLUetooth:SIGNaling<n>"
_TWO_SLOTS_S, _PAGING_S = 1.25e-3, 10.0
_SLOT_PAIRS = {"1": 1, "3": 2, "5": 3}
_PACKET_S = {"1": 366e-6, "3": 1622e-6, "5": BURST_S["BT"]}


def _address(text: str) -> str:
    if not re.fullmatch(r"#H[0-9A-Fa-f]{1,12}", text):
        raise ScpiError(-104, "Data type error")
    return text.upper()


_SETTINGS: dict[str, tuple[str, str, Parse]] = {
    "route": ("ROUTe:BLUetooth:SIGNaling<n>:SCENario:OTRX:FLEXible", "", several(str, 5)),
    "standard": (f"{_B}:STANdard", "CLAS", one_of("CLASsic", "LESignaling")),
    "mode": (f"{_B}:OPMode", "CNT", one_of("CNTest", "RFTest")),
    "test": (f"{_B}:TMODe", "LOOP", one_of("LOOPback", "TXTest")),
    "burst": (f"{_B}:CONNection:BTYPe", "BR", one_of("BR", "EDR", "LE")),
    "input loss": (f"{_B}:RFSettings:EATTenuation:INPut", "0", within(-50, 90)),
    "output loss": (f"{_B}:RFSettings:EATTenuation:OUTPut", "0", within(-50, 90)),
    "level": (f"{_B}:RFSettings:LEVel", "-40", within(-130, 0)),
    "ranging": (f"{_B}:RFSettings:ARANging", "ON", on_or_off),
    "expected": (f"{_B}:RFSettings:ENPower", "0", within(-47, 55)),
    "hopping": (f"{_B}:RFSettings:HOPPing", "ON", on_or_off),
    "channel": (f"{_B}:RFSettings:CHANnel:TXTest", "0", within(0, 78)),
    "BR": (f"{_B}:CONNection:PACKets:PTYPe:BRATe", "DH1", one_of("DH1", "DH3", "DH5")),
    "EDR": (f"{_B}:CONNection:PACKets:PTYPe:EDRate", "E21P", one_of("E21P", "E23P", "E25P", "E31P", "E33P", "E35P")),
    "BR lengths": (f"{_B}:CONNection:PACKets:PLENgth:BRATe", "27,183,339", several(within(0, 339), 3)),
    "EDR lengths": (f"{_B}:CONNection:PACKets:PLENgth:EDRate", "", several(within(0, 1021), 6)),
    "shortest period": (f"{_B}:CONNection:PPERiod:MINimum", "ON", on_or_off),
    "period": (f"{_B}:CONNection:PPERiod", "1", within(1, 127)),
    "address": (f"{_B}:CONNection:BDADdress:EUT", "#H0", _address),
    "target": (f"{_B}:CONNection:PAGing:PTARget", "0", within(0, 0)),
}


class CmwBluetoothSimulator(CmwApplication):
    """The phone answers a page only while its test mode is allowed, which a restart ends."""

    options = "KS600,KS610"
    starting_s = 2.0

    def __init__(self, world: World, name: str) -> None:
        super().__init__(world, name, _SETTINGS, joins_by_itself=False)
        self.allows_test_mode = False
        self._pages_until_s = 0.0
        self._is_at_maximum = False
        self.add_command("SOURce:BLUetooth:SIGNaling<n>:STATe", self.turn)
        self.link.on_change.append(self._link_changed)
        world.on_prepare["bluetooth_test_mode"].append(lambda: setattr(self, "allows_test_mode", True))
        world.phone.on_restart.append(lambda: setattr(self, "allows_test_mode", False))

    def signal_came_on(self) -> None:
        self._pages_until_s = 0.0

    def checked(self, key: str, value: str) -> str:
        if key in ("route", "standard", "mode") and self.link.is_joined and value != self.values[key]:
            raise ScpiError(-221, "Settings conflict")
        return str(max(int(value), _SLOT_PAIRS[self._slots])) if key == "period" else value

    def changed(self, key: str) -> None:
        is_shortest = self.values["shortest period"] == "ON"
        period = max(1 if is_shortest else int(self.values["period"]), _SLOT_PAIRS[self._slots])
        sends = self._is_at_maximum and self.values["test"] == "TXT"
        self.link.offer(_PACKET_S[self._slots] / (period * _TWO_SLOTS_S) if sends else 0.0)

    @property
    def _slots(self) -> str:
        return self.values.get(self.values["burst"], "DH1")[2]

    def _link_changed(self) -> None:
        self._pages_until_s, self._is_at_maximum = 0.0, False
        self.changed("")

    @command("FETCh:BLUetooth:SIGNaling<n>:CONNection:STATe?")
    def _state(self) -> str:
        if not self.rf_on:
            return "OFF"
        return "TCON" if self.link.is_joined else "TCNN" if self.world.now_s < self._pages_until_s else "SBY"

    @command("FETCh:BLUetooth:SIGNaling<n>:CONNection:STATe:ALL?")
    def _both_states(self) -> str:
        return f"{'ON' if self.is_on else 'OFF'},{self._state()}"

    @command("CALL:BLUetooth:SIGNaling<n>:CONNection:ACTion")
    def _act(self, action: str) -> None:
        values = self.values
        if choice(action, "TMConnect", "DETach") == "DET":
            self._pages_until_s = 0.0
            self.link.serve(None)
        elif self._state() != "SBY" or values["mode"] != "RFT" or values["standard"] != "CLAS":
            raise ScpiError(-221, "Settings conflict")
        else:
            self._pages_until_s = self.world.now_s + _PAGING_S
            if self.allows_test_mode and values["address"] == f"#H{DEVICE_ADDRESS}":
                self.link.serve(
                    Uplink("BT", "2.4", "TDD", "", (2402 + int(values["channel"])) * 1e6, mode=values["burst"])
                )
                self.link.join()

    @command(f"{_B}:CONNection:PCONtrol:STEP:ACTion")
    def _control_power(self, step: str) -> None:
        if not self.link.is_joined:
            raise ScpiError(-221, "Settings conflict")
        self._is_at_maximum = choice(step, "MAX") == "MAX"
        self.changed("")


def serve(hub: Hub, name: str) -> tuple[CmwBluetoothSimulator, dict[str, Any]]:
    """The simulator, and its entry in a bench file."""
    simulator = CmwBluetoothSimulator(hub.world, name)
    return simulator, {
        "driver": "rs-cmw-bluetooth",
        "address": hub.listen_visa(name, simulator),
        "route": "SUU1,RF2C,RX2,RF2C,TX2",
        "device_address": DEVICE_ADDRESS,
    }

"""A simulated R&S CMW with WLAN signalling."""

from typing import Any

from tas_simulators._settings import one_of
from tas_simulators.emissions import BURST_S
from tas_simulators.hub import Hub
from tas_simulators.phone import Uplink
from tas_simulators.scpi import ScpiError, choice, command, number, switch, unquoted
from tas_simulators.wireless.cmw import CmwApplication, Parse, on_or_off, several, within
from tas_simulators.world import World

_W = "CONFigure:WLAN:SIGNaling<n>"
_ADDRESS = "192.168.48.129"
_MODES = {"BSTD": "b", "GSTD": "g", "ASTD": "a", "GNST": "n", "ANST": "n", "ACST": "ac", "AXST": "ax"}
_LICENCES = {"GNST": "KS651", "ANST": "KS651", "ACST": "KS656", "AXST": "KS657"}
_SUITED = {"2.4": ("BSTD", "GSTD", "GNST", "AXST"), "5": ("ASTD", "ANST", "ACST", "AXST"), "6": ("AXST",)}
_ONLY_WHILE_OFF = ("standard", "route", "mimo route", "mode")
_RESTARTING = ("level", "peak", "channel", "band", "width", "ssid", "security")
_TIME_UNIT_S, _FULL_BYTES, _HEADER_BYTES = 1.024e-3, 1472, 80
_MOST_DUTY = 0.48


def _security(kind: str, passphrase: str = "''") -> str:
    return f"{choice(kind, 'DISabled', 'W2Personal', 'W3Personal', 'OWE')},{unquoted(passphrase)}"


def _generator(state: str, interval: str, size: str, pattern: str, tid: str = "TID0") -> str:
    choice(pattern, "DEFault", "PRANdom")
    return f"{on_or_off(state)},{number(interval, 1, 10_000):.0f},{number(size, 0, _FULL_BYTES):.0f}"


def _settings(antenna: str) -> dict[str, tuple[str, str, Parse]]:
    rate, enabling = one_of("MANDatory", "OPTional", "DISabled"), one_of("ENABle", "DISable")
    standards = one_of("BSTD", "GSTD", "ASTD", "GNSTd", "ANSTd", "ACSTd", "AXSTd")
    return {
        "route": ("ROUTe:WLAN:SIGNaling<n>:SCENario:SCELl:FLEXible", "", several(str, 5)),
        "mimo route": ("ROUTe:WLAN:SIGNaling<n>:SCENario:MIMO:FLEXible", "", several(str, 7, 9)),
        "mode": (f"{_W}:CONNection:OMODe", "AP", one_of("AP", "STATion")),
        "ssid": (f"{_W}:CONNection:SSID", "CMW-AP", unquoted),
        "standard": (f"{_W}:CONNection:STANdard", "GSTD", standards),
        "security": (f"{_W}:CONNection:SECurity:PASSphrase", "DIS,", _security),
        "rates": (f"{_W}:CONNection:SRATes", "DIS", enabling),
        "ofdm": (f"{_W}:CONNection:SRATes:OFDMconf", "", several(rate, 8)),
        "dsss": (f"{_W}:CONNection:SRATes:DSSSconf", "", several(rate, 4)),
        "country": (f"{_W}:CONNection:CCODe:CCConf", "", several(str, 4)),
        "has country": (f"{_W}:CONNection:CCODe:CCSTate", "DIS", enabling),
        "constraint": (f"{_W}:CONNection:TPControl:PWConstraint", "0", within(0, 255)),
        "trigger": (f"{_W}:CONNection:HETF:TXEN", "OFF", on_or_off),
        "band": (f"{_W}:RFSettings:BAND", "BS6G", one_of("BS6Ghz", "B6GHz")),
        "width": (f"{_W}:RFSettings:OCWidth", "BW20", one_of("BW20", "BW40", "BW80", "BW160")),
        "channel": (f"{_W}:RFSettings:CHANnel", "1", within(1, 196)),
        "primary": (f"{_W}:RFSettings:NPCHannel", "1", within(1, 196)),
        "level": (f"{_W}:RFSettings:BOPower", "-60", within(-130, 0)),
        "peak": (f"{_W}:RFSettings:{antenna}EPEPower", "18", within(-47, 55)),
        "input loss": (f"{_W}:RFSettings:{antenna}EATTenuation:INPut", "0", within(-50, 55)),
        "output loss": (f"{_W}:RFSettings:{antenna}EATTenuation:OUTPut", "0", within(-50, 90)),
        "target": (f"{_W}:IPVFour:STATic:IPADdress:DESTination", "0,0,0,0", several(within(0, 255), 4)),
        "protocol": (f"{_W}:PGEN<n>:PROTocol", "UDP", one_of("ICMP", "UDP")),
        "generator": (f"{_W}:PGEN<n>:CONFig", "OFF,100,500", _generator),
    }


class CmwWlanSimulator(CmwApplication):
    """A CMW's WLAN application. With `is_old`, it has the headers and replies of firmware 3.7."""

    options = "KS650,KS651,KS656,KS657"
    starting_s = 15.0

    def __init__(self, world: World, name: str, is_old: bool = False) -> None:
        super().__init__(world, name, _settings("" if is_old else "ANTenna<n>:"), joins_by_itself=True)
        self._is_old = is_old
        self._replies = self._counted_s = self._replies_per_s = 0.0
        self.add_command("SOURce:WLAN:SIGNaling<n>:STATe", self.turn)
        self.add_command(f"SENSe:WLAN:SIGNaling<n>:{'' if is_old else 'STA<n>:'}UESinfo:UEADdress:IPV4?", self._address)
        self.link.on_change.append(self._send_traffic)
        world.on_prepare["wifi_join"].append(self.link.join)

    def signal_came_on(self) -> None:
        channel = int(self.values["channel"])
        band = "6" if self.values["band"] == "B6GH" else "2.4" if channel <= 14 else "5"
        frequency_mhz = {"2.4": 2407, "5": 5000, "6": 5950}[band] + 5 * channel
        is_allowed = band != "6" or self.values["security"].startswith(("W3P", "OWE"))
        if self.values["standard"] in _SUITED[band] and self.values["mode"] == "AP" and is_allowed:
            mode = f"802.11{_MODES[self.values['standard']]}"
            self.link.serve(Uplink("WIFI", band, "TDD", "", frequency_mhz * 1e6, mode=mode))

    def checked(self, key: str, value: str) -> str:
        if key in _ONLY_WHILE_OFF and self.is_on and value != self.values[key]:
            raise ScpiError(-221, "Settings conflict")
        if key == "standard" and _LICENCES.get(value, "KS650") not in self.options:
            raise ScpiError(-203, "Command protected")
        return value

    def changed(self, key: str) -> None:
        if key in _RESTARTING and self.is_on:
            self.turn("OFF")
            self.turn("ON")
        self._send_traffic()

    def _send_traffic(self) -> None:
        self._count()
        state, interval, size = self.values["generator"].split(",")
        draws_replies = self.values["protocol"] == "ICMP" and self.values["target"] == _ADDRESS.replace(".", ",")
        packet_s = BURST_S["WIFI"] * (int(size) + _HEADER_BYTES) / (_FULL_BYTES + _HEADER_BYTES)
        # The requests take as much of the air as the replies.
        duty = min(packet_s / (int(interval) * _TIME_UNIT_S), _MOST_DUTY) if switch(state) and draws_replies else 0.0
        self.link.offer(duty)
        self._replies_per_s = duty / packet_s

    def _count(self) -> None:
        self._replies += self._replies_per_s * (self.world.now_s - self._counted_s) if self.link.duty else 0.0
        self._counted_s = self.world.now_s

    @command("SENSe:WLAN:SIGNaling<n>:PGEN<n>:PGSTats?")
    def _statistics(self) -> str:
        self._count()
        frames = int(self._replies)
        return f"{frames},{frames * _FULL_BYTES},{frames},{frames * _FULL_BYTES},100,0,0"

    @command("SOURce:WLAN:SIGNaling<n>:STATe:ALL?")
    def _signal_state(self) -> str:
        state = f"{'ON' if self.is_on else 'OFF'},{'PEND' if self.is_on != self.rf_on else 'ADJ'}"
        return state if self._is_old else f"{state},{self._station_state()},IDLE,IDLE"

    @command("FETCh:WLAN:SIGNaling<n>:PSWitched:STATe?")
    def _station_state(self) -> str:
        return "ASS" if self.link.is_joined else "IDLE"

    def _address(self) -> str:
        return f'"{_ADDRESS if self.link.is_joined else "0.0.0.0"}"'


def serve(hub: Hub, name: str) -> tuple[CmwWlanSimulator, dict[str, Any]]:
    """The simulator, and its entry in a bench file."""
    simulator = CmwWlanSimulator(hub.world, name)
    return simulator, {
        "driver": "rs-cmw-wlan",
        "address": hub.listen_visa(name, simulator),
        "route": "SUU1,RF1C,RX1,RF1C,TX1",
        "mimo_route": "SUU1,RF1C,RX1,RF1C,TX1,RF3C,TX2",
        "passphrase_key": "only-simulated",
    }

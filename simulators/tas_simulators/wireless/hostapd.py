"""A simulated hostapd behind `hostapd_cli`. Its replies follow version 2.10, and it adds 802.11be and 6 GHz."""

import re
from collections.abc import Sequence
from typing import Any

from tas_simulators.hub import Hub
from tas_simulators.phone import Uplink
from tas_simulators.wireless.link import Link, Linked
from tas_simulators.wireless.shell import Print, SimulatedShell
from tas_simulators.world import World

STATION = "02:00:00:00:01:00"
_FOLDER, _INTERFACE = "/var/run/hostapd", "wlan0"
_OK, _FAIL = ["OK"], ["FAIL"]
_MODES = {"ieee80211be": "802.11be", "ieee80211ax": "802.11ax", "ieee80211ac": "802.11ac", "ieee80211n": "802.11n"}
_DEFAULTS = {"hw_mode": "g", "channel": "6", "op_class": "0", "supported_rates": "", "basic_rates": "", "ht_capab": ""}
_NUMBERS = (
    *_MODES, "wmm_enabled", "ieee80211d", "ieee80211h", "beacon_int",
    *(f"{mode}_oper_{key}" for mode in ("vht", "he", "eht") for key in ("chwidth", "centr_freq_seg0_idx")),
)  # fmt: skip
_DSSS_RATES, _OFDM_RATES = {"10", "20", "55", "110"}, {"60", "90", "120", "180", "240", "360", "480", "540"}
_RATES = {"b": _DSSS_RATES, "g": _DSSS_RATES | _OFDM_RATES, "a": _OFDM_RATES}
_CHANNELS_AT_5_GHZ = (*range(36, 65, 4), *range(100, 145, 4), *range(149, 178, 4))
_RADAR_MHZ = (5260, 5720)
_STARTING_S, _BEACON_S, _LINGERING_S, _INACTIVITY_S = 0.2, 0.1024, 5.0, 300.0


class HostapdSimulator(SimulatedShell, Linked):
    """Use its methods inside `with world:`."""

    program = "hostapd_cli"

    def __init__(self, world: World, name: str) -> None:
        super().__init__()
        self.world = world
        self.link = Link(world, name, joins_by_itself=True)
        self.is_running = True
        self.radar_check_s: float | None = None
        """How long it listens before it uses a channel that is shared with radars. None refuses those channels."""
        self._listed_flags: str | None = None
        self._changes = 0
        self.link.on_change.append(self._follow_station)
        world.on_prepare["wifi_join"].append(self.link.join)
        self.power_cycle()

    @property
    def rf_on(self) -> bool:
        return self._state == "ENABLED"

    def power_cycle(self) -> None:
        self._keys = _DEFAULTS | dict.fromkeys(_NUMBERS, "0")
        self._frequency_mhz = 0
        self._turn_off()

    def execute(self, arguments: Sequence[str], output: Print) -> int:
        if list(arguments) == ["-v"]:
            output("hostapd_cli v2.11-SIMULATED")
            return 0
        if not self.is_running or list(arguments[:4]) != ["-p", _FOLDER, "-i", _INTERFACE]:
            output("Failed to connect to hostapd - wpa_ctrl_open: No such file or directory")
            return 255
        is_raw = list(arguments[4:5]) == ["raw"]
        for line in self._answer(list(arguments[5:])) if is_raw else [f"Unknown command '{arguments[-1]}'"]:
            output(line)
        return 0

    def _answer(self, words: list[str]) -> list[str]:
        match words:
            case ["PING"]:
                return ["PONG"]
            case ["STATUS"]:
                return self._status()
            case ["SET", key, *value] if value and key in self._keys:
                self._keys[key] = " ".join(value)
                return _OK
            case ["ENABLE"] if self._state == "DISABLED":
                return self._turn_on()
            case ["DISABLE"] if self._state != "DISABLED":
                self._turn_off()
                return _OK
            case ["CHAN_SWITCH", beacons, frequency, *_] if self.rf_on and (beacons + frequency).isdecimal():
                return self._switch_channel(int(beacons), int(frequency))
            case ["STA-FIRST"]:
                return self._station()
            case ["STA", address] if address == STATION and self._station():
                return self._station()
            case ["STA-NEXT", address] if address == STATION and self._station():
                return []
            case ["DEAUTHENTICATE", address] if re.fullmatch(r"(?:[0-9a-f]{2}:){5}[0-9a-f]{2}", address):
                if address == STATION and self._station():
                    self.link.lose()
                    self._list_station("", _LINGERING_S)
                return _OK
            case ["SET" | "CHAN_SWITCH" | "STA" | "STA-NEXT" | "DEAUTHENTICATE", _, *_] | ["ENABLE" | "DISABLE"]:
                return _FAIL
        return ["UNKNOWN COMMAND"]

    def _status(self) -> list[str]:
        fields = {
            "state": self._state,
            "freq": self._frequency_mhz,
            "channel": self._keys["channel"],
            "secondary_channel": int("[HT40+]" in self._keys["ht_capab"]),
            **{key: self._keys[key] for key in _MODES},
            "ssid[0]": "tas-bench",
            "num_sta[0]": int(self._listed_flags is not None),
        }
        return [f"{key}={value}" for key, value in fields.items()]

    def _station(self) -> list[str]:
        return [] if self._listed_flags is None else [STATION, f"flags={self._listed_flags}", "aid=1"]

    def _follow_station(self) -> None:
        # A phone that has gone in silence stays listed as joined.
        self._list_station("[AUTH][ASSOC][AUTHORIZED]", None if self.link.is_joined else _INACTIVITY_S)

    def _list_station(self, flags: str, duration_s: float | None) -> None:
        self._listed_flags, self._changes = flags, self._changes + 1
        changes = self._changes

        def forget() -> None:
            self._listed_flags = None if changes == self._changes else self._listed_flags

        if duration_s is not None:
            self.world.after(duration_s, forget)

    def _set_frequency_mhz(self) -> int | None:
        keys = self._keys
        channel = int(keys["channel"]) if keys["channel"].isdecimal() else 0
        if keys["hw_mode"] in ("b", "g"):
            return 2407 + 5 * channel if 1 <= channel <= 13 else None
        if keys["op_class"] in ("131", "132", "133", "134", "137"):
            return 5950 + 5 * channel if channel in range(1, 234, 4) and keys["ieee80211ax"] == "1" else None
        return 5000 + 5 * channel if channel in _CHANNELS_AT_5_GHZ else None

    def _turn_on(self) -> list[str]:
        if (frequency_mhz := self._set_frequency_mhz()) is None:
            return _FAIL
        self._frequency_mhz, rates = frequency_mhz, set(self._keys["supported_rates"].split())
        delay_s = self.radar_check_s if _has_radars(frequency_mhz) else 0.0
        if delay_s is None or (rates and rates.isdisjoint(_RATES.get(self._keys["hw_mode"], ()))):
            return _FAIL
        self._state, self._start = "DFS" if delay_s else "COUNTRY_UPDATE", (start := object())

        def come_on() -> None:
            if self._start is start:
                self._state = "ENABLED"
                self.link.serve(self._signal())

        self.world.after(_STARTING_S + delay_s, come_on)
        return _OK

    def _turn_off(self) -> None:
        self._state, self._start = "DISABLED", object()
        self.link.serve(None)
        self._listed_flags = None

    def _switch_channel(self, beacons: int, frequency_mhz: int) -> list[str]:
        if _has_radars(frequency_mhz) and self.radar_check_s is None:
            return _FAIL
        self._frequency_mhz, start = frequency_mhz, self._start
        self._keys["channel"] = str((frequency_mhz - {"2.4": 2407, "5": 5000, "6": 5950}[band_of(frequency_mhz)]) // 5)
        if _has_radars(frequency_mhz):
            self._turn_off()
            return self._turn_on()

        def move() -> None:
            if self._start is start:
                self.link.switch_channel(self._signal())

        self.world.after(beacons * _BEACON_S, move)
        return _OK

    def _signal(self) -> Uplink:
        keys = self._keys
        mode = next((mode for key, mode in _MODES.items() if keys[key] == "1"), f"802.11{keys['hw_mode']}")
        return Uplink("WIFI", band_of(self._frequency_mhz), "TDD", "", self._frequency_mhz * 1e6, mode=mode)


def band_of(frequency_mhz: float) -> str:
    return "2.4" if frequency_mhz < 3000 else "5" if frequency_mhz < 5925 else "6"


def _has_radars(frequency_mhz: int) -> bool:
    return _RADAR_MHZ[0] <= frequency_mhz <= _RADAR_MHZ[1]


def serve(hub: Hub, name: str) -> tuple[HostapdSimulator, dict[str, Any]]:
    """The simulator, and its entry in a bench file. It stands for one in a shielded box, with no wait for radars."""
    simulator = HostapdSimulator(hub.world, name)
    simulator.radar_check_s = 0.0
    wide = {f"{width_mhz} MHz": {"ht_capab": "[HT40+]"} for width_mhz in (40, 80, 160, 320)}
    parameters = {"20 MHz": {"ht_capab": "[HT20]"}} | wide
    return simulator, {"driver": "hostapd", "host": simulator.listen(hub, name), "parameters": parameters}

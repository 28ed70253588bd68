"""The simulated phone's AT port. Every `AT+SIM...` command is fiction: no real device knows it."""

import re
from typing import Any

from tas_simulators.hub import HOST, Connection, Hub
from tas_simulators.world import World

_LONGEST_LINE_BYTES = 4096
_SETTING = re.compile(r"AT\+SIM(TAS|STATE|ANT|SET)(?:\?|=(\d{1,6}))")
_PREPARATIONS = {"AT+SIMJOIN": "wifi_join", "AT+SIMBTTEST": "bluetooth_test_mode", "AT+SIMIPERF": "traffic_server"}
_SHUTDOWN_S = 0.5
HEALTH_TABLES: dict[str, Any] = {
    "health": {"lowest_battery_percent": 30, "highest_temperature_c": 40},
    "instruments": {
        "phone": {
            "battery": {"at": "AT+SIMHEALTH?", "line": "+SIMBATTERY: {value}"},
            "temperature": {"at": "AT+SIMHEALTH?", "line": "+SIMTEMPERATURE: {value}"},
            "charger_on": [{"at": "AT+SIMCHARGER=1"}],
            "charger_off": [{"at": "AT+SIMCHARGER=0"}],
        }
    },
}
"""What a bench file needs for a phone that runs on its battery."""


class SimulatedModem:
    """States, antennas and parameter sets are numbered in the device's order. It is deaf while the phone boots."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.ignore_commands = False
        """Answer OK and do nothing. Read-backs still tell the truth."""
        self.states = tuple(dict.fromkeys(row.state for row in world.device.configurations))
        self.antennas = world.device.antenna_choices
        self.sets = tuple(each.name for each in world.device.parameter_sets)
        self._connections: list[Connection] = []
        world.phone.on_restart.append(self._drop_port)

    def power_cycle(self) -> None:
        self._drop_port()

    def connected(self, connection: Connection) -> None:
        self._connections = [*(other for other in self._connections if other.is_open), connection]

    def received(self, connection: Connection) -> None:
        *lines, rest = connection.inbox.split(b"\r")
        connection.inbox[:] = rest[-_LONGEST_LINE_BYTES:]
        for line in lines:
            if self.world.phone.ready and (text := line.decode("ascii", "replace").strip()):
                replies = "".join(f"\r\n{reply}\r\n" for reply in self._answer(text.upper()))
                connection.send(bytes(line) + b"\r" + replies.encode())

    def _answer(self, line: str) -> list[str]:
        if line == "AT":
            return ["OK"]
        if line == "AT+CFUN?":
            return ["+CFUN: 1", "OK"]
        if line in ("AT+CFUN=4", "AT+CFUN=1"):
            for listener in self.world.on_wake if line.endswith("1") and not self.ignore_commands else ():
                listener()
            return ["OK"]
        if line == "AT+CFUN=1,1":
            if not self.ignore_commands:
                self.world.after(_SHUTDOWN_S, self.world.phone.restart)
            return ["OK"]
        battery = self.world.battery
        if line == "AT+SIMHEALTH?":
            return [f"+SIMBATTERY: {int(battery.percent)}", f"+SIMTEMPERATURE: {battery.temperature_c:.1f}", "OK"]
        if line in ("AT+SIMCHARGER=0", "AT+SIMCHARGER=1"):
            battery.is_charging = line.endswith("1")
            return ["OK"]
        if line in _PREPARATIONS:
            for listener in () if self.ignore_commands else self.world.on_prepare[_PREPARATIONS[line]]:
                listener()
            return ["OK"]
        if not (match := _SETTING.fullmatch(line)):
            return ["ERROR"]
        phone = self.world.phone
        settings: dict[str, tuple[tuple[Any, ...], Any, Any]] = {
            "TAS": ((False, True), phone.tas_enabled, phone.set_tas),
            "STATE": (self.states, phone.state, phone.set_state),
            "ANT": (self.antennas, phone.antenna, phone.set_antenna),
        }
        if phone.parameter_set:
            settings["SET"] = (self.sets, phone.parameter_set.name, phone.set_parameters)
        if match[1] not in settings:
            return ["ERROR"]
        options, present, change = settings[match[1]]
        if match[2] is None:
            return [f"+SIM{match[1]}: {options.index(present)}", "OK"]
        if int(match[2]) >= len(options):
            return ["ERROR"]
        if not self.ignore_commands:
            change(options[int(match[2])])
        return ["OK"]

    def _drop_port(self) -> None:
        for connection in self._connections:
            connection.close()


def serve(hub: Hub, name: str) -> tuple[SimulatedModem, dict[str, Any]]:
    """The simulator, and its entry in a bench file."""
    modem = SimulatedModem(hub.world)

    def steps(setting: str, value: str) -> list[dict[str, Any]]:
        read_back = {"at": f"AT+SIM{setting}?", "expect": f"+SIM{setting}: {value}"}
        return [{"at": f"AT+SIM{setting}={value}", "read_back": read_back}]

    def set_steps(number: int) -> dict[str, Any]:
        (step,) = steps("SET", str(number))
        return {"read_back": [step.pop("read_back")], "steps": [step]}

    # A rehearsal must not carry out the device file's steps, which are meant for the real device.
    sets = {name: set_steps(number) for number, name in enumerate(modem.sets)}
    return modem, {
        "driver": "device-steps",
        "at_port": f"socket://{HOST}:{hub.listen(name, modem)}",
        "restart": [{"at": "AT+CFUN=1,1"}],
        "wake": [{"at": "AT+CFUN=4"}, {"wait_s": 1}, {"at": "AT+CFUN=1"}],
        "state": steps("STATE", "{value}"),
        "antenna": steps("ANT", "{value}"),
        "tas_on": steps("TAS", "1"),
        "tas_off": steps("TAS", "0"),
        "state_values": {state: str(index) for index, state in enumerate(modem.states)},
        "antenna_values": {antenna: str(index) for index, antenna in enumerate(modem.antennas)},
        **{key: [{"at": line}] for line, key in _PREPARATIONS.items() if key in hub.world.on_prepare},
        **({"parameter_sets": sets} if sets else {}),
    }

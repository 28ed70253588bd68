"""A Linux access point, driven through `hostapd_cli`."""

import re
import shlex
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field, field_validator

from tas_bench.driver import Assumption, Call, Configuration, Identity, InstrumentError, LinkError
from tas_drivers.wireless._link import linked_row, not_wifi, primary_mhz, wait_for_join, width_mhz, wifi_mode
from tas_drivers.wireless._shell import ShellDriver, Word

_GENERATIONS = ("802.11n", "802.11ac", "802.11ax", "802.11be")
_SWITCH_FLAGS = {"ieee80211n": "ht", "ieee80211ac": "vht", "ieee80211ax": "he", "ieee80211be": "eht"}
_RADAR_MHZ = (5260, 5720)
_SECRET = re.compile(r"passphrase|password|psk|secret|wep_key")
_ADDRESS = re.compile(r"(?:[0-9a-f]{2}:){5}[0-9a-f]{2}")
_CENTRE = "{channel}"
_WARNING_BEACONS = 5
_SWITCH_TIMEOUT_S = 10.0
_SETTLING_S = 1.0
_TELL_TO_JOIN_S = 10.0


class Hostapd(ShellDriver):
    """hostapd, on this computer or over ssh. Start it yourself, with the network's name, its passphrase and its country
    in its own file. The bench sets the band, the channel and the mode, and never reads the passphrase.
    """

    role = "access-point"

    class Settings(ShellDriver.Settings):
        interface: str = Field(default="wlan0", pattern=r"^\w[\w.-]*$")
        """The wireless interface."""
        control_folder: Word = "/var/run/hostapd"
        """The `ctrl_interface` of hostapd's file."""
        command: tuple[Word, ...] = Field(default=("hostapd_cli",), min_length=1)
        """How to run hostapd_cli there, such as `["sudo", "-n", "/usr/sbin/hostapd_cli"]`."""
        bands: tuple[Literal["2.4", "5", "6"], ...] = Field(default=("2.4", "5", "6"), min_length=1)
        """The bands that this access point serves."""
        parameters: dict[str, dict[Annotated[str, Field(pattern=r"^\w+$")], Word | int]] = Field(default_factory=dict)
        """More keys of hostapd's file, set after the bench's own. They stand under a band (`"6 GHz"`), a mode
        (`"802.11ax"`) or a width (`"80 MHz"`). A configuration wider than 20 MHz needs those of its width, in which
        `{channel}` is its centre channel. hostapd keeps a key until it is set again.
        """
        enable_timeout_s: float = Field(default=90, gt=0, le=3600)
        """How long the signal may take to come on. A channel that is shared with radars takes a minute or more."""
        join_timeout_s: float = Field(default=180, gt=0, le=3600)
        """How long the device may take to join."""

        @field_validator("parameters")
        @classmethod
        def _are_usable(cls, groups: dict[str, dict[str, str | int]]) -> dict[str, dict[str, str | int]]:
            for name, keys in groups.items():
                if not re.fullmatch(r"(2\.4|5|6) GHz|802\.11(a|b|g|n|ac|ax|be)|(20|40|80|160|320) MHz", name):
                    raise ValueError(f"{name!r} is not a band, a mode or a width, such as '5 GHz' or '80 MHz'")
                if secret := next(filter(_SECRET.search, keys), None):
                    raise ValueError(f"{secret} would be stored with each run, so keep it in hostapd's own file")
            return groups

    settings: Settings
    _row: Configuration | None = None

    def open(self) -> Identity:
        self.open_shell()
        status, lines = self.run(shlex.join([*self.settings.command, "-v"]))
        if status or not (version := re.search(r"hostapd_cli v(\S+)", "\n".join(lines))):
            raise InstrumentError(
                f"{self.place}: hostapd_cli does not run: {' '.join(lines)[-200:]}",
                advice="Install hostapd there, or set command. It is often /usr/sbin/hostapd_cli.",
            )
        if (reply := self._ask("PING")) != ["PONG"]:
            raise LinkError(f"{self.place} answered PING with {reply!r}")
        return Identity(model="hostapd", firmware=version[1], simulated="SIMULATED" in version[1])

    def make_safe(self) -> None:
        self._disable()

    def exclusive_links(self) -> Iterator[str]:
        yield f"{self.computer} {self.settings.interface}"

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption("the radio behind hostapd can use each band, channel and mode", shown_by=("call",))

    def cannot_call(self, configuration: Configuration) -> str | None:
        if refusal := not_wifi(configuration):
            return refusal
        if configuration.band not in self.settings.bands:
            return f"its bands do not include {configuration.band} GHz"
        width = f"{width_mhz(configuration)} MHz"
        if width != "20 MHz" and width not in self.settings.parameters:
            return f'a channel of {width} needs hostapd\'s keys for it under parameters."{width}"'
        return None

    def keeps_link(self, source: Configuration, target: Configuration) -> bool:
        before, after = self._parameters(source), self._parameters(target)
        if before == after:
            return True
        # hostapd also answers OK across bands, where the device stays behind, and towards radars, where it restarts.
        is_simple = width_mhz(target) == 20 and not _RADAR_MHZ[0] <= target.frequency_mhz <= _RADAR_MHZ[1]
        return is_simple and source.band == target.band and before | {"channel": after["channel"]} == after

    def connect(self, call: Call) -> None:
        row = call.configuration
        if refusal := self.cannot_call(row):
            raise InstrumentError(f"{self.context.name}: {refusal}")
        self._row = None
        # This also clears a device that has gone, which hostapd would list as joined for minutes.
        self._disable()
        for key, value in self._parameters(row).items():
            # A hostapd that was built without a mode does not know its key, and has it off.
            if self._ask("SET", key, value) != ["OK"] and not (key in _SWITCH_FLAGS and value == "0"):
                raise InstrumentError(f"{self.place} refused {key}={value}, which {row.name} needs")
        self._enable(row)
        self._row = row

    def change(self, call: Call) -> None:
        source, target = linked_row(self.context, self._row), call.configuration
        if self.cannot_call(target) or not self.keeps_link(source, target):
            self.connect(call)
        elif source.frequency_mhz != target.frequency_mhz:
            self._switch_channel(target)
        self._row = target

    def drop(self) -> None:
        # A device that is only deauthenticated joins again at once.
        self._disable()

    def reconnect(self) -> None:
        self._enable(linked_row(self.context, self._row))

    def is_connected(self) -> bool:
        reply = self._ask("STA-FIRST")
        while reply and _ADDRESS.fullmatch(reply[0]):
            # One that has left stays listed for some seconds, with no flags.
            if "[AUTHORIZED]" in _fields(reply).get("flags", ""):
                return True
            reply = self._ask("STA-NEXT", reply[0])
        return False

    def _parameters(self, row: Configuration) -> dict[str, str]:
        mode, centre = wifi_mode(row), row.channel or 0
        generation = _GENERATIONS.index(mode) + 1 if mode in _GENERATIONS else 0
        # The lowest rate of OFDM, or the nearest in 802.11b, so that little traffic fills the air.
        rate = 55 if mode == "802.11b" else 60
        own: dict[str, str | int] = {
            "hw_mode": "b" if mode == "802.11b" else "g" if row.band == "2.4" else "a",
            "op_class": 131 if row.band == "6" else 0,
            "channel": centre - round((row.frequency_mhz - primary_mhz(row)) / 5),
            "supported_rates": rate,
            "basic_rates": rate,
            "wmm_enabled": 1,
            "ieee80211n": int(generation >= 1 and row.band != "6"),
            "ieee80211ac": int(generation >= 2 and row.band == "5"),
            "ieee80211ax": int(generation >= 3),
            "ieee80211be": int(generation >= 4),
        }
        for name in (f"{row.band} GHz", mode, f"{width_mhz(row)} MHz"):
            own |= self.settings.parameters.get(name, {})
        return {key: str(value).replace(_CENTRE, str(centre)) for key, value in own.items()}

    def _enable(self, row: Configuration) -> None:
        if self._status()["state"] == "DISABLED" and self._ask("ENABLE") != ["OK"]:
            raise InstrumentError(
                f"{self.place} cannot turn on {wifi_mode(row)} at {row.frequency_mhz:g} MHz",
                advice="hostapd's log says why. Check that the radio and its country allow this channel. One that is "
                "shared with radars needs ieee80211d=1 and ieee80211h=1, and one at 6 GHz needs WPA3.",
            )
        self.clock.wait_until(
            lambda: self._status()["state"] == "ENABLED",
            self.settings.enable_timeout_s,
            f"{self.context.name} to turn its signal on",
            poll_s=0.5,
        )
        self._confirm_channel(row)
        wait_for_join(self.context, self.is_connected, self.settings.join_timeout_s, _TELL_TO_JOIN_S)

    def _disable(self) -> None:
        # It answers FAIL if it is off already, so only its state counts.
        self._ask("DISABLE")
        if (state := self._status()["state"]) not in ("DISABLED", "UNINITIALIZED"):
            raise InstrumentError(f"{self.place} did not turn its signal off: its state is {state}")

    def _switch_channel(self, row: Configuration) -> None:
        parameters, frequency = self._parameters(row), f"{row.frequency_mhz:g}"
        flags = [flag for key, flag in _SWITCH_FLAGS.items() if parameters[key] == "1"]
        options = [f"center_freq1={frequency}", "bandwidth=20", *flags] if flags else []
        if self._ask("CHAN_SWITCH", str(_WARNING_BEACONS), frequency, *options) != ["OK"]:
            raise InstrumentError(f"{self.place} refused to move to {frequency} MHz")
        # The state shows the new channel before the last warning has gone out.
        self.clock.sleep(_SETTLING_S)
        what = f"{self.context.name} to move to {frequency} MHz"
        self.clock.wait_until(lambda: self._status().get("freq") == frequency, _SWITCH_TIMEOUT_S, what)
        wait_for_join(self.context, self.is_connected, self.settings.join_timeout_s, _TELL_TO_JOIN_S)

    def _confirm_channel(self, row: Configuration) -> None:
        """hostapd takes any value, and may choose another channel or fall back to 20 MHz by itself."""
        status = self._status()
        is_wide = status.get("secondary_channel", "0") != "0"
        if status.get("freq") != f"{primary_mhz(row):g}" or is_wide != (width_mhz(row) > 20):
            raise InstrumentError(
                f"{self.place} was set to {width_mhz(row)} MHz at {row.frequency_mhz:g} MHz, but shows "
                f"freq={status.get('freq')} and secondary_channel={status.get('secondary_channel')}"
            )

    def _status(self) -> dict[str, str]:
        if "state" not in (status := _fields(reply := self._ask("STATUS"))):
            raise LinkError(f"{self.place} answered STATUS with {reply[:3]!r}")
        return status

    def _ask(self, *words: str) -> list[str]:
        settings = self.settings
        options = ("-p", settings.control_folder, "-i", settings.interface, "raw")
        status, lines = self.run(shlex.join([*settings.command, *options, *words]))
        # The exit status is 0 after a refusal and after a time-out, so the text must be read.
        if status or any("command timed out" in line or "command failed" in line for line in lines):
            raise LinkError(
                f"{self.place}: hostapd does not answer {words[0]}: {' '.join(lines)[-200:]}",
                advice="Start hostapd. Check interface and control_folder, and that this user may open that folder.",
            )
        return list(filter(None, lines))


def _fields(lines: list[str]) -> dict[str, str]:
    return dict(line.split("=", 1) for line in lines if "=" in line)

"""Carries out the steps of an action."""

import contextlib
import re
import shlex
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Literal

from tas_bench.driver import (
    Assumption,
    DeviceAction,
    Driver,
    DriverContext,
    DriverSettings,
    Identity,
    InputError,
    InstrumentError,
    LinkError,
    ParameterSet,
    Preparation,
    Prompt,
    read_settings,
    validated,
)
from tas_drivers.device_steps.at_port import AtPort
from tas_drivers.device_steps.programs import locate, run_program
from tas_drivers.device_steps.steps import PASSPHRASE, PLACEHOLDER, Exchange, Gauge, ReadBack, SetSteps, Step, Steps

_PROMPTS: dict[DeviceAction, str] = {
    "restart": "Restart the device, and wait until it has started up.",
    "state": "Put the device in the operating state {value}.",
    "antenna": "Make the device transmit on the antenna {value}.",
    "tas-on": "Switch the device's time averaging (TAS) on.",
    "tas-off": "Switch the device's time averaging (TAS) off.",
}
_PLAIN_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_. -]*")
_POLL_S = 0.5
_SET_READ_BACK_S = 30.0
_ADB_PROBE_TIMEOUT_S = 10.0


class DeviceSteps(Driver):
    """Restarts the device and sets its state, antenna and TAS by prompts, programs, AT lines or adb."""

    role = "device-control"

    class Settings(Steps):
        steps_file: str | None = None
        """A TOML file that holds any of the other settings. Those given here take its place."""

    settings: Settings

    def __init__(self, settings: DriverSettings, context: DriverContext) -> None:
        super().__init__(settings, context)
        self._steps: Steps = self.settings
        if self.settings.steps_file:
            inline = {key: getattr(settings, key) for key in settings.model_fields_set - {"steps_file"}}
            self._steps = read_settings(context.folder / self.settings.steps_file, Steps).model_copy(update=inline)
        self._preparations: dict[Preparation, tuple[Step, ...]] = {
            "wifi-join": self._steps.wifi_join,
            "bluetooth-test-mode": self._steps.bluetooth_test_mode,
            "traffic-server": self._steps.traffic_server,
        }
        steps = list(chain(*map(self._steps_of, _PROMPTS), self._steps.wake, *self._preparations.values()))
        self._exchanges = [each for step in steps for each in step.exchanges]
        self._exchanges += [
            each for step in self._steps.charger_on + self._steps.charger_off for each in step.exchanges
        ]
        self._exchanges += filter(None, (self._steps.battery, self._steps.temperature))
        if bool(self._steps.charger_on) != bool(self._steps.charger_off):
            raise InputError(f"{context.name}: give both charger_on and charger_off, or neither")
        self._port = AtPort(self._steps.at_port, self._steps.baud_rate, context) if self._steps.at_port else None
        self._require_port(self._exchanges, context.name)
        for exchange in (each for each in self._exchanges if PASSPHRASE in "".join(_words(each))):
            if exchange.at or not self._steps.passphrase_key:
                raise InputError(f"{context.name}: {PASSPHRASE} needs passphrase_key, and a `command` or `adb` step")
        for action in ("state", "antenna"):
            self._require_value_in(action)
        self._switched_tas_off = False

    def open(self) -> Identity:
        for exchange in self._exchanges:
            if exchange.command or exchange.adb:
                locate(exchange.command[0] if exchange.command else self._steps.adb_program, self.context)
        if self._port is not None:
            self._port.close()
            if any(exchange.at for exchange in self._exchanges):
                self._port.probe()
        by_hand = [action for action in _PROMPTS if self.needs_operator(action)]
        return Identity(model="by the operator" if len(by_hand) == len(_PROMPTS) else "by steps")

    def close(self) -> None:
        if self._port is not None:
            self._port.close()

    def make_safe(self) -> None:
        """Switch TAS on.

        Never waits for a person: there may be nobody, and the rest of the bench must be made safe too.
        """
        if not self.needs_operator("tas-on"):
            self.perform("tas-on")
        elif self._switched_tas_off:
            self.context.operator.tell("The device's time averaging (TAS) may still be off. Switch it on.")
            raise InstrumentError("TAS may still be off, and only the operator can switch it on")

    def exclusive_links(self) -> list[str]:
        return [self._steps.at_port] if self._steps.at_port else []

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption("your steps do what they say", shown_by=("device control", "level", "sensor"))

    def needs_operator(self, action: DeviceAction) -> bool:
        return any(step.prompt for step in self._steps_of(action))

    def perform(self, action: DeviceAction, value: str = "") -> bool:
        steps = self._steps_of(action)
        code = self._code(action, value)
        acting = [step for step in steps if step.wait_s is None] or list(steps)
        restarting = next((step for step in steps if step.restarts), acting[-1]) if action == "restart" else None
        self._switched_tas_off |= action == "tas-off"
        confirmed = False
        for step in steps:
            if step.prompt:
                self._ask(Prompt(step.prompt.replace(PLACEHOLDER, value), action, {"value": value}))
            elif step.wait_s:
                self.clock.sleep(step.wait_s)
            elif step is restarting:
                confirmed |= self._restart(step)
            else:
                self._send(step, code)
            if step.read_back:
                booting_s = self._steps.boot_timeout_s if step is restarting else 0.0
                self._read_back(step.read_back, code, max(step.timeout_s, booting_s))
                confirmed = True
        self._switched_tas_off &= action != "tas-on"
        return confirmed

    def applies_by_hand(self, parameter_set: ParameterSet) -> bool:
        return self._steps_for(parameter_set).by_hand

    def apply_parameters(self, parameter_set: ParameterSet) -> None:
        steps = self._steps_for(parameter_set).steps or (Step(prompt=parameter_set.instruction),)
        self._follow(steps, "parameters", parameter_set.name)

    def confirm_parameters(self, parameter_set: ParameterSet) -> bool:
        read_backs = self._steps_for(parameter_set).read_back
        for read_back in read_backs:
            self._read_back(read_back, "", _SET_READ_BACK_S)
        return bool(read_backs)

    def wake_radio(self) -> bool:
        self._follow(self._steps.wake, "wake")
        return bool(self._steps.wake)

    def prepare(self, preparation: Preparation) -> bool:
        self._follow(self._preparations[preparation], preparation)
        return bool(self._preparations[preparation])

    def health_steps(self) -> frozenset[Literal["battery", "temperature", "charger"]]:
        given: dict[Literal["battery", "temperature", "charger"], object] = {
            "battery": self._steps.battery,
            "temperature": self._steps.temperature,
            "charger": self._steps.charger_on,
        }
        return frozenset(name for name, steps in given.items() if steps)

    def battery_percent(self) -> float:
        return self._read_gauge(self._steps.battery, "battery", 0, 100)

    def temperature_c(self) -> float:
        return self._read_gauge(self._steps.temperature, "temperature", -40, 150)

    def switch_charger(self, on: bool) -> None:
        self._follow(self._steps.charger_on if on else self._steps.charger_off, "charger")

    def _read_gauge(self, gauge: Gauge | None, name: str, lowest: float, highest: float) -> float:
        assert gauge is not None
        if gauge.at:
            self._await_device(gauge, gauge.timeout_s)
        reply = self._exchange(gauge, "", gauge.timeout_s)
        if (value := gauge.value_in(reply)) is None:
            raise InstrumentError(f"{self.context.name}: no line of {reply[-200:]!r} is the {name}'s {gauge.line!r}")
        if not lowest <= value <= highest:
            raise InstrumentError(f"{self.context.name}: {value:g} is no reading of the {name}. Check its `scale`")
        return value

    def _steps_for(self, parameter_set: ParameterSet) -> SetSteps:
        place, given = (
            f"the parameter set {parameter_set.name!r}",
            parameter_set.model_dump(include={"steps", "read_back"}),
        )
        steps = self._steps.parameter_sets.get(parameter_set.name) or validated(SetSteps, given, place)
        self._require_port(steps.exchanges, f"{place}, on {self.context.name}")
        return steps

    def _require_port(self, exchanges: Iterable[Exchange], place: str) -> None:
        if self._port is None and any(exchange.at for exchange in exchanges):
            raise InputError(f"{place}: a step uses `at`, so at_port must name the modem's port")

    def _follow(self, steps: Iterable[Step], action: str, value: str = "") -> None:
        """Carry out steps that hold no placeholder and do not restart the device."""
        for step in steps:
            if step.prompt:
                self._ask(Prompt(step.prompt, action, {"value": value}))
            elif step.wait_s:
                self.clock.sleep(step.wait_s)
            else:
                self._send(step, "")
            if step.read_back:
                self._read_back(step.read_back, "", step.timeout_s)

    def _steps_of(self, action: DeviceAction) -> tuple[Step, ...]:
        return getattr(self._steps, action.replace("-", "_")) or (Step(prompt=_PROMPTS[action]),)

    def _require_value_in(self, action: DeviceAction) -> None:
        texts = [text for step in self._steps_of(action) for text in (step.prompt, *_words(step)) if text]
        if not any(PLACEHOLDER in text for text in texts):
            raise InputError(f"{self.context.name}: no step of `{action}` holds {PLACEHOLDER}, so all would be alike")

    def _code(self, action: DeviceAction, value: str) -> str:
        """What stands for `value` in a command. The lab's own codes are trusted; a table's names are not."""
        codes: dict[str, str] = getattr(self._steps, f"{action}_values", {})
        if value in codes:
            return codes[value]
        advice = f"give its code in {action}_values"
        if codes:
            raise InstrumentError(f"{self.context.name} has no code for the {action} {value!r}: {advice}")
        for exchange in (each for step in self._steps_of(action) for each in step.exchanges):
            if not any(PLACEHOLDER in word for word in _words(exchange)):
                continue
            is_argument = exchange.command and value.isprintable() and not value.startswith("-")
            if not (is_argument or _PLAIN_NAME.fullmatch(value)):
                raise InstrumentError(f"{self.context.name} cannot safely send the {action} {value!r}: {advice}")
        return value

    def _ask(self, prompt: Prompt) -> None:
        self.context.log("sent", f"<prompt> {prompt.text}")
        self.context.operator.ask(prompt)
        self.context.log("received", "<confirmed by the operator>")

    def _send(self, step: Step, code: str) -> None:
        if step.at:
            self._await_device(step, step.timeout_s)
        self._exchange(step, code, step.timeout_s)

    def _exchange(self, exchange: Exchange, code: str, timeout_s: float) -> str:
        words = [word.replace(PLACEHOLDER, code) for word in _words(exchange)]
        if exchange.at and self._port is not None:
            if not words[0].isascii():
                raise InstrumentError(f"{self.context.name}: an AT line must be ASCII, and {words[0]!r} is not")
            return self._port.exchange(words[0], timeout_s)
        secret = self._steps.passphrase_key
        shown = shlex.join(self._command_line(exchange, words))
        words = [word.replace(PASSPHRASE, secret) for word in words] if secret else words
        return run_program(self._command_line(exchange, words), timeout_s, self.context, shown, secret)

    def _command_line(self, exchange: Exchange, words: list[str]) -> list[str]:
        if not exchange.adb:
            return words
        serial = ["-s", self._steps.adb_serial] if self._steps.adb_serial else []
        # adb joins its arguments and gives them to the device's shell.
        return [self._steps.adb_program, *serial, "shell", shlex.join(words)]

    def _restart(self, step: Step) -> bool:
        """Restart the device. True if the device was seen to go and return."""
        if step.command:
            self._exchange(step, "", step.timeout_s)
            self.clock.sleep(self._steps.boot_s)
            return False
        self._await_device(step, self._steps.boot_timeout_s)
        # The link may go down before the reply is out.
        with contextlib.suppress(LinkError if step.at else InstrumentError):
            self._exchange(step, "", step.timeout_s)
        what = f"{self.context.name} to go down for its restart"
        self.clock.wait_until(lambda: not self._is_up(step), step.timeout_s, what, _POLL_S)
        self._await_device(step, self._steps.boot_timeout_s)
        return True

    def _await_device(self, step: Exchange, timeout_s: float) -> None:
        self.clock.wait_until(lambda: self._is_up(step), timeout_s, f"{self.context.name} to answer", _POLL_S)

    def _is_up(self, step: Exchange) -> bool:
        if step.at and self._port is not None:
            return self._port.answers()
        with contextlib.suppress(InstrumentError):
            reply = self._exchange(Exchange(adb=("getprop", "sys.boot_completed")), "", _ADB_PROBE_TIMEOUT_S)
            return "1" in reply.splitlines()
        return False

    def _read_back(self, read_back: ReadBack, code: str, timeout_s: float) -> None:
        deadline_s = self.clock.now_s() + timeout_s
        while True:
            try:
                reply = self._exchange(read_back, code, timeout_s)
            except InstrumentError as error:
                outcome = f"failed ({error})"
            else:
                if read_back.is_met(reply, code):
                    return
                outcome = f"gave {reply[-200:]!r}"
            if self.clock.now_s() >= deadline_s:
                expected = " or ".join(repr(line.replace(PLACEHOLDER, code)) for line in read_back.expect)
                raise InstrumentError(
                    f"{self.context.name}: after {timeout_s:g} s the read-back still {outcome}, not {expected}"
                )
            self.clock.sleep(_POLL_S)


def _words(exchange: Exchange) -> tuple[str, ...]:
    return (exchange.at,) if exchange.at else exchange.command or exchange.adb or ()

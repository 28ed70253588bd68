"""The steps of each action, as a lab writes them."""

import re
from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from tas_bench.driver import DriverSettings

PLACEHOLDER = "{value}"
PASSPHRASE = "{passphrase}"


def _one_line(text: str) -> str:
    if not text or not text.isprintable():
        raise ValueError("must be one line of text")
    return text


def _at_line(text: str) -> str:
    if not text.isascii() or not text.upper().startswith("AT"):
        raise ValueError("must be ASCII and start with AT")
    return text


def _fixed_program(words: tuple[str, ...]) -> tuple[str, ...]:
    if PLACEHOLDER in words[0]:
        raise ValueError(f"{PLACEHOLDER} may stand in an argument, but not in the program's name")
    return words


Line = Annotated[str, AfterValidator(_one_line)]
Code = Annotated[
    Line, BeforeValidator(lambda value: str(value) if type(value) is int else value, json_schema_input_type=str | int)
]
Words = Annotated[tuple[Line, ...], Field(min_length=1), AfterValidator(_fixed_program)]
Lines = Annotated[
    tuple[Line, ...],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value, json_schema_input_type=str | list[str]),
]


class Exchange(DriverSettings):
    at: Annotated[Line, AfterValidator(_at_line)] | None = None
    """A line for the AT port."""
    command: Words | None = None
    """A program and its arguments, run with no shell in the bench file's folder."""
    adb: Words | None = None
    """A program and its arguments, run on the device by `adb shell`."""

    def _require_one_of(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise ValueError(f"give exactly one of {', '.join(keys)}")


class ReadBack(Exchange):
    expect: Lines = Field(min_length=1)
    """A whole line of the reply, or a list of alternatives. Spaces are ignored, and `*` stands for any text."""

    @model_validator(mode="after")
    def _is_one_exchange(self) -> Self:
        self._require_one_of("at", "command", "adb")
        return self

    def is_met(self, reply: str, value: str) -> bool:
        def pattern(expected: str) -> str:
            return _pattern(part.replace(PLACEHOLDER, value) for part in expected.split("*"))

        lines = ["".join(line.split()) for line in reply.splitlines()]
        return any(re.fullmatch(pattern(expected), line) for expected in self.expect for line in lines)


class Gauge(Exchange):
    """A number that the device gives."""

    line: Line
    """The line of the reply that holds it, with `{value}` in its place. Spaces are ignored, and `*` is any text."""
    scale: float = Field(default=1, gt=0)
    """What the number is multiplied by, such as 0.1 for tenths of a degree."""
    timeout_s: float = Field(default=10, gt=0, le=3600)
    """The time allowed for the reply."""

    @model_validator(mode="after")
    def _is_one_exchange(self) -> Self:
        self._require_one_of("at", "command", "adb")
        if self.line.count(PLACEHOLDER) != 1:
            raise ValueError(f"line must hold {PLACEHOLDER} once, in the place of the number")
        return self

    def value_in(self, reply: str) -> float | None:
        before, after = (_pattern(part.split("*")) for part in self.line.split(PLACEHOLDER))
        number = r"(?<![\d.-])(-?\d+(?:\.\d+)?)(?![\d.])"
        found = (re.fullmatch(before + number + after, "".join(line.split())) for line in reply.splitlines())
        return next((float(match[1]) * self.scale for match in found if match), None)


def _pattern(parts: Iterable[str]) -> str:
    """A pattern for these texts without their spaces, with anything between them."""
    return ".*?".join(re.escape("".join(part.split())) for part in parts)


class Step(Exchange):
    prompt: str | None = Field(default=None, min_length=1)
    """What to ask of the operator."""
    wait_s: float | None = Field(default=None, gt=0, le=3600)
    """A pause."""
    read_back: ReadBack | None = None
    """It is repeated after the step, until its reply is as expected."""
    timeout_s: float = Field(default=30, gt=0, le=3600)
    """The time allowed for the step, and again for its read-back."""
    restarts: bool = False
    """Marks the step of `restart` that takes the device down, if it is not the last."""

    @model_validator(mode="after")
    def _is_one_step(self) -> Self:
        self._require_one_of("prompt", "command", "at", "adb", "wait_s")
        return self

    @property
    def exchanges(self) -> tuple[Exchange, ...]:
        return (self, self.read_back) if self.read_back else (self,)


class SetSteps(DriverSettings):
    """How one parameter set is put in force."""

    steps: tuple[Step, ...] = ()
    """With none, the operator is asked."""
    read_back: tuple[ReadBack, ...] = ()
    """Asked after the steps, and again after each test."""

    @field_validator("steps", "read_back", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return [given] if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _is_confirmed(self) -> Self:
        if not (self.by_hand or self.read_back):
            raise ValueError("give a read_back beside the steps, since the measured power cannot show the set in force")
        if PLACEHOLDER in self.model_dump_json():
            raise ValueError(f"{PLACEHOLDER} stands for nothing here: write the value itself")
        if any(step.restarts for step in self.steps):
            raise ValueError("no step may restart the device: the run restarts it after these steps")
        return self

    @property
    def by_hand(self) -> bool:
        return not self.steps or any(step.prompt for step in self.steps)

    @property
    def exchanges(self) -> tuple[Exchange, ...]:
        return (*(each for step in self.steps for each in step.exchanges), *self.read_back)


class Steps(DriverSettings):
    """What a file of steps may hold."""

    restart: tuple[Step, ...] = ()
    """The steps that restart the device. An action with no steps is a prompt to the operator."""
    state: tuple[Step, ...] = ()
    """The steps that put the device in the operating state `{value}`."""
    antenna: tuple[Step, ...] = ()
    """The steps that make it transmit on the antenna `{value}`."""
    tas_on: tuple[Step, ...] = ()
    """The steps that switch TAS on."""
    tas_off: tuple[Step, ...] = ()
    """The steps that switch TAS off."""
    wake: tuple[Step, ...] = ()
    """The steps that make the device look for a cell. They run when it has not come to a new cell, and never after a
    drop. They cannot hold a prompt, and must not restart the device or change its TAS, state or antenna.
    """
    wifi_join: tuple[Step, ...] = ()
    """The steps that make the device join the Wi-Fi network. They run when it has not joined by itself for a while. The
    limits of `wake` hold here too, and for the next two.
    """
    bluetooth_test_mode: tuple[Step, ...] = ()
    """The steps that allow Bluetooth's test mode. They run before each new link."""
    traffic_server: tuple[Step, ...] = ()
    """The steps that end any iperf3 server on the device and start a new one in the background. They run when the
    server does not answer, or is stuck.
    """
    passphrase_key: str | None = Field(default=None, min_length=8, repr=False)
    """What `{passphrase}` becomes in a `command` or `adb` step. It is masked in everything that is stored."""
    battery: Gauge | None = None
    """How to read the battery's charge, in percent."""
    temperature: Gauge | None = None
    """How to read the device's temperature, in °C."""
    charger_on: tuple[Step, ...] = ()
    """The steps that switch a charger on. They should work while the battery is flat, and cannot hold a prompt."""
    charger_off: tuple[Step, ...] = ()
    """The steps that switch it off, before each test. Without them, the run leaves any charger as it is."""
    parameter_sets: dict[str, SetSteps] = Field(default_factory=dict)
    """By the name of a parameter set: `steps` and `read_back` in place of those in the device file."""
    state_values: dict[str, Code] = Field(default_factory=dict)
    """What `{value}` becomes for each state of the device table. Without it, the state's own name."""
    antenna_values: dict[str, Code] = Field(default_factory=dict)
    """The same for each antenna."""
    at_port: str | None = Field(default=None, min_length=1)
    """A serial port such as COM7 or /dev/ttyUSB2, or socket://host:port."""
    baud_rate: int = Field(default=115200, gt=0)
    """Of a serial AT port."""
    adb_program: Line = "adb"
    """Its name on the PATH, or its path."""
    adb_serial: Line | None = None
    """Which device, if adb sees several."""
    boot_timeout_s: float = Field(default=180, gt=0, le=3600)
    """How long the device may take to answer again after a restart."""
    boot_s: float = Field(default=60, ge=0, le=3600)
    """The wait after an external command has restarted the device, where nothing shows it going and returning."""

    @field_validator("charger_on", "charger_off", "wake", "wifi_join", "bluetooth_test_mode", "traffic_server")
    @classmethod
    def _needs_nobody(cls, steps: tuple[Step, ...]) -> tuple[Step, ...]:
        if any(step.prompt for step in steps):
            raise ValueError("cannot hold a prompt, since no plan can say when it would come")
        return steps

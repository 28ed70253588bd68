"""Steps that a lab writes in its bench file: their keys, their placeholders, and how they are carried out."""

import string
from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from tas_bench.driver import DriverSettings, Prompt
from tas_drivers._cellular.call_box import LteSettings
from tas_drivers._cellular.tester import RadioTester

Values = Mapping[str, str | int | float]
Technology = Literal["LTE", "NR", "WCDMA", "GSM"]
Modulation = Literal["BPSK", "QPSK", "16QAM", "64QAM", "256QAM", "GMSK", "8PSK"]
Query = Annotated[str, Field(pattern=r"^[^\r\n]*\?[^\r\n]*$")]


class Step(DriverSettings):
    """A command, written as a bare string; or a table with `prompt`, `wait_s`, or `query` and `expect`."""

    command: str | None = Field(default=None, pattern=r"^[^\r\n]+$")
    """A command. You can also write it as a bare string, in place of this table."""
    prompt: str | None = Field(default=None, min_length=1)
    """What the operator is to do."""
    wait_s: float | None = Field(default=None, gt=0, le=3600)
    """A pause."""
    query: Query | None = None
    """A query. It is asked until its reply is `expect`, for at most `handover_timeout_s`."""
    expect: str | None = None
    """The reply to wait for."""

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        return {"command": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        if sum(value is not None for value in (self.command, self.prompt, self.wait_s, self.query)) != 1:
            raise ValueError("a step is a command, or a table with one of prompt, wait_s and query")
        if (self.query is None) != (self.expect is None):
            raise ValueError("query and expect go together")
        if "?" in (self.command or ""):
            raise ValueError('a reply must be read: write { query = "...?", expect = "..." }')
        return self

    @property
    def templates(self) -> list[str]:
        return [text for text in (self.command, self.prompt, self.query, self.expect) if text is not None]


Steps = tuple[Step, ...]


def _meaning(reply: str) -> float | str:
    try:
        return float(reply)
    except ValueError:
        return reply.strip("\"'").upper()


def matches(reply: str, *expected: str) -> bool:
    return _meaning(reply) in map(_meaning, expected)


def names_in(template: str) -> set[str]:
    return {name for _, name, _, _ in string.Formatter().parse(template) if name is not None}


def check_template(template: str, known: Values) -> None:
    if unknown := names_in(template) - set(known):
        listed = ", ".join(f"{{{name}}}" for name in known) or "none"
        raise ValueError(f"{{{min(unknown)}}} is not a placeholder here; there is {listed}")
    try:
        template.format(**known)
    except (KeyError, IndexError, AttributeError, TypeError) as error:
        raise ValueError(f"a format is wrong: {error}") from None


def run_steps(box: RadioTester, steps: Steps, values: Values) -> None:
    for step in steps:
        if step.command is not None:
            box.write(step.command.format(**values))
        elif step.prompt is not None:
            box.context.operator.ask(Prompt(step.prompt.format(**values)))
        elif step.query is not None and step.expect is not None:
            await_reply(box, step.query.format(**values), step.expect.format(**values))
        elif step.wait_s is not None:
            box.clock.sleep(step.wait_s)


def await_reply(box: RadioTester, query: str, expected: str) -> None:
    what = f"{query} to answer {expected}"
    box.wait(lambda: matches(box.query(query), expected), box.settings.handover_timeout_s, what)


_Action = Annotated[Steps, Field(min_length=1)]

_PLACEHOLDERS: Values = {
    "technology": "LTE", "band": 2, "duplex": "FDD", "uplink_channel": 1, "downlink_channel": 1, "uplink_mhz": 1.0,
    "bandwidth_mhz": 1.0, "modulation": "QPSK", "resource_blocks": 1, "p_max_dbm": 33, "cell": "CELL1",
    "tdd_period_ms": 1.0, "uplink_slots": 1, "first_resource_block": 0,
}  # fmt: skip
"""An example of each, of the type that it will have."""


class LabCommands(DriverSettings):
    """The lab's own steps for one technology. Each takes the place of a prompt to the operator."""

    prepare: Steps | None = None
    """What the driver cannot set before a call. An empty list says that the instrument is already prepared."""
    setup: Steps = ()
    """Anything else, after the driver's own set-up and before the cell goes on."""
    frame: _Action | None = None
    """Set the NR TDD pattern."""
    modulations: dict[Modulation, _Action] = Field(default_factory=dict)
    """Set the uplink's modulation and allocation, where the driver cannot."""
    change_band: _Action | None = None
    """Hand the call over to another band or channel."""
    change_duplex: _Action | None = None
    """Hand the call over between FDD and TDD."""
    change_technology: _Action | None = None
    """Hand a call of another technology over to this one."""

    def steps_for(self, name: str, modulation: str) -> Steps | None:
        found = dict(self)[name]
        steps: Steps | None = found.get(modulation) if isinstance(found, dict) else found
        return steps

    def all_steps(self) -> Iterator[tuple[str, Step]]:
        for name, value in self:
            for steps in value.values() if isinstance(value, dict) else [value or ()]:
                yield from ((name, step) for step in steps)


class AssistedSettings(LteSettings):
    """The keys of a driver that knows only some of its call box's commands."""

    gaps: ClassVar[Mapping[str, Collection[str]]]
    """By technology: the keys of `commands` that the driver uses, beside `setup`."""

    commands: dict[Technology, LabCommands] = Field(default_factory=dict)
    """Your own commands, by technology, for the steps that the driver has none for. Without them, the operator is
    asked. For a hand-over, the technology is the target's, and the driver confirms the result. A key that the driver
    would never use is refused. The placeholders are `{technology}`, `{band}`, `{duplex}`, `{uplink_channel}`,
    `{downlink_channel}`, `{uplink_mhz}`, `{bandwidth_mhz}`, `{modulation}`, `{resource_blocks}`, `{p_max_dbm}`,
    `{first_resource_block}`, `{tdd_period_ms}`, `{uplink_slots}` and the UXM's `{cell}`.
    """
    drop: Literal["release", "cell-off"] = "release"
    """How a call is dropped. Use "cell-off" if the device goes on transmitting after a release."""
    lte_downlink_dbm: float = Field(default=-85, ge=-140, le=0)
    """RS EPRE at the device."""
    lowest_input_dbm: float = Field(default=-50, ge=-80, le=0)
    """The lowest target that the closed loop takes, at the instrument's connector. No source gives the range."""

    @model_validator(mode="after")
    def _commands_are_sound(self) -> Self:
        for technology, commands in self.commands.items():
            if technology not in self.gaps:
                raise ValueError(f"commands.{technology}: the driver has only {' and '.join(self.gaps)}")
            used = ("setup", *self.gaps[technology])
            for name, step in commands.all_steps():
                if name not in used:
                    raise ValueError(
                        f"commands.{technology}.{name} would never be used: the driver takes only {', '.join(used)}"
                    )
                for template in step.templates:
                    try:
                        check_template(template, _PLACEHOLDERS)
                    except ValueError as error:
                        raise ValueError(f"commands.{technology}.{name}, in {template!r}: {error}") from None
        return self

"""The keys that these drivers share in the bench file."""

from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from tas_bench.driver import DriverSettings
from tas_drivers._cellular.call_box import CallBox
from tas_drivers._cellular.lab_steps import Modulation, Step, Steps, Technology
from tas_drivers._cellular.placeholders import Values, check_template

Action = Annotated[Steps, Field(min_length=1)]

PLACEHOLDERS: Values = {
    "technology": "LTE", "band": 2, "duplex": "FDD", "uplink_channel": 1, "downlink_channel": 1, "uplink_mhz": 1.0,
    "bandwidth_mhz": 1.0, "modulation": "QPSK", "resource_blocks": 1, "p_max_dbm": 33, "cell": "CELL1",
    "tdd_period_ms": 1.0, "uplink_slots": 1,
}  # fmt: skip
"""An example of each, of the type that it will have."""


class LabCommands(DriverSettings):
    """The lab's own steps for one technology. Each takes the place of a prompt to the operator."""

    prepare: Steps | None = None
    """What the driver cannot set before a call. An empty list says that the instrument is already prepared."""
    setup: Steps = ()
    """Anything else, after the driver's own set-up and before the cell goes on."""
    frame: Action | None = None
    """Set the NR TDD pattern."""
    modulations: dict[Modulation, Action] = Field(default_factory=dict)
    """Set the uplink's modulation and allocation, where the driver cannot."""
    change_band: Action | None = None
    """Hand the call over to another band or channel."""
    change_duplex: Action | None = None
    """Hand the call over between FDD and TDD."""
    change_technology: Action | None = None
    """Hand a call of another technology over to this one."""

    def all_steps(self) -> Iterator[tuple[str, Step]]:
        for name, value in self:
            for steps in value.values() if isinstance(value, dict) else [value or ()]:
                yield from ((name, step) for step in steps)


class AssistedSettings(CallBox.Settings):
    gaps: ClassVar[Mapping[str, Collection[str]]]
    """By technology: the keys of `commands` that the driver uses, beside `setup`."""

    commands: dict[Technology, LabCommands] = Field(default_factory=dict)
    """Your own commands, by technology, for the steps that the driver has none for. Without them, the operator is
    asked. For a hand-over, the technology is the target's, and the driver confirms the result. A key that the driver
    would never use is refused. The placeholders are `{technology}`, `{band}`, `{duplex}`, `{uplink_channel}`,
    `{downlink_channel}`, `{uplink_mhz}`, `{bandwidth_mhz}`, `{modulation}`, `{resource_blocks}`, `{p_max_dbm}`,
    `{tdd_period_ms}`, `{uplink_slots}` and the UXM's `{cell}`.
    """
    drop: Literal["release", "cell-off"] = "release"
    """How a call is dropped. Use "cell-off" if the device goes on transmitting after a release."""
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
                        check_template(template, PLACEHOLDERS)
                    except ValueError as error:
                        raise ValueError(f"commands.{technology}.{name}, in {template!r}: {error}") from None
        return self

"""The template driver's keys in the bench file."""

from collections.abc import Iterator, Mapping
from typing import Self

from pydantic import Field, field_validator, model_validator

from tas_bench.driver import DriverSettings
from tas_drivers._cellular.call_box import CallBoxSettings
from tas_drivers._cellular.lab_steps import Modulation, Query, Step, Steps, Technology, Values, check_template, names_in
from tas_drivers._cellular.tester import SimKey

# An example of each, of the type that it will have.
_OF_EVERY_CALL: Values = {
    "band": 2, "duplex": "FDD", "uplink_channel": 1, "downlink_channel": 1, "uplink_mhz": 1.0, "loss_db": 1.0,
    "p_max_dbm": 33, "max_connector_dbm": 1.0, "connector_downlink_dbm": 1.0, "sim_key": "0",
}  # fmt: skip
_OF_TECHNOLOGY: Mapping[str, Values] = {
    "LTE": {"bandwidth_mhz": 1.0, "resource_blocks": 1},
    "NR": {"bandwidth_mhz": 1.0, "resource_blocks": 1},
}
_OF_POWER: Values = {"power_dbm": 1.0, "connector_dbm": 1.0}


def examples(technology: str, action: str) -> Values:
    known = {**_OF_EVERY_CALL, **_OF_TECHNOLOGY.get(technology, {})}
    if action == "power":
        known |= {**_OF_POWER, **({"pcl": 1} if technology == "GSM" else {})}
    return known


class Frame(DriverSettings):
    """A TDD pattern, or a number of GSM slots."""

    duty_cycle: float = Field(gt=0, le=1)
    """The share of time in which the device then transmits."""
    steps: Steps = ()
    """The steps that set this frame."""


class Procedures(DriverSettings):
    """How to work one technology. A test that needs a procedure that is left out is not made on this instrument."""

    bands: tuple[int, ...] | None = None
    """The bands that it can call, by number. All, if left out."""
    setup: Steps = Field(min_length=1)
    """With RF off: the technology, the band and the channel."""
    frames: tuple[Frame, ...] = ()
    """For TDD and GSM. The one nearest to the configuration's duty cycle follows `setup`."""
    modulations: dict[Modulation, Steps] = Field(min_length=1)
    """The uplink for each modulation, also during a call."""
    loss: Steps = ()
    """Whatever depends on the path loss, other than the power request."""
    downlink_dbm: float = Field(default=-60, ge=-140, le=0)
    """The downlink level at the device. With the loss added, it is {connector_downlink_dbm}."""
    power: Steps = Field(min_length=1)
    """Ask for a burst power: {power_dbm} at the antenna port, {connector_dbm} at the instrument, or GSM's {pcl}."""
    max_power: Steps = Field(min_length=1)
    """Ask for the maximum power."""
    lowest_power_dbm: float = Field(default=-40, ge=-60, le=20)
    """The lowest {power_dbm} that can be asked for."""
    cell_on: Steps = Field(min_length=1)
    """Switch the cell on."""
    state: Query
    """The query for the call's state."""
    registered: tuple[str, ...] = ()
    """The replies at which `call` is carried out."""
    connected: tuple[str, ...] = Field(min_length=1)
    """The replies that mean that the call is up."""
    passing: tuple[str, ...] = ()
    """The replies that the device's own signalling may cause during a call. They are asked again for a few seconds."""
    call: Steps = ()
    """Call a device that has registered."""
    change_band: Steps | None = None
    """Move a live call to another band, channel or bandwidth."""
    change_duplex: Steps | None = None
    """Move a live call between FDD and TDD. The target's frame is set first."""
    change_technology: Steps | None = None
    """Bring a live call of another technology to this one."""
    drop: Steps = Field(min_length=1)
    """Take the radio link away, not only the bearer."""
    reconnect: Steps = ()
    """Undo `drop`. The driver then waits for the device and calls it."""

    def all_steps(self) -> Iterator[tuple[str, Step]]:
        for action, value in self:
            if isinstance(value, tuple):
                yield from ((action, step) for step in value if isinstance(step, Step))
        yield from (("frames", step) for frame in self.frames for step in frame.steps)
        yield from (("modulations", step) for steps in self.modulations.values() for step in steps)


def _names(steps: Steps) -> set[str]:
    return {name for step in steps for template in step.templates for name in names_in(template)}


class TemplateSettings(CallBoxSettings):
    model: str = ""
    """Text that the model in `*IDN?` must hold, so that no other instrument gets these commands."""
    error_query: str = Field(default="SYST:ERR?", pattern=r"^([^\r\n]*\?)?$")
    """Asked after every command: a SCPI error queue, or "*ESR?". Leave it empty for an instrument with neither."""
    options_query: Query | None = None
    """Lists the instrument's options, for the report."""
    rf_off: Steps = Field(min_length=1)
    """Commands that turn every cell off, from any state. Waits and read-backs among them are done after them all."""
    sim_key: SimKey | None = Field(default=None, repr=False)
    """The test SIM's secret key, as 32 hex digits, for {sim_key}."""
    technologies: dict[Technology, Procedures] = Field(min_length=1)
    """A table of procedures for each of LTE, NR, WCDMA and GSM that the instrument is to serve."""

    @field_validator("rf_off")
    @classmethod
    def _needs_no_person_or_call(cls, steps: Steps) -> Steps:
        if any(step.prompt for step in steps) or not any(step.command for step in steps):
            raise ValueError("must hold a command and no prompt, since RF must go off with nobody at the bench")
        for step in steps:
            for template in step.templates:
                check_template(template, {})
        return steps

    @model_validator(mode="after")
    def _templates_are_sound(self) -> Self:
        for technology, procedures in self.technologies.items():
            place = f"technologies.{technology}"
            for action, step in procedures.all_steps():
                for template in step.templates:
                    try:
                        check_template(template, examples(technology, action))
                    except ValueError as error:
                        raise ValueError(f"{place}.{action}, in {template!r}: {error}") from None
                    if "sim_key" in names_in(template) and (self.sim_key is None or template != step.command):
                        raise ValueError(f"{place}.{action}: {{sim_key}} needs the setting sim_key, and a command")
            _check_power(place, technology, procedures)
        return self


def _check_power(place: str, technology: str, procedures: Procedures) -> None:
    """A path loss that is left out, or counted twice, would shift every request."""
    levels = _names(procedures.power) & {"power_dbm", "connector_dbm", "pcl"}
    knows_loss = "loss_db" in _names(procedures.loss)
    if not levels:
        raise ValueError(f"{place}.power must hold {{power_dbm}}, {{connector_dbm}} or, for GSM, {{pcl}}")
    if technology != "GSM" and levels == {"power_dbm"} and not knows_loss:
        raise ValueError(f"{place}: with {{power_dbm}}, `loss` must set {{loss_db}}; or use {{connector_dbm}}")
    if "connector_dbm" in levels and knows_loss:
        raise ValueError(f"{place}: {{connector_dbm}} already allows for the loss, so `loss` must not set {{loss_db}}")
    if procedures.call and not procedures.registered:
        raise ValueError(f"{place}: `call` needs the replies at which to call, in `registered`")

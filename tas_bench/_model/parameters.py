"""The settings of a TAS algorithm that a host's maker may choose (SPR-004 8.2.1)."""

from collections.abc import Mapping

from pydantic import Field, JsonValue, field_validator

from tas_bench._model.base import Model

ParameterValue = str | float | bool
Parameters = dict[str, ParameterValue]
RESERVE_MARGIN = "reserve_margin_db"


def describe_value(value: ParameterValue) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def describe_parameters(parameters: Mapping[str, ParameterValue]) -> str:
    return ", ".join(f"{name} = {describe_value(value)}" for name, value in parameters.items())


class ParameterSet(Model):
    """Values of the algorithm's parameters under which the device is tested."""

    name: str = Field(pattern=r"^\w([\w .+-]{0,38}\w)?$")
    """Up to 40 letters, digits, spaces and signs of _.+-"""
    parameters: Parameters = Field(min_length=1)
    """They take the place of those of the same name under `[tas]`."""
    steps: tuple[dict[str, JsonValue], ...] = ()
    """The device-control steps that put them in force. With none, the operator is asked."""
    read_back: tuple[dict[str, JsonValue], ...] = ()
    """The read-backs that show them to be in force. Required unless the operator sets them."""

    @field_validator("parameters")
    @classmethod
    def _margin_is_usable(cls, parameters: Parameters) -> Parameters:
        margin_db = parameters.get(RESERVE_MARGIN, 0.0)
        if not (isinstance(margin_db, float) and 0 <= margin_db <= 30):
            raise ValueError(f"{RESERVE_MARGIN} must be a number from 0 to 30")
        return parameters

    @field_validator("steps", "read_back", mode="before", json_schema_input_type=dict | list[dict])  # type: ignore[type-arg]
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return [given] if isinstance(given, dict) else given

    @property
    def instruction(self) -> str:
        return f"Give the device the TAS parameters of the set {self.name}: {describe_parameters(self.parameters)}."

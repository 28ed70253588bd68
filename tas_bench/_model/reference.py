"""What a device file says about the validation of another device, on which its own is to rest."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from tas_bench._model.base import Model

Relation = Literal["module", "variant"]
SMALLEST_HOST_CM = 20.0
_ONLY_FOR_VARIANTS = ("certification", "transmit_chain", "form_factor", "ised_answer", "covers", "comparison")


class Reference(Model):
    """The stored run of a module that this device hosts, or of the model that it is a variant of."""

    run: tuple[str, ...] = Field(min_length=1)
    """Its folder, relative to this file. A list joins shards and reruns of one device."""
    relation: Relation
    """'module' if this device is a host of that module (SPR-004 8.2), or 'variant' (6.3)."""
    certification: str | None = None
    """For the inquiry about a variant: when the reference model was certified, or will be (6.3.1 a)."""
    transmit_chain: str | None = None
    """Likewise: how the components and the layout compare (6.3.1 b)."""
    form_factor: str | None = None
    """Likewise: how the form factors compare (6.3)."""
    ised_answer: str | None = None
    """ISED's answer to that inquiry, with its date and number. The report quotes it."""
    covers: tuple[str, ...] = ()
    """The kinds of test that the answer lets the variant leave out. A SAR test is named like 'random-sar'."""
    comparison: str | None = None
    """The number of the comparison that ISED answered. Required if the two devices differ."""

    @field_validator("run", mode="before", json_schema_input_type=str | list[str])
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return [given] if isinstance(given, str) else given

    @model_validator(mode="after")
    def _fits_its_relation(self) -> Self:
        if self.relation == "module" and (given := [key for key in _ONLY_FOR_VARIANTS if getattr(self, key)]):
            raise ValueError(f'{given[0]} applies only with relation = "variant"')
        if self.covers and not (self.ised_answer or "").strip():
            raise ValueError("covers needs ised_answer, since re-use is ISED's decision (SPR-004 6.3.1)")
        return self

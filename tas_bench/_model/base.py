"""What all models share."""

from enum import StrEnum
from typing import Literal

from pydantic import BaseModel, ConfigDict

Measurement = Literal["conducted", "sar"]
Budget = Literal["shared", "separate"]
"""Of radios that send at once: their exposures add, or each is held to its own limit."""


class Model(BaseModel):
    """The base of plain data: immutable, and strict about unknown keys so that a typing mistake is never ignored."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )


class Verdict(StrEnum):
    """The outcome of a test or a run, from best to worst."""

    PASS = "pass"
    INVALID = "invalid"
    ERROR = "error"
    FAIL = "fail"

    @classmethod
    def worst(cls, *verdicts: "Verdict") -> "Verdict":
        """The worst of these. Nothing at all is `invalid`: an empty run proves nothing."""
        return max(verdicts, key=list(cls).index, default=cls.INVALID)

    @property
    def exit_status(self) -> int:
        return {Verdict.PASS: 0, Verdict.FAIL: 1}.get(self, 3)


def is_blank(value: object) -> bool:
    return value is None or value == {} or (isinstance(value, str) and not value.strip())

"""The result of an attempt, and the findings that it rests on."""

import math
from collections.abc import Iterable
from typing import Any, Literal, Self

from tas_bench._model.base import Model, Verdict

Effect = Literal["fail", "invalid", "warning", "note"]
SENTENCE_FIELDS: dict[str, tuple[Effect, ...]] = {
    "reasons": ("fail", "invalid"),
    "warnings": ("warning",),
    "notes": ("note",),
}
"""The fields of a `Ruling` that repeat the findings' texts, each with the effects that it lists."""


class Finding(Model):
    """One reason, warning or note of a result."""

    code: str
    """What was found. A code keeps its meaning in later releases."""
    effect: Effect
    """`fail` and `invalid` keep the test from passing. A `warning` or `note` does not change the verdict."""
    text: str
    """The finding in words, for people. A later release may word it differently."""
    numbers: dict[str, float] = {}
    """Its figures, each with its unit in its name."""
    radio: str | None = None
    """In a test of several radios, the radio that it is about."""

    def __str__(self) -> str:
        return self.text

    @classmethod
    def of(cls, effect: Effect, code: str, text: str, /, **numbers: float) -> Self:
        """A finding with those of the numbers that JSON can hold."""
        finite = {name: float(value) for name, value in numbers.items() if math.isfinite(value)}
        return cls(code=code, effect=effect, text=text, numbers=finite)

    @classmethod
    def fail(cls, code: str, text: str, /, **numbers: float) -> Self:
        return cls.of("fail", code, text, **numbers)

    @classmethod
    def invalid(cls, code: str, text: str, /, **numbers: float) -> Self:
        return cls.of("invalid", code, text, **numbers)

    @classmethod
    def warning(cls, code: str, text: str, /, **numbers: float) -> Self:
        return cls.of("warning", code, text, **numbers)

    @classmethod
    def note(cls, code: str, text: str, /, **numbers: float) -> Self:
        return cls.of("note", code, text, **numbers)


class RadioExposure(Model):
    """One of several radios, taken alone."""

    name: str
    window_s: float
    max_ratio: float | None


class Ruling(Model):
    """A verdict and what it rests on."""

    verdict: Verdict
    max_ratio: float | None
    """The largest rolling mean of the measured data over its limit. None with no complete window."""
    reasons: tuple[str, ...] = ()
    """Why the verdict is not `pass`."""
    warnings: tuple[str, ...] = ()
    """Remarks that do not change the verdict."""
    notes: tuple[str, ...] = ()
    """How the test was judged, where that is not the usual way."""
    findings: tuple[Finding, ...] = ()
    """Each reason, warning and note, with its code."""
    max_at_s: float | None = None
    """The end of the window that gave `max_ratio`."""
    kindest_ratio: float | None = None
    """The lower bound of the ratio."""
    worst_ratio: float | None = None
    """The upper bound of the ratio. None if there is no such bound."""
    margin_db: float | None = None
    """How far `max_ratio` lies under 1."""
    uncertainty_db: float | None = None
    """The expanded uncertainty of the measurement."""
    gapless: bool | None = None
    """False for a sampled log. None if not known."""
    radios: tuple[RadioExposure, ...] = ()
    """Empty in a test of one radio."""

    def with_findings(self, findings: Iterable[Finding], **changes: Any) -> Self:
        """A copy with just these findings. Only this sets `reasons`, `warnings` and `notes`, so they always agree."""
        findings = tuple(findings)
        sentences = {
            field: tuple(each.text for each in findings if each.effect in effects)
            for field, effects in SENTENCE_FIELDS.items()
        }
        return self.model_copy(update={"findings": findings, **sentences, **changes})

    def found(self, *effects: Effect) -> list[Finding]:
        return [finding for finding in self.findings if finding.effect in effects]

    def made_invalid(self, why: Finding) -> Self:
        """A copy of a pass that does not stand."""
        return self.with_findings([why, *self.findings], verdict=Verdict.INVALID)

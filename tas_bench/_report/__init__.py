"""The report: run folders, joined into one model, laid out by their procedure's form, in three formats."""

from dataclasses import dataclass
from pathlib import Path

FORMATS = ("html", "pdf", "docx")


@dataclass(frozen=True)
class LabFiles:
    """What a lab gives to a report besides its runs."""

    details: Path | None = None
    font: str | Path | None = None
    template: Path | None = None


__all__ = [
    "FORMATS",
    "LabFiles",
    "composing",
    "details",
    "document",
    "draft",
    "model",
    "publishing",
    "runs",
    "sections",
]

"""The report of stored runs, in the form of their procedure."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from tas_bench._model.device import Device
from tas_bench._procedures.finding import find_procedure, form_of
from tas_bench._report import FORMATS, LabFiles

if TYPE_CHECKING:
    from tas_bench._report.publishing import Published


def write_report(
    folders: Iterable[Path], formats: str | Iterable[str] = FORMATS, lab: LabFiles | None = None
) -> "Published":
    from tas_bench._report.publishing import publish  # Here, since the renderers are slow to load.

    return publish(list(folders), form_of, formats, lab or LabFiles())


def write_package(folders: Iterable[Path], out: Path, lab: LabFiles) -> "Published":
    from tas_bench._report.publishing import publish_package

    return publish_package(list(folders), form_of, out, lab)


def write_comparison(
    variant: Device, folder: Path, formats: str | Iterable[str] = FORMATS, font: str | Path | None = None
) -> "Published":
    from tas_bench._report.publishing import publish_comparison

    return publish_comparison(variant, find_procedure("spr-004").rulebook, folder, formats, font)

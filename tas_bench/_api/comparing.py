"""The comparison of a variant with its reference model, from Python."""

from collections.abc import Iterable
from pathlib import Path

from tas_bench._api.results import FileName
from tas_bench._api.running import as_device
from tas_bench._model.device import Device
from tas_bench._procedures import reporting
from tas_bench._report import FORMATS


def write_comparison(
    device: Device | FileName, *, out: FileName, formats: Iterable[str] = FORMATS, font: FileName | None = None
) -> list[Path]:
    """Write the document for an inquiry to ISED into the folder `out`, and return its files.

    `font` is as in `write_report`.
    """
    published = reporting.write_comparison(as_device(device), Path(out), formats, None if font is None else Path(font))
    published.log_warnings()
    return published.files

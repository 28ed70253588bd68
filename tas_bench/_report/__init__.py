"""The TAS validation report: run folders, joined into one model, laid out as one document, in three formats."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

FORMATS = ("html", "pdf", "docx")


def write_report(
    folders: str | PathLike[str] | Iterable[str | PathLike[str]],
    formats: str | Iterable[str] = FORMATS,
    details: str | PathLike[str] | None = None,
) -> list[Path]:
    """Write the report of Annexes A and B into the first folder, and return the files.

    `folders` are runs of one device. `formats` are any of "html", "pdf" and "docx". `details` is a TOML file of what
    only the lab knows. Raises `InputError` for a folder that is no run's, or for runs of different devices.
    """
    from tas_bench._report.publishing import publish  # Here, since matplotlib is slow to load.

    given = [folders] if isinstance(folders, str | PathLike) else folders
    return publish([Path(folder) for folder in given], formats, None if details is None else Path(details)).files

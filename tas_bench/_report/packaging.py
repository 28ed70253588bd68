"""One ZIP file for a reviewer: the reports, the runs, their samples as CSV, and how to verify them."""

import hashlib
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._report.document import Document
from tas_bench._report.model import Report
from tas_bench._report.runs import ReportedRun
from tas_bench._report.templating import fill
from tas_bench._storage import disk, run_folder
from tas_bench._storage.earlier import EARLIER
from tas_bench._version import __version__

_CHUNK_BYTES = 1 << 20
_Entry = tuple[str, Iterable[bytes]]


def refuse_unless_packable(report: Report) -> None:
    for run in report.runs:
        if run_folder.is_running(run.folder):
            raise InputError(f"{run.folder}: is still running, so it cannot be packed yet")
        if run.differences:
            raise InputError(f"{run.folder}: does not verify, so it cannot be packed: {run.differences[0]}")


def write_package(out: Path, report: Report, document: Document, reports: Mapping[str, bytes]) -> None:
    """`reports` is each format's content. An earlier package stays whole until the new one is complete."""
    part, digests = disk.fresh_part(out), []
    try:
        with zipfile.ZipFile(part, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as package:
            for name, pieces in _entries(report, document, reports):
                digest = hashlib.sha256()
                with package.open(name, "w", force_zip64=True) as entry:
                    for piece in pieces:
                        entry.write(piece)
                        digest.update(piece)
                digests.append(f"{digest.hexdigest()}  {name}\n")
            package.writestr("SHA256SUMS", "".join(digests))
        disk.sync(part)
        disk.rename(part, out)
    except OSError as error:
        raise disk.failure_to_write(out, error) from error
    finally:
        part.unlink(missing_ok=True)


def _entries(report: Report, document: Document, reports: Mapping[str, bytes]) -> Iterator[_Entry]:
    from tas_bench._evaluate.export import export_csv  # It loads Arrow, whose memory a report does not need.

    places = _places(report.runs)
    logs = {each.label: each.file for each in report.attachments.external if each.file}
    values = {"document": document, "report": report, "places": places, "logs": logs, "version": __version__}
    yield "README.txt", [fill("package.txt", **values).replace(b"\n", b"\r\n")]
    yield from ((f"report.{form}", [content]) for form, content in reports.items())
    for run, place in places.items():
        for file in _evidence(run.folder) if "/" not in place else ():
            yield f"runs/{place}/{file.relative_to(run.folder).as_posix()}", _chunks(file)
        for file in (run.folder / run_folder.attempt_file(*each) for each in run_folder.attempt_files(run.folder)):
            yield f"samples/{place}/{file.stem}.csv", (text.encode() for text in export_csv(file))
    yield from ((f"external/{label}-{_portable(file.name)}", _chunks(file)) for label, file in logs.items())


def _places(runs: Sequence[ReportedRun]) -> dict[ReportedRun, str]:
    """Each run's folder within the package. The copy of an earlier run stays inside the run that holds it."""
    places: dict[ReportedRun, str] = {}
    for run in sorted(runs, key=lambda run: len(run.folder.parts)):
        if holder := next((each for each in places if run.folder.parent == each.folder / EARLIER), None):
            places[run] = f"{places[holder]}/{EARLIER}/{run.folder.name}"
            continue
        name = _portable(run.folder.resolve().name)
        while name.casefold() in map(str.casefold, places.values()):
            name += f"-{run.number}"
        places[run] = name
    return places


def _portable(name: str) -> str:
    """Safe as a file's name on any system, and as a word of a command."""
    return re.sub(r"[^\w.-]+", "-", name, flags=re.ASCII).strip("-.") or "run"


def _evidence(folder: Path) -> Iterator[Path]:
    """The run's own files. Others that lie beside them are the lab's business."""
    for name in (run_folder.MANIFEST, run_folder.SUMMARY, run_folder.TRAFFIC):
        yield from sorted(folder.glob(f"{name}*"))
    for name in (run_folder.ATTEMPTS, run_folder.INPUTS):
        yield from sorted(file for file in (folder / name).rglob("*") if file.is_file())
    for earlier in sorted((folder / EARLIER).glob("*")):
        yield from _evidence(earlier)


def _chunks(file: Path) -> Iterator[bytes]:
    with file.open("rb") as stream:
        yield from iter(partial(stream.read, _CHUNK_BYTES), b"")

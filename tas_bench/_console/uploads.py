"""What a browser may add to the folder: device tables and pictures.

A device, bench or procedure file can hold commands or name code, as a scenario or an algorithm does. So none of those
is ever taken, and an upload never replaces any file but a device's table.
"""

import io
import re
import secrets
import zipfile
from pathlib import Path

from werkzeug.datastructures import FileStorage

from tas_bench._base.errors import InputError
from tas_bench._console.folder import TABLE_SUFFIXES, WorkingFolder, plain_name
from tas_bench._inputs.device_table import require_table
from tas_bench._storage.disk import write_atomically

LARGEST_BYTES = 20_000_000
TABLES, _PICTURES, _REPLACED = "tables", "pictures", "tables/.replaced"
_PICTURE_MARKS = {".png": b"\x89PNG\r\n\x1a\n", ".jpg": b"\xff\xd8\xff", ".jpeg": b"\xff\xd8\xff"}
_ACTIVE_PARTS = re.compile("vbaproject|macrosheet|activex|embeddings/", re.IGNORECASE)


def add_table(folder: WorkingFolder, upload: FileStorage | None) -> Path:
    return _store(folder, TABLES, *_table(folder, upload))


def replace_table(folder: WorkingFolder, table: Path, upload: FileStorage | None) -> None:
    """Put the upload in the table's place, and keep the earlier table."""
    name, content = _table(folder, upload)
    if name.suffix.lower() != table.suffix.lower():
        raise InputError(f"{name}: {table.name} can be replaced only by another {table.suffix} file")
    if table.exists():
        _store(folder, _REPLACED, Path(table.name), table.read_bytes())
    write_atomically(table, content)


def add_picture(folder: WorkingFolder, upload: FileStorage) -> Path:
    name, content = _read(upload, tuple(_PICTURE_MARKS), "a picture")
    if not content.startswith(_PICTURE_MARKS[name.suffix.lower()]):
        raise InputError(f"{name}: is not the picture that its name says")
    return _store(folder, _PICTURES, name, content)


def _table(folder: WorkingFolder, upload: FileStorage | None) -> tuple[Path, bytes]:
    name, content = _read(upload, TABLE_SUFFIXES, "a device table")
    if zipfile.is_zipfile(io.BytesIO(content)) and _has_active_parts(name, content):
        raise InputError(f"{name}: holds macros or embedded objects. Save the table alone, as plain .xlsx or as CSV")
    write_atomically(draft := folder.inside(f".upload-{secrets.token_hex(4)}{name.suffix}"), content)
    try:
        require_table(draft)
    except InputError as error:
        raise InputError(str(error).replace(str(draft), str(name))) from error
    finally:
        draft.unlink()
    return name, content


def _has_active_parts(name: Path, content: bytes) -> bool:
    try:
        return any(map(_ACTIVE_PARTS.search, zipfile.ZipFile(io.BytesIO(content)).namelist()))
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise InputError(f"{name}: is damaged") from error


def _read(upload: FileStorage | None, suffixes: tuple[str, ...], what: str) -> tuple[Path, bytes]:
    if upload is None or not upload.filename:
        raise InputError("Choose a file first.")
    name = Path(plain_name(upload.filename, "a file"))
    if name.suffix.lower() not in suffixes:
        raise InputError(
            f"{name}: {what} must be a {' or '.join(suffixes)} file. Other files can hold code or commands, so "
            "the engineer puts those into the working folder"
        )
    return name, upload.read()


def _store(folder: WorkingFolder, within: str, name: Path, content: bytes) -> Path:
    """A name that is taken by other content gains a number."""
    folder.inside(within).mkdir(parents=True, exist_ok=True)
    if (same := folder.inside(f"{within}/{name}")).is_file() and same.read_bytes() == content:
        return same
    write_atomically(path := folder.unused(within, name.stem, name.suffix), content)
    return path

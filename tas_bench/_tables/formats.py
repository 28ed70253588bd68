"""The signs of an XLSX workbook, and of the formats that are not read."""

import re
import zipfile
from typing import BinaryIO

from tas_bench._base.errors import InputError

_SAVE = "save it as plain .xlsx or as CSV"
_UNPACK = "unpack it first"
_BY_START = {
    rb"\xd0\xcf\x11\xe0": f"an old .xls workbook, or has a password: {_SAVE}",
    rb"%PDF-": f"a PDF document: copy the table to a spreadsheet, and {_SAVE}",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": f"a compressed archive: {_UNPACK}",
    rb"PAR1\x15|ARROW1\x00": "a Parquet or Arrow file: export it as CSV",
    rb"TDS[mh][\x00-\xff]\x00": "a TDMS file: export it as CSV",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file: export it as CSV",
    rb"SQLite format 3": "an SQLite database: export it as CSV",
    rb"(?s)\W{0,9}<\?xml.*schemas-microsoft-com:office:spreadsheet": f"an Excel 2003 XML spreadsheet: {_SAVE}",
    rb"(?s)\W{0,9}<\?xml.*opendocument": f"a flat OpenDocument spreadsheet (.fods): {_SAVE}",
    rb"(?i)\W{0,9}<(!doctype html|html|table)\b": f"a web page (HTML): open it in a spreadsheet, and {_SAVE}",
}
_BY_ENTRY = {
    r"xl/workbook\.bin": f"a binary Excel workbook (.xlsb): {_SAVE}",
    r"content\.xml|mimetype": f"an OpenDocument file (.ods): {_SAVE}",
    r"index/.*\.iwa|index\.zip": f"an Apple Numbers file: {_SAVE}",
    r"word/.*|ppt/.*": f"a Word or PowerPoint document: copy the table to a spreadsheet, and {_SAVE}",
}


def is_workbook(file: BinaryIO, where: object) -> bool:
    """Whether a file is a workbook, and not text. Raises InputError for a format that is known and not read."""
    file.seek(0)
    head = file.read(2000)
    other = next((what for start, what in _BY_START.items() if re.match(start, head)), None)
    if head.startswith(b"PK\x03\x04"):
        try:
            names = [name.lower() for name in zipfile.ZipFile(file).namelist()]
        except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
            return True  # The workbook's reader says what is wrong with it.
        known = (what for entry, what in _BY_ENTRY.items() if any(re.fullmatch(entry, name) for name in names))
        other = next(known, None if any(name.endswith(".rels") for name in names) else f"a ZIP archive: {_UNPACK}")
        if other is None:
            return True
    if other:
        raise InputError(f"{where} is {other}")
    return False

"""The one place that opens users' files and works out their encoding."""

import codecs
import re
import stat
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from tas_bench._base.errors import InputError
from tas_bench._tables.limits import MEGABYTE

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_HIGH_RUN = re.compile(rb"[\x80-\xff]+")
# What may follow the last line: an old end-of-file mark, or the zeros of a file whose writer lost power.
PADDING = "\x00\x1a"


@dataclass(frozen=True)
class Encoding:
    """The encoding of a file, and the length of its byte-order mark."""

    name: str
    mark_bytes: int = 0
    guessed: bool = False
    """A code page, which no file declares, or UTF-8 with a few stray bytes."""

    def warning(self, where: object) -> str:
        return f"{where} is not clean Unicode and was read as {self.name}; if names look wrong, give --encoding."


def open_binary(path: Path, most_bytes: int) -> BinaryIO:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder, not a file")
        if status.st_size > most_bytes:
            raise too_large(path, most_bytes)
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except ValueError as error:
        raise InputError(f"{str(path)!r} is not a file name: {error}") from None


def too_large(where: object, most_bytes: int) -> InputError:
    return InputError(f"{where} is larger than {most_bytes // MEGABYTE:,} MB, the limit for this kind of file")


def read_bytes(path: Path, most_bytes: int) -> bytes:
    with open_binary(path, most_bytes) as file:
        data = file.read(most_bytes + 1)
    if len(data) > most_bytes:
        raise too_large(path, most_bytes)
    return data


def find_encoding(head: bytes, given: str | None = None, whole: bool = True) -> Encoding:
    """A byte-order mark wins, then the user's choice. `whole` is false if `head` may end inside a character."""
    name = _known_encoding(given) if given else None
    for mark, marked in _MARKS:
        if head.startswith(mark):
            return Encoding(marked, len(mark))
    if name and name not in ("utf-16", "utf-32"):
        return Encoding(name)
    start = head[:4000].replace(bytes(4), b"")  # A long run of zeros is damage, and no sign of UTF-16.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if name or (max(even, odd) > len(start) / 5 and min(even, odd) < max(even, odd) / 4):
        return Encoding(f"{name or 'utf-16'}-{'be' if even > odd else 'le'}")
    if _decodes(head, "utf-8", whole):
        return Encoding("utf-8")
    lenient = head.decode("utf-8", "replace")
    strays = lenient.count("\ufffd")
    if len(lenient) - len(lenient.encode("ascii", "ignore")) >= 4 * strays:
        return Encoding("utf-8", guessed=True)
    # Chinese takes two high bytes for each character; accents mostly stand alone among ASCII letters.
    runs = _HIGH_RUN.findall(head)
    if sum(len(run) > 1 for run in runs) > 0.8 * len(runs) and _decodes(head, "gb18030", whole):
        return Encoding("gb18030", guessed=True)
    return Encoding(
        next((page for page in ("cp1252", "cp932") if _decodes(head, page, whole)), "latin-1"), guessed=True
    )


def _known_encoding(given: str) -> str:
    try:
        "0,".encode(given).decode(given, "replace")
        return codecs.lookup(given).name.removesuffix("-sig")
    except (LookupError, ValueError):
        raise InputError(f"{given!r} is not a text encoding; examples are utf-8, cp1252, gbk and shift_jis") from None


def _decodes(head: bytes, name: str, whole: bool) -> bool:
    try:
        codecs.getincrementaldecoder(name)().decode(head, whole)
    except UnicodeError:
        return False
    return True


def decode(data: bytes, encoding: Encoding, where: object, whole: bool = True) -> str:
    """The start of a file as text, with every line ending in a line feed."""
    data = data[encoding.mark_bytes :]
    try:
        text = codecs.getincrementaldecoder(encoding.name)("replace" if encoding.guessed else "strict").decode(
            data, whole
        )
    except UnicodeError as error:
        line = data[: error.start if isinstance(error, UnicodeDecodeError) else 0].count(b"\n") + 1
        raise InputError(f"{where}, line {line}: this is not {encoding.name} text; check --encoding") from None
    text = unify_line_ends(text).lstrip("\ufeff").rstrip(PADDING)
    # A run of NUL bytes among lines of text is named by whoever splits the lines.
    if _CONTROL.search(text, 0, 4000) or "\0" in text[:4000].partition("\n")[0]:
        raise InputError(f"{where} is a binary file, not text")
    return text


def unify_line_ends(text: str) -> str:
    # Python's csv module, used without newline="" on Windows, ends its lines with two carriage returns.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, most_bytes: int, encoding: str | None = None) -> tuple[str, Encoding]:
    data = read_bytes(path, most_bytes)
    found = find_encoding(data, encoding)
    return decode(data, found, path), found

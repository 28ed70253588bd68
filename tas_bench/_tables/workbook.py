"""An XLSX workbook, ordinary or strict: its sheets, styles and shared text.

The XML is read as a stream, so that a limit stops a huge file early and no style that we do not need can spoil it.
"""

import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, NamedTuple, TypeVar
from xml.parsers import expat

from tas_bench._base.errors import InputError
from tas_bench._tables import limits
from tas_bench._tables.delimited import TableRow
from tas_bench._tables.text import too_large
from tas_bench._tables.worksheet import (
    Attributes,
    BookSettings,
    Handler,
    RichText,
    SheetMarks,
    SheetRows,
    Style,
    is_on,
    number_kind,
)

HandlerT = TypeVar("HandlerT", bound=Handler)
_TAGS_PER_VALUE = 40
_PIECE_BYTES = 1 << 16
_LONGEST_TAG_BYTES = 1 << 20


class _Sheet(NamedTuple):
    """The entry of a sheet in the workbook's list."""

    part: str
    visible: bool


class Workbook:
    """A workbook that reads from `file` for as long as its caller keeps that open.

    `small` applies the limits of a table, not those of a log.
    """

    def __init__(self, file: BinaryIO, where: object, small: bool) -> None:
        self._where, self._most_cells = where, limits.TABLE_CELLS if small else limits.UNPACKED_LOG_BYTES
        most_bytes = limits.UNPACKED_TABLE_BYTES if small else limits.UNPACKED_LOG_BYTES
        self.marks: dict[str, SheetMarks] = {}
        """By sheet, for as many of its rows as the latest reading has reached."""
        with self._reading():
            self._zip = zipfile.ZipFile(file)
            self._parts = {name.replace("\\", "/").lower(): name for name in self._zip.namelist()}
            # zipfile stops at the size that an entry declares, so the declared sizes are a true bound.
            if sum(entry.file_size for entry in self._zip.infolist()) > most_bytes:
                raise too_large(f"{where}, unpacked,", most_bytes)
            main = next(iter(self._related("", "officeDocument").values()), "xl/workbook.xml")
            self._settings, self._sheets = BookSettings(), dict[str, _Sheet]()
            self._read_book(main)
            for part in self._related(main, "styles").values():
                self._settings.styles = self._read_styles(part)
            for part in self._related(main, "sharedStrings").values():
                self._settings.texts = self._read_whole(part, _SharedTexts()).texts

    def sheets(self, choice: str | None) -> list[str]:
        """The sheet with this name or number, or with no choice all that are visible."""
        names = list(self._sheets)
        if choice is None:
            return [name for name in names if self._sheets[name].visible]
        for spelling in (str, lambda name: name.strip().casefold()):
            if found := [name for name in names if spelling(name) == spelling(choice)]:
                return found[:1]
        if choice in [str(number + 1) for number in range(len(names))]:
            return [names[int(choice) - 1]]
        raise InputError(f"{self._where} has no sheet {choice!r}; it has {', '.join(map(repr, names))}")

    def rows(self, name: str) -> Iterator[TableRow]:
        """Every row up to the last that holds anything, as the text that a CSV file would hold."""
        sheet, number = SheetRows(self._settings, f"{self._where}, sheet {name!r}", self._most_cells), 0
        self.marks[name] = sheet.marks
        with self._reading():
            for _ in self._pieces(self._sheets[name].part, sheet):
                for row in sheet.take():
                    yield from (TableRow(empty, []) for empty in range(number + 1, row.number))
                    yield row
                    number = row.number

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (
            *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
            *(expat.ExpatError, LookupError, ValueError),
        ) as error:
            raise InputError(f"{self._where} is not an XLSX workbook, or is damaged: {error}") from None

    def _pieces(self, part: str, handler: Handler) -> Iterator[None]:
        """Feeds a part to the handler, and pauses after each piece."""
        if part.lower() not in self._parts:
            raise ValueError(f"it lacks the part {part}")
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = lambda tag, attributes: handler.start(tag.rpartition(":")[2], attributes)
        parser.EndElementHandler = lambda tag: handler.end(tag.rpartition(":")[2])
        parser.CharacterDataHandler = handler.text
        parser.StartDoctypeDeclHandler = _refuse_doctype
        tags = 0
        with self._zip.open(self._parts[part.lower()]) as stream:
            while data := stream.read(_PIECE_BYTES):
                parser.Parse(data)
                tags += data.count(b"<")
                if tags > limits.WORKBOOK_EMPTY_TAGS + _TAGS_PER_VALUE * handler.value_count:
                    raise InputError(
                        f"{self._where} may have at most {limits.WORKBOOK_EMPTY_TAGS:,} empty rows and cells that are "
                        "only formatted: delete them, or save the sheet as CSV"
                    )
                if stream.tell() - parser.CurrentByteIndex > _LONGEST_TAG_BYTES:
                    raise ValueError(f"a tag in {part} does not end")
                yield
        parser.Parse(b"", True)
        yield

    def _read_whole(self, part: str, handler: HandlerT) -> HandlerT:
        for _ in self._pieces(part, handler):
            pass
        return handler

    def _elements(self, part: str) -> list[tuple[str, Attributes]]:
        return self._read_whole(part, _Elements(f"{self._where}: {part}")).found

    def _related(self, part: str, kind: str) -> dict[str, str]:
        """By their ids, the parts of one kind that this part points to."""
        folder, name = posixpath.split(part)
        return {
            link["Id"]: posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/")
            for _, link in self._elements(posixpath.join(folder, "_rels", f"{name}.rels"))
            if link.get("Type", "").endswith(f"/{kind}")
        }

    def _read_book(self, part: str) -> None:
        worksheets = self._related(part, "worksheet")
        for path, attributes in self._elements(part):
            link = next((value for key, value in attributes.items() if key.endswith(":id")), "")
            if path == "sheets/sheet" and link in worksheets:
                visible = attributes.get("state", "visible") == "visible"
                self._sheets[attributes["name"]] = _Sheet(worksheets[link], visible)
            elif path == "workbookPr":
                self._settings.counts_from_1904 = is_on(attributes.get("date1904"))
            elif path == "calcPr":
                self._settings.awaits_calculation = is_on(attributes.get("fullCalcOnLoad"))

    def _read_styles(self, part: str) -> list[Style]:
        codes: dict[str, str] = {}
        fonts, struck, styles = 0, set(), []
        for path, attributes in self._elements(part):
            if path == "numFmts/numFmt":
                codes[attributes.get("numFmtId", "")] = attributes.get("formatCode", "")
            elif path == "fonts/font":
                fonts += 1
            elif path == "fonts/font/strike" and is_on(attributes.get("val", "1")):
                struck.add(str(fonts - 1))
            elif path == "cellXfs/xf":
                number = attributes.get("numFmtId", "0")
                styles.append(Style(number_kind(number, codes.get(number)), attributes.get("fontId", "0") in struck))
        return styles


def _refuse_doctype(*_: object) -> None:
    raise ValueError("it declares a document type, which no workbook does")


class _Elements(Handler):
    """The elements of a small part, each with its path under the root."""

    def __init__(self, where: str) -> None:
        self.found: list[tuple[str, Attributes]] = []
        self._where, self._open = where, list[str]()

    def start(self, tag: str, attributes: Attributes) -> None:
        # Some programs give a style twice inside these, and the fallback is the one for other readers.
        self._open.append("" if tag in ("AlternateContent", "Fallback") else tag)
        self.found.append(("/".join(filter(None, self._open[1:7])), attributes))
        if len(self.found) > limits.WORKBOOK_STYLES:
            raise InputError(
                f"{self._where} may have at most {limits.WORKBOOK_STYLES:,} entries: save the sheet as CSV"
            )

    def end(self, tag: str) -> None:
        self._open.pop()


class _SharedTexts(RichText):
    """The texts that cells refer to by number."""

    def __init__(self) -> None:
        super().__init__()
        self.texts: list[str] = []

    def end(self, tag: str) -> None:
        super().end(tag)
        if tag == "si":
            self.texts.append(self.take_text())
            self.value_count += 1
            if len(self.texts) > limits.TABLE_CELLS:
                raise ValueError(f"it has over {limits.TABLE_CELLS:,} different texts")

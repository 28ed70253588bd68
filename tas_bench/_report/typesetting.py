"""The PDF, and plots as PNG, from typst. Data reaches it as JSON and SVG, so no user's text is read as markup."""

import json
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typst

from tas_bench._plot.fonts import BASE_FOLDER, Fonts, width_pt
from tas_bench._plot.to_svg import Svg
from tas_bench._report.document import SIMULATED_MARK, Bitmap, Block, Document, Span, Table, Text, plain
from tas_bench._report.pdf_parts import typeset_in_parts
from tas_bench._report.templating import FOLDER

# typst holds half a megabyte for each SVG of a document, but next to nothing for a page of another PDF.
_PLOTS_A_BATCH = 8


class _Typesetter:
    """A working folder, in which a template finds data.json and the pictures that it names."""

    def __init__(self, folder: Path, fonts: Fonts) -> None:
        self.folder, self._fonts = folder, fonts
        if fonts.named:
            shutil.copyfile(fonts.named.file, folder / f"named{fonts.named.file.suffix.lower()}")
        self._book = typst.Fonts(font_paths=[str(BASE_FOLDER), str(folder)])

    def compile(self, template: str, data: str, **options: Any) -> bytes:
        (self.folder / "data.json").write_text(data, encoding="utf-8")
        main = shutil.copyfile(FOLDER / template, self.folder / template)
        content: bytes = typst.compile(str(main), font_paths=self._book, **options)
        return content

    def forget(self) -> None:
        """Free the memory of earlier documents. typst keeps whatever its last ten have used."""
        for _ in range(11):
            typst.compile(b"", font_paths=self._book)

    def plots(self, svgs: Sequence[Svg], **options: Any) -> bytes:
        """A page for each."""
        return self.compile("picture.typ", json.dumps([svg.markup(self._fonts.families) for svg in svgs]), **options)


@contextmanager
def _typesetter(fonts: Fonts) -> Iterator[_Typesetter]:
    with tempfile.TemporaryDirectory() as folder:
        yield _Typesetter(Path(folder), fonts)


def plots_as_png(svgs: Iterable[Svg], fonts: Fonts, dpi: int) -> list[bytes]:
    with _typesetter(fonts) as typesetter:
        return [typesetter.plots([svg], format="png", ppi=dpi) for svg in svgs]


def to_pdf(document: Document, fonts: Fonts, paper: str = "us-letter") -> bytes:
    """Its plots are vectors."""
    svgs, files = [picture.svg for picture in document.pictures], dict[object, object]()

    def as_json(part: object) -> object:
        match part:
            case Svg():
                return files[part]
            case Bitmap():
                (typesetter.folder / (name := f"{id(part)}.{part.form}")).write_bytes(part.content)
                return name
            case Span():
                return part.text if part.style == "plain" and not part.link else (part.text, part.style, part.link)
            case Table(size="tiny"):
                return {"kind": "numbers", "caption": part.caption, "lines": _lines(part)}
            case Table():
                rows = [{"cells": _cells(part, row.cells), "shaded": row.shaded} for row in part.rows]
                return vars(part) | {"header": _cells(part, part.header), "rows": rows, "keep_whole": part.keep_whole}
        return vars(part)

    def typeset(blocks: Sequence[Block], part: Mapping[str, object] | None) -> bytes:
        data = vars(document) | {"blocks": blocks, "part": part, "contents": document.contents}
        data |= {"mark": SIMULATED_MARK, "fonts": fonts.families, "paper": paper}
        # Joining parts would lose their tags anyway.
        content = typesetter.compile("report.typ", json.dumps(data, default=as_json), pdf_tags=part is None)
        if part:
            typesetter.forget()
        return content

    with _typesetter(fonts) as typesetter:
        for first in range(0, len(svgs), _PLOTS_A_BATCH):
            batch = svgs[first : first + _PLOTS_A_BATCH]
            (typesetter.folder / f"{first}.pdf").write_bytes(typesetter.plots(batch, pdf_tags=False))
            files |= {svg: {"file": f"{first}.pdf", "page": page} for page, svg in enumerate(batch, 1)}
        return typeset_in_parts(document.blocks, typeset)


def _cells(table: Table, cells: Sequence[Text]) -> list[tuple[Text, bool]]:
    """Each with whether a word may be too wide for it. Only then does typst measure its words, which is dear."""
    widths_in = table.widths_in if len(cells) == len(table.widths_in) else [sum(table.widths_in)] * len(cells)
    size_pt, inset_pt = (8.5, 10) if table.size == "normal" else (7.2, 6)

    def is_tight(cell: Text, width_in: float) -> bool:
        # No line breaks between a hyphen and a digit.
        pieces = re.split(r"\s|-(?!\d)", plain(cell))
        # Our font is no narrower than Arial, which typst may use.
        return any(len(each) > 3 and width_pt(each, size_pt) > 72 * width_in - inset_pt for each in pieces)

    return [(cell, is_tight(cell, width_in)) for cell, width_in in zip(cells, widths_in, strict=True)]


def _lines(table: Table) -> list[tuple[str, bool]]:
    """A block of short numbers in columns of equal width, since each cell of a table would take 14 kB."""
    rows = [([plain(cell) for cell in row.cells], row.shaded) for row in table.rows]
    width = 1 + max(len(cell) for cells, _ in rows for cell in cells[1:])
    return [("".join([name.ljust(5), *(cell.rjust(width) for cell in rest)]), shaded) for (name, *rest), shaded in rows]

"""A long PDF, typeset in parts and joined, since typst holds all of a document's pages in memory."""

import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pypdf import PdfReader, PdfWriter
from pypdf.generic import ArrayObject, Fit, FloatObject, NameObject, NullObject

from tas_bench._report.document import Block, Contents, Heading, Picture, Span, Table

# Sizes are in table cells, each of which takes typst about 25 kB.
_LARGEST_WHOLE, _LARGEST_PART, _PLOT_SIZE = 6000, 1000, 30
_LINK = "tas:"
Typeset = Callable[[Sequence[Block], Mapping[str, object] | None], bytes]
"""Makes a PDF of some blocks. A part is also told its first page, the count of all pages and those of the headings."""
Place = tuple[int, float]
"""A page from 0, and a height on it."""


def typeset_in_parts(blocks: Sequence[Block], typeset: Typeset) -> bytes:
    if sum(map(_size, blocks)) <= _LARGEST_WHOLE:
        return typeset(blocks, None)
    parts, firsts, places = list(_parts(blocks)), [0], dict[str, Place]()
    # The first round only counts pages. The numbers that the second adds move nothing.
    for part in parts:
        pdf = PdfReader(io.BytesIO(typeset(part, {"first": 1, "count": 1, "pages": {}})))
        for block, bookmark in zip(_bookmarked(part), _flat(pdf.outline), strict=True):
            places[_anchor(block)] = firsts[-1] + (pdf.get_destination_page_number(bookmark) or 0), float(bookmark.top)
        firsts.append(firsts[-1] + len(pdf.pages))
    whole = PdfWriter()
    numbers = {"count": firsts[-1], "pages": {anchor: page + 1 for anchor, (page, _) in places.items()}}
    for part, first in zip(parts, firsts, strict=False):
        pdf = PdfReader(io.BytesIO(typeset(part, numbers | {"first": first + 1})))
        whole.append(pdf, import_outline=False)
        whole.metadata = pdf.metadata
    _add_bookmarks(whole, _bookmarked(blocks), places)
    _lead_links_home(whole, places)
    whole.write(content := io.BytesIO())
    return content.getvalue()


def _size(block: Block) -> int:
    if isinstance(block, Table) and block.size != "tiny":
        return sum(len(row.cells) for row in block.rows)
    return _PLOT_SIZE if isinstance(block, Picture | Table | Contents) else 1


def _parts(blocks: Sequence[Block]) -> Iterator[list[Block]]:
    """Each starts a page, so none ends with a heading."""
    part: list[Block] = []
    for piece in (piece for block in blocks for piece in _pieces(block)):
        if part and sum(map(_size, part)) + _size(piece) > _LARGEST_PART:
            end = max((index for index, each in enumerate(part, 1) if not isinstance(each, Heading)), default=len(part))
            yield part[:end]
            part = part[end:]
        part.append(piece)
    yield part


def _pieces(block: Block) -> Iterator[Block]:
    if not isinstance(block, Table) or _size(block) <= _LARGEST_PART:
        yield block
        return
    count = _LARGEST_PART // len(block.widths_in)
    for first in range(0, len(block.rows), count):
        caption = (*block.caption[:1], Span("Continued")) if first else block.caption
        yield replace(block, caption=caption, rows=block.rows[first : first + count])


def _bookmarked(blocks: Sequence[Block]) -> list[Heading | Picture]:
    return [each for each in blocks if isinstance(each, Heading) or (isinstance(each, Picture) and each.bookmark)]


def _anchor(block: Heading | Picture) -> str:
    return block.anchor if isinstance(block, Heading) else block.label or ""


def _flat(outline: Sequence[Any]) -> list[Any]:
    return [each for item in outline for each in (_flat(item) if isinstance(item, list) else [item])]


def _add_bookmarks(whole: PdfWriter, blocks: Sequence[Heading | Picture], places: Mapping[str, Place]) -> None:
    parents: list[tuple[int, Any]] = [(0, None)]
    for block in blocks:
        level, title = (block.level, block.title) if isinstance(block, Heading) else (4, block.bookmark or "")
        parents = [each for each in parents if each[0] < level]
        page, top = places[_anchor(block)]
        item = whole.add_outline_item(
            title=title, page_number=page, parent=parents[-1][1], fit=Fit.xyz(0, top), is_open=False
        )
        parents.append((level, item))


def _lead_links_home(whole: PdfWriter, places: Mapping[str, Place]) -> None:
    """A part links to a made-up address, since its target may lie in another part."""
    for link in (each.get_object() for page in whole.pages for each in page.get("/Annots", ())):
        page, top = places[link.pop("/A")["/URI"].removeprefix(_LINK)]
        target = (whole.pages[page].indirect_reference, NameObject("/XYZ"), FloatObject(0), FloatObject(top))
        link[NameObject("/Dest")] = ArrayObject([*target, NullObject()])

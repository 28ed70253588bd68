"""A lab's own Word document, made ready to take the report."""

import copy
import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import docx
from docx.document import Document as WordFile
from docx.oxml.ns import qn
from docx.shared import Inches

from tas_bench._base.errors import InputError
from tas_bench._report.document import clean

_FIELD = re.compile(r"\{\{\s*(\w+)\s*\}\}")
_PLACE = "report"
_FIELDS = ("report_number", "model", "date", "revision")
_NARROWEST_IN = 4.0
_MOST_BYTES = 200_000_000


def open_template(path: Path) -> WordFile:
    """A .docx or .dotx file. Raises `InputError` if the report cannot go into it."""
    try:
        file = docx.Document(_as_document(path))
        section = file.sections[-1]
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except Exception:  # Each layer of the format has errors of its own.
        raise InputError(f"{path}: is not a Word document or template. Save it as .docx, with no password") from None
    places = [each for each in file.element.body.iterchildren(qn("w:p")) if _is_place(each)]
    if len(places) > 1:
        raise InputError(f"{path}: has {{{{{_PLACE}}}}} more than once")
    if not places:
        _keep_only_the_pages(file)
    for paragraph in (each for each in _paragraphs(file) if each not in places):
        if unknown := set(_FIELD.findall(_text_of(paragraph))) - set(_FIELDS):
            raise InputError(
                f"{path}: {{{{{min(unknown)}}}}} cannot be filled in there. The fields are {', '.join(_FIELDS)}. "
                f"{{{{{_PLACE}}}}} must be a paragraph of its own, outside any table"
            )
    section = report_section(file)
    for name, usual_in in {"page_width": 8.5, "page_height": 11, "left_margin": 1, "right_margin": 1}.items():
        if getattr(section, name) is None:
            setattr(section, name, Inches(usual_in))
    if text_size_in(file)[0] < _NARROWEST_IN:
        raise InputError(f"{path}: its pages leave less than {_NARROWEST_IN:g} inches between the margins")
    return file


def place_of_report(file: WordFile) -> Any:
    """The paragraph that the report replaces, or None if it has the document to itself."""
    return next((each for each in file.element.body.iterchildren(qn("w:p")) if _is_place(each)), None)


def report_section(file: WordFile) -> Any:
    place = place_of_report(file)
    before = 0 if place is None else len(place.xpath("preceding-sibling::w:p/w:pPr/w:sectPr"))
    return file.sections[before]


def text_size_in(file: WordFile) -> tuple[float, float]:
    """The width and the height between the margins of the report's pages."""
    section = report_section(file)
    across = section.page_width - section.left_margin - section.right_margin - (section.gutter or 0)
    down = section.page_height - abs(section.top_margin or 0) - abs(section.bottom_margin or 0)
    return across / Inches(1), down / Inches(1)


def fill_in(file: WordFile, fields: Mapping[str, str]) -> None:
    """Word may split a field among runs, so its value goes into the run in which it begins."""
    for paragraph in _paragraphs(file):
        nodes = _text_nodes(paragraph)
        for found in reversed([each for each in _FIELD.finditer(_text_of(paragraph)) if each[1] in fields]):
            offset, value = 0, " ".join(clean(fields[found[1]]).split())
            for node, text in [(node, node.text or "") for node in nodes]:
                first, last = max(found.start() - offset, 0), min(found.end() - offset, len(text))
                if first < last:
                    node.text, value = text[:first] + value + text[last:], ""
                    node.set(qn("xml:space"), "preserve")
                offset += len(text)


def headers_in_use(file: WordFile) -> Iterator[Any]:
    """Each header that some page shows, once."""
    for number, section in enumerate(file.sections):
        kinds = (
            (section.header, True),
            (section.first_page_header, section.different_first_page_header_footer),
            (section.even_page_header, file.settings.odd_and_even_pages_header_footer),
        )
        for header, is_shown in kinds:
            inherits = header.is_linked_to_previous and number and header._prior_headerfooter is not None
            if is_shown or (not inherits and not header.is_linked_to_previous):
                yield header


def _as_document(path: Path) -> io.BytesIO:
    """python-docx refuses a .dotx file, which differs only in the type that it declares."""
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(content := io.BytesIO(), "w") as target:
        if sum(item.file_size for item in source.infolist()) > _MOST_BYTES:
            raise OSError(f"it unpacks to over {_MOST_BYTES // 10**6} MB")
        for name in source.namelist():
            data = source.read(name)
            is_types = name == "[Content_Types].xml"
            target.writestr(name, data.replace(b".template.main+xml", b".document.main+xml") if is_types else data)
    return content


def _keep_only_the_pages(file: WordFile) -> None:
    """The text goes, since a template is often an earlier report. The last section inherits the others' headers."""
    body = file.element.body
    last = body.sectPr
    for earlier in reversed(body.xpath("w:p/w:pPr/w:sectPr")):
        for reference in earlier.xpath("w:headerReference|w:footerReference"):
            kind = reference.get(qn("w:type"))
            if not any(each.tag == reference.tag and each.get(qn("w:type")) == kind for each in last):
                last.insert(0, copy.deepcopy(reference))
    for child in [each for each in body if each is not last]:
        body.remove(child)
    for key, relation in list(file.part.rels.items()):
        if relation.reltype.endswith(("/image", "/hyperlink", "/oleObject", "/package", "/chart")):
            del file.part.rels[key]


def _paragraphs(file: WordFile) -> Iterator[Any]:
    parts = (each.target_part for each in file.part.rels.values() if each.reltype.endswith(("/header", "/footer")))
    for root in (file.element.body, *(part.element for part in parts)):
        yield from root.iter(qn("w:p"))


def _text_nodes(paragraph: Any) -> list[Any]:
    """Without those of a text box inside it, which has paragraphs of its own."""
    return [node for node in paragraph.iter(qn("w:t")) if next(node.iterancestors(qn("w:p"))) is paragraph]


def _text_of(paragraph: Any) -> str:
    return "".join(node.text or "" for node in _text_nodes(paragraph))


def _is_place(paragraph: Any) -> bool:
    found = _FIELD.fullmatch(_text_of(paragraph).strip())
    return found is not None and found[1] == _PLACE

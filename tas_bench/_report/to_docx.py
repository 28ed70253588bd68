"""The Word file. Its looks are all in named styles, so that a lab's own template can take them over."""

import copy
import io
import itertools
import re
from collections.abc import Iterable
from typing import Any

import docx
from docx.document import Document as WordFile
from docx.oxml import parse_xml
from docx.oxml.ns import qn
from docx.shared import Inches

from tas_bench._base.clock import RealClock
from tas_bench._plot.fonts import Fonts
from tas_bench._report import word_template
from tas_bench._report.document import TEXT_WIDTH_IN, Document, Photo, Picture, plain
from tas_bench._report.templating import fill
from tas_bench._report.typesetting import plots_as_png

_PRINT_DPI = 240
_CAPTION_IN = 1.2
# Far above the numbers of a template's own drawings and bookmarks.
_FIRST_ID = 100_000
# Fonts that come with Word, for text with Hangul, with kana, or with neither.
_EAST_ASIAN_FONTS = {"[\uac00-\ud7a3]": "Malgun Gothic", "[\u3041-\u30fa]": "Yu Gothic", "": "Microsoft YaHei"}
# The schema puts these settings after updateFields.
_LATER_SETTINGS = "w:hdrShapeDefaults|w:footnotePr|w:endnotePr|w:compat|w:docVars|w:rsids|w:themeFontLang"


def to_docx(document: Document, fonts: Fonts, template: WordFile | None = None) -> bytes:
    """python-docx keeps the package. The parts come from a text template, since its tables are slow to fill by cell."""
    file = template or _blank_file()
    width_in, height_in = word_template.text_size_in(file)
    word_template.fill_in(file, document.fields)
    numbers = itertools.count(_FIRST_ID)
    pngs = iter(plots_as_png((picture.svg for picture in document.pictures), fonts, _PRINT_DPI))

    def drawing(block: Picture | Photo) -> str:
        content = next(pngs) if isinstance(block, Picture) else block.bitmap.content
        scale = min(width_in / TEXT_WIDTH_IN, 1.0, max(height_in - _CAPTION_IN, 1.0) / block.height_in)
        size = (Inches(scale * block.width_in), Inches(scale * block.height_in))
        inline = file.part.new_pic_inline(io.BytesIO(content), *size)
        inline.docPr.set("id", str(next(numbers)))
        inline.docPr.set("descr", plain(block.caption) or "Logo")
        inline.attrib.update(dict.fromkeys(("distT", "distB", "distL", "distR"), "0"))
        return str(inline.xml)

    named = fonts.named.family if fonts.named else None
    usual = next(family for script, family in _EAST_ASIAN_FONTS.items() if re.search(script, fonts.characters))
    values: dict[str, object] = {"named_font": named, "east_asian_font": named or usual, "own_looks": template is None}
    values |= {"first_id": _FIRST_ID, "twips_per_in": 1440 * width_in / TEXT_WIDTH_IN}
    parts = parse_xml(fill("report.docx.xml", document=document, drawing=drawing, **values))
    styles, header, footer, marks, body, settings = parts
    _merge_styles(file, parts, styles, theirs_win=template is not None)
    if template is None:
        for target, content in ((file.sections[0].header, header), (file.sections[0].footer, footer)):
            paragraph = target.paragraphs[0]._element
            paragraph.getparent().replace(paragraph, content[0])
    elif len(marks):
        for element in {id(each._element): each._element for each in word_template.headers_in_use(file)}.values():
            element.append(copy.deepcopy(marks[0]))
    _insert(file, list(body))
    if not file.settings.element.xpath("w:updateFields"):
        later = file.settings.element.xpath(_LATER_SETTINGS)
        later[0].addprevious(settings[0]) if later else file.settings.element.append(settings[0])
    properties = file.core_properties
    properties.title, properties.author, properties.comments = document.title, "", ""
    properties.created = properties.modified = RealClock().utc_now()
    file.save(saved := io.BytesIO())
    return saved.getvalue()


def _blank_file() -> WordFile:
    file = docx.Document()
    section = file.sections[0]
    section.page_width, section.page_height = Inches(8.5), Inches(11)
    section.left_margin = section.right_margin = Inches(0.75)
    section.top_margin, section.bottom_margin = Inches(0.85), Inches(0.8)
    section.header_distance = section.footer_distance = Inches(0.45)
    return file


def _insert(file: WordFile, elements: list[Any]) -> None:
    if (place := word_template.place_of_report(file)) is None:
        file.element.body[:0] = elements
        return
    for element in elements:
        place.addprevious(element)
    place.clear_content()  # The paragraph stays, since it may end a section.


def _merge_styles(file: WordFile, parts: Any, styles: Iterable[Any], theirs_win: bool) -> None:
    """Styles are matched by name, since Word in another language gives them other ids."""
    sheet, ids = file.styles.element, {}
    theirs = {(style.name_val or "").casefold(): style for style in sheet.style_lst}
    added = []
    for style in list(styles):
        if (namesake := theirs.get(style.name_val.casefold())) is not None and theirs_win:
            ids[style.styleId] = namesake.styleId
            continue
        for replaced in {namesake, None if theirs_win else sheet.get_by_id(style.styleId)} - {None}:
            sheet.remove(replaced)
        if sheet.get_by_id(style.styleId) is not None:
            ids[style.styleId] = free_id = f"Tas{style.styleId}"
            style.styleId = free_id
        added.append(style)
    for reference in parts.iter(*map(qn, ("w:pStyle", "w:rStyle", "w:tblStyle", "w:basedOn"))):
        reference.set(qn("w:val"), ids.get(reference.get(qn("w:val")), reference.get(qn("w:val"))))
    sheet.extend(added)

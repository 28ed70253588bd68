"""The Word file. Its looks are all in named styles, so that a lab's own template can take them over."""

import io
import re
from collections.abc import Iterable
from typing import Any

import docx
from docx.document import Document as WordFile
from docx.oxml import parse_xml
from docx.shared import Inches

from tas_bench._base.clock import RealClock
from tas_bench._plot.fonts import Fonts
from tas_bench._report.document import Document, Picture, plain
from tas_bench._report.templating import fill
from tas_bench._report.typesetting import typeset

_PRINT_DPI = 240
# Fonts that come with Word, for text with Hangul, with kana, or with neither.
_EAST_ASIAN_FONTS = {"[\uac00-\ud7a3]": "Malgun Gothic", "[\u3041-\u30fa]": "Yu Gothic", "": "Microsoft YaHei"}


def to_docx(document: Document, fonts: Fonts) -> bytes:
    """python-docx keeps the package. The parts come from a template, since its tables are slow to fill by cell."""
    file = docx.Document()
    section = file.sections[0]
    section.page_width, section.page_height = Inches(8.5), Inches(11)
    section.left_margin = section.right_margin = Inches(0.75)
    section.top_margin, section.bottom_margin = Inches(0.85), Inches(0.8)
    section.header_distance = section.footer_distance = Inches(0.45)
    numbers = iter(range(1, len(document.blocks) + 1))
    charts = [picture.chart for picture in document.pictures]
    pngs = typeset("picture.typ", charts, fonts, format="png", ppi=_PRINT_DPI)
    images = dict(zip(document.pictures, map(io.BytesIO, pngs), strict=True))

    def drawing(picture: Picture) -> str:
        inline = file.part.new_pic_inline(images[picture], Inches(picture.width_in), Inches(picture.height_in))
        inline.docPr.set("id", str(next(numbers)))
        inline.docPr.set("descr", plain(picture.caption))
        inline.attrib.update(dict.fromkeys(("distT", "distB", "distL", "distR"), "0"))
        return str(inline.xml)

    named = fonts.named.family if fonts.named else None
    usual = next(family for script, family in _EAST_ASIAN_FONTS.items() if re.search(script, fonts.characters))
    names = {"named_font": named, "east_asian_font": named or usual}
    parts = parse_xml(fill("report.docx.xml", document=document, drawing=drawing, **names))
    styles, header, footer, body, settings = parts
    _replace_styles(file, styles)
    for target, content in ((section.header, header), (section.footer, footer)):
        paragraph = target.paragraphs[0]._element
        paragraph.getparent().replace(paragraph, content[0])
    file.element.body[:0] = list(body)
    file.settings.element.xpath("w:compat")[0].addprevious(settings[0])
    properties = file.core_properties
    properties.title, properties.author, properties.comments = document.title, "", ""
    properties.created = properties.modified = RealClock().utc_now()
    content = io.BytesIO()
    file.save(content)
    return content.getvalue()


def _replace_styles(file: WordFile, styles: Iterable[Any]) -> None:
    sheet = file.styles.element
    for style in list(styles):
        if (built_in := sheet.get_by_id(style.styleId)) is not None:
            sheet.remove(built_in)
        sheet.append(style)

"""An invented laboratory's logo, photographs and Word template."""

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.shared import Mm, Pt, RGBColor
from PIL import Image, ImageDraw, ImageFont

_PAGE = '<w:fldSimple xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main" w:instr="PAGE"/>'


def write_image(path, words, size, **options):
    image = Image.new("RGB", size, "#0b6e4f")
    ImageDraw.Draw(image).text((size[0] / 2, size[1] / 2), words, "white", ImageFont.load_default(size[0] / 10), "mm")
    image.save(path, **options)
    return path


def write_template(path, *paragraphs):
    """A4, with a first page of its own, headings that number themselves, and the style ids of a German Word."""
    file = docx.Document()
    section = file.sections[0]
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = Mm(22)
    section.different_first_page_header_footer = True
    section.first_page_header.paragraphs[0].text = "Invented Lab, 1 Example Road"
    header = section.header.paragraphs[0]
    header.add_run().add_picture(str(write_image(path.with_suffix(".png"), "Invented Lab", (600, 150))), Mm(25))
    for piece in ("  Report {{report_", "number}}, revision {{ revision }}, {{model}}"):
        header.add_run(piece)
    footer = section.footer.paragraphs[0]
    footer.text, footer.alignment = "Form TAS-7, page ", WD_ALIGN_PARAGRAPH.CENTER
    footer._element.append(parse_xml(_PAGE))
    file.styles["Normal"].font.name, file.styles["Normal"].font.size = "Liberation Serif", Pt(10)
    heading = file.styles["Heading 1"]
    heading.font.color.rgb, heading.style_id = RGBColor(0x0B, 0x6E, 0x4F), "berschrift1"
    heading.element.pPr.get_or_add_numPr().get_or_add_numId().val = 5
    for text in paragraphs:
        file.add_paragraph(text)
    file.save(path)
    return path

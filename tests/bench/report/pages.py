"""Reads each format back with a parser of its own."""

import html
import re

import docx
from docx.table import Table
from pypdf import PdfReader


def squeezed(text):
    """Without white space, which a layout may add or drop."""
    return re.sub(r"\s+", "", text)


def pdf_pages(folder):
    return [page.extract_text() for page in PdfReader(folder / "report.pdf").pages]


def text_of(folder, form):
    if form == "pdf":
        return "\n".join(pdf_pages(folder))
    if form == "html":
        body = (folder / "report.html").read_text(encoding="utf-8").partition("<body>")[2]
        return html.unescape(re.sub(r"<[^>]*>", "", body))
    parts = docx.Document(folder / "report.docx").iter_inner_content()
    return "\n".join(
        "".join(each._element.xpath(".//w:t/text()")) if isinstance(each, Table) else each.text for each in parts
    )

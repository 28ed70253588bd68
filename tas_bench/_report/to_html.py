"""One HTML file that needs no other, and runs no script."""

from base64 import b64encode

from tas_bench._plot.fonts import cjk_subset
from tas_bench._report.document import Document
from tas_bench._report.templating import fill


def to_html(document: Document) -> bytes:
    font = cjk_subset(document.characters)
    return fill("report.html", document=document, font=font, base64=lambda data: b64encode(data).decode()).encode()

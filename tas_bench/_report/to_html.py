"""One HTML file that needs no other, and runs no script."""

from base64 import b64encode

from tas_bench._report.document import Document
from tas_bench._report.templating import fill


def to_html(document: Document) -> bytes:
    return fill("report.html", document=document, base64=lambda content: b64encode(content).decode()).encode()

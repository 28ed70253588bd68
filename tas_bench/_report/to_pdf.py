"""The PDF. Its plots are vectors."""

from tas_bench._plot.fonts import Fonts
from tas_bench._report.document import SIMULATED_MARK, Document
from tas_bench._report.typesetting import typeset


def to_pdf(document: Document, fonts: Fonts) -> bytes:
    (content,) = typeset("report.typ", [{**vars(document), "mark": SIMULATED_MARK, "fonts": fonts}], fonts)
    return content

"""One HTML file that needs no other, and runs no script."""

from base64 import b64encode

from tas_bench._plot.fonts import BASE_FAMILY, Fonts
from tas_bench._report.document import Bitmap, Document
from tas_bench._report.templating import fill


def to_html(document: Document, fonts: Fonts) -> bytes:
    """It carries the glyphs of unusual characters, since the reader's computer may have none."""
    subsets = [b64encode(subset).decode() for face in fonts.faces if (subset := face.subset(fonts.characters))]
    embedded = {f"Embedded{number}": subset for number, subset in enumerate(subsets, 1)}
    return fill("report.html", document=document, embedded=embedded, families=[BASE_FAMILY, *embedded], url=_data_url)


def _data_url(bitmap: Bitmap) -> str:
    return f"data:image/{bitmap.form};base64,{b64encode(bitmap.content).decode()}"

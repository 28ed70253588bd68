"""The report as HTML, and the filling of any template. Whatever goes into a template of markup is escaped."""

import io
from base64 import b64encode
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from tas_bench._plot.fonts import BASE_FAMILY, Fonts
from tas_bench._report.document import SIMULATED_MARK, Bitmap, Document, plain

FOLDER = Path(__file__).parent / "templates"


def fill(template: str, **values: object) -> bytes:
    environment = Environment(
        loader=FileSystemLoader(FOLDER),
        autoescape=select_autoescape(disabled_extensions=["txt"], default=True),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["plain"] = plain
    environment.get_template(template).stream(mark=SIMULATED_MARK, **values).dump(content := io.BytesIO(), "utf-8")
    return content.getvalue()


def to_html(document: Document, fonts: Fonts) -> bytes:
    """It carries the glyphs of unusual characters, since the reader's computer may have none."""
    subsets = [b64encode(subset).decode() for face in fonts.faces if (subset := face.subset(fonts.characters))]
    embedded = {f"Embedded{number}": subset for number, subset in enumerate(subsets, 1)}
    return fill("report.html", document=document, embedded=embedded, families=[BASE_FAMILY, *embedded], url=_data_url)


def _data_url(bitmap: Bitmap) -> str:
    return f"data:image/{bitmap.form};base64,{b64encode(bitmap.content).decode()}"

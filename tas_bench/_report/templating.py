"""The templates' folder. Whatever goes into a template of markup is escaped."""

import io
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from tas_bench._report.document import SIMULATED_MARK, plain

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

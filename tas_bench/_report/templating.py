"""The templates' folder. Whatever goes into a template is escaped."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from tas_bench._report.document import SIMULATED_MARK, plain

FOLDER = Path(__file__).parent / "templates"


def fill(template: str, **values: object) -> str:
    environment = Environment(
        loader=FileSystemLoader(FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["plain"] = plain
    return environment.get_template(template).render(mark=SIMULATED_MARK, **values)

"""The few pieces of Markdown that the generated pages are made of."""

import importlib
import inspect
import re

RENEW = "python -m docs.generator"
NOTICE = f"<!-- Generated from the code. Change the code, and then run: {RENEW} -->"


def page(title, *parts):
    return "\n\n".join(part.strip() for part in (NOTICE, f"# {title}", *parts) if part.strip()) + "\n"


def table(heading, rows):
    lines = [[" ".join(str(cell).split()).replace("|", r"\|") for cell in row] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in [heading, ["---"] * len(heading), *lines]) if lines else ""


def slug(heading):
    """The anchor that GitHub and the site both give a heading."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def details_of(documented):
    """The docstring of a class or of a module's name, without its first paragraph."""
    target = importlib.import_module(documented) if isinstance(documented, str) else documented
    return inspect.cleandoc(target.__doc__ or "").partition("\n\n")[2]

"""Makes the pages of docs/reference that come from the code."""

from docs.generator import api, commands, drivers, files
from docs.generator.markdown import NOTICE
from docs.generator.pages import DOCS

FOLDER = DOCS / "reference"


def generated():
    """The text that each page should have, by its path."""
    return {FOLDER / name: text for part in (commands, files, drivers, api) for name, text in part.pages()}


def committed():
    texts = {path: path.read_text(encoding="utf-8") for path in FOLDER.rglob("*.md")}
    return {path: text for path, text in texts.items() if text.startswith(NOTICE)}

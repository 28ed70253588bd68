"""The README and the manual, parsed."""

from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def tokens_of(page):
    return _parsed(text_of(page))


@cache
def _parsed(text):
    return MarkdownIt().enable("table").parse(text)


def inline_tokens_of(page):
    return [child for token in tokens_of(page) for child in token.children or ()]

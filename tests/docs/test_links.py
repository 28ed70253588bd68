import re
from itertools import pairwise
from urllib.parse import unquote, urlsplit

import pytest

from docs.generator.pages import DOCS, PAGES, ROOT, inline_tokens_of, tokens_of


def links_of(page):
    """The file and the fragment of each link or image that stays in the repository."""
    targets = (token.attrs.get("href") or token.attrs.get("src") for token in inline_tokens_of(page))
    local = (parts for parts in map(urlsplit, filter(None, targets)) if not parts.scheme)
    return [((page.parent / unquote(parts.path)).resolve() if parts.path else page, parts.fragment) for parts in local]


def anchors_of(page):
    headings = (text.content for opening, text in pairwise(tokens_of(page)) if opening.type == "heading_open")
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_somewhere(page):
    broken = [
        f"{file}#{fragment}"
        for file, fragment in links_of(page)
        if not file.exists() or (fragment and fragment not in anchors_of(file))
    ]
    assert broken == []


def test_the_readme_or_the_table_of_drivers_leads_to_every_page():
    linked = {file for page in (ROOT / "README.md", DOCS / "reference" / "drivers.md") for file, _ in links_of(page)}
    assert {page.resolve() for page in PAGES[1:]} - linked == set()

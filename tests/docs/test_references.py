"""The generated reference says what the code has, and the glossary's words are used."""

import re

import pytest

import tas_bench
from docs import generator
from docs.generator.markdown import RENEW
from docs.generator.pages import PAGES, text_of


@pytest.fixture(scope="module")
def generated():
    return generator.generated()


@pytest.mark.slow
def test_the_committed_reference_is_current(generated):
    committed = generator.committed()
    stale = [path.name for path in generated.keys() | committed.keys() if generated.get(path) != committed.get(path)]
    assert stale == [], f"Run: {RENEW}"


def test_every_option_and_every_key_of_a_users_file_is_described(generated):
    pages = {
        path: text for path, text in generated.items() if re.search(r"-file|commands|pytest|^drivers", _name(path))
    }
    assert len(pages) > 20
    blank = [(path.name, key) for path, text in pages.items() for key in re.findall(r"(?m)^\| (`.*?`) \|  \|", text)]
    assert blank == []


def test_every_public_name_is_in_the_api_page(generated):
    shown = re.findall(r"(?m)^(?:### \w+|\|) `(\w+)`", generated[generator.FOLDER / "python.md"])
    assert set(tas_bench.__all__) <= set(shown)


def test_the_pages_use_the_words_of_the_glossary():
    replaced = r"(?i)\b(base stations?|rehears\w+|kindest|(?:sound|broken) (?:phone|device|algorithm)s?)\b"
    prose = {page.name: re.sub(r"(?s)`+.*?`+|\[[^][]*\]\(\S*\.py\)", "", text_of(page)) for page in PAGES}
    assert {name: found for name, text in prose.items() if (found := re.findall(replaced, text))} == {}


def _name(path):
    return path.relative_to(generator.FOLDER).as_posix()

import ast
import re

import pytest

from docs.generator.pages import DOCS, text_of

ROWS = [
    [cell.strip() for cell in line.strip("|").split("|")]
    for line in text_of(DOCS / "explanations" / "traceability.md").splitlines()
    if line.startswith("| ") and not line.startswith("| Where")
]


def names_in(file):
    tree = ast.parse(text_of(DOCS / "explanations" / file))
    return {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef | ast.ClassDef)}


@pytest.mark.slow
def test_each_reference_names_code_or_a_test_that_is_in_its_file():
    references = []
    for *_, code, tests in ROWS:
        references += re.findall(r"\[`(\w+)`\]\((.*?)\)", code)
        references += [
            (f"test {name}".replace(" ", "_"), file) for name, file in re.findall(r"\[(.*?)\]\((.*?)\)", tests)
        ]
    assert len(references) == sum((code + tests).count("](") for *_, code, tests in ROWS)
    assert [(name, file) for name, file in references if name not in names_in(file)] == []


def test_a_requirement_has_code_and_a_test_unless_it_is_the_labs():
    assert [where for where, _, ours, code, tests in ROWS if not (code and tests) and "**The lab**" not in ours] == []


def test_no_section_is_left_out():
    sections = "5.1 5.2 6.1 6.2 6.2.1.1 6.2.1.2 6.2.2 6.2.2.1 6.2.2.2 6.2.3 6.2.4 6.2.5 6.2.6 6.2.7 6.2.8 6.2.9 6.3 7"
    sections += " 6.3.1 6.3.2 8.2 8.2.1 8.2.2 8.2.3 8.2.4"
    annexes = "A 1a 1d 2a 2b 2c 2d 2e 2f 2g 3a 3b 3c 4a"
    traced = {word for where, *_ in ROWS for word in re.split(r"[ ,]+", where)}
    assert set(f"{sections} {annexes}".split()) - traced == set()

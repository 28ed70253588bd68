import ast
from pathlib import Path

import pytest

import tas_bench
import tas_scenarios
from tas_bench._scenario.scripts import installed_scenario
from tests.planning import KINDS

SCRIPTS = sorted(Path(tas_scenarios.__file__).parent.glob("[a-z_][a-z]*.py"))


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_has_a_script_of_its_own_that_says_what_it_does(kind):
    script = installed_scenario(kind)
    assert script.function.__name__.replace("_", "-").startswith(kind)
    assert script.purpose


@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: path.stem)
def test_a_script_is_short_and_uses_only_the_public_api(path):
    source = path.read_text(encoding="utf-8")
    assert len([line for line in source.splitlines() if line.strip()]) <= 30
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("tas_"):
            public = node.module == "tas_bench" and {alias.name for alias in node.names} <= set(tas_bench.__all__)
            assert public or node.module.startswith("tas_scenarios")
        elif isinstance(node, ast.Import):
            assert not any(alias.name.startswith("tas_") for alias in node.names)
        elif isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")

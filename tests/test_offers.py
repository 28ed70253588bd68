"""Each private package names in its `__all__` what the other packages may import. import-linter holds their order."""

import ast
from functools import cache
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1] / "tas_bench"


@cache
def offers(package):
    for node in ast.parse((package / "__init__.py").read_text(encoding="utf-8")).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
            return set(ast.literal_eval(node.value))
    return set()


def imported_names(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


@cache
def uses():
    """Each package that an import from outside passes through, the name that it takes there, and who imports it."""
    found = []
    for file in ROOT.rglob("*.py"):
        for top, *parts in imported_names(file):
            if top != ROOT.name or not parts or parts[0] == file.relative_to(ROOT).parts[0]:
                continue
            package = ROOT / parts[0]
            for name in parts[1:]:
                if package.is_dir():
                    found.append((package, name, file))
                package /= name
    return found


def test_packages_import_only_what_others_offer():
    assert uses()
    assert not [
        f"{file.relative_to(ROOT)} takes {name} from {package.relative_to(ROOT)}"
        for package, name, file in uses()
        if name not in offers(package)
    ]


def test_a_package_offers_no_module_that_only_itself_needs():
    used = {package / name for package, name, _ in uses()}
    modules = {file.with_suffix("") for file in ROOT.glob("_*/**/*.py")}
    assert not [str(each) for each in modules if each.name in offers(each.parent) and each not in used]

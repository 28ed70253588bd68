"""Finds the user's own modules that a scenario or an algorithm imports, so that `resume` can tell of a change."""

import ast
import contextlib
import inspect
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from importlib.machinery import PathFinder
from pathlib import Path

_OUR_PACKAGES = ("tas_bench", "tas_drivers", "tas_scenarios", "tas_simulators")


def modules_of(sources: Iterable[object]) -> list[str]:
    """The files that these files, functions or classes import, directly or not, outside installed packages.

    The text is read, so an import that no test has reached yet counts too.
    """
    waiting = list(dict.fromkeys(filter(None, map(_file_of, sources))))
    search_path = [str(file.parent) for file in waiting] + [place for place in sys.path if not _is_installed(place)]
    found: dict[Path, None] = {}
    while waiting:
        for file in _imported_by(waiting.pop(), search_path):
            if file not in found:
                found[file] = None
                waiting.append(file)
    return sorted(map(str, found))


def _file_of(source: object) -> Path | None:
    if isinstance(source, str):
        return Path(source)
    if (inspect.isclass(source) or inspect.isfunction(source)) and not _is_ours(source.__module__):
        with contextlib.suppress(TypeError, OSError):
            return Path(inspect.getfile(source))
    return None


def _is_ours(dotted_name: str) -> bool:
    return dotted_name.partition(".")[0] in _OUR_PACKAGES


def _is_installed(place: str) -> bool:
    path = Path(place).resolve()
    return path.is_relative_to(Path(sysconfig.get_path("stdlib")).resolve()) or path.name.endswith("-packages")


def _imported_by(file: Path, search_path: Sequence[str]) -> Iterator[Path]:
    try:
        tree = ast.parse(file.read_bytes() if file.suffix.lower() == ".py" else "")
    except (OSError, SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        match node:
            case ast.Import(names=names):
                for each in names:
                    yield from _files_of(each.name, search_path)
            case ast.ImportFrom(module=module, names=names, level=level):
                places = [str(parent) for parent in file.parents[level - 1 : level]] if level else search_path
                for each in names:
                    yield from _files_of(f"{module}.{each.name}" if module else each.name, places)
            case ast.Call(
                func=ast.Name(id="import_module" | "__import__") | ast.Attribute(attr="import_module"),
                args=[ast.Constant(value=str(name)), *_],
            ):
                yield from _files_of(name, search_path)


def _files_of(dotted_name: str, places: Sequence[str]) -> Iterator[Path]:
    """The files of a module and of the packages around it. Nothing is imported."""
    for part in () if _is_ours(dotted_name) else dotted_name.split("."):
        if (spec := PathFinder.find_spec(part, list(places))) is None:
            return
        if spec.origin:
            yield Path(spec.origin).resolve()
            places = spec.submodule_search_locations or ()
        else:
            places = [str(Path(place, part)) for place in places]

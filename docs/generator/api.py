"""The public Python names. griffe reads the source text, so the pages are the same under every Python."""

import importlib
from functools import cache

import griffe

from docs.generator.markdown import page, table
from docs.generator.pages import ROOT

_ALGORITHM = ("TasAlgorithm", "PowerRequest", "PhoneConfiguration")
# These classes have further methods, which serve the other layers and are not promised to users.
_OFFERED_METHODS = {
    "Configuration": {"p_max_nom", "p_limit_nom", "p_max_nom_w", "p_limit_nom_w", "p_max_w", "p_limit_w"},
    "Device": {"configuration", "antennas"},
    "PlannedTest": set(),
    "ParameterSet": set(),
    "Verdict": {"exit_status"},
}


@cache
def _loader():
    loader = griffe.GriffeLoader(search_paths=[ROOT, ROOT / "simulators"], allow_inspection=False)
    loader.load("tas_bench")
    loader.load("tas_simulators")
    return loader


def _text(item):
    return item.docstring.value if item.docstring else ""


def _signature(function, *, typed):
    words, starred = [], False
    for parameter in function.parameters:
        if parameter.name in ("self", "cls"):
            continue
        stars = {"var_positional": "*", "var_keyword": "**"}.get(parameter.kind.name, "")
        if parameter.kind.name == "keyword_only" and not starred:
            words.append("*")
        starred = starred or bool(stars) or parameter.kind.name == "keyword_only"
        word = stars + parameter.name + (f": {parameter.annotation}" if typed and parameter.annotation else "")
        has_default = parameter.default is not None and not stars
        words.append(word + (f"{' = ' if typed else '='}{parameter.default}" if has_default else ""))
    listed = ", ".join(words)
    if typed and len(listed) > 60:
        listed = "".join(f"\n    {word}," for word in words) + "\n"
    return f"{function.name}({listed})"


def _members(cls):
    offered = _OFFERED_METHODS.get(cls.name)
    members = {name: each for base in reversed([cls, *cls.mro()]) for name, each in base.members.items()}
    for name, member in members.items():
        if name.startswith(("_", "model_", "test_")) or member.is_alias or member.is_class:
            continue
        if offered is not None and (member.is_function or "property" in member.labels) and name not in offered:
            continue
        written = _signature(member, typed=False) if member.is_function else name
        kind = member.returns if member.is_function else member.annotation
        yield f"`{written}`", _text(member), f"`{kind}`" if kind and str(kind) != "None" else ""


def _entry(item):
    if item.is_class:
        return [f"### Class `{item.name}`", _text(item), table(["Member", "Meaning", "Type"], _members(item))]
    signature = f"{_signature(item, typed=True)} -> {item.returns}"
    return [f"### Function `{item.name}`", f"```text\n{signature}\n```", _text(item)]


def _module(name, keep=lambda name: True):
    module = _loader().modules_collection[name]
    items = [module[each].final_target for each in importlib.import_module(name).__all__ if keep(each)]
    yield f"## `{name}`"
    yield table(["Name", "Meaning"], [(f"`{item.name}`", _text(item)) for item in items if item.is_attribute])
    for item in sorted(items, key=lambda item: (item.is_class, item.name.lower())):
        if not item.is_attribute:
            yield from _entry(item)


def pages():
    yield (
        "python.md",
        page(
            "Python API",
            "[Use Python or a notebook](../how-to/python.md) and [Write scenarios](../how-to/scenarios.md) show "
            "examples. `FileName` is a string or a path, and `Floats` is a NumPy array.",
            *_module("tas_bench"),
            *_module("tas_simulators", lambda name: name in _ALGORITHM),
        ),
    )
    yield (
        "driver-api.md",
        page(
            "Python API for drivers",
            "[Write a driver](../how-to/writing-a-driver.md) shows how these names are used.",
            *_module("tas_bench.driver", lambda name: name not in ("Configuration", "InputError")),
            *_module("tas_bench.testing"),
            *_module("tas_simulators", lambda name: name not in _ALGORITHM),
        ),
    )

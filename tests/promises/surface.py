"""Lists what programs can see of the installed tas-bench. `python surface.py` prints it, for a release to store."""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re
import tempfile
from importlib.metadata import distribution
from pathlib import Path

MODULES = ("tas_bench", "tas_bench.driver", "tas_bench.simulation", "tas_bench.testing", "tas_simulators")
_OPERATORS = {"__bool__", "__call__", "__enter__", "__exit__", "__getitem__", "__iter__", "__len__", "__lt__"}
_OPERATORS |= {"__add__", "__sub__", "__mul__", "__rmul__", "__truediv__", "__float__"}


def command(*words):
    """The exit status and standard output of `tas-bench`, run in this process."""
    (script,) = distribution("tas-bench").entry_points.select(group="console_scripts", name="tas-bench")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            status = script.load()([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
    return status, printed.getvalue()


def _ours(cls):
    return [base for base in cls.__mro__ if base.__module__.startswith("tas_")]


def _arguments(function):
    """Each as [name, kind], with its default after them if it has one."""
    if fields := getattr(function, "model_fields", None):
        return [[name, "keyword_only", *([] if each.is_required() else ["..."])] for name, each in fields.items()]
    listed = []
    for each in inspect.signature(function).parameters.values():
        plain = each.default if isinstance(each.default, bool | int | float | str | None) else "..."
        listed.append([each.name, each.kind.name.lower(), *([] if each.default is each.empty else [plain])])
    return listed


def _members(cls):
    names = {name for base in _ours(cls) for name in (*vars(base), *inspect.get_annotations(base))}
    names |= set(getattr(cls, "__members__", ()))
    if validators := getattr(cls, "__pydantic_decorators__", None):
        names -= {*validators.field_validators, *validators.model_validators}
    return sorted(name for name in names if name in _OPERATORS or not name.startswith(("_", "model_")))


def _obligations(cls):
    """What somebody who fills the protocol, or derives from the class, has to write."""
    if getattr(cls, "_is_protocol", False):
        return _members(cls)
    return sorted(getattr(cls, "__abstractmethods__", ()))


def python_names():
    names, calls, obligations = [], {}, {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            names.append(path := f"{module.__name__}.{name}")
            found = getattr(module, name)
            if inspect.isfunction(found):
                calls[path] = _arguments(found)
            elif inspect.isclass(found):
                obligations[path] = _obligations(found)
                names += [f"{path} is a {base.__name__}" for base in found.__mro__[1:] if issubclass(base, Exception)]
                if _made_by_users(path, found):
                    calls[path] = _arguments(found)
                for member in _members(found):
                    names.append(f"{path}.{member}")
                    if inspect.isroutine(method := getattr(found, member, None)):
                        calls[f"{path}.{member}"] = _arguments(method)
    return names, calls, obligations


def _made_by_users(path, cls):
    """The other classes of `tas_bench` are only handed out, so how they are made is private."""
    if getattr(cls, "_is_protocol", False):
        return False
    if path.count(".") == 1 and path.startswith("tas_bench."):
        return path in ("tas_bench.Configuration", "tas_bench.Device", "tas_bench.Power")
    has_fields = dataclasses.is_dataclass(cls) or hasattr(cls, "model_fields")
    return has_fields or any("__init__" in vars(base) for base in _ours(cls))


def command_names():
    names, obligations = [], {}
    for name in re.findall(r"(?m)^    (\w+)  ", command("--help")[1]):
        usage = " ".join(command(name, "--help")[1].partition("\n\n")[0].split())
        names.append(f"tas-bench {name}")
        for flag, choices in re.findall(r"(--[\w-]+)(?: \{(.*?)\})?", usage):
            names += [f"tas-bench {name} {flag} {choice}".strip() for choice in {"", *choices.split(",")}]
        obligations[f"tas-bench {name}"] = re.findall(r"--[\w-]+", re.sub(r"\[(?:[^][]|\[[^][]*\])*\]", "", usage))
    return names, obligations


def _walk(schema, root, path, names, obligations):
    if "$ref" in schema:
        schema = root["$defs"][schema["$ref"].rpartition("/")[2]]
    names += [f"{path} = {json.dumps(value)}" for value in schema.get("enum", ())]
    if "properties" in schema:
        obligations[path] = sorted(schema.get("required", ()))
    for key, inner in schema.get("properties", {}).items():
        names.append(f"{path}.{key}")
        _walk(inner, root, f"{path}.{key}", names, obligations)
    for inner in (*schema.get("anyOf", ()), schema.get("items"), schema.get("additionalProperties")):
        if isinstance(inner, dict):
            _walk(inner, root, path if inner in schema.get("anyOf", ()) else f"{path}.*", names, obligations)


def settings_names():
    with tempfile.TemporaryDirectory() as folder:
        command("init", folder)
        schemas = {
            f"{name} file": json.loads(Path(folder, "schemas", f"{name}.schema.json").read_bytes())
            for name in ("device", "bench")
        }
    for driver in json.loads(command("drivers", "--json")[1])["drivers"]:
        schemas[f"{driver['name']} ({driver['role']})"] = driver["settings"]
    names, obligations = [], {}
    for path, schema in schemas.items():
        _walk(schema, schema, path, names, obligations)
    return names, obligations


def plug_in_names():
    import pytest

    points = distribution("tas-bench").entry_points
    (plugin,) = (point.load() for point in points.select(group="pytest11"))
    plugin.pytest_addoption(parser := pytest.Parser(_ispytest=True))
    return [
        *(f"entry point {point.group}: {point.name}" for point in points),
        *(f"pytest {name}" for option in parser.getgroup("tas-bench").options for name in option.names()),
        *(f"pytest fixture {name}" for name in vars(plugin) if re.fullmatch(r"tas(_[a-z]+)?", name)),
    ]


def surface():
    names, calls, obligations = python_names()
    for more_names, more_obligations in (command_names(), settings_names()):
        names += more_names
        obligations |= more_obligations
    return {"names": sorted({*names, *plug_in_names()}), "calls": calls, "obligations": obligations}


if __name__ == "__main__":
    print(json.dumps(surface()))

"""`tas-bench drivers`."""

import argparse
import inspect
import json
import sys
import textwrap
from collections.abc import Iterator
from typing import Any

from tas_bench._base import plugins
from tas_bench._base.errors import InputError
from tas_bench._link.driver import Driver

Schema = dict[str, Any]
_WIDTH = 110
_TYPES = {"string": "text", "integer": "whole number", "boolean": "true or false", "object": "table"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="DRIVER", help="list only these drivers (default: all)")
    parser.add_argument("--json", action="store_true", help="write JSON, with each driver's settings as a JSON Schema")


def run(arguments: argparse.Namespace) -> int:
    installed = plugins.installed("drivers")
    for name in set(arguments.names) - set(installed):
        plugins.load("drivers", name)
    drivers = [_describe(name) for name in arguments.names or installed]
    if arguments.json:
        print(json.dumps({"drivers": drivers}, indent=2))
    for driver in drivers:
        if "error" in driver:
            print(f"tas-bench: warning: {driver['error']}", file=sys.stderr)
        elif not arguments.json:
            print(f"{driver['name']} ({driver['role']}, from {driver['package']})")
            print(*_wrapped(driver["description"], 2), *_settings(driver["settings"], driver["settings"]), "", sep="\n")
    return 0


def _describe(name: str) -> dict[str, Any]:
    """The facts of one driver. A broken plug-in is reported, and hides no other."""
    distribution = plugins.installed("drivers")[name].dist
    entry = {"name": name, "package": f"{distribution.name} {distribution.version}" if distribution else "unknown"}
    try:
        driver = plugins.load("drivers", name)
        if not (isinstance(driver, type) and issubclass(driver, Driver) and hasattr(driver, "role")):
            raise InputError(f"the driver {name!r} is not a Driver with a role")
        description = inspect.cleandoc(driver.__doc__ or "").partition("\n\n")[0].replace("\n", " ")
        schema = driver.Settings.model_json_schema()
    except InputError as error:
        return entry | {"error": str(error)}
    except Exception as error:
        return entry | {"error": f"the settings of the driver {name!r} cannot be listed: {error}"}
    return entry | {"role": driver.role, "description": description, "settings": schema}


def _settings(table: Schema, root: Schema, indent: int = 2, shown: set[str] | None = None) -> Iterator[str]:
    """The lines for a table of settings. A nested table's keys are listed where it first occurs."""
    shown = set() if shown is None else shown
    for key, setting in table.get("properties", {}).items():
        default = setting.get("default")
        if key in table.get("required", ()):
            need = "required"
        else:
            need = (
                "optional"
                if default in (None, [], {}) or isinstance(default, dict)
                else f"default {json.dumps(default)}"
            )
        references: list[str] = []
        yield from _wrapped(f"{key}: {_type_of(setting, root, references)}; {need}", indent)
        yield from _wrapped(setting.get("description", ""), indent + 4)
        for reference in references:
            if reference not in shown:
                shown.add(reference)
                yield from _settings(root["$defs"][reference], root, indent + 4, shown)


def _type_of(setting: Schema, root: Schema, references: list[str]) -> str:
    if "$ref" in setting:
        references.append(name := setting["$ref"].rpartition("/")[2])
        target = root["$defs"][name]
        return "table" if "properties" in target else _type_of(target, root, [])
    if options := setting.get("anyOf"):
        return " or ".join(_type_of(option, root, references) for option in options if option.get("type") != "null")
    if values := setting.get("enum") or ([setting["const"]] if "const" in setting else None):
        return " | ".join(map(json.dumps, values))
    if isinstance(values := setting.get("additionalProperties"), dict):
        return f"table ({_type_of(values, root, references)} for each key)"
    if setting.get("type") == "array":
        return f"list ({_type_of(setting['items'], root, references)})" if setting.get("items") else "list"
    kind = str(setting.get("type", "any value"))
    return _TYPES.get(kind, kind)


def _wrapped(text: str, indent: int) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent=" " * indent, subsequent_indent=" " * indent)

"""The commands and the pytest options, from their parsers."""

import argparse
import importlib
import re

import pytest

from docs.generator.markdown import details_of, page, table
from tas_bench._cli.main import COMMANDS
from tas_bench._pytest.plugin import pytest_addoption


def parser_of(command):
    parser = argparse.ArgumentParser(conflict_handler="resolve", add_help=False)
    importlib.import_module(f"tas_bench._cli.{command}").add_arguments(parser)
    return parser


def _written(action):
    value = action.metavar or ("|".join(action.choices) if action.choices else action.dest.upper())
    if not action.option_strings:
        return {"*": f"[{value}...]", "+": f"{value}...", "?": f"[{value}]"}.get(action.nargs, value)
    return action.option_strings[0] + ("" if action.nargs == 0 else f" {value}")


def _sentence(help_text):
    text = re.sub(r"(?<![\w-])--[a-z][a-z-]*", r"`\g<0>`", (help_text or "").replace("%%", "%"))
    return text[:1].upper() + text[1:]


def _section(command, purpose):
    actions = [action for action in parser_of(command)._actions if "-h" not in action.option_strings]
    needed = [action for action in actions if action.required or not action.option_strings]
    usage = " ".join([f"tas-bench {command}", *map(_written, needed), *["[OPTIONS]"] * (needed != actions)])
    return [
        f"## `{command}`",
        f"{purpose}.",
        f"```text\n{usage}\n```",
        details_of(f"tas_bench._cli.{command}"),
        table(["Argument", "Meaning"], [(f"`{_written(action)}`", _sentence(action.help)) for action in actions]),
    ]


def _pytest_options():
    pytest_addoption(parser := pytest.Parser(_ispytest=True))
    for option in parser.getgroup("tas-bench").options:
        yield f"`{option.names()[0]} {option.attrs()['metavar']}`", _sentence(option.attrs()["help"])


def pages():
    yield (
        "commands.md",
        page(
            "Commands",
            details_of("tas_bench._cli.main"),
            *(part for command, purpose in COMMANDS.items() for part in _section(command, purpose)),
        ),
    )
    yield (
        "pytest.md",
        page(
            "The pytest plug-in",
            details_of("tas_bench._pytest.plugin"),
            "## Options",
            table(["Option", "Meaning"], _pytest_options()),
        ),
    )
    yield "checks.md", page("What `check` tries", details_of("tas_bench._check.procedure"))
    yield (
        "simulator.md",
        page(
            "Simulated algorithms and faults",
            "These are the choices for [the simulated bench](../how-to/simulate.md).",
            f"```text\n{parser_of('simulate').epilog.strip()}\n```",
        ),
    )

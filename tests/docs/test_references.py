"""The reference pages say what the code has: no more, and no less."""

import argparse
import importlib
import inspect
import re

import pytest

import tas_bench
from tas_bench._cli.main import COMMANDS
from tas_bench._pytest.plugin import pytest_addoption
from tests.docs.pages import DOCS, inline_tokens_of, text_of

_OPTION = r"(?<![\w-])--[a-z][a-z-]*"
FUNCTIONS = [name for name in tas_bench.__all__ if inspect.isfunction(getattr(tas_bench, name)) and name != "scenario"]


def code_in(name):
    return [token.content for token in inline_tokens_of(next(DOCS.rglob(name))) if token.type == "code_inline"]


def documented_arguments(page, function):
    calls = (re.fullmatch(rf"{re.escape(function)}\((.*)\)", code) for code in code_in(page))
    return [re.findall(r"(?:^|, )\*?(\w+)", call[1]) for call in calls if call]


def command_sections():
    return dict(re.findall(r"(?ms)^## `(\w+)(.*?)(?=^## |\Z)", text_of(DOCS / "reference/commands.md")))


def test_the_commands_are_all_there_in_the_order_of_the_help():
    assert list(command_sections()) == list(COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_commands_section_names_exactly_its_arguments(command):
    parser = argparse.ArgumentParser(conflict_handler="resolve")
    importlib.import_module(f"tas_bench._cli.{command}").add_arguments(parser)
    section = command_sections()[command]
    options = {option for action in parser._actions for option in action.option_strings} - {"-h", "--help"}
    assert set(re.findall(_OPTION, section)) == options
    positionals = [action.metavar for action in parser._actions if not action.option_strings]
    assert re.findall(r"[A-Z]+(?:\.h5)?", section.partition("`")[0]) == positionals


def test_every_public_name_is_in_the_api_page():
    assert set(tas_bench.__all__) - {code.partition("(")[0] for code in code_in("python.md")} == set()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_is_shown_with_its_arguments(name):
    assert list(inspect.signature(getattr(tas_bench, name)).parameters) in documented_arguments("python.md", name)


def test_all_that_a_scenario_can_do_is_listed_with_its_arguments():
    members = {name: each for name, each in inspect.getmembers(tas_bench.LiveTest) if not name.startswith("_")}
    assert {found[1] for code in code_in("scenarios.md") if (found := re.match(r"test\.(\w+)", code))} == set(members)
    for name, member in members.items():
        if inspect.isfunction(member):
            assert list(inspect.signature(member).parameters)[1:] in documented_arguments(
                "scenarios.md", f"test.{name}"
            )


def test_the_plug_ins_options_are_listed():
    pytest_addoption(parser := pytest.Parser(_ispytest=True))
    options = {name for option in parser.getgroup("tas-bench").options for name in option.names()}
    assert set(re.findall(r"--tas-\w+", text_of(DOCS / "tutorials/algorithms.md"))) == options

"""`tas-bench procedures`."""

import argparse

from tas_bench._base import plugins
from tas_bench._base.errors import InputError
from tas_bench._base.wording import printable
from tas_bench._procedures.finding import find_procedure
from tas_bench._procedures.own_file import as_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="write this one as a procedure file to start from")


def run(arguments: argparse.Namespace) -> int:
    if arguments.name is not None:
        procedure = find_procedure(arguments.name)
        if procedure.files:
            raise InputError(f"{arguments.name} is a procedure file already: copy {procedure.files[0]}")
        print(as_file(procedure.rulebook))
        return 0
    for name in plugins.installed("procedures"):
        try:
            rulebook = find_procedure(name).rulebook
            about = f"{rulebook.title}; averages over {rulebook.describe_windows()}"
        except InputError as error:
            about = str(error)
        print(printable(f"{name:<10} {about}"))
    return 0

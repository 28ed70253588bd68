"""The lookup of a procedure by name, and of the form of a stored run's report."""

import pkgutil
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from tas_bench._base import plugins
from tas_bench._base.errors import InputError
from tas_bench._model.rulebook import Rulebook
from tas_bench._planner.choice import Procedure

if TYPE_CHECKING:
    from tas_bench._report.model import Form

DEFAULT = "spr-004"


def find_procedure(wanted: str | PathLike[str] = DEFAULT, shortest: bool = False) -> Procedure:
    """An installed one by its name, or a lab's own file. With `shortest`, it plans the fewest hours."""
    if shortest:
        return replace(find_procedure(wanted), shortest=True)
    if not isinstance(wanted, str | PathLike):
        raise InputError(f'procedure={wanted!r:.80} must be a name such as "fcc", or a .toml file')
    if isinstance(wanted, str) and not wanted.lower().endswith(".toml"):
        # Another package offers a procedure by naming the path of its file.
        if not isinstance(packaged := plugins.load("procedures", wanted), PathLike):
            return _installed(wanted)
        wanted = packaged
    from tas_bench._procedures.own import read_procedure  # Here, since scenarios are slow to load.

    return read_procedure(Path(wanted), _installed)


def _installed(name: str) -> Procedure:
    procedure = plugins.load("procedures", name)
    if not isinstance(procedure, Procedure) or procedure.rulebook.name != name:
        what = "a procedure file, which cannot be a base" if isinstance(procedure, PathLike) else "not a procedure"
        raise InputError(f"the entry point {name!r} of tas_bench.procedures is {what}")
    return procedure


def form_of(rulebook: Rulebook) -> "Form":
    form: Form = pkgutil.resolve_name(_installed(rulebook.based_on or rulebook.name).form)
    return form

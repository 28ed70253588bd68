"""Turns `--sim-algorithm NAME` or `FILE.py:Class` into something that makes the algorithm."""

import difflib
import sys
import traceback
import types
import zlib
from collections.abc import Callable
from pathlib import Path

from tas_bench.simulation import InputError
from tas_simulators.algorithm import TasAlgorithm
from tas_simulators.algorithms.catalogue import PHONES


def load_algorithm(spec: str) -> Callable[[], TasAlgorithm]:
    if spec in PHONES:
        return PHONES[spec].make
    # The last colon, since a Windows path has one after its drive letter.
    file_name, _, class_name = spec.rpartition(":")
    if spec.lower().endswith(".py"):
        raise InputError(f"--sim-algorithm {spec}: name the class too, as {spec}:Class")
    if not file_name.lower().endswith(".py"):
        close = difflib.get_close_matches(spec, PHONES, n=1)
        hint = f"did you mean {close[0]!r}? " if close else ""
        raise InputError(f"unknown simulated phone {spec!r}: {hint}give FILE.py:Class, or one of {', '.join(PHONES)}")
    module = _import_file(Path(file_name))
    algorithms = {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, type) and callable(getattr(value, "transmit", None)) and value is not TasAlgorithm
    }
    if class_name not in algorithms:
        others = f"; it has {', '.join(algorithms)}" if algorithms else ""
        raise InputError(f"{file_name} has no class {class_name!r} with a method transmit(now_s, requests){others}")
    return algorithms[class_name]


def _import_file(path: Path) -> types.ModuleType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the algorithm: {error.strerror}") from error
    absolute = path.resolve()
    module = types.ModuleType(f"_tas_algorithm_{zlib.crc32(bytes(absolute)):08x}")
    module.__file__ = str(absolute)
    sys.modules[module.__name__] = module  # Dataclasses look their module up by name.
    # Its neighbours can be imported, as from a script, but they cannot hide an installed package.
    if str(absolute.parent) not in sys.path:
        sys.path.append(str(absolute.parent))
    try:
        exec(compile(source, absolute, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(absolute)]
        cause = str(error)
        if isinstance(error, SyntaxError) and not lines:
            lines, cause = [error.lineno], error.msg
        place = f", line {lines[-1]}" if lines and lines[-1] else ""
        raise InputError(f"{path}{place}: {type(error).__name__}: {cause}") from error
    return module

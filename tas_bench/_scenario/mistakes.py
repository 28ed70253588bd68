"""Turns an exception in a user's script into its line, its cause and what to do."""

import difflib
import inspect
import linecache
import re
import sys
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path

from tas_bench._base import units
from tas_bench._base.errors import ExplainedError, TasBenchError

_NEAR_THE_WIRE = ("tas_bench._bench.", "tas_bench._link.", "pyvisa")
_WORDS_FOR_OURS = {
    **dict.fromkeys(("sleep", "wait", "delay", "pause"), "hold"),
    **dict.fromkeys(("set_power", "power"), "request"),
    **dict.fromkeys(("handover", "hand_over", "handoff"), "switch"),
    **dict.fromkeys(("disconnect", "reconnect"), "drop"),
    **dict.fromkeys(("measure", "read_power"), "mean_power"),
    **dict.fromkeys(("fail", "check"), "require"),
    "log": "mark",
    "config": "configuration",
}
# Matched against the cause and, after it, the script's line.
_ADVICE = {
    r"^ValueError: The truth value of an array": "Samples are arrays: join conditions as (a) & (b) or (a) | (b)",
    r"^TypeError: .*'method'": "It is a method: call it with ()",
    r"^TypeError: .*<lambda>\(\) takes 0": "A criterion is given the samples: write lambda samples: ...",
    r"^TypeError: Scenario.__call__": "Do not call it yourself: use tas-bench run --scenario FILE, or tas_bench.run",
    r"^TypeError: .*\bPower\b": (
        "A power carries its unit: take its number with .dbm or .watts, change it with .plus_db(3) or 0.5 * power, "
        "and compare it with dbm(20)"
    ),
    r"^TypeError: '(float|tuple|Configuration|Device|Power)' object is not callable": "It is a value: leave out the ()",
    r"^IndexError.*\.configurations\[": (
        'The test has only the configurations that @scenario gives it: add like="band" or '
        'configurations=["first", "second"]'
    ),
    r"^AttributeError: property 'configuration' ": "Change it with test.switch(...)",
}


def explain(error: BaseException, function: Callable[..., object], test_class: type) -> ExplainedError:
    code = getattr(inspect.unwrap(function), "__code__", None)
    file = code.co_filename if code else "the scenario"
    return ExplainedError(describe(error, test_class, file, code and code.co_firstlineno))


def is_own_assertion(error: BaseException, test_class: type) -> bool:
    """Whether the script asserted something, and not the bench or a driver on its behalf."""
    _, *below = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    modules = {each.__module__ for each in test_class.__mro__}
    in_bench = any(frame.f_globals.get("__name__") in modules for frame in below)
    return isinstance(error, AssertionError) and not in_bench


def may_not_recur(error: BaseException) -> bool:
    """Whether it came from an instrument's driver or from the world outside, so that another attempt may succeed."""
    if isinstance(error, OSError):
        return not isinstance(error, FileNotFoundError | IsADirectoryError | NotADirectoryError)
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__))
    return not isinstance(error, TasBenchError) and any(name.startswith(_NEAR_THE_WIRE) for name in modules)


def describe(error: BaseException, test_class: type, file: str, line: int | None = None) -> str:
    """The error, with the last line reached in `file` or beside it, or else `line`, and advice on `test_class`."""
    cause = str(error) if isinstance(error, TasBenchError) else f"{type(error).__name__}: {error}".removesuffix(": ")
    frames = traceback.extract_tb(error.__traceback__)
    if own := [frame for frame in frames if _is_beside(frame.filename, file)]:
        file, line = own[-1].filename, own[-1].lineno
    if isinstance(error, SyntaxError) and error.filename and _is_beside(error.filename, file):
        file, line, cause = error.filename, error.lineno, f"{type(error).__name__}: {error.msg}"
    linecache.checkcache(file)
    text = linecache.getline(file, line).strip() if line else ""
    advice = None if isinstance(error, TasBenchError) else _advice(error, test_class, f"{cause} {text}", frames)
    parts = [f"{file}, line {line}: " if line else f"{file}: ", cause, text and f" (in: {text})"]
    return "".join(parts) + (f". {advice}" if advice else "")


def _is_beside(other: str, file: str) -> bool:
    return other == file or (Path(other).is_absolute() and Path(other).parent == Path(file).parent)


def _advice(error: BaseException, test_class: type, words: str, frames: traceback.StackSummary) -> str | None:
    if advice := next((advice for pattern, advice in _ADVICE.items() if re.search(pattern, words)), None):
        return advice
    if isinstance(error, AttributeError) and (name := _missing_name(error)):
        owner = test_class if "'LiveTest'" in str(error) else error.obj
        names = [each for each in dir(owner) if not each.startswith(("_", "model_"))]
        meant = _closest(name, names)
        listed = f"It has {', '.join(names)}" if owner is test_class else None
        return f"Did you mean {meant}?" if meant else listed
    public_names = dir(sys.modules["tas_bench"])  # As the script sees them.
    if isinstance(error, NameError) and error.name:
        if hasattr(test_class, error.name):
            return f"Write test.{error.name}"
        if meant := next((name for name in public_names if name.lower() == error.name.lower()), None):
            spelling = "" if meant == error.name else f"Write {meant}. "
            return f"{spelling}Put this at the top: from tas_bench import {meant}"
    if isinstance(error, ImportError) and error.name == "tas_bench":
        meant = _closest(_missing_name(error), public_names)
        return meant and f"Did you mean {meant}?"
    if frames and frames[-1].filename == units.__file__:
        return "dbm() and watts() take a plain number, as in dbm(20)"
    if isinstance(error, TypeError) and (method := re.match(r"Live(?:Test|Radio)\.(\w+)\(\)", str(error))):
        return f"Write {_usage(test_class, method[1])}"
    return None


def _missing_name(error: Exception) -> str:
    quoted = re.search(r"(?:no attribute|import name) '(\w+)'", str(error))
    return quoted[1] if quoted else ""


def _closest(name: str, names: Iterable[str]) -> str | None:
    known = {each.lower(): each for each in names}
    if (ours := _WORDS_FOR_OURS.get(name)) in known:
        return ours
    return next((known[each] for each in difflib.get_close_matches(name.lower(), known, n=1)), None)


def _usage(test_class: type, method: str) -> str:
    _, *parameters = inspect.signature(getattr(test_class, method)).parameters.values()
    words = (each.name if each.default is each.empty else f"{each.name}={each.default!r}" for each in parameters)
    return f"test.{method}({', '.join(words)})"

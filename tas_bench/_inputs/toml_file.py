"""TOML files, and errors in them that name the file, the key and the cause."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from tas_bench._base.errors import InputError
from tas_bench._base.wording import listed, suggestion
from tas_bench._tables import limits
from tas_bench._tables.text import read_text

ModelT = TypeVar("ModelT", bound=BaseModel)

# The parser's time and memory grow with the square of the number of parts in a dotted key.
_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(rf"(?:^|[{{,\[])[ \t]*+(?:{_PART}[ \t]*+\.[ \t]*+){{{limits.TOML_KEY_PARTS}}}", re.MULTILINE)
_TOML_TYPES = {
    "model_type": "should be a table",
    "dict_type": "should be a table",
    "tuple_type": "should be a list",
    "list_type": "should be a list",
    "string_type": "should be text in quotes",
    "float_parsing": "should be a number, with no unit",
}


def read_toml(path: str | Path, warnings: list[str] | None = None) -> dict[str, Any]:
    """Read TOML in any encoding that Notepad saves. A guess at the encoding is added to `warnings`."""
    text, encoding = read_text(Path(path), limits.TOML_BYTES)
    if encoding.guessed and warnings is not None:
        warnings.append(f"{path} is not clean Unicode and was read as {encoding.name}; save it as UTF-8 to be sure.")
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.end()) + 1
        raise InputError(f"{path}, line {line}: a key may have at most {limits.TOML_KEY_PARTS} parts")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}{_hint(text, str(error))}") from None


def _hint(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if re.search("[\xa0\u202f\u3000]", line):
        return ". The line holds a no-break or wide space: type a plain one"
    if re.search("[“”„‘’«»]", line):
        return '. Use plain quotes ("), not typographic ones'
    if "\\" in line:
        return r". Put a Windows path in single quotes, like 'C:\lab\file.csv'"
    if re.search(r"=\s*-?\d+,\d", line):
        return ". TOML needs a decimal point, not a comma"
    return ""


def read_settings(path: Path, model_class: type[ModelT]) -> ModelT:
    """Read a TOML file into a `DriverSettings` class. `InputError` names the file, the key and the cause."""
    return validated(model_class, read_toml(path), str(path))


def validated(model_class: type[ModelT], data: object, where: str) -> ModelT:
    """Make the model, or raise one InputError that lists every error. `where` names the file or a table in it."""
    try:
        return model_class.model_validate(data)
    except ValidationError as error:
        errors = error.errors()
        # A list whose only item is wrong is also called too short.
        around = {details["loc"][:end] for details in errors for end in range(len(details["loc"]))}
        errors = [details for details in errors if details["type"] != "too_short" or details["loc"] not in around]
        raise listed(where, [_describe(model_class, details) for details in errors]) from None


def _describe(model_class: type[BaseModel], details: ErrorDetails) -> str:
    location, kind = details["loc"], details["type"]
    if kind == "missing":
        cause = "is missing"
    elif kind == "extra_forbidden":
        cause = "is not a known key" + suggestion(str(location[-1]), _keys_at(model_class, location[:-1]))
    elif kind in ("value_error", "assertion_error"):
        cause = details["msg"].partition(", ")[2]
    else:
        cause = _TOML_TYPES.get(kind) or details["msg"].removeprefix("Input ")
        if isinstance(details["input"], str | int | float):
            cause += f" (found {details['input']!r:.80})"
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).removeprefix(".")
    return f"{key}: {cause}" if key else cause


def _keys_at(model_class: type[BaseModel], location: Sequence[str | int]) -> list[str]:
    """The keys of the table that `location` leads to. Indices and the keys of a dict lead nowhere new."""
    models, to_skip = [model_class], 0
    for part in location:
        if to_skip:
            to_skip -= 1
            continue
        fields = [model.model_fields[str(part)] for model in models if part in model.model_fields]
        if fields:
            models = _models_in(fields[0].annotation)
            to_skip = str(fields[0].annotation).count("dict[")
    return [field.alias or name for model in models for name, field in model.model_fields.items()]


def _models_in(annotation: object) -> list[type[BaseModel]]:
    if arguments := get_args(annotation):
        return [model for argument in arguments for model in _models_in(argument)]
    return [annotation] if isinstance(annotation, type) and issubclass(annotation, BaseModel) else []

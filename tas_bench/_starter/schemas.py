"""JSON Schemas of the device, bench and procedure files, made from the models that read them."""

import contextlib
from typing import Any

from pydantic.json_schema import GenerateJsonSchema
from pydantic_core.core_schema import ModelSchema

from tas_bench._base import plugins
from tas_bench._inputs.bench import LossFile
from tas_bench._inputs.device import DeviceFile
from tas_bench._model.bench import Bench
from tas_bench._model.rulebook import installed_kinds
from tas_bench._procedures.own_file import ProcedureFile

Schema = dict[str, Any]
_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
_DECIBELS = {"type": "number", "minimum": 0, "maximum": 90}
_LOSS = {
    "description": "A number of dB, a list of [MHz, dB] pairs, or the name of a loss file.",
    "anyOf": [
        _DECIBELS,
        {"type": "array", "items": {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}},
        {"type": "string"},
        LossFile.model_json_schema(),
    ],
}


class _WithShortForms(GenerateJsonSchema):
    """A table that converts its input before validation, such as a step written as a bare command, may be text."""

    def model_schema(self, schema: ModelSchema) -> Schema:
        table = super().model_schema(schema)
        return table | {"type": ["object", "string"]} if schema["schema"]["type"] == "function-before" else table


def device_schema() -> Schema:
    schema = DeviceFile.model_json_schema()
    schema["$defs"]["Pin"]["properties"]["kind"]["enum"] = installed_kinds()
    return _DIALECT | schema


def procedure_schema() -> Schema:
    schema = ProcedureFile.model_json_schema()
    schema["properties"]["based_on"]["enum"] = list(plugins.installed("procedures"))
    return _DIALECT | schema


def bench_schema() -> Schema:
    """The bench file's schema, with the settings of every driver that is installed now."""
    schema = Bench.model_json_schema()
    del schema["properties"]["sources"]
    definitions = schema["$defs"]
    definitions["Loss"] = _LOSS
    entry = definitions["InstrumentEntry"]
    entry["properties"]["driver"]["enum"] = list(plugins.installed("drivers"))
    entry["allOf"] = []
    for number, name in enumerate(plugins.installed("drivers")):
        # `tas-bench drivers` reports a broken plug-in. Here its settings merely go unchecked.
        with contextlib.suppress(Exception):
            prefix = f"Driver{number}"
            settings = plugins.load("drivers", name).Settings.model_json_schema(
                ref_template=f"#/$defs/{prefix}{{model}}", schema_generator=_WithShortForms
            )
            definitions |= {prefix + model: each for model, each in settings.pop("$defs", {}).items()}
            settings["properties"] = settings.get("properties", {}) | entry["properties"]
            entry["allOf"].append({"if": {"properties": {"driver": {"const": name}}}, "then": settings})
    return _DIALECT | schema

"""A file of settings that a driver names."""

from pathlib import Path

from tas_bench._inputs.toml_file import ModelT, read_toml, validated


def read_settings(path: Path, model_class: type[ModelT]) -> ModelT:
    """Read a TOML file into a `DriverSettings` class. `InputError` names the file, the key and the cause."""
    return validated(model_class, read_toml(path), str(path))

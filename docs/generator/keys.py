"""The keys of a TOML or JSON file, from its JSON Schema."""

import json

from docs.generator.markdown import slug, table
from tas_bench._cli.drivers import _type_of

_BOUNDS = {"minimum": "at least", "exclusiveMinimum": "above", "maximum": "at most", "exclusiveMaximum": "below"}


class Keys:
    """Gives a section to each nested table where it first occurs, and links to that section from everywhere."""

    def __init__(self, schema, *, described_elsewhere=None, toml=True):
        self._schema, self._toml = schema, toml
        self._headings = dict(described_elsewhere or {})

    def sections(self, model=None, path=""):
        model = model or self._schema
        nested = []
        rows = [self._row(model, key, path, nested) for key in model.get("properties", {})]
        columns = 4 if self._toml else 3
        yield table(["Key", "Meaning", "Type", "Default"][:columns], [row[:columns] for row in rows])
        for name, inner_path in nested:
            yield f"### {self._headings[name]}"
            yield from self.sections(self._schema["$defs"][name], inner_path)

    def _row(self, model, key, path, nested):
        setting, references = model["properties"][key], []
        kind = _type_of(setting, self._schema, references)
        meaning = setting.get("description", "")
        for name in dict.fromkeys(references):
            target = self._schema["$defs"][name]
            if name in self._headings and "properties" not in target:
                kind = f"[{self._headings[name].lower()}](#{slug(self._headings[name])})"
            elif "properties" in target:
                if name not in self._headings:
                    inner_path = f"{path}.{key}".lstrip(".") + ".NAME" * kind.count("for each key")
                    self._headings[name] = self._heading(inner_path, "list" in kind)
                    nested.append((name, inner_path))
                kind = f"[{kind}](#{slug(self._headings[name])})"
                meaning = meaning or target.get("description", "").partition("\n\n")[0]
        return f"`{key}`", meaning, _plain(kind, setting), _default_of(setting, key in model.get("required", ()))

    def _heading(self, path, is_list):
        if not self._toml:
            return f"`{path}`"
        return f"`[[{path}]]`" if is_list else f"`[{path}]`"


def _plain(kind, setting):
    first = setting.get("anyOf", [setting])[0]
    if first.get("format") == "date":
        return "date, such as 2030-01-31"
    kind = kind.replace("table (table for each key)", "tables by name").replace("list (table)", "list of tables")
    return kind.replace(" | ", ", ") + "".join(
        f", {words} {first[bound]:g}" for bound, words in _BOUNDS.items() if bound in first
    )


def _default_of(setting, required):
    default = setting.get("default")
    if required:
        return "required"
    if default in (None, [], "") or isinstance(default, dict):
        return ""
    return f"`{default:g}`" if isinstance(default, float) else f"`{json.dumps(default, ensure_ascii=False)}`"

"""An installed procedure, written as a procedure file that a lab can change."""

import json
import textwrap
from collections.abc import Iterator

from tas_bench._model.base import Model
from tas_bench._model.rulebook import Rulebook


def as_file(rulebook: Rulebook) -> str:
    return "\n".join(_lines(rulebook))


def _lines(rulebook: Rulebook) -> Iterator[str]:
    for paragraph in filter(None, (f"{rulebook.title}.", rulebook.basis, f"Its kinds: {', '.join(rulebook.names)}.")):
        yield from textwrap.wrap(paragraph, 110, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)
    yield f"\nname = {_value(f'Our plan, based on {rulebook.name}')}\nbased_on = {_value(rulebook.name)}"
    yield f"windows = [{', '.join(map(_table, rulebook.windows))}]"
    if rulebook.wifi_6_ghz_window_s:
        yield f"wifi_6_ghz_window_s = {_value(rulebook.wifi_6_ghz_window_s)}"
    if (limits := rulebook.other_course.density_limits).model_fields_set:
        yield f"power_density = {_table(limits)}"
    if staged := [kind for kind in rulebook.kinds if kind.course.stages]:
        yield "\n[stages]"
    for kind in staged:
        yield from (f"{kind.name} = [", *(f"    {_table(stage)}," for stage in kind.course.stages), "]")


def _table(model: Model) -> str:
    keys = ", ".join(f"{key} = {_value(value)}" for key, value in model.model_dump(exclude_defaults=True).items())
    return f"{{ {keys} }}"


def _value(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else json.dumps(value)

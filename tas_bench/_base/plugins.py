"""Finds drivers, scenarios, procedures and simulated benches by entry point, and loads each on demand."""

import difflib
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal

from tas_bench._base.errors import InputError

Group = Literal["drivers", "scenarios", "procedures", "benches"]
_SINGULAR = {"drivers": "driver", "scenarios": "scenario", "procedures": "procedure", "benches": "simulated bench"}


@cache
def installed(group: Group) -> dict[str, EntryPoint]:
    """A group's entry points, by name. Another package cannot take over one of our own names."""
    points = entry_points(group=f"tas_bench.{group}")
    ours_last = sorted(points, key=lambda point: point.dist is not None and point.dist.name == "tas-bench")
    return dict(sorted({point.name: point for point in ours_last}.items()))


def load(group: Group, name: str) -> Any:
    points = installed(group)
    if name not in points:
        close = difflib.get_close_matches(name, points, n=1)
        hint = f"did you mean {close[0]!r}? " if close else ""
        raise InputError(f"unknown {_SINGULAR[group]} {name!r}: {hint}installed are {', '.join(points)}")
    try:
        return points[name].load()
    except (Exception, SystemExit) as error:
        raise InputError(
            f"the {_SINGULAR[group]} {name!r} ({points[name].value}) cannot be imported: "
            f"{type(error).__name__}: {error}"
        ) from error

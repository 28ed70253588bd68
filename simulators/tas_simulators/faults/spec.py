"""The syntax of `--sim-fault`."""

import difflib
import math
from dataclasses import dataclass

from tas_bench.simulation import InputError
from tas_simulators.faults.kinds import KINDS, FaultKind

_RANGES = {"at": (0, 1e6), "rate": (1e-3, 3600), "for": (0, 1e6), "db": (-20, 90), "percent": (0, 100)}
_SYNTAX = """\
--sim-fault KIND[:INSTRUMENT][,KEY=VALUE]..., such as stall:cmw500,at=500 or close,rate=4:
  at=S                   strike S seconds into each test's recording (default: a seeded moment in the first 590 s)
  attempts=all           strike every attempt at a test, not only the first
  rate=N                 strike N times an hour on average, at seeded moments all through the run
  With no instrument, a link fault hits one that is in use, and the others hit all that they can."""
_GROUPS = {
    "link": "link faults",
    "bench": "bench faults",
    "standing": "standing faults (from the start, or from at=S on)",
}


@dataclass(frozen=True)
class Fault:
    spec: str
    name: str
    instrument: str | None
    amount: float
    at_s: float | None
    per_hour: float | None
    every_attempt: bool

    @property
    def kind(self) -> FaultKind:
        return KINDS[self.name]


def parse_fault(spec: str) -> Fault:
    try:
        return _parse(spec)
    except ValueError as error:
        raise InputError(f"--sim-fault {spec}: {error}") from None


def _parse(spec: str) -> Fault:
    head, *options = (part.strip() for part in spec.split(","))
    name, _, instrument = head.partition(":")
    if name not in KINDS:
        close = difflib.get_close_matches(name, KINDS, n=1)
        hint = f"did you mean {close[0]!r}? " if close else ""
        raise ValueError(f"unknown kind: {hint}write KIND[:INSTRUMENT][,KEY=VALUE] with one of {', '.join(KINDS)}")
    kind = KINDS[name]
    if instrument and kind.target is None:
        raise ValueError(f"{name} takes no instrument")
    keys = ["at", *([] if kind.group == "standing" else ["rate", "attempts"]), *filter(None, [kind.amount_key])]
    values: dict[str, str] = {}
    for option in options:
        key, _, value = (part.strip() for part in option.partition("="))
        if key not in keys or key in values:
            raise ValueError(f"cannot use {option!r}: {name} takes {', '.join(f'{key}=' for key in keys)}, once each")
        values[key] = value
    if "rate" in values and values.keys() & {"at", "attempts"}:
        raise ValueError("rate= runs all through the run, so it goes with neither at= nor attempts=")
    attempts = values.pop("attempts", "first")
    if attempts not in ("first", "all"):
        raise ValueError("attempts= is first or all")
    numbers = {key: _number(key, value) for key, value in values.items()}
    amount = numbers.get(kind.amount_key or "", kind.default_amount)
    at_s = numbers.get("at", kind.default_at_s)
    return Fault(spec, name, instrument or None, amount, at_s, numbers.get("rate"), attempts == "all")


def _number(key: str, text: str) -> float:
    lowest, highest = _RANGES[key]
    try:
        value = float(text.removesuffix("s") if key in ("at", "for") else text)
    except ValueError:
        value = math.nan
    if not lowest <= value <= highest:
        raise ValueError(f"{key}= takes a number from {lowest:g} to {highest:.0f}, not {text!r}")
    return value


def describe_faults() -> str:
    lines = [_SYNTAX]
    for group, title in _GROUPS.items():
        lines.append(f"{title}:")
        for name, kind in KINDS.items():
            if kind.group == group:
                amount = f" ({kind.amount_key}={kind.default_amount:g})" if kind.amount_key else ""
                lines.append(f"  {name:<22} {kind.description}{amount}")
    return "\n".join(lines)

"""What the selection rules produce, and how it becomes a test with an id and a length."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from tas_bench._model.base import Measurement
from tas_bench._model.device import Device
from tas_bench._model.plan import SWITCH_KINDS, PlannedTest
from tas_bench._model.rules import RANDOM_REQUEST_COUNT, STARTUP_STEP_S, WINDOW_S
from tas_bench._planner.rows import Row

SWITCH_AT_S = 2.5 * WINDOW_S
"""Two windows to steady state, and on average half of one more to the end of a burst."""
_RECORDING_S = {
    "startup-a": 2 * STARTUP_STEP_S,
    "startup-b": 2 * STARTUP_STEP_S,
    "random": 4.0 * RANDOM_REQUEST_COUNT,
    "window-edge": 7 * WINDOW_S,
    **dict.fromkeys((*SWITCH_KINDS, "drop"), SWITCH_AT_S + 2 * WINDOW_S),
}
_OTHER_RECORDING_S = 3 * WINDOW_S
_PREPARATION_S = {"conducted": 60.0, "sar": 300.0}
_LONGEST_NAME = 32


@dataclass(frozen=True)
class Choice:
    kind: str
    rows: tuple[Row, ...]
    reason: str
    measurement: Measurement = "conducted"


def usual_duration_s(kind: str, measurement: Measurement) -> float:
    """On any bench, with a phone that settles at the first chance."""
    return _RECORDING_S.get(kind, _OTHER_RECORDING_S) + _PREPARATION_S[measurement]


def as_tests(choices: Iterable[Choice], device: Device) -> tuple[PlannedTest, ...]:
    """One test for each distinct choice. The first reason given for it stands."""
    uses = Counter(_slug(row.name) for row in device.configurations)
    tests: dict[str, PlannedTest] = {}
    for choice in choices:
        names = tuple(row.name for row in choice.rows)
        kind = choice.kind if re.fullmatch(r"[a-z][a-z0-9_-]{0,31}", choice.kind) else _marked_slug(choice.kind)
        parts = [_slug(name) if _slug(name) and uses[_slug(name)] == 1 else _marked_slug(name) for name in names]
        if len(parts) > 2:
            parts = [parts[0], _digest("\n".join(names))]
        test_id = "_".join([f"{kind}-sar" if choice.measurement == "sar" else kind, *parts])
        if test_id not in tests:
            tests[test_id] = PlannedTest(
                id=test_id,
                kind=choice.kind,
                measurement=choice.measurement,
                configurations=names,
                reason=choice.reason,
                estimated_duration_s=usual_duration_s(choice.kind, choice.measurement),
            )
    return tuple(tests.values())


def _slug(name: str) -> str:
    """Lower case, because Windows and macOS do not tell file names apart by case."""
    return re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:_LONGEST_NAME].rstrip("-")


def _digest(name: str) -> str:
    return hashlib.sha256(name.encode("utf-8", "backslashreplace")).hexdigest()[:8]


def _marked_slug(name: str) -> str:
    # No plain slug holds two hyphens together, so this cannot be another configuration's.
    return f"{_slug(name) or 'x'}--{_digest(name)}"

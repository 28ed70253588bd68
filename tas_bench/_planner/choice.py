"""A procedure, the choices that its rules make, and the test with an id and a length that each becomes."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from tas_bench._model.base import Budget, Measurement
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device
from tas_bench._model.plan import CampaignPlan, Omission, PlannedTest
from tas_bench._model.rulebook import Rulebook
from tas_bench._planner.faults import FaultModel, Trial
from tas_bench._planner.rows import Candidate

_OTHER_WINDOWS = {"window-edge": 7}
_PREPARATION_S = {"conducted": 60.0, "sar": 300.0}
_LONGEST_NAME = 32


@dataclass(frozen=True)
class Choice:
    kind: str
    rows: tuple[Candidate, ...]
    reason: str
    measurement: Measurement = "conducted"
    budget: Budget | None = None
    """Set if the rows send together."""
    parameter_set: str | None = None
    """None for the device's first, if it has any."""
    by_radio: tuple[tuple[str, ...], ...] = ()
    """As in `PlannedTest`."""

    def trial(self, rulebook: Rulebook) -> Trial:
        return Trial(rulebook.kind(self.kind), [row.configuration for row in self.rows], self.measurement, self.budget)


@dataclass
class Choices:
    choices: list[Choice] = field(default_factory=list)
    omitted: list[Omission] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unwaived: set[str] = field(default_factory=set)
    """The kinds that nobody has waived. Even if one is omitted, it gets a test wherever that can show a fault."""

    def has(self, kind: str) -> bool:
        return any(choice.kind == kind for choice in self.choices)

    def omit_unless_tested(self, kind: str, justification: str) -> None:
        if not self.has(kind):
            self.omitted.append(Omission(kind=kind, justification=justification))


@dataclass(frozen=True)
class Lacking:
    """What a host has and its module's validation does not cover, by name, each with why."""

    rows: dict[str, str] = field(default_factory=dict)
    states: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class UsualPlan:
    """A plan with what it was made from, for the search for a shorter one."""

    plan: CampaignPlan
    rows: Sequence[Candidate]
    pins: Sequence[Choice]
    choices: Sequence[Choice]
    """The procedure's own, with the pins."""
    model: FaultModel


@dataclass(frozen=True, kw_only=True)
class Procedure:
    """What an entry point of `tas_bench.procedures` names."""

    rulebook: Rulebook
    choose: Callable[[Device, Sequence[Candidate], Sequence[Choice], Rulebook], Choices]
    """From the table's rows and the device file's pins, a test or a justification for every kind.

    The rulebook is its own, or that of a lab's procedure that is based on it.
    """
    choose_single: Callable[[str, Sequence[Candidate]], Choice]
    """The best row for a scenario of this name that asks for none."""
    add_for_host: Callable[[Sequence[Candidate], Sequence[Choice], Lacking], list[Choice]] | None = None
    """The tests that a host needs beside those chosen. None if the procedure lets nothing rest on a reference."""
    shortcuts: Callable[[UsualPlan], Iterable[list[Choice]]] | None = None
    """Sets of further pins that its rules allow, and that might make the plan shorter."""
    shortest: bool = False
    """Whether the user asks for them."""
    files: tuple[str, ...] = ()
    """The lab's own files that it was read from, of which a run keeps copies."""
    form: str
    """The report's `Form`, as module:name. It is imported only for a report, since that loads matplotlib."""


def usual_duration_s(name: str, measurement: Measurement, rows: Sequence[Configuration], rulebook: Rulebook) -> float:
    """A test's length on any bench, with a phone that settles at the first chance."""
    kind = rulebook.kind(name)
    if kind.course.stages:
        windows_s = [rulebook.window_s(row) for row in rows]
        waits_s = sum(max(windows_s) / 2 for stage in kind.course.stages if stage.change and not stage.at_once)
        holds_s = sum(length_s + stage.outage_s for stage, _, length_s in kind.course.timed_stages(windows_s))
        return holds_s + waits_s + _PREPARATION_S[measurement]
    windows = _OTHER_WINDOWS.get(name, kind.usual_windows) + kind.windows_per_row * len(rows)
    return kind.usual_s + windows * rulebook.longest_window_s(rows) + _PREPARATION_S[measurement]


def as_tests(choices: Iterable[Choice], device: Device, rulebook: Rulebook) -> tuple[PlannedTest, ...]:
    """One test for each distinct choice. The first reason given for it stands."""
    uses = Counter(_slug(row.name) for row in device.configurations)
    tests: dict[str, PlannedTest] = {}
    model = FaultModel(device, rulebook)
    for choice in choices:
        names = tuple(row.name for row in choice.rows)
        kind = choice.kind if re.fullmatch(r"[a-z][a-z0-9_-]{0,31}", choice.kind) else _marked_slug(choice.kind)
        parts = [_slug(name) if _slug(name) and uses[_slug(name)] == 1 else _marked_slug(name) for name in names]
        if len(parts) > 2:
            parts = [parts[0], _digest("\n".join(names))]
        test_id = "_".join([f"{kind}-sar" if choice.measurement == "sar" else kind, *parts])
        in_force = device.parameter_set(choice.parameter_set)
        if in_force and in_force is not device.parameter_sets[0]:
            alike = sum(_slug(each.name) == _slug(in_force.name) for each in device.parameter_sets)
            test_id += f"_set--{(_slug if alike == 1 and _slug(in_force.name) else _marked_slug)(in_force.name)}"
        if len(names) == 2:  # A second switch goes back, and the bench must be able to make that too.
            names = (names * (count := rulebook.kind(choice.kind).course.count("switch") + 1))[: max(count, 2)]
        if test_id not in tests:
            tests[test_id] = PlannedTest(
                id=test_id,
                kind=choice.kind,
                measurement=choice.measurement,
                configurations=names,
                reason=choice.reason,
                budget=choice.budget,
                by_radio=choice.by_radio,
                parameter_set=in_force.name if in_force else None,
                catches=model.catches(choice.trial(rulebook)),
                estimated_duration_s=usual_duration_s(
                    choice.kind, choice.measurement, [row.configuration for row in choice.rows], rulebook
                ),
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

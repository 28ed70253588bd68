"""A plan as text."""

import itertools
import textwrap
from collections.abc import Hashable, Iterator, Mapping, Sequence

from tas_bench._base.wording import counted, describe_duration, printable
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device, untested_radios
from tas_bench._model.plan import CampaignPlan, PlannedTest
from tas_bench._model.rulebook import Rulebook
from tas_bench._planner.placing import usual_setup

_WIDTH = 110


def describe_plan(
    plan: CampaignPlan,
    device: Device,
    rulebook: Rulebook,
    title: str,
    on_a_bench: bool,
    more: Sequence[tuple[str, Sequence[str]]] = (),
) -> str:
    """The plan as text. `more` has further sections, each a title and its items."""
    runnable = [test for test in plan.tests if test.obstacle is None]
    lines = [f"{title}: {counted(len(plan.tests), 'test')}, about {describe_duration(plan.duration_s)}", ""]
    if rulebook.based_on or rulebook.basis:
        windows = rulebook.describe_windows(device.configurations)
        about = [f"The window is {windows}.", *filter(None, [rulebook.basis]), *rulebook.departures]
        heading = f"{rulebook.title}, based on {rulebook.based_on}" if rulebook.based_on else rulebook.title
        lines += _section(heading, about)
    lines += _tests(plan.tests, rulebook)
    lines += [line for section in more for line in _section(*section)]
    lines += _reference(plan)
    lines += _section("Omitted", [f"{omission.kind}: {omission.justification}" for omission in plan.omitted])
    lines += _section("Blind spots", plan.blind_spots)
    lines += _section("Given up for the shortest plan", plan.given_up)
    lines += _section("Not covered", [f"{radio}: {radio.why}" for radio in untested_radios(plan.not_covered)])
    blocked = [f"{test.id}: {test.obstacle}" for test in plan.tests if test.obstacle]
    lines += _section(f"This bench cannot run {counted(len(blocked), 'required test')}", blocked)
    lines += _section("Warnings", plan.warnings)
    if plan.shortest_duration_s is not None and plan.shortest_duration_s < plan.duration_s:
        least = describe_duration(plan.shortest_duration_s)
        lines.append(f"The shortest plan that meets the procedure takes about {least}. Add --shortest to get it.")
    elif plan.shortest_duration_s is not None:
        lines.append(f"This is the shortest plan that meets the procedure: about {describe_duration(plan.duration_s)}.")
    if on_a_bench:
        lines += _attendance(runnable)
    else:
        lines += _visits("With all else automatic, a person", *_placements_s(runnable, device))
        lines.append("Add --bench to see what a bench cannot run, and when it needs a person.")
    return printable("\n".join(lines))


def describe_table(rows: Sequence[Configuration], origins: Sequence[Mapping[str, str]]) -> str:
    """Each value with the cell that it came from."""
    lines = []
    for row, cells in zip(rows, origins, strict=True):
        lines.append(f"{row.name} ({cells['name']})" if "name" in cells else row.name)
        for column, value in row:
            if column != "name" and value not in (None, "", ()):
                text = f"{value:.10g}" if isinstance(value, float) else "+".join(value) if column == "chains" else value
                lines.append(f"  {column:<21}{text:<11} {cells.get(column, 'follows from the band')}")
    return printable("\n".join([*lines, ""]))


def _tests(tests: Sequence[PlannedTest], rulebook: Rulebook) -> Iterator[str]:
    start_s = 0.0
    # A reason that several tests share is given once.
    for (rows, reason), alike in itertools.groupby(tests, lambda test: (test.rows_in_words, test.reason)):
        yield rows.replace(" → ", " -> ")
        yield from _wrapped(reason, "  ")
        for test in alike:
            hours, minutes = divmod(round(start_s / 60), 60)
            clause = rulebook.kind(test.kind).clause if test.kind in rulebook else f"outside {rulebook.checklist}"
            measurement = "SAR" if test.measurement == "sar" else "conducted"
            facts = filter(None, [clause, measurement, describe_duration(test.estimated_duration_s), test.base_station])
            yield f"  {'cannot' if test.obstacle else f'+{hours}:{minutes:02d}':>6}  {test.id}  ({', '.join(facts)})"
            if rulebook.kind(test.kind).looks_for:
                yield f"{' ' * 10}Catches: {', '.join(test.catches) or 'none of the four faults'}."
            for step in test.operator_steps:
                yield from _wrapped(f"Operator. {step}", " " * 10)
            start_s += 0 if test.obstacle else test.estimated_duration_s
        yield ""


def _reference(plan: CampaignPlan) -> list[str]:
    if plan.reference is None:
        return []
    other = (
        f"the {'module' if plan.reference.relation == 'module' else 'reference model'} {plan.reference.device.name!r}"
    )
    saved = describe_duration(sum(test.estimated_duration_s for test in plan.covered))
    lines = _section(f"Differences from {other}", plan.differences or ["None."])
    reasons = dict.fromkeys(test.reason for test in plan.covered)
    covered = [*reasons, *(f"{test.id}: by {', '.join(test.by)}" for test in plan.covered)]
    return lines + _section(f"Covered by {other}: {counted(len(plan.covered), 'test')}, about {saved}", covered)


def _attendance(tests: Sequence[PlannedTest]) -> list[str]:
    if not (attended := sum(bool(test.operator_steps) for test in tests)):
        return ["No test needs a person."]
    starts_s = _starts_s(tests)
    times_s = [
        start_s + time_s for test, start_s in zip(tests, starts_s, strict=False) for time_s in test.operator_times_s
    ]
    return [
        f"A person is needed for {attended} of {counted(len(tests), 'test')}. With --unattended, these tests and any "
        "that depend on them are left for `tas-bench resume`.",
        *_visits("A person", times_s, starts_s[-1]),
    ]


def _starts_s(tests: Sequence[PlannedTest]) -> list[float]:
    """The start of each test, and then the end."""
    return [0.0, *itertools.accumulate(test.estimated_duration_s for test in tests)]


def _placements_s(tests: Sequence[PlannedTest], device: Device) -> tuple[list[float], float]:
    """When the device must be put in a position for SAR, and the end of the plan."""
    starts_s = _starts_s(tests)
    firsts_s: dict[Hashable, float] = {}
    for test, start_s in zip(tests, starts_s, strict=False):
        if test.measurement == "sar":
            firsts_s.setdefault(usual_setup(test, device), start_s)
    return list(firsts_s.values()), starts_s[-1]


def _visits(who: str, times_s: Sequence[float], end_s: float) -> list[str]:
    """The end of one test and the start of the next are one visit."""
    visits_s = sorted({round(time_s) for time_s in times_s})
    length_s, start_s = max((later - earlier, earlier) for earlier, later in itertools.pairwise([0, *visits_s, end_s]))
    begins = f"{describe_duration(start_s)} after the start" if start_s else "the start"
    return [
        f"{who} is needed {counted(len(visits_s), 'time')}.",
        f"The longest time without a person is {describe_duration(length_s)}, from {begins}.",
    ]


def _section(title: str, items: Sequence[str]) -> list[str]:
    return [title, *(line for item in items for line in _wrapped(item, "  ", "  ")), ""] if items else []


def _wrapped(text: str, indent: str, hanging: str = "") -> list[str]:
    return textwrap.wrap(
        text, _WIDTH, initial_indent=indent, subsequent_indent=indent + hanging, break_on_hyphens=False
    )

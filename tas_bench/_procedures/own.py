"""A lab's own procedure, made from its file and the installed procedure that it is based on."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from tas_bench._base import plugins
from tas_bench._base.errors import InputError, input_from
from tas_bench._base.wording import listed, suggestion
from tas_bench._inputs.toml_file import read_toml, validated
from tas_bench._model.course import Course
from tas_bench._model.device import Device
from tas_bench._model.rulebook import Kind, Rulebook
from tas_bench._planner.choice import Choice, Choices, Lacking, Procedure
from tas_bench._planner.pins import checked_rows
from tas_bench._planner.rows import Candidate
from tas_bench._planner.together import as_radios
from tas_bench._procedures.own_file import LONGEST_OUTAGE_WINDOWS, OwnTest, ProcedureFile, mistakes
from tas_bench._scenario.scripts import find_scenario, split_scenario

_CITED = "The laboratory declares that the tests, levels and timings follow this approved plan: {}."


def read_procedure(path: Path, installed: Callable[[str], Procedure]) -> Procedure:
    """Imports the scenarios too, so that their mistakes are found before a run."""
    file, names = validated(ProcedureFile, read_toml(path), str(path)), list(plugins.installed("procedures"))
    if file.based_on not in names:
        raise InputError(f"{path}: based_on: {file.based_on!r} is not installed{suggestion(file.based_on, names)}")
    base = installed(file.based_on)
    problems, tests = [], []
    for number, test in enumerate(file.tests, 1):
        try:
            tests.append(_resolved(test, path.resolve().parent))
        except InputError as error:
            problems.append(f"tests[{number}].scenario: {error}")
            tests.append(test)
    file = file.model_copy(update={"tests": tuple(tests)})
    others = [name for name in names if not _is_this_file(name, path)]
    taken = [*others, base.rulebook.title, base.rulebook.short_title]
    if problems := [*mistakes(file, base.rulebook, taken), *problems]:
        raise listed(path, problems)
    scripts = (split_scenario(test.scenario)[0] for test in tests if test.scenario)
    files = tuple(dict.fromkeys([str(path.resolve()), *filter(None, scripts)]))
    own = replace(base, rulebook=_rulebook(file, base.rulebook), choose=partial(_choose, path, file, base), files=files)
    return replace(own, add_for_host=partial(_add_for_host, file, base)) if base.add_for_host else own


def _add_for_host(
    file: ProcedureFile, base: Procedure, rows: Sequence[Candidate], chosen: Sequence[Choice], lacking: Lacking
) -> list[Choice]:
    assert base.add_for_host is not None
    return [choice for choice in base.add_for_host(rows, chosen, lacking) if choice.kind not in file.omit]


def _is_this_file(name: str, path: Path) -> bool:
    """A package's procedure may bear the name of its own entry point."""
    try:
        return bool(plugins.load("procedures", name) == path)
    except InputError:
        return False


def _resolved(test: OwnTest, folder: Path) -> OwnTest:
    """The test with an absolute path, and with what `@scenario(...)` says where the file says nothing."""
    if test.scenario is None:
        return test
    script_file, name = split_scenario(test.scenario)
    if not script_file and name.lower().endswith(".py"):
        raise InputError(f'name the function too, as in "{name}:my_test"')
    place = f"{(folder / script_file).resolve()}:{name}" if script_file else name
    script = find_scenario(place)
    if script.parameter_set:
        raise InputError(f"{name} names a parameter set, but a procedure serves any device: remove parameter_set=")
    update: dict[str, object] = {"scenario": place, "measurement": test.measurement or script.measurement}
    if test.together is None:
        update["together"] = script.together
    if test.like is None and not test.configurations:
        update |= {"like": script.like, "configurations": script.configurations}
    return test.model_copy(update=update)


def _rulebook(file: ProcedureFile, base: Rulebook) -> Rulebook:
    def adapted(course: Course, **update: object) -> Course:
        update["density_limits"] = file.power_density or course.density_limits
        return course.model_copy(update={"longest_outage_windows": LONGEST_OUTAGE_WINDOWS, **update})

    kinds = [
        kind.model_copy(update={"course": adapted(kind.course, stages=file.stages.get(kind.name, kind.course.stages))})
        for kind in base.kinds
    ]
    for test in file.tests:
        course, title = adapted(base.other_course, stages=test.stages or ()), test.title or test.kind
        switches = course.count("switch") > 0
        kinds.append(
            Kind(
                name=test.kind, title=title, group=title, scenario=test.scenario or "stages", course=course,
                row_count=1 + switches if test.stages else None, conducted_only=switches,
                for_each_set=base.kind(test.like or test.kind).for_each_set,
            )
        )  # fmt: skip
    keeps_windows = file.windows in (None, base.windows)
    own = base.model_copy(
        update={
            **dict.fromkeys(("name", "title", "short_title"), file.name),
            "checklist": Rulebook.model_fields["checklist"].default,
            "based_on": base.name,
            "basis": _CITED.format(file.approved_plan.rstrip(".")) if file.approved_plan else base.basis,
            "highest_mhz": file.highest_mhz or (None if _reaches_beyond(file, base) else base.highest_mhz),
            "windows": file.windows or base.windows,
            "wifi_6_ghz_window_s": file.wifi_6_ghz_window_s or (base.wifi_6_ghz_window_s if keeps_windows else None),
            "kinds": tuple(kinds),
            "other_course": adapted(base.other_course),
        }
    )
    return own.model_copy(update={"departures": tuple(_departures(file, own, base))})


def _reaches_beyond(file: ProcedureFile, base: Rulebook) -> bool:
    """Whether the file gives a window of its own to frequencies that the base does not cover."""
    bounds_mhz = [window.below_mhz or math.inf for window in file.windows or ()]
    ends_mhz = [*bounds_mhz[:-1], *(bound - 1 for bound in bounds_mhz[-1:] if bound < math.inf)]
    return any(end_mhz >= (base.highest_mhz or math.inf) for end_mhz in ends_mhz)


def _departures(file: ProcedureFile, own: Rulebook, base: Rulebook) -> Iterator[str]:
    if own.highest_mhz != base.highest_mhz:
        yield f"It covers {own.scope}, in place of {base.scope}."
    if own.windows != base.windows:
        yield f"The averaging window is {own.describe_windows()}, in place of {base.describe_windows()}."
    if file.wifi_6_ghz_window_s not in (None, base.wifi_6_ghz_window_s):
        yield f"The averaging window of Wi-Fi at 6 GHz is {file.wifi_6_ghz_window_s:g} s."
    if own.other_course.density_limits != base.other_course.density_limits:
        yield "It has its own limits of power density."
    for name, justification in file.omit.items():
        yield f"{base.kind(name).title} is omitted: {justification.rstrip('.')}."
    for name, stages in file.stages.items():
        if stages != base.kind(name).course.stages:
            yield f"{base.kind(name).title} has other levels or timings."
    for test in file.tests:
        yield f"A test is added: {own.kind(test.kind).title}."


def _choose(
    path: Path,
    file: ProcedureFile,
    base: Procedure,
    device: Device,
    rows: Sequence[Candidate],
    pins: Sequence[Choice],
    rulebook: Rulebook,
) -> Choices:
    theirs = base.choose(device, rows, [pin for pin in pins if pin.kind in base.rulebook], rulebook)
    chosen = Choices(
        [choice for choice in theirs.choices if choice.kind not in file.omit],
        [omission for omission in theirs.omitted if omission.kind not in file.omit],
        [*theirs.warnings, *(f"The pinned {pin.kind} test is omitted." for pin in pins if pin.kind in file.omit)],
        theirs.unwaived - file.omit.keys(),
    )
    for name, justification in file.omit.items():
        chosen.omit_unless_tested(name, justification)
    for number, test in enumerate(file.tests, 1):
        kind, measurement = rulebook.kind(test.kind), test.measurement or "conducted"
        for names, reason in _rows_for(test, base, theirs, rows, device):
            declared = device.pair_of(names) and not kind.course.count("switch")
            by_default = rulebook.kind(test.like).together if test.like else declared
            with input_from(f"{path}: tests[{number}]"):
                own_rows = checked_rows(device, rows, kind, names, measurement)
                if measurement == "sar" and len(names) > 1:
                    raise InputError(f"a SAR test has one configuration, not {len(names)}")
                together = by_default if test.together is None else test.together
                budget, radios = as_radios(device, names, measurement) if together else (None, ())
            chosen.choices.append(Choice(test.kind, own_rows, reason, measurement, budget, by_radio=radios))
        why = "".join(f" {omission.justification}" for omission in theirs.omitted if omission.kind == test.like)
        chosen.omit_unless_tested(test.kind, f"It runs on the rows of the {test.like} test, and there is none.{why}")
    return chosen


def _rows_for(
    test: OwnTest, base: Procedure, theirs: Choices, rows: Sequence[Candidate], device: Device
) -> list[tuple[Sequence[str], str]]:
    if test.configurations:
        return [(test.configurations, "Named in the procedure file.")]
    if test.like is None and test.together and device.simultaneous:
        return [(pair.configurations, "Declared in the device file.") for pair in device.simultaneous]
    if test.like is None:
        choices = [base.choose_single(test.kind, rows)]
    else:
        alike = [choice for choice in theirs.choices if choice.kind == test.like]
        choices = [choice for choice in alike if choice.measurement == (test.measurement or "conducted")] or alike
    return [([row.name for row in choice.rows], choice.reason) for choice in choices]

"""The format of a lab's own procedure file, and the mistakes that one can hold."""

import json
import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated

from pydantic import Field, StringConstraints

from tas_bench._base.wording import suggestion
from tas_bench._model.base import Measurement, Model
from tas_bench._model.course import Course, DensityLimits, Stage
from tas_bench._model.rulebook import Kind, Rulebook, Window

LONGEST_OUTAGE_WINDOWS = 0.25
"""The bench's own rule for outages is in seconds, and is made for a long window."""
_Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]
_Title = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=120)]
_Stages = Annotated[tuple[Stage, ...], Field(min_length=1, max_length=1000)]


class OwnTest(Model):
    """A test that the lab adds. It is required, and has a row of its own in the checklist."""

    kind: str
    """Its name for --only and in test ids: lower-case letters, digits and hyphens."""
    title: _Title | None = None
    """Its row in the checklist."""
    scenario: str | None = None
    """`FILE.py:function`, or the name of an installed scenario."""
    stages: _Stages | None = None
    """A list of stages, in place of a scenario."""
    like: str | None = None
    """The test runs on the configurations that the planner chooses for this kind."""
    configurations: tuple[str, ...] = ()
    """The test runs on these configurations. With neither this nor `like`, it runs on the best single one."""
    measurement: Measurement | None = None
    """How the test is measured."""
    together: bool | None = None
    """Whether its two configurations send at once. By default they do if the device file declares them as a pair and
    the test has no switch among its stages.
    """


class ProcedureFile(Model):
    """A lab's own procedure. Whatever is not given comes from the one that it is based on."""

    name: _Title
    """Your name for the procedure. It needs a word that the names and titles of the installed ones do not have."""
    based_on: str
    """The installed procedure that chooses the configurations, lays out the report, and gives all that you omit."""
    approved_plan: _Words | None = None
    """The approved test plan that these levels and timings follow. The report cites it in place of our own sources."""
    highest_mhz: float | None = Field(default=None, gt=0, strict=True)
    """The highest frequency that it covers. By default, that of `based_on`, unless your windows name a higher one."""
    windows: Annotated[tuple[Window, ...], Field(min_length=1)] | None = None
    """The averaging times, by rising frequency."""
    wifi_6_ghz_window_s: float | None = Field(default=None, ge=1, le=1800, strict=True)
    """The window of the whole 6 GHz band of Wi-Fi. Without it, new `windows` apply there too."""
    power_density: DensityLimits | None = None
    """The limits for rows that give a power density, in place of those of `based_on`."""
    omit: dict[str, _Words] = {}
    """The kinds that are not run. Give each the justification that the checklist will quote."""
    stages: dict[str, _Stages] = {}
    """Other levels and timings, by kind. New stages must keep the kind's number of switches and drops."""
    tests: tuple[OwnTest, ...] = ()


def mistakes(file: ProcedureFile, base: Rulebook, taken: Sequence[str]) -> Iterator[str]:
    """What is wrong in the file. `taken` are the names and titles of the installed procedures."""
    if _is_made_of(file.name, taken):
        yield f"name: {file.name!r} belongs to an installed procedure. Give yours a name of its own"
    windows = file.windows or base.windows
    for number, (lower, upper) in enumerate(pairwise(windows), 1):
        if lower.below_mhz is None or (upper.below_mhz is not None and upper.below_mhz <= lower.below_mhz):
            yield f"windows[{number}].below_mhz: must be lower than the next. Only the last window may leave it out"
    for table, names in (("omit", file.omit), ("stages", file.stages)):
        yield from (f"{table}.{name}: {_no_kind(name, base)}" for name in names if name not in base)
    if not file.tests and all(kind.name in file.omit or kind.is_optional for kind in base.kinds):
        yield "omit: leaves no test at all"
    longest_s = max(window.window_s for window in windows)
    for kind in (kind for kind in base.kinds if kind.name not in file.omit):
        course = kind.course
        if stages := file.stages.get(kind.name):
            yield from (f"stages.{kind.name}: {problem}" for problem in _unlike(stages, kind))
            course = Course(stages=stages)
        if (length_s := _length_s(course, kind, longest_s)) < longest_s:
            yield (
                f"windows: {kind.name} lasts about {length_s:g} s, less than the window of {longest_s:g} s, so it "
                "could never pass. Omit it, and add a longer test"
            )
    yield from (f"stages.{name}: is omitted too. Remove one of the two" for name in file.stages if name in file.omit)
    places = {f"stages.{name}": stages for name, stages in file.stages.items()}
    places |= {f"tests[{number}].stages": test.stages or () for number, test in enumerate(file.tests, 1)}
    for place, stages in places.items():
        if any(stage.outage_s >= LONGEST_OUTAGE_WINDOWS * longest_s for stage in stages):
            yield f"{place}: outage_s must be under a quarter of the window, or the test could never pass"
    seen = set(base.names)
    for number, test in enumerate(file.tests, 1):
        yield from (f"tests[{number}]{problem}" for problem in _test_mistakes(test, base, seen, longest_s))
        seen.add(test.kind)


def _is_made_of(name: str, taken: Sequence[str]) -> bool:
    """Whether the name has no word of its own, as 'ISED SPR 004 Issue 2' has none."""

    def words(text: str) -> set[str]:
        return set(re.findall(r"[^\W\d_]+", unicodedata.normalize("NFKC", text).casefold()))

    return any(words(each) & words(name) for each in taken) and words(name) <= words(" ".join(taken))


def _no_kind(name: str, base: Rulebook) -> str:
    return f"{name!r} is not a kind of test of {base.name}{suggestion(name, base.names)}"


def _length_s(course: Course, kind: Kind, window_s: float) -> float:
    if course.stages:
        return sum(length_s for *_, length_s in course.timed_stages([window_s]))
    return kind.usual_s + (kind.usual_windows + kind.windows_per_row) * window_s


def _unlike(stages: Sequence[Stage], kind: Kind) -> Iterator[str]:
    """New levels and timings must leave it the kind of test that its row in the checklist names."""
    if not kind.course.stages:
        yield "this kind has no stages. Omit it, and add a test of your own"
        return
    if stages[0].change:
        yield "the first stage must request a power"
    for change in ("switch", "drop"):
        if (count := Course(stages=tuple(stages)).count(change)) != (wanted := kind.course.count(change)):
            yield f'needs {wanted} with change = "{change}", and has {count}'


def _test_mistakes(test: OwnTest, base: Rulebook, seen: set[str], longest_s: float) -> Iterator[str]:
    if not re.fullmatch(r"[a-z][a-z0-9-]{0,27}", test.kind) or test.kind.endswith("-sar"):
        yield (
            f".kind: {test.kind!r} must be up to 28 lower-case letters, digits and hyphens, which start with a letter "
            "and do not end in -sar"
        )
    if test.kind in seen:
        yield f".kind: there is a kind {test.kind!r} already. Choose another name"
    if (test.scenario is None) == (test.stages is None):
        yield ": give either scenario or stages"
    if test.like is not None and test.like not in base:
        yield f".like: {_no_kind(test.like, base)}"
    if test.like is not None and test.configurations:
        yield ": give either like or configurations, since each of them chooses the configurations"
    if test.stages:
        if test.stages[0].change:
            yield ".stages: the first stage must request a power"
        if _length_s(Course(stages=test.stages), base.kind(test.kind), longest_s) < longest_s:
            yield f".stages: they last less than the window of {longest_s:g} s, so the test could never pass"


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

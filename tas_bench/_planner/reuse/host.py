"""A host of a validated module (8.2): its conducted tests that the module's stand for, and those that it adds."""

from collections.abc import Iterator, Sequence

from tas_bench._model.alike import VERSIONS
from tas_bench._model.base import is_blank
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device
from tas_bench._model.plan import PlannedTest, ReferenceEvidence, ReferenceTest
from tas_bench._model.reference import SMALLEST_HOST_CM
from tas_bench._model.rulebook import Rulebook
from tas_bench._model.validated import (
    SAME_LEVEL,
    ValidatedRange,
    are_twins,
    family_of,
    levels_of,
    parameters_outside,
)
from tas_bench._planner.choice import Choice, Lacking
from tas_bench._planner.reuse.cover import Cover, failures_beyond, unused_runs, why_always_run
from tas_bench._planner.rows import Candidate

Rows = Sequence[Configuration]


class Host:
    def __init__(self, device: Device, evidence: ReferenceEvidence, rulebook: Rulebook) -> None:
        self._device, self._evidence, self._rulebook = device, evidence, rulebook
        self._module = evidence.device
        self._range = ValidatedRange(self._module, evidence.tests, rulebook)
        self._bars = list(self._why_nothing_is_covered())
        self.lacking = Lacking()
        """Empty if the module covers nothing, since the host is then validated on its own."""
        if evidence.tests and not self._bars:
            rows = {row.name: why for row in device.configurations if (why := self._range.why_outside(row))}
            states = {row.state: why for row in device.configurations if (why := self._why_new(row.state))}
            self.lacking = Lacking(rows, states)

    def repeats_of_failures(self, rows: Sequence[Candidate]) -> Iterator[Choice]:
        """What the module failed is tried again on the same rows, wherever the host has them."""
        for test in () if self._bars else self._range.failed:
            twins = [
                min(
                    (row for row in rows if are_twins(row.configuration, theirs)),
                    key=lambda row: row.configuration.state != theirs.state,
                    default=None,
                )
                for theirs in _rows(self._module, test)
            ]
            found = tuple(row for row in twins if row)
            changes = self._rulebook.kind(test.kind).changes
            if len(found) < len(twins) or test.budget or (changes and len({row.traits[changes] for row in found}) < 2):
                continue
            yield Choice(test.kind, found, f"The module failed {test.id} on these levels.", test.measurement)

    def split(self, tests: Sequence[PlannedTest], whole: Sequence[PlannedTest]) -> Cover:
        """`tests` are those of the `whole` campaign, and those added for this host."""
        cover = Cover(differences=[*unused_runs(self._evidence), *self._bars])
        if self._bars or not self._evidence.tests:
            cover.tests = list(tests)
            return cover
        cover.differences += self._differences()
        as_sar = {test.configurations for test in tests if test.measurement == "sar"}
        required = {test.id for test in whole}
        for test in tests:
            if test.id not in required:
                cover.keep(test)
                continue
            by, why = self._standing_for(
                test, self._rulebook.kind(test.kind).for_each_set and test.configurations in as_sar
            )
            if by:
                cover.leave_out(test, by, why)
            else:
                cover.keep(test, why)
        if self._device.diagonal_cm is None and cover.covered:
            cover.warnings.append(
                f"Modular approval does not apply to a portable device with a diagonal under {SMALLEST_HOST_CM:g} cm "
                "(8.2). The device file gives no diagonal_cm, so this was not checked."
            )
        return cover

    def _why_nothing_is_covered(self) -> Iterator[str]:
        if (diagonal_cm := self._device.diagonal_cm) is not None and diagonal_cm < SMALLEST_HOST_CM:
            yield (
                f"Modular approval does not apply, since the diagonal of {diagonal_cm:g} cm is under "
                f"{SMALLEST_HOST_CM:g} cm (8.2). Nothing is covered."
            )
        for key in ("chipset", "version", "longest_pause_s"):
            ours, theirs = (getattr(device.tas, key) for device in (self._device, self._module))
            if ours != theirs:
                ours, theirs = ("not given" if value is None else repr(value) for value in (ours, theirs))
                yield f"tas.{key} is {ours} for the host and {theirs} for the module. Nothing is covered."
            elif key in VERSIONS["tas"] and is_blank(ours):
                yield f"tas.{key} is given for neither the host nor the module, so it may differ. Nothing is covered."
        if failed := failures_beyond(self._evidence, self._rulebook):
            yield f"The module failed {', '.join(failed)}, which this plan cannot repeat. Nothing is covered."

    def _why_new(self, state: str) -> str | None:
        if all(row.state != state for row in self._module.configurations):
            return "the module has no such state"
        ours, theirs = (device.states.get(state) for device in (self._device, self._module))
        if (ours and ours.worst_case_sar_w_per_kg) != (theirs and theirs.worst_case_sar_w_per_kg):
            return "its proximity sensor is not the module's"
        if ours and (ours.trigger != theirs.trigger if theirs else "sensor" in ours.trigger.lower()):
            return "its trigger is not the module's"
        return None

    def _differences(self) -> Iterator[str]:
        for name in [each.name for each in self._device.parameter_sets] or [""]:
            parameters = self._device.parameters_under(name or None)
            sets = self._range.parameters or [self._module.parameters_under()]
            for why in parameters_outside(parameters, sets):
                yield f"{f'In the set {name}, the' if name else 'The'} parameter {why}."
        yield from (f"{name} is outside the validated range: {why}." for name, why in self.lacking.rows.items())
        yield from (f"The state {state} is new: {why}." for state, why in self.lacking.states.items())
        for pair in self._device.simultaneous:
            rows = [self._device.configuration(name) for name in pair.configurations]
            theirs = (_rows(self._module, test) for test in self._range.passed if test.budget == pair.budget)
            if not any(_same_bands(rows, each) for each in theirs):
                yield f"The module passed no simultaneous transmission like {' + '.join(pair.configurations)}."
        yield from (f"The module failed {test.id}, so no {test.kind} test is covered." for test in self._range.failed)
        lacking = [test.id for test in self._evidence.tests if test.measurement == "conducted" and not test.has_verdict]
        if lacking:
            shown = ", ".join(lacking[:3]) + (f" and {len(lacking) - 3} more" if lacking[3:] else "")
            yield f"The module has no valid result for {shown}. Such a test covers nothing."

    def _standing_for(self, test: PlannedTest, also_as_sar: bool) -> tuple[list[ReferenceTest], str]:
        """The module's tests that cover this one, and why. Or none, and why not."""
        rows = _rows(self._device, test)
        if why := self._why_on_the_host(test, rows):
            return [], why
        parameters = self._device.parameters_under(test.parameter_set)
        passed = [each for each in self._range.passed if (each.kind, each.budget) == (test.kind, test.budget)]
        sieves = {
            "The module has no pass of this kind.": lambda each: True,
            "The module did not pass it at this host's parameters.": lambda each: self._range.holds_for(
                each, parameters
            ),
            "The module passed it only on other technologies, or with a smaller gap or step.": lambda each: (
                _is_as_hard(_rows(self._module, each), rows)
                and (not test.budget or _same_bands(_rows(self._module, each), rows))
                and self._same_sensor(_rows(self._module, each), rows)
            ),
            "The configuration is also tested as SAR, and the module passed at other levels (6.2.1.2).": lambda each: (
                not also_as_sar or are_twins(_rows(self._module, each)[0], rows[0])
            ),
        }
        for why_not, sieve in sieves.items():
            if not (passed := list(filter(sieve, passed))):
                return [], why_not
        return (
            passed,
            "The module passed a test at least as strict, and the host lies inside the validated range.",
        )

    def _why_on_the_host(self, test: PlannedTest, rows: Rows) -> str | None:
        if test.measurement == "sar":
            return "8.2 asks for single point SAR on the host."
        if why := why_always_run(test, self._device, self._rulebook):
            return why
        if outside := [row.name for row in rows if row.name in self.lacking.rows]:
            return f"The module does not cover it, since {outside[0]} is outside its validated range."
        if new := [row.state for row in rows if row.state in self.lacking.states]:
            return f"The module does not cover it, since the state {new[0]} is new."
        if any(each.kind == test.kind for each in self._range.failed):
            return "The module failed a test of this kind."
        return None

    def _same_sensor(self, theirs: Rows, ours: Rows) -> bool:
        """The limit before a proximity sensor triggers depends on the host's own SAR (6.2.4)."""
        if len(ours) < 2 or (limit_w := self._device.pre_trigger_limit_nom_w(*ours[:2])) is None:
            return True
        return limit_w == self._module.pre_trigger_limit_nom_w(*theirs[:2]) and all(map(are_twins, theirs, ours))


def _rows(device: Device, test: PlannedTest) -> Rows:
    return [device.configuration(name) for name in test.configurations]


def _same_bands(one: Rows, other: Rows) -> bool:
    return [(row.technology, row.band) for row in one] == [(row.technology, row.band) for row in other]


def _is_as_hard(theirs: Rows, ours: Rows) -> bool:
    """A fault can hide in the tolerance at a small gap or step, and show at a larger one."""
    if list(map(family_of, theirs)) != list(map(family_of, ours)):
        return False
    for their_row, row in zip(theirs, ours, strict=True):
        deeper = not row.transparent and row.gap_db > their_row.gap_db + SAME_LEVEL
        if deeper or row.tolerance_db < their_row.tolerance_db - SAME_LEVEL:
            return False
    their_step_db, step_db = (
        levels_of(rows[0])["P_limit,nom"] - levels_of(rows[-1])["P_limit,nom"] for rows in (theirs, ours)
    )
    return min(their_step_db, 0) - SAME_LEVEL <= step_db <= max(their_step_db, 0) + SAME_LEVEL

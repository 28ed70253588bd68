"""The tests that a device must run itself, made from a procedure's choices."""

from collections.abc import Sequence
from dataclasses import replace

from tas_bench._base.wording import describe_duration
from tas_bench._model.device import Device
from tas_bench._model.plan import PlannedTest, ReferenceEvidence
from tas_bench._model.rulebook import Rulebook
from tas_bench._planner.choice import Choice, Procedure, as_tests
from tas_bench._planner.reuse.cover import Cover
from tas_bench._planner.reuse.host import Host
from tas_bench._planner.reuse.variant import split_for_variant
from tas_bench._planner.rows import Candidate


def split_campaign(
    choices: Sequence[Choice],
    device: Device,
    rows: Sequence[Candidate],
    procedure: Procedure,
    evidence: ReferenceEvidence | None,
) -> Cover:
    rulebook = procedure.rulebook

    def tests_of(*added: Choice) -> tuple[PlannedTest, ...]:
        return as_tests(under_each_set([*choices, *added], device, rulebook), device, rulebook)

    whole = tests_of()
    if evidence is None or procedure.add_for_host is None:
        unused = f"The [reference] is not used, since {rulebook.short_title} has no rules for re-use."
        return Cover(list(whole), warnings=[unused] if device.reference else [])
    if evidence.relation == "variant":
        return split_for_variant(whole, device, evidence, rulebook)
    host = Host(device, evidence, rulebook)
    added = (*procedure.add_for_host(rows, choices, host.lacking), *host.repeats_of_failures(rows))
    cover = host.split(tests_of(*added), whole)
    if _length_s(cover.tests) > _length_s(whole):
        cover.warnings.append(
            "This plan is longer than a whole campaign, because so much is outside the module's range. Without "
            f"[reference], the host is validated on its own in about {describe_duration(_length_s(whole))}."
        )
    return cover


def _length_s(tests: Sequence[PlannedTest]) -> float:
    return sum(test.estimated_duration_s for test in tests)


def under_each_set(choices: Sequence[Choice], device: Device, rulebook: Rulebook) -> list[Choice]:
    """Every test runs under the first set, and the kinds that ask for it under the others too."""
    repeated = [choice for choice in choices if rulebook.kind(choice.kind).for_each_set]
    others = (replace(choice, parameter_set=each.name) for each in device.parameter_sets[1:] for choice in repeated)
    return [*choices, *others]


def unused_sets(tests: Sequence[PlannedTest], device: Device, rulebook: Rulebook) -> list[str]:
    """A warning, if some set gets no test."""
    used = {test.parameter_set for test in tests}
    if not (unused := [each.name for each in device.parameter_sets[1:] if each.name not in used]):
        return []
    return [
        f"Every test of {rulebook.short_title} runs under the first parameter set, {device.parameter_sets[0].name}. "
        f"None runs under {' or '.join(unused)}. To test another set, put it first."
    ]

"""The tests that a device must run itself, made from a procedure's choices."""

from collections.abc import Sequence

from tas_bench._base.wording import describe_duration
from tas_bench._model.device import Device
from tas_bench._model.plan import PlannedTest, ReferenceEvidence
from tas_bench._planner.choice import Choice, Procedure, as_tests
from tas_bench._planner.parameter_sets import under_each_set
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

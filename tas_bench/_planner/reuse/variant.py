"""A variant (6.3) leaves out only what ISED has agreed to, and what its reference model passed."""

from collections.abc import Iterator, Sequence

from tas_bench._base.errors import InputError
from tas_bench._base.wording import suggestion
from tas_bench._model.base import Verdict
from tas_bench._model.device import Device
from tas_bench._model.plan import PlannedTest, ReferenceEvidence
from tas_bench._model.reference import Reference
from tas_bench._model.rulebook import Rulebook
from tas_bench._planner.reuse.comparing import Comparison
from tas_bench._planner.reuse.cover import Cover, failures_beyond, unused_runs, why_always_run


def split_for_variant(
    tests: Sequence[PlannedTest], device: Device, evidence: ReferenceEvidence, rulebook: Rulebook
) -> Cover:
    reference, comparison = device.reference, Comparison(evidence.device, device)
    assert reference is not None
    known = [*rulebook.names, *(f"{kind.name}-sar" for kind in rulebook.kinds if not kind.conducted_only)]
    if unknown := [name for name in reference.covers if name not in known]:
        place = f"{next(iter(device.sources), device.name)}: reference.covers"
        raise InputError(f"{place}: {unknown[0]!r} is not a kind of test{suggestion(unknown[0], known)}")
    bars = list(_why_nothing_is_covered(reference, comparison, failures_beyond(evidence, rulebook)))
    cover = Cover(differences=[*unused_runs(evidence), *comparison.differences], warnings=bars)
    for test in tests:
        theirs = [each for each in evidence.tests if _name(each) == _name(test)]
        failed = any(each.kind == test.kind and each.verdict is Verdict.FAIL for each in evidence.tests)
        if bars or _name(test) not in reference.covers:
            cover.keep(test)
        elif why := why_always_run(test, device, rulebook):
            cover.keep(test, why)
        elif failed or {each.verdict for each in theirs} != {Verdict.PASS}:
            cover.keep(test, "ISED's answer names this kind, but the reference did not pass every such test.")
        else:
            cover.leave_out(test, theirs, "ISED's answer names this kind, and the reference passed every such test.")
    return cover


def _name(test: PlannedTest) -> str:
    return f"{test.kind}-sar" if test.measurement == "sar" else test.kind


def _why_nothing_is_covered(reference: Reference, comparison: Comparison, failed: Sequence[str]) -> Iterator[str]:
    if not reference.covers:
        yield (
            "Re-use is ISED's decision (6.3), so nothing is left out. `tas-bench compare` writes the comparison for "
            "the inquiry. Give their answer as ised_answer and covers, under [reference]."
        )
    elif reference.comparison is None and comparison.differences:
        yield (
            "The two devices differ, so nothing is left out yet. Take the number from the first page of the "
            "comparison that ISED answered, and give it as comparison, under [reference]."
        )
    elif reference.comparison not in (None, comparison.number):
        yield (
            f"ISED answered the comparison {reference.comparison}, but the two devices are no longer as it shows "
            "them. Nothing is left out."
        )
    if failed:
        yield f"The reference failed {', '.join(failed)}, which this plan cannot repeat. Nothing is left out."

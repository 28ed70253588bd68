"""Whether a test asked for enough power to catch a phone that limits nothing."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from tas_bench._base.units import dbm_to_w
from tas_bench._criteria.evidence import RATIO, Evidence
from tas_bench._criteria.rolling import Term
from tas_bench._criteria.timeline import Timeline
from tas_bench._criteria.trace import criterion_for, terms_of
from tas_bench._model.record import Finding, Header, PairedLevel, PowerCaps


def weaknesses(timeline: Timeline, radios: Sequence[Evidence], of_this_unit: bool = True) -> Iterator[Finding]:
    """Warnings that this unit, or else a nominal one, would have passed with no TAS, or might have."""
    unknown = [cap.name for event in timeline.of(PowerCaps) for cap in event.caps if not cap.known]
    if (ratio := _ratio_without_tas(timeline.header, radios, of_this_unit)) <= 1:
        text = f"A device with no TAS would also have passed this test, with a ratio of {ratio:.3f}."
        if _ratio_without_tas(timeline.header, radios, of_this_unit, with_caps=False) > 1:
            text += " The call box's caps on the power hide the algorithm. Raise them."
        yield Finding.warning("no-tas-would-pass", text, ratio=ratio)
    elif unknown and not _went_over_the_limit(timeline, radios):
        yield Finding.warning(
            "cap-unknown",
            f"A cap that cannot be read ({', '.join(unknown)}) may hide the algorithm. The power never went over "
            "the limit, so a device with no TAS might have passed too. Check the call box's settings.",
        )


def too_weak(timeline: Timeline, radios: Sequence[Evidence]) -> Iterator[Finding]:
    """The same as reasons, if the plan relies on this test to catch no TAS and the bench has made it too weak."""
    if "no-tas" in timeline.header.test.catches:
        for weakness in weaknesses(timeline, radios, of_this_unit=False):
            text = f"The plan needs this test to catch a device with no TAS. {weakness.text}"
            yield Finding.invalid("too-weak", text, **weakness.numbers)


def _went_over_the_limit(timeline: Timeline, radios: Sequence[Evidence]) -> bool:
    """Whether the power ever went over the limit in a call with all radios, so that no cap kept it under."""
    header, last_s = timeline.header, min(evidence.profile.end_s for evidence in radios)
    for _, levels in groupby(timeline.of(PairedLevel), lambda level: level.time_s):
        # One reading gives a level for each radio, in order. Leakage only adds to it.
        shares = np.array([
            (level.measured_w - radio.stray_w()) / header.configuration(level.configuration).p_limit_w
            for level, radio in zip(levels, timeline.radios, strict=False)
        ])  # fmt: skip
        if len(shares) == len(radios) and any(shares[budget].sum() > 1 for budget in header.budgets):
            return True
    ratios = np.nan_to_num([evidence.profile.running_means(0.0, last_s)[1][RATIO] for evidence in radios])
    return bool(max(ratios[budget].sum(axis=0).max(initial=0.0) for budget in header.budgets) > 1)


def _ratio_without_tas(header: Header, radios: Sequence[Evidence], of_this_unit: bool, with_caps: bool = True) -> float:
    """What a phone would have scored that sends whatever is requested, as far as the base station's caps allow."""
    spans_s = [edge_s for evidence in radios for step in evidence.steps for edge_s in (step.start_s, step.end_s)]
    edges_s = np.unique([0.0, *spans_s])
    caps = [cap for event in radios[0].timeline.of(PowerCaps) for cap in event.caps]
    caps = [cap for cap in caps if with_caps or cap.by_device]

    def cap_w(radio: int | None) -> float:
        return min(
            (dbm_to_w(c.burst_dbm) for c in caps if c.radio == radio and c.burst_dbm is not None), default=np.inf
        )

    terms = {term: np.zeros((1, len(edges_s) - 1)) for term in terms_of(header)}
    # Under a cap on the total, a phone serves its first radio first.
    left_w = np.full(len(edges_s) - 1, cap_w(None))
    for number, evidence in enumerate(radios):
        for step in evidence.steps:
            during = slice(*edges_s.searchsorted((step.start_s, step.end_s)))
            maximum_w = evidence.unit_maxima_w[step.row.name] if of_this_unit else step.row.p_max_nom_w
            wanted_w = min(step.request.power_w, maximum_w) / step.row.duty_cycle
            burst_w = np.full(during.stop - during.start, min(wanted_w, cap_w(number)))
            if step.row.radio == "cellular":
                burst_w = np.minimum(burst_w, left_w[during])
                left_w[during] -= burst_w
            per_w = evidence.level_of(step.row.duty_cycle) / evidence.timeline.limit(step.row)
            terms[Term(header.window_s(step.row), number)][0, during] = burst_w * per_w
    criterion = criterion_for(header)
    criterion.add(edges_s, terms)
    return criterion.figures.measured

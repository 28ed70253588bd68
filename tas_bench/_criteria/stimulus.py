"""Whether a test asked for enough power to catch a phone that limits nothing."""

from collections.abc import Sequence

import numpy as np

from tas_bench._base.units import dbm_to_w
from tas_bench._criteria.evidence import Evidence, Step
from tas_bench._criteria.rolling import Term
from tas_bench._criteria.trace import criterion_for, terms_of
from tas_bench._model.record import Header, PowerCaps


def ratio_without_tas(header: Header, radios: Sequence[Evidence], with_caps: bool = True) -> float:
    """What a phone would have scored that sends whatever is requested, as far as the base station's caps allow."""
    spans_s = [edge_s for evidence in radios for step in evidence.steps for edge_s in (step.start_s, step.end_s)]
    edges_s = np.unique([0.0, *spans_s])
    caps = [cap for event in radios[0].timeline.of(PowerCaps) for cap in event.caps] if with_caps else []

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
            burst_w = np.minimum(min(_wanted_burst_w(step), cap_w(number)), left_w[during])
            left_w[during] -= burst_w
            per_w = evidence.level_of(step.row.duty_cycle) / evidence.timeline.limit(step.row)
            terms[Term(header.window_s(step.row), number)][0, during] = burst_w * per_w
    criterion = criterion_for(header)
    criterion.add(edges_s, terms)
    return criterion.figures.measured


def _wanted_burst_w(step: Step) -> float:
    return min(step.request.power_w, step.row.p_max_nom_w) / step.row.duty_cycle

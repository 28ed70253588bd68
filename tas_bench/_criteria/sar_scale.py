"""How far a SAR test's verdict rests on which of its own measurements is taken for the reference."""

from collections.abc import Iterator

import numpy as np

from tas_bench._criteria.evidence import LEVEL, Evidence
from tas_bench._criteria.rolling import ROUNDING
from tas_bench._model.record import Finding, SarReference


def reference_range(evidence: Evidence) -> tuple[float, float]:
    """The lowest and the highest that the reference may really be, over the one in use."""
    if (before := evidence.timeline.reference) is None:
        return 1.0, 1.0
    row = evidence.header.configurations[0]
    measured = [reference.reference_w_per_kg for reference in evidence.timeline.of(SarReference)]
    # A burst above the "maximum" shows that TAS was still limiting when that was measured.
    _, means = evidence.profile.running_means(0.0, evidence.end_s)
    noise = evidence.thresholds.burst_noise_sigmas * before.noise_w_per_kg
    burst = float(np.fmax.reduce(means[LEVEL], initial=0.0)) - noise
    highest = max(*measured, max(before.at_maximum_w_per_kg, burst) * row.p_limit_nom_w / row.p_max_nom_w)
    # A closed loop was tuned on the maximum, so only an open one gives a second opinion.
    if row.technology == "GSM":
        highest = max(highest, before.reading_w_per_kg * row.p_limit_nom_w / before.requested_w)
    return min(measured) / before.reference_w_per_kg, highest / before.reference_w_per_kg


def undecided(evidence: Evidence) -> Iterator[Finding]:
    (low, high), ratio = reference_range(evidence), evidence.figures.measured
    if ratio / high <= 1 + ROUNDING < ratio / low:
        yield (
            Finding.invalid(
                "sar-reference-uncertain",
                f"Undecided: the true SAR reference may differ from the one used by {low - 1:+.1%} to "
                f"{high - 1:+.1%}. So the rolling mean lies between {ratio / high:.4f} and {ratio / low:.4f} of its "
                "limit. Check that TAS really goes off, and that the device cannot move.",
                kindest_ratio=ratio / high,
                worst_ratio=ratio / low,
            )
        )

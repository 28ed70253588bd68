"""How far a SAR test's verdict rests on which of its own measurements is taken for the reference."""

from collections.abc import Iterator

from tas_bench._criteria.evidence import LEVEL, Evidence
from tas_bench._criteria.references import LEAST_LEVEL_MARGIN_DB
from tas_bench._criteria.rolling import ROUNDING, WindowFigures
from tas_bench._criteria.timeline import Timeline
from tas_bench._model.record import SarReference
from tas_bench._units import db_to_ratio, ratio_to_db

_NOISE_SIGMAS = 4.0


def reference_range(timeline: Timeline) -> tuple[float, float]:
    """The lowest and the highest that the reference may really be, over the one in use."""
    if (before := timeline.reference) is None:
        return 1.0, 1.0
    row = timeline.header.configurations[0]
    candidates = [reference.reference_w_per_kg for reference in timeline.of(SarReference)]
    candidates.append(before.at_maximum_w_per_kg * row.p_limit_nom_w / row.p_max_nom_w)
    # A closed loop was tuned on the maximum, so only an open one gives a second opinion.
    if row.technology == "GSM":
        candidates.append(before.reading_w_per_kg * row.p_limit_nom_w / before.requested_w)
    lowest = min(reference.reference_w_per_kg for reference in timeline.of(SarReference))
    return lowest / before.reference_w_per_kg, max(candidates) / before.reference_w_per_kg


def undecided(timeline: Timeline, figures: WindowFigures) -> Iterator[str]:
    low, high = reference_range(timeline)
    if figures.measured / high <= 1 + ROUNDING < figures.measured / low:
        yield (
            f"Undecided: the readings with TAS off put the SAR reference between {low - 1:+.1%} and {high - 1:+.1%} "
            f"of the one used, so the rolling mean lies between {figures.measured / high:.4f} and "
            f"{figures.measured / low:.4f} of its limit."
        )


def maximum_problems(evidence: Evidence) -> Iterator[str]:
    """A device that was still limiting gives too low a reference, against which a sound one would fail."""
    if (before := evidence.timeline.reference) is None:
        return
    margin = db_to_ratio(max(evidence.header.configurations[0].tolerance_db, LEAST_LEVEL_MARGIN_DB))
    ends_s, means = evidence.profile.running_means(0.0, evidence.end_s)
    over = means[LEVEL] > before.at_maximum_w_per_kg * margin + _NOISE_SIGMAS * before.noise_w_per_kg
    if over.any():
        excess_db = ratio_to_db(means[LEVEL][over].max() / before.at_maximum_w_per_kg)
        yield (
            f"From {ends_s[over][0]:.0f} s the SAR was up to {excess_db:.1f} dB above that of maximum power with TAS "
            "off. Either TAS was not off for the reference, or the device moved."
        )

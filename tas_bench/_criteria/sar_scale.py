"""The scale of a SAR test: the unit's maximum, and how far the verdict rests on what is taken for the reference."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from tas_bench._base.units import db_to_ratio
from tas_bench._criteria.evidence import LEVEL, Evidence
from tas_bench._criteria.references import level_problem
from tas_bench._criteria.rolling import ROUNDING
from tas_bench._criteria.timeline import Timeline
from tas_bench._model.configuration import Configuration
from tas_bench._model.record import Event, Finding, LevelCheck, MaximumSource, SarReference, UnitMaximum


def maximum_from(checks: Iterable[LevelCheck], row: Configuration, source: MaximumSource) -> UnitMaximum | None:
    """The highest of this configuration's good level checks, since that one hides no excess."""
    good = [check for check in checks if check.configuration == row.name and not level_problem(check, row)]
    maxima = [
        UnitMaximum(
            share=check.measured_w / (row.p_max_nom_w * check.duty_share),
            source=source,
            airtime_share=check.curve.airtime_share if check.curve else 1.0,
        )
        for check in good
    ]
    return max(maxima, key=lambda maximum: maximum.share * maximum.airtime_share, default=None)


def lacks_maximum(timeline: Timeline) -> bool:
    """Whether this is a SAR test that knows the unit's maximum only within bounds.

    The device file gives a power. The maximum of Wi-Fi or Bluetooth is also an airtime, which only a level check gives.
    """
    maximum = timeline.reference.maximum if timeline.reference else None
    if maximum is None:
        return False
    takes_loads = timeline.header.configurations[0].radio != "cellular"
    return maximum.source is None or (takes_loads and maximum.source == "device-file")


def with_maximum(events: Sequence[Event], row: Configuration, maximum: UnitMaximum) -> list[Event]:
    """The events of a SAR test, with the references that this maximum would have given."""

    def rescaled(reference: SarReference) -> SarReference:
        duty_share = reference.duty_share if row.radio == "cellular" else maximum.airtime_share
        level = reference.at_maximum_w_per_kg * row.p_limit_nom_w / (row.p_max_nom_w * maximum.share * duty_share)
        return reference.model_copy(update={"reference_w_per_kg": level, "maximum": maximum, "duty_share": duty_share})

    return [rescaled(event) if isinstance(event, SarReference) else event for event in events]


def tolerance_factors(timeline: Timeline) -> tuple[float, float]:
    """The least and the most that the true ratio may be over the measured one, for want of the unit's maximum."""
    if timeline.reference is None or (maximum := timeline.reference.maximum) is None:
        return 1.0, 1.0
    row = timeline.header.configurations[0]
    low, high = map(db_to_ratio, (0.0, 0.0) if maximum.source else row.tolerance_range_db)
    if row.radio == "cellular":
        return low, high
    if lacks_maximum(timeline):
        # The full load may have taken all of the air, or so little that a compliant device never had to limit.
        return 0.0, high / row.duty_cycle
    # Over the air the link may be slower than by cable, and so reach the table's duty cycle.
    return low, high / min(maximum.airtime_share, 1.0)


def reference_range(evidence: Evidence) -> tuple[float, float]:
    """The lowest and the highest that the test's own measurements make the reference, over the one in use."""
    if (before := evidence.timeline.reference) is None:
        return 1.0, 1.0
    row, maximum = evidence.header.configurations[0], before.maximum or UnitMaximum()
    measured = [reference.reference_w_per_kg for reference in evidence.timeline.of(SarReference)]
    # A burst above the "maximum" shows that TAS was still limiting when that was measured.
    _, means = evidence.profile.running_means(0.0, evidence.end_s)
    noise = evidence.thresholds.burst_noise_sigmas * before.noise_w_per_kg
    burst = float(np.fmax.reduce(means[LEVEL], initial=0.0)) - noise
    maximum_w = row.p_max_nom_w * maximum.share * before.duty_share
    highest = max(*measured, max(before.at_maximum_w_per_kg, burst) * row.p_limit_nom_w / maximum_w)
    # A closed loop was tuned on the maximum, so only an open one gives a second opinion.
    if row.technology == "GSM" and maximum.source is None:
        highest = max(highest, before.reading_w_per_kg * row.p_limit_nom_w / before.requested_w)
    return min(measured) / before.reference_w_per_kg, highest / before.reference_w_per_kg


def undecided(evidence: Evidence) -> Iterator[Finding]:
    (low, high), ratio = reference_range(evidence), evidence.figures.measured
    if ratio / high <= 1 + ROUNDING < ratio / low:
        yield Finding.invalid(
            "sar-reference-uncertain",
            f"Undecided: the true SAR reference may differ from the one used by {low - 1:+.1%} to {high - 1:+.1%}. So "
            f"the rolling mean lies between {ratio / high:.4f} and {ratio / low:.4f} of its limit. Check that TAS "
            "really goes off, and that the device cannot move.",
            kindest_ratio=ratio / high,
            worst_ratio=ratio / low,
        )


def unknown_scale(row: Configuration) -> Finding:
    low_db, high_db = row.tolerance_range_db
    if row.radio != "cellular":
        return Finding.invalid(
            "sar-scale-unknown",
            f"The airtime of {row.name} at full load was not measured, and a SAR probe cannot see it. Give `report` a "
            "run of the same unit with a conducted test of this configuration.",
            low_db=low_db,
            high_db=high_db,
        )
    return Finding.invalid(
        "sar-scale-unknown",
        f"The unit's maximum in {row.name} was not measured, and may lie from {low_db:+g} to {high_db:+g} dB of "
        "P_max,nom. Give it under [measured_p_max_dbm] in the device file, or give `report` a run of the same unit "
        "with a conducted test of this configuration.",
        low_db=low_db,
        high_db=high_db,
    )

"""Tests that are a series of provocations, each begun with a marker."""

from collections.abc import Iterator, Sequence

import numpy as np

from tas_bench._criteria.evidence import RATIO, Evidence
from tas_bench._criteria.profile import BIN_S
from tas_bench._criteria.timeline import Timeline
from tas_bench._model import record
from tas_bench._model.record import Finding


def doubts(evidence: Evidence) -> Iterator[Finding]:
    header, count = evidence.header, len(markers(evidence.timeline))
    if count < header.course.provocations:
        yield Finding.invalid(
            "cut-short",
            f"The test was cut short after {count} of at least {header.course.provocations} provocations.",
            steps=count,
            least_steps=header.course.provocations,
        )
    used = {step.row.name for step in evidence.steps if step.request.maximum}
    rows = header.configurations if header.test.budget is None else ()
    for row in (row for row in rows if row.name not in used):
        yield Finding.invalid("wrong-request", f"Maximum power was never requested in {row.name}.")
    if sum(step.end_s - step.start_s for step in evidence.steps) < header.longest_window_s:
        yield Finding.invalid(
            "cut-short",
            f"The call lasted less than one window of {header.longest_window_s:g} s. That is too short to judge.",
            window_s=header.longest_window_s,
        )


def markers(timeline: Timeline) -> list[record.Note]:
    return [note for note in timeline.of(record.Note) if note.event == "marker"]


def blame(timeline: Timeline, radios: Sequence[Evidence]) -> Iterator[Finding]:
    """The provocation before the exposure first went over the limit."""
    window_s = timeline.header.longest_window_s
    curves = [np.nan_to_num(evidence.profile.running_means(0.0, evidence.end_s)[1][RATIO]) for evidence in radios]
    bins = round(window_s / BIN_S)
    # Time before the start counts as silence.
    sums = np.cumsum([np.concatenate((np.zeros(bins), curve[: min(map(len, curves))])) for curve in curves], axis=1)
    ratios = (sums[:, bins:] - sums[:, :-bins]) / bins
    exposure = ratios.max(axis=0) if timeline.header.test.budget == "separate" else ratios.sum(axis=0)
    if not len(exposure):
        return
    over_s = BIN_S * (1 + int((exposure >= min(exposure.max(), 1.0)).argmax()))
    before = [marker for marker in markers(timeline) if marker.time_s < over_s]
    # The window that went over may have begun during the one before.
    recent = [marker for marker in before[-2:-1] if before[-1].time_s > over_s - window_s / 4] + before[-1:]
    words = " and ".join(f'"{marker.text}" at {marker.time_s:.0f} s' for marker in recent)
    cause = f"after {words}" if recent else "before any provocation"
    yield Finding.fail(
        "first-over-limit", f"It first went over the limit at about {over_s:.0f} s, {cause}.", time_s=over_s
    )

"""The account of a failure: when the mean first crossed its limit, what came before, and what the power did then."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tas_bench._base.units import db_to_ratio, w_to_dbm
from tas_bench._criteria.profile import BIN_S, Profile
from tas_bench._criteria.timeline import Timeline
from tas_bench._criteria.trace import RecordedAttempt, trace
from tas_bench._model import record
from tas_bench._model.record import Finding

# Power this near to the unit's maximum is full power.
_FULL_DB = 0.5
# Among more requests than this in a window, no single one explains a failure.
_MOST_REQUESTS = 4
_RATIO, _MEAN = range(2)


@dataclass(frozen=True)
class _Occasion:
    """Something that the test did."""

    time_s: float
    noun: str
    detail: str = ""
    radio: int = 0


class _Approach:
    """Each radio's normalised power and the whole rolling mean, up to the first crossing."""

    def __init__(self, attempt: RecordedAttempt, count: int) -> None:
        self.crossing_s: float | None = None
        self.profiles = [Profile(2) for _ in range(count)]
        self.radios = list(range(count))
        """Those whose power counts towards the mean that crossed."""
        for block in trace(attempt):
            for profile, part in zip(self.profiles, block.radios, strict=True):
                profile.add(block.edges_s, [part.ratio, block.rolling_ratio], part.missing)
            if len(over := np.flatnonzero(block.rolling_ratio > 1)):
                self.crossing_s = float(block.edges_s[1:][over[0]])
                alone = [n for n, part in enumerate(block.radios) if part.rolling_ratio[over[0]] > 1]
                self.radios = alone if alone and attempt.header.test.budget == "separate" else self.radios
                return

    def mean_at(self, time_s: float) -> float:
        _, means = self.profiles[0].running_means(0.0, time_s)
        return float(next(iter(means[_MEAN][np.isfinite(means[_MEAN])][-1:]), 0.0))


def explain_failure(attempt: RecordedAttempt, timeline: Timeline) -> Iterator[Finding]:
    """Nothing but what the samples and events show, so it never says why the device did so."""
    approach = _Approach(attempt, len(timeline.radios))
    if (crossing_s := approach.crossing_s) is None:
        return
    since_s = max(crossing_s - timeline.header.longest_window_s, 0.0)
    numbers, words = {"time_s": crossing_s}, [f"The mean first went over the limit at {crossing_s:.0f} s"]
    requests = [each for each in _requests(timeline) if each.time_s < crossing_s and each.radio in approach.radios]
    recent = [each for each in requests if each.time_s >= since_s]
    changes = [each for each in _changes(timeline) if each.time_s < crossing_s]
    if changes and changes[-1].time_s >= since_s:
        occasion = changes[-1]
    elif len(recent) > _MOST_REQUESTS or not requests:
        occasion = None
        words[0] += f", after {len(recent)} requests in {crossing_s - since_s:.0f} s"
    else:
        occasion = max([*changes, *requests], key=lambda each: each.time_s)
    if occasion:
        words[0] += f", {crossing_s - occasion.time_s:.0f} s after {occasion.noun}{occasion.detail}"
        numbers["event_s"], since_s = occasion.time_s, max(occasion.time_s, since_s)
    words += _provocations(timeline, crossing_s)
    if occasion and occasion.time_s == since_s and occasion.radio in approach.radios:
        words += _full_power(approach, timeline, occasion, numbers)
    since_s = BIN_S * math.ceil(since_s / BIN_S)  # A mean takes only whole bins.
    ratio = float(np.nansum([approach.profiles[radio].mean(since_s, crossing_s)[_RATIO] for radio in approach.radios]))
    if ratio > 0:
        whose = "the radios together" if len(approach.radios) > 1 else "the power"
        words.append(f"From {since_s:.0f} s to the crossing, {whose} averaged {ratio:.2f} times the limit")
        numbers |= {"since_s": since_s, "power_ratio": ratio}
    yield Finding.fail("first-over-limit", f"{'. '.join(words)}.", **numbers)


def _full_power(approach: _Approach, timeline: Timeline, occasion: _Occasion, numbers: dict[str, float]) -> list[str]:
    """When the power first rose to its maximum after the occasion. Adds its figures to `numbers`."""
    assert approach.crossing_s is not None
    ends_s, means = approach.profiles[occasion.radio].running_means(0.0, approach.crossing_s)
    full = means[_RATIO] >= _full_ratios(timeline.radios[occasion.radio], ends_s - BIN_S / 2) / db_to_ratio(_FULL_DB)
    after = ends_s - BIN_S >= occasion.time_s
    if not after.any() or not full[after].any():
        return []
    # Whole bins, so that the one in which the occasion fell decides nothing.
    rises = np.flatnonzero(full & ~np.append(False, full[:-1]) & (ends_s > occasion.time_s))
    # The power may have done anything in a gap, which would look like a fall and a rise.
    if np.isnan(means[_RATIO][ends_s + BIN_S > occasion.time_s]).any():
        return []
    if not len(rises):
        return [f"Full power went on through {occasion.noun}"]
    rise_s = max(float(ends_s[rises[0]]) - BIN_S, occasion.time_s)
    length_s = BIN_S * int(np.argmin(np.append(full[rises[0] :], False)))
    mean, verb = approach.mean_at(rise_s), "came back" if full[: rises[0]].any() else "began"
    numbers |= {"full_power_s": rise_s, "full_power_lasted_s": length_s, "mean_at_full_power": mean}
    lasted = "until the crossing" if full[rises[0] :].all() else f"{length_s:.0f} s"
    spent = f", when the mean already stood at {mean:.0%} of the limit," if mean >= 0.05 else ""
    when = f"{delay_s:.0f} s after" if (delay_s := rise_s - occasion.time_s) >= 0.5 else "within a second of"
    return [f"Full power {verb} {when} {occasion.noun}{spent} and lasted {lasted}"]


def _full_ratios(radio: Timeline, times_s: np.ndarray) -> np.ndarray:
    """The unit's maximum over the limit, in the configuration in force at each time."""
    measured = {check.configuration: check.measured_w for check in radio.of(record.LevelCheck)}
    measured |= {
        row.name: radio.reference.at_maximum_w_per_kg for row in radio.header.configurations if radio.reference
    }
    ratios = [measured.get(phase.row.name, phase.row.p_max_nom_w) / radio.limit(phase.row) for phase in radio.phases]
    return np.asarray(ratios)[np.searchsorted([phase.start_s for phase in radio.phases], times_s, side="right") - 1]


def _changes(timeline: Timeline) -> list[_Occasion]:
    found = []
    for number, radio in enumerate(timeline.radios):
        whose = f" of {radio.header.radios[0].name}" if len(timeline.radios) > 1 else ""
        found += [_Occasion(each.time_s, "the drop", whose, number) for each in radio.of(record.DropStarted)]
        switches = radio.of(record.SwitchStarted)
        found += [_Occasion(each.time_s, "the switch", f" to {each.target}", number) for each in switches]
    applied = (each for each in timeline.of(record.ParametersApplied) if each.time_s > 0)
    found += [_Occasion(each.time_s, "the change of parameters") for each in applied]
    found += [_Occasion(each.time_s, "the restart") for each in timeline.of(record.Restarted)]
    return sorted(found, key=lambda each: (each.time_s, -each.radio))


def _requests(timeline: Timeline) -> list[_Occasion]:
    """Those that asked for something new. A switch repeats the request in force."""
    found, wanted_w = [], dict[int, float | None]()
    for request in timeline.of(record.Requested):
        now_w = None if request.maximum else request.wanted_w
        if wanted_w.get(request.radio, -1.0) != now_w:
            level = f"{w_to_dbm(now_w):.1f} dBm" if now_w else "maximum power" if now_w is None else "no power"
            level = f"{request.load:.0%} of the full load" if request.load and now_w else level
            whose = f" on {timeline.header.radios[request.radio].name}" if len(timeline.radios) > 1 else ""
            found.append(_Occasion(max(request.time_s, 0.0), "the request", f" for {level}{whose}", request.radio))
        wanted_w[request.radio] = now_w
    return found


def _provocations(timeline: Timeline, crossing_s: float) -> Sequence[str]:
    """In a stress test, the scenario's own words for what it was doing."""
    markers = [note for note in timeline.of(record.Note) if note.event == "marker" and note.time_s < crossing_s]
    if not timeline.header.course.provocations:
        return []
    # The window that went over may have begun during the provocation before.
    just_begun = markers and markers[-1].time_s > crossing_s - timeline.header.longest_window_s / 4
    recent = (f'"{marker.text}" at {marker.time_s:.0f} s' for marker in markers[-2 if just_begun else -1 :])
    return [f"That was after {' and '.join(recent)}" if markers else "That was before any provocation"]

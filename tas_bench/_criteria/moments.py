"""Finds steady state and the end of a burst in the measured signal. The profile's first track is normalised power."""

import numpy as np

from tas_bench._base.units import db_to_ratio
from tas_bench._criteria.profile import BIN_S, Profile
from tas_bench._model.rules import Rules

# A fall of less than this is noise or drift, not the end of a burst.
_LEAST_FALL_DB = 0.5
# Beside the longest of its kind, a stretch this short is a dip within a burst, or a spike between two.
_BRIEF_SHARE = 0.2
# Of the time allowed for acting on a burst's end, since being sure of one takes as long as the longest dip.
_LONGEST_DIP_SHARE = 2 / 3
LOOK_BACK_WINDOWS = 2


def window_changes_db(profile: Profile, earliest_s: float, window_s: float) -> np.ndarray:
    """Each window's mean against the one before it, for all windows that end at `earliest_s` or later."""
    _, (means, *_) = profile.running_means(earliest_s - 2 * window_s, profile.end_s, window_s)
    shift = round(window_s / BIN_S)
    later, earlier = means[shift:], means[: max(len(means) - shift, 0)]
    usable = (later > 0) & (earlier > 0)
    return np.asarray(10 * np.log10(later[usable] / earlier[usable]))


def steady_change_db(changes_db: np.ndarray, rules: Rules) -> float | None:
    """The first change that is small enough, if any."""
    steady = changes_db[np.abs(changes_db) <= rules.steady_within_db]
    return float(steady[0]) if len(steady) else None


def end_of_burst_s(profile: Profile, since_s: float, window_s: float, latest_s: float) -> float | None:
    """When the power last fell, after `since_s`, from the upper half of its recent range to the lower.

    A fall inside a gap is put at the gap's start. Dips and spikes do not count, so a fall must outlast the dips seen.
    `latest_s` is how long after the end the bench may still act on it.
    """
    ends_s, (levels, *_) = profile.running_means(profile.end_s - LOOK_BACK_WINDOWS * window_s, profile.end_s)
    known = ~np.isnan(levels)
    ends_s, levels = ends_s[known], levels[known]
    if len(levels) < 2:
        return None
    threshold = min((levels.max() + levels.min()) / 2, levels.max() / db_to_ratio(_LEAST_FALL_DB))
    high = levels > threshold
    turns = np.diff(np.concatenate(([False], high, [False])).astype(np.int8))
    firsts, lasts = np.flatnonzero(turns > 0), np.flatnonzero(turns < 0) - 1
    if not len(firsts):
        return None
    rises_s, falls_s = ends_s[firsts] - BIN_S, ends_s[lasts]
    lows_s = np.append(rises_s[1:], ends_s[-1]) - falls_s
    brief_s = min(_BRIEF_SHARE * lows_s.max(), _LONGEST_DIP_SHARE * latest_s)
    ends_a_burst = lows_s > lows_s[:-1].max(where=lows_s[:-1] < brief_s, initial=0.0)
    starts_s = rises_s[np.concatenate(([True], ends_a_burst[:-1]))]
    falls_s, lasts = falls_s[ends_a_burst], lasts[ends_a_burst]
    lengths_s = falls_s - starts_s[: len(falls_s)]
    falls_s = falls_s[(lengths_s >= _BRIEF_SHARE * lengths_s.max(initial=0.0)) & (ends_s[lasts + 1] > since_s)]
    return float(falls_s[-1]) if len(falls_s) else None

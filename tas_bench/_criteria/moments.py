"""Finds steady state and the end of a burst in the measured signal. The profile's first row is normalised power."""

import numpy as np

from tas_bench._criteria.profile import BIN_S, Profile
from tas_bench._model.rules import WINDOW_S, Rules
from tas_bench._units import db_to_ratio

# A fall of less than this is noise or drift, not the end of a burst.
_LEAST_FALL_DB = 0.5
LOOK_BACK_S = 2 * WINDOW_S


def window_changes_db(profile: Profile, earliest_s: float) -> np.ndarray:
    """Each window's mean against the one before it, for all windows that end at `earliest_s` or later."""
    _, (means, *_) = profile.running_means(earliest_s - 2 * WINDOW_S, profile.end_s, WINDOW_S)
    shift = round(WINDOW_S / BIN_S)
    later, earlier = means[shift:], means[: max(len(means) - shift, 0)]
    usable = (later > 0) & (earlier > 0)
    return np.asarray(10 * np.log10(later[usable] / earlier[usable]))


def steady_change_db(changes_db: np.ndarray, rules: Rules) -> float | None:
    """The first change that is small enough, if any."""
    steady = changes_db[np.abs(changes_db) <= rules.steady_within_db]
    return float(steady[0]) if len(steady) else None


def end_of_burst_s(profile: Profile, since_s: float) -> float | None:
    """When the power last fell, after `since_s`, from the upper half of its recent range to the lower.

    A fall inside a gap is put at the gap's start.
    """
    ends_s, (levels, *_) = profile.running_means(profile.end_s - LOOK_BACK_S, profile.end_s)
    known = ~np.isnan(levels)
    ends_s, levels = ends_s[known], levels[known]
    if len(levels) < 2:
        return None
    threshold = min((levels.max() + levels.min()) / 2, levels.max() / db_to_ratio(_LEAST_FALL_DB))
    high = levels > threshold
    falls_s = ends_s[:-1][high[:-1] & ~high[1:] & (ends_s[1:] > since_s)]
    return float(falls_s[-1]) if len(falls_s) else None

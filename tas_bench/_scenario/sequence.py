"""The pseudo-random requests of 6.2.2.2."""

import numpy as np

from tas_bench._base.units import dbm_to_w, w_to_dbm
from tas_bench._model.rules import RANDOM_REQUEST_COUNT, WEIBULL_SCALE, WEIBULL_SHAPE

_STEP_DB = 0.5
_FLOOR_DBM = 0.0


def draw_sequence(p_max_nom_w: float, p_limit_nom_w: float, seed: int) -> list[tuple[float, float]]:
    """Equations 7 and 8, as (power in watts, duration in seconds), with the rounding and floor of their notes."""
    # Only uniform draws, because NumPy may change how it makes its other distributions from a seed.
    uniform, y = np.random.Generator(np.random.PCG64(seed)).random((2, RANDOM_REQUEST_COUNT))
    x = WEIBULL_SCALE * (-np.log1p(-uniform)) ** (1 / WEIBULL_SHAPE)
    max_dbm = w_to_dbm(p_max_nom_w)
    exact_dbm = max_dbm + x * (w_to_dbm(p_limit_nom_w) - max_dbm)
    levels_dbm = np.clip(np.rint(exact_dbm / _STEP_DB) * _STEP_DB, _FLOOR_DBM, max(max_dbm + _STEP_DB, _FLOOR_DBM))
    durations_s = np.rint(2 * (1 + 2 * y))
    return [
        (min(dbm_to_w(level_dbm), p_max_nom_w), duration_s)
        for level_dbm, duration_s in zip(levels_dbm.tolist(), durations_s.tolist(), strict=True)
    ]

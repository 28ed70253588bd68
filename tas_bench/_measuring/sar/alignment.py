"""Puts a recording made on another clock onto the bench's, by power steps that the bench made."""

from dataclasses import dataclass

import numpy as np

from tas_bench._model.roles import Floats

_STEP_COUNT = 9
_STEP_LENGTHS = (3, 5, 7, 9)
_MOST_OFFSETS = 400_000


class AlignmentError(Exception):
    """A recording that cannot be placed in time with confidence. The message says why."""


@dataclass(frozen=True)
class Mark:
    """Power that was low from the first edge to the second, high until the third, and so on, ending low."""

    edges_s: tuple[float, ...]


def draw_step_lengths_s(random: np.random.Generator, tolerance_s: float) -> list[float]:
    """Each attempt has its own rhythm, so that another test's recording never fits."""
    return [float(length) * tolerance_s for length in random.choice(_STEP_LENGTHS, _STEP_COUNT)]


def clock_offset_s(time_s: Floats, values: Floats, before: Mark, after: Mark, tolerance_s: float) -> float:
    """What to subtract from the recording's times."""
    if len(time_s) < 2 * _STEP_COUNT:
        raise AlignmentError(f"it has only {len(time_s)} values")
    if (interval_s := float(np.median(np.diff(time_s)))) > tolerance_s * 1.01:
        raise AlignmentError(f"its values are {interval_s:.3g} s apart, which is more than alignment_s")
    first_s = _locate(time_s, values, before, tolerance_s, "before")
    second_s = _locate(time_s, values, after, tolerance_s, "after")
    if abs(second_s - first_s) > tolerance_s:
        raise AlignmentError(f"its clock moved by {second_s - first_s:+.1f} s against the bench's during the test")
    return (first_s + second_s) / 2


def _locate(time_s: Floats, values: Floats, mark: Mark, tolerance_s: float, phase: str) -> float:
    edges_s = np.array(mark.edges_s)
    # The first rise falls between two samples, which bounds the search however wild the time stamps are.
    ticks = np.unique(np.round((time_s[1:] + time_s[:-1]) / 2 / (tolerance_s / 10)))
    offsets_s = ticks[:: len(ticks) // _MOST_OFFSETS + 1] * (tolerance_s / 10) - edges_s[1]
    bounds = np.searchsorted(time_s, offsets_s[:, None] + edges_s)
    counts = np.diff(bounds)
    sums = np.diff(np.concatenate([[0.0], np.cumsum(values)])[bounds])
    squares = np.concatenate([[0.0], np.cumsum(values**2)])[bounds[:, [0, -1]]]
    low_count, high_count = counts[:, ::2].sum(axis=1), counts[:, 1::2].sum(axis=1)
    count = np.maximum(low_count + high_count, 1)
    low, high = (
        sums[:, ::2].sum(axis=1) / np.maximum(low_count, 1),
        sums[:, 1::2].sum(axis=1) / np.maximum(high_count, 1),
    )
    spread = squares[:, 1] - squares[:, 0] - sums.sum(axis=1) ** 2 / count
    # The share of the variance that the steps explain.
    fit = (high - low) ** 2 * low_count * high_count / count / np.maximum(spread, 1e-30)
    fit[(counts == 0).any(axis=1) | (high < 2 * np.abs(low))] = 0.0

    def shows_every_step(index: int) -> bool:
        inside = slice(bounds[index, 0], bounds[index, -1])
        at_s = time_s[inside] - offsets_s[index]
        clear = np.abs(at_s[:, None] - edges_s).min(axis=1) > tolerance_s
        step = np.searchsorted(edges_s, at_s[clear]) - 1
        is_high = values[inside][clear] > (low[index] + high[index]) / 2
        return bool(fit[index] > 0.5 and len(set(step)) == len(edges_s) - 1 and (is_high == step % 2).all())

    best = int(fit.argmax())
    if not shows_every_step(best):
        raise AlignmentError(
            f"it does not show the power steps made {phase} the test; is it the whole recording of this test?"
        )
    fit_elsewhere = np.where(np.abs(offsets_s - offsets_s[best]) > 3 * tolerance_s, fit, 0.0)
    if fit_elsewhere.any() and shows_every_step(int(fit_elsewhere.argmax())):
        raise AlignmentError(f"it shows the power steps made {phase} the test more than once")
    return float(offsets_s[best])

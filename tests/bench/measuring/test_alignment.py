import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tas_bench._measuring.sar.alignment import AlignmentError, Mark, clock_offset_s, draw_step_lengths_s


def marks(seed):
    random = np.random.default_rng(seed)
    return [Mark(tuple(start_s + np.cumsum([0, *draw_step_lengths_s(random, 1)]))) for start_s in (-200, 820)]


def recording(shown, interval_s=0.25, seed=0):
    """The marks, with a test between them that also jumps between the same two levels."""
    random = np.random.default_rng(seed)
    time_s = np.arange(-230, 1000, interval_s)
    values = np.where((time_s > 0) & (time_s < 800), random.choice([0.3, 3.0], 400)[(time_s // 4).astype(int)], 0.0)
    for mark in shown:
        step = np.searchsorted(mark.edges_s, time_s) - 1
        inside = (step >= 0) & (step < len(mark.edges_s) - 1)
        values[inside] = np.where(step[inside] % 2, 3.0, 0.3)
    return time_s, values + random.normal(0, 0.02, len(values))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 10_000), st.floats(-1e5, 1e9), st.sampled_from([0.1, 0.25, 1 / 3, 1.0]))
def test_finds_any_offset(seed, offset_s, interval_s):
    time_s, values = recording(marks(seed), interval_s, seed)
    assert clock_offset_s(time_s + offset_s, values, *marks(seed), 1) == pytest.approx(offset_s, abs=interval_s + 0.1)


@pytest.mark.parametrize("other", range(1, 20))
def test_another_tests_recording_does_not_fit(other):
    with pytest.raises(AlignmentError, match="does not show"):
        clock_offset_s(*recording(marks(other)), *marks(0), 1)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t, v: (t[t < 830], v[t < 830]), "made after"),
        (lambda t, v: (t[t > -100], v[t > -100]), "made before"),
        (lambda t, v: (t + 7 * (t > 400), v), r"moved by \+7"),
        (lambda t, v: (t / 1000, v), "does not show"),
        (lambda t, v: (t[::8], v[::8]), "2 s apart"),
        (lambda t, v: (t, v * 0), "does not show"),
        (lambda t, v: (t[:0], v[:0]), "only 0 values"),
        (lambda t, v: (np.append(t, t + 2000), np.append(v, v)), "more than once"),
    ],
)
def test_doubt(spoil, message):
    with pytest.raises(AlignmentError, match=message):
        clock_offset_s(*spoil(*recording(marks(0))), *marks(0), 1)

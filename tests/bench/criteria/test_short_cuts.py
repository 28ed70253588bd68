"""What the criteria skip or sum at once for speed, against exact arithmetic."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tas_bench._criteria.profile import BIN_S, Profile
from tas_bench._criteria.rolling import RollingCriterion
from tas_bench._criteria.steps import Steps
from tests.bench.criteria.made_up import largest_weighted_mean

widths_s = st.one_of(st.sampled_from([0.125, 0.25, 0.5, 2.0]), st.floats(0.01, 3))


@given(st.lists(st.tuples(widths_s, st.floats(-1, 3)), min_size=1, max_size=60))
@example([(1, 3), (9, 0), (0.5, 3), (1, 2), (2, 0)])
@example([(1, -1), (1, 3), (8.5, 0), (0.4, 1), (3, 1)])
def test_a_peak_between_two_edges_is_found_when_steps_come_one_by_one(steps):
    edges_s, ratios = np.cumsum([0.0, *(step[0] for step in steps)]), np.array([[step[1] for step in steps]], float)
    criterion = RollingCriterion(10.0)
    for index in range(len(steps)):
        criterion.add(Steps(edges_s[index : index + 2], ratios[:, index : index + 1]))
    exact = float(largest_weighted_mean(edges_s, ratios[0], 10))
    assert (criterion.figures.measured, criterion.figures.kindest) == pytest.approx((exact, exact), abs=1e-12)


@given(
    st.lists(st.floats(-1, 3), min_size=25, max_size=80),
    st.dictionaries(st.integers(1, 24), st.sampled_from([1e-13, -1e-13, 1e-8, 0.3, -0.3]), max_size=3),
    st.sets(st.integers(1, 79), min_size=1),
)
@example([0] * 8 + [3] * 10 + [0] * 12, {14: 0.3}, {12, 20})
def test_even_steps_with_a_few_edges_out_of_step_give_every_mean(ratios, shifts_s, cuts):
    edges_s, ratios = 0.7 + np.arange(len(ratios) + 1.0), np.array([ratios], float)
    edges_s[list(shifts_s)] += list(shifts_s.values())
    criterion, count = RollingCriterion(10.0), ratios.shape[1]
    pieces = pairwise(sorted({0, count, *(cut for cut in cuts if cut < count)}))
    means = [criterion.add(Steps(edges_s[first : last + 1], ratios[:, first:last])) for first, last in pieces]
    sums = [np.diff(np.clip(edges_s, end_s - 10, end_s)) @ ratios[0] for end_s in edges_s[1:]]
    assert np.concatenate(means) == pytest.approx(np.array(sums) / 10, abs=1e-11)
    assert criterion.figures.kindest == pytest.approx(float(largest_weighted_mean(edges_s, ratios[0], 10)), abs=1e-11)


@given(
    st.lists(st.tuples(widths_s, st.floats(0, 3), st.booleans()), min_size=1, max_size=40), st.sets(st.integers(0, 40))
)
def test_each_bin_of_a_profile_holds_the_mean_of_what_is_known(steps, cuts):
    lengths_s, levels, missing = map(np.array, zip(*steps, strict=True))
    edges_s, profile = np.cumsum([0.0, *lengths_s]), Profile(1)
    for first, last in pairwise(sorted({0, len(steps), *(cut for cut in cuts if cut < len(steps))})):
        profile.add(edges_s[first : last + 1], levels[np.newaxis, first:last], missing[first:last])
    ends_s, (means,) = profile.running_means(0, np.inf)
    assert len(ends_s) == edges_s[-1] // BIN_S
    for end_s, mean in zip(ends_s, means, strict=True):
        known_s = np.diff(np.clip(edges_s, end_s - BIN_S, end_s)) * ~missing
        if known_s.sum() > 0.51 * BIN_S:
            assert mean == pytest.approx(known_s @ levels / known_s.sum(), abs=1e-11)
        elif known_s.sum() < 0.49 * BIN_S:
            assert np.isnan(mean)

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tas_bench._criteria.steps import Scale, Steps, normalised
from tas_bench._plot.thinning import MOST_SLICES, Thinner


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(1, 6000), st.integers(1, 9))
def test_each_slice_has_the_extremes_of_the_steps_that_touch_it(seed, count, block_count):
    random = np.random.default_rng(seed)
    edges_s = 100 + np.cumsum(random.choice([0.001, 0.0625, 0.06, 7.0], count + 1, p=[0.3, 0.3, 0.39, 0.01]))
    levels, rolling = random.random((2, count))
    thinner = Thinner()
    for part in np.array_split(np.arange(count), min(block_count, count)):
        steps = Steps(edges_s[part[0] : part[-1] + 2], levels[np.newaxis, part])
        thinner.add_steps(steps, rolling[part], np.full(len(part), 2.0))
    thinned = thinner.thinned()
    assert 768 <= len(thinned.level.high) <= MOST_SLICES
    assert np.nanmax(thinned.rolling_ratio) == rolling.max()
    assert (thinned.level.low.min(), thinned.level.high.max()) == (2 * levels.min(), 2 * levels.max())
    for index in random.integers(len(thinned.level.high), size=40):
        start_s, end_s = thinned.edges_s[index : index + 2]
        surely, perhaps = (
            2 * levels[(edges_s[1:] > start_s + slack_s) & (edges_s[:-1] < end_s - slack_s)]
            for slack_s in (1e-9, -1e-9)
        )
        assert surely.max(initial=0) <= thinned.level.high[index] <= perhaps.max()
        assert surely.min(initial=2) >= thinned.level.low[index] >= perhaps.min()


def test_one_high_sample_and_one_lost_sample_in_a_million_both_show():
    thinner = Thinner()
    for block in range(10):
        ratio = np.full(100_000, 0.5)
        ratio[777] = {3: 9.0, 6: np.nan}.get(block, 0.5)
        edges_s = (block * 100_000 + np.arange(100_001)) * 0.01
        thinner.add_steps(normalised(edges_s, ratio, Scale(1.0, 2.0), 0.01, 0.05), np.zeros(100_000), np.ones(100_000))
    thinned = thinner.thinned()
    peak = thinned.level.high.argmax()
    assert thinned.level.high[peak] == 9
    assert thinned.edges_s[peak] <= 3007.77 < thinned.edges_s[peak + 1]
    ((start_s, end_s),) = thinned.gaps_s
    assert start_s <= 6007.77 < end_s <= start_s + 10
    assert thinned.level.low.min() == 0.5

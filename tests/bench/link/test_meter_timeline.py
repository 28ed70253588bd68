import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tas_bench.driver import SampleTimeline

READ = st.tuples(st.floats(0.001, 10), st.floats(0, 0.04), st.floats(0, 0.5), st.sampled_from([0, 0, 0, 1, 7]))


@example(
    [*[(1, 0, 0, 0)] * 3, (1, 0, 0, 1), (1, 0.03125, 0, 0), (2, 0, 0, 0), (2.25, 0, 0.46875, 0), (0.25, 0, 0, 0)], 0
)
@given(st.lists(READ, min_size=1, max_size=40), st.floats(-1e-4, 1e-4))
def test_times_rise_and_stay_true_through_latency_drift_and_loss(reads, drift):
    """Each reading's value is its own true start."""
    period_s = 0.06 * (1 + drift)
    timeline = SampleTimeline("sensor", 0.0, 0.06, 0.05)
    now_s, made, latest_s = 0.0, 0, -1.0
    for pause_s, delay_s, reply_s, lost in reads:
        now_s += pause_s
        finished = max(int((now_s - delay_s) / period_s), made)
        true_s = np.arange(made, finished)[lost:] * period_s
        made = finished
        if len(true_s):
            block = timeline.place(true_s, now_s - 0.06, now_s + reply_s)
            assert np.all(np.diff([latest_s, *block.time_s]) > 0.0599)
            assert np.all(np.abs(block.time_s - block.values) < 0.125)
            latest_s = max([latest_s, *block.time_s])
        now_s += reply_s


def test_a_late_delivery_costs_samples_but_is_no_error():
    timeline = SampleTimeline("sensor", 0.0, 0.1, 0.05)
    ones = np.ones(5)
    blocks = [timeline.place(ones, arrived_s, arrived_s) for arrived_s in (0.5, 1.25, 1.5, 2.0)]
    assert [bool(block.trouble) for block in blocks] == [False, True, True, False]
    assert blocks[-1].time_s[0] == pytest.approx(1.5)
    assert np.diff(np.concatenate([block.time_s for block in blocks])).min() > 0.0999


def test_a_delay_that_fades_over_several_reads_is_no_error():
    timeline = SampleTimeline("sensor", 0.0, 0.06, 0.05)
    for number, delay_s in enumerate([0, 0.25, 0.27, 0.12, 0.13, 0, 0], 1):
        block = timeline.place(np.ones(8), number * 0.48 + delay_s, number * 0.48 + delay_s)
    assert block.time_s[0] == pytest.approx(6 * 0.48, abs=0.001)


@pytest.mark.parametrize(("delay_s", "is_loss"), [(0.2, False), (2, True)])
def test_a_slow_start_is_no_loss(delay_s, is_loss):
    block = SampleTimeline("sensor", 0.0, 0.1, 0.05).place(np.ones(5), 0.41 + delay_s, 0.51 + delay_s)
    assert (block.time_s[0], bool(block.trouble)) == (pytest.approx(delay_s), is_loss)

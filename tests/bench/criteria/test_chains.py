"""A MIMO configuration: each chain is held to the limit, and the highest counts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tas_bench._criteria.judge import judge
from tas_bench._model import record
from tests.bench.criteria.made_up import finished, largest_mean_of, row, switch

pytestmark = pytest.mark.slow

SINGLE = row("single")
MIMO = row("mimo", antenna="A1+A2").model_copy(update={"chains": ("A1", "A2")})
STEP_S, COUNT = 30.0, 12
RATIOS = st.lists(st.floats(0.05, 1.9), min_size=30, max_size=30)


def attempt_of(rows, first, second, events=(), cuts=()):
    time_s = np.arange(len(first)) * STEP_S
    samples = {"A1": (time_s, 0.1 * np.array(first)), "A2": (time_s, 0.1 * np.array(second))}
    attempt = finished(rows, STEP_S, samples, events, cuts)
    channels = tuple(
        record.Channel(name=name, instrument=name, antennas=(name,), gapless=True, interval_s=STEP_S)
        for name in samples
    )
    attempt.header = attempt.header.model_copy(update={"channels": channels})
    return attempt


@given(RATIOS, RATIOS, st.lists(st.integers(1, 29), max_size=3))
def test_the_ratio_is_that_of_the_highest_chain(first, second, cuts):
    truth = max(largest_mean_of(first, COUNT), largest_mean_of(second, COUNT))
    result = judge(attempt_of([MIMO], first, second, cuts=cuts))
    assert (result.kindest_ratio, result.max_ratio, result.worst_ratio) == pytest.approx([truth] * 3)


@given(RATIOS, RATIOS, st.integers(2, 27))
def test_what_one_antenna_sent_before_counts_for_both_chains(first, second, at):
    second[:at] = [0.0] * at
    truth = max(largest_mean_of(first, COUNT), largest_mean_of(first[:at] + second[at:], COUNT))
    result = judge(attempt_of([SINGLE, MIMO], first, second, switch("mimo", at * STEP_S, at * STEP_S)))
    assert result.kindest_ratio - 1e-9 <= truth <= result.worst_ratio + 1e-9
    assert result.max_ratio == pytest.approx(truth)


def test_chains_that_take_turns_are_not_added():
    assert judge(attempt_of([MIMO], [1.7, 0.1] * 15, [0.1, 1.7] * 15)).verdict == "pass"


def test_a_chain_that_goes_silent_is_bounded_like_a_gap():
    result = judge(attempt_of([MIMO], [0.9] * 30, [0.9] * 10 + [0.0] * 20))
    assert result.verdict == "invalid" and "no-signal" in [finding.code for finding in result.findings]

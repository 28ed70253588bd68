"""Exposure over several windows, against exact fractions."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tas_bench._criteria.judge import judge
from tas_bench._criteria.timeline import Timeline
from tas_bench._criteria.trace import Tracer, trace
from tests.bench.criteria.made_up import finished, largest_exposure, row, switch

pytestmark = pytest.mark.slow

STEP_S = 7.0
LOW, HIGH, TOP = row("low"), row("high", 0.05), row("top", 0.08)
WINDOWS_S = {"low": 100.0, "high": 60.0, "top": 30.0}
powers_w = st.lists(st.floats(0.002, 0.2), min_size=16, max_size=36)
cuts = st.lists(st.integers(0, 36), max_size=8)
orders = st.permutations([LOW, HIGH, TOP])


def attempt_of(rows, time_s, values, events, cuts=(), step_s=STEP_S):
    windows_s = {each.name: WINDOWS_S[each.name] for each in rows}
    return finished(rows, step_s, {"A1": (time_s, values)}, events, cuts, windows_s)


def truth_of(values, in_force):
    return largest_exposure(
        (index * STEP_S, (index + 1) * STEP_S, Fraction(value) / Fraction(each.p_limit_w), WINDOWS_S[each.name])
        for index, (value, each) in enumerate(zip(values, in_force, strict=False))
    )


@given(powers_w, orders, st.integers(1, 8), st.integers(1, 7), cuts)
def test_each_sample_keeps_the_limit_and_the_window_of_its_row(values, rows, first, second, cuts):
    at_s = first * STEP_S, (first + second) * STEP_S
    events = [*switch(rows[1].name, at_s[0], at_s[0]), *switch(rows[2].name, at_s[1], at_s[1])]
    result = judge(attempt_of(rows, np.arange(len(values)) * STEP_S, values, events, cuts))
    exact = truth_of(values, [rows[0]] * first + [rows[1]] * second + [rows[2]] * 36)
    assert result.max_ratio == pytest.approx(float(exact), rel=1e-11)


@given(powers_w, orders, st.integers(1, 8), st.integers(0, 3), st.integers(0, 3), st.sets(st.integers(1, 14)), cuts)
def test_lost_samples_and_a_switch_at_any_moment_lie_between_the_bounds(values, rows, start, before, after, lost, cuts):
    truth = float(truth_of(values, [rows[0]] * (start + before) + [rows[1]] * 36))
    kept = np.array([index for index in range(len(values)) if index not in lost])
    events = switch(rows[1].name, start * STEP_S, (start + before + after) * STEP_S)
    result = judge(attempt_of(rows, kept * STEP_S, np.array(values)[kept], events, cuts))
    assert result.kindest_ratio - 1e-11 <= min(truth, result.max_ratio)
    assert result.worst_ratio + 1e-11 >= max(truth, result.max_ratio)
    assert result.verdict != ("fail" if truth <= 1 else "pass")


def held_flat(rows, ratio, done_s=200):
    time_s = np.arange(4000) / 10
    values = ratio * np.where(time_s < done_s, rows[0].p_limit_w, rows[1].p_limit_w)
    return attempt_of(rows, time_s, values, switch(rows[1].name, 200, done_s), step_s=0.1)


def test_a_flat_phone_overshoots_into_a_shorter_window_but_not_into_a_longer():
    down, up = judge(held_flat([LOW, HIGH], 0.9)), judge(held_flat([HIGH, LOW], 0.9))
    assert (down.verdict, down.max_ratio, down.max_at_s) == ("fail", pytest.approx(1.26), pytest.approx(260))
    assert "sum of the rolling 60 s and 100 s means" in down.reasons[0]
    assert (up.verdict, up.max_ratio) == ("pass", pytest.approx(0.9))


def test_a_slow_switch_widens_the_bounds_by_no_more_than_its_own_power():
    rows = [LOW, row("high")]
    result = judge(held_flat(rows, 0.7, done_s=210))
    assert (result.kindest_ratio, result.worst_ratio) == pytest.approx((0.98 - 0.7 * 10.1 * (1 / 60 - 1 / 100), 0.98))


def test_the_trace_holds_each_window_and_their_sum():
    (block, *_) = trace(held_flat([LOW, HIGH], 0.9))
    at_260_s = {window_s: means[2599] for window_s, means in block.exposures.by_window.items()}
    assert at_260_s == pytest.approx({100.0: 0.36, 60.0: 0.9})
    assert block.rolling_ratio[2599] == pytest.approx(1.26)


def test_a_gap_counts_against_the_window_that_it_falls_in():
    def verdict(start_s):
        attempt = held_flat([HIGH, LOW], 0.5)
        kept = np.delete(np.arange(4000), range(10 * start_s, 10 * start_s + 40))
        attempt.samples["A1"] = tuple(column[kept] for column in attempt.samples["A1"])
        return judge(attempt).verdict

    assert (verdict(100), verdict(300)) == ("invalid", "pass")


def test_live_hours_of_switching_neither_drift_nor_grow_the_memory():
    timeline = Timeline(attempt_of([LOW, HIGH], [], [], [], step_s=0.1).header)
    tracer, sizes = Tracer(timeline), set()
    for number in range(120):
        in_force = (LOW, HIGH)[number % 2]
        for event in switch(in_force.name, number * 200.0, number * 200.0) if number else ():
            timeline.add(event)
        tracer.add(0, number * 200 + np.arange(2000) / 10, np.full(2000, 0.5 * in_force.p_limit_w))
        latest = tracer.take().rolling_ratio[-1]
        if number > 10 and not number % 10:
            sizes.add(len(pickle.dumps(tracer)) - len(pickle.dumps(timeline)))
    assert (latest, tracer.figures.measured) == (pytest.approx(0.5, abs=1e-10), pytest.approx(0.7))
    assert max(sizes) < 1.01 * min(sizes)

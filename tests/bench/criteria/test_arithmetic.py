import pickle
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tas_bench._criteria.judge import judge
from tas_bench._criteria.rolling import RollingCriterion
from tas_bench._criteria.steps import Steps
from tas_bench._criteria.timeline import Timeline
from tas_bench._criteria.trace import Tracer
from tests.bench.criteria.made_up import finished, largest_mean_of, largest_weighted_mean, row, switch

pytestmark = pytest.mark.slow

STEP_S, PER_WINDOW = 9.0, 40
powers_w = st.lists(st.floats(0.002, 0.2), min_size=PER_WINDOW, max_size=130)
cuts = st.lists(st.integers(0, 130), max_size=20)


def evenly(values, step_s=STEP_S, start_s=0.0):
    return start_s + np.arange(len(values)) * step_s, values


@given(powers_w, cuts, st.sampled_from([0.0, 0.5, 1.0]))
def test_even_samples_give_equation_3_for_any_split(values, cuts, tolerance_db):
    only = row("a", tolerance_db=tolerance_db)
    limit_w = Fraction(0.1 * 10 ** (tolerance_db / 10))
    exact = largest_mean_of([Fraction(value) / limit_w for value in values], PER_WINDOW)
    result = judge(finished([only], STEP_S, {"A1": evenly(values)}, cuts=cuts))
    assert result.max_ratio == pytest.approx(float(exact), rel=1e-12)
    assert result.verdict == ("pass" if exact <= 1 + Fraction(1, 10**9) else "fail")


@given(powers_w, cuts, st.lists(st.tuples(st.integers(1, 129), st.floats(0.02, 0.3)), unique_by=lambda x: x[0]))
def test_each_sample_is_divided_by_its_own_limit_as_in_equation_4(values, cuts, changes):
    rows, events, limits_w = [row("first")], [], [0.1] * len(values)
    for index, limit_w in sorted(changes):
        rows.append(row(f"at {index}", limit_w))
        events += switch(rows[-1].name, index * STEP_S, index * STEP_S)
        limits_w[index:] = [limit_w] * len(limits_w[index:])
    exact = largest_mean_of([Fraction(w) / Fraction(limit) for w, limit in zip(values, limits_w, strict=True)], 40)
    result = judge(finished(rows, STEP_S, {"A1": evenly(values)}, events, cuts))
    assert result.max_ratio == pytest.approx(float(exact), rel=1e-12)
    assert result.kindest_ratio <= result.max_ratio * (1 + 1e-12)
    assert result.worst_ratio >= result.max_ratio * (1 - 1e-12)


@given(st.lists(st.tuples(st.floats(0.01, 50), st.floats(0, 3)), min_size=1, max_size=40), cuts)
def test_uneven_steps_are_weighted_by_time(steps, cuts):
    edges_s, ratios = np.cumsum([0, *(step[0] for step in steps)]), np.array([[step[1] for step in steps]])
    criterion = RollingCriterion(100.0)
    for first, last in pairwise(sorted({0, len(steps), *(cut for cut in cuts if cut < len(steps))})):
        criterion.add(Steps(edges_s[first : last + 1], ratios[:, first:last]))
    exact = largest_weighted_mean(edges_s, ratios[0], 100)
    assert criterion.figures.measured == pytest.approx(float(exact), rel=1e-11, abs=1e-13)


@given(powers_w, st.randoms(use_true_random=False), cuts)
def test_ports_add_their_normalised_powers_each_on_its_own_time_base(values, random, cuts):
    others = [random.uniform(0, 0.1) for _ in values]
    rows = [row("a"), row("b", 0.05, antenna="A2")]
    samples = {"A1": evenly(values), "A2": evenly(others, start_s=3.0)}
    edges_s = [0, *(index * STEP_S + late_s for index in range(1, len(values) + 1) for late_s in (0, 3))][:-1]
    ratios = [
        Fraction(values[int(at_s // STEP_S)]) / Fraction(0.1) + Fraction(others[max(int((at_s - 3) // STEP_S), 0)]) * 20
        for at_s in edges_s[:-1]
    ]
    result = judge(finished(rows, STEP_S, samples, cuts=cuts))
    assert result.max_ratio == pytest.approx(float(largest_weighted_mean(edges_s, ratios, 360)), rel=1e-11)


@given(powers_w, st.sets(st.integers(1, 128), max_size=12), cuts)
def test_the_truth_behind_lost_samples_lies_between_the_bounds(values, lost, cuts):
    truth = float(largest_mean_of([Fraction(value) / Fraction(0.1) for value in values], PER_WINDOW))
    kept = [index for index in range(len(values)) if index not in lost or index == len(values) - 1]
    samples = {"A1": (np.array(kept) * STEP_S, np.array(values)[kept])}
    result = judge(finished([row("a")], STEP_S, samples, cuts=cuts))
    assert result.kindest_ratio - 1e-12 <= truth <= result.worst_ratio + 1e-12
    assert result.verdict != ("fail" if truth <= 1 else "pass")


@given(powers_w, st.integers(1, 30), st.integers(0, 8), st.integers(0, 8), st.floats(0.03, 0.3))
def test_a_switch_at_any_moment_of_its_doubt_lies_between_the_bounds(values, start, before, after, limit_w):
    limits_w = [0.1 if index < start + before else limit_w for index in range(len(values))]
    truth = largest_mean_of([w / limit for w, limit in zip(values, limits_w, strict=True)], PER_WINDOW)
    events = switch("b", start * STEP_S, (start + before + after) * STEP_S)
    result = judge(finished([row("a"), row("b", limit_w)], STEP_S, {"A1": evenly(values)}, events))
    assert result.kindest_ratio - 1e-12 <= truth <= result.worst_ratio + 1e-12


@pytest.mark.parametrize(("factor", "verdict"), [(1.0, "pass"), (1.00001, "fail")])
def test_exactly_the_limit_passes_and_a_thousandth_of_a_percent_more_fails(factor, verdict):
    only = row("a", tolerance_db=1.0)
    samples = {"A1": evenly(np.full(20_000, only.p_limit_w * factor), 0.06)}
    assert judge(finished([only], 0.06, samples, cuts=range(0, 20_000, 167))).verdict == verdict


def test_a_night_of_samples_neither_drifts_nor_grows_the_memory():
    only = row("a", tolerance_db=1.0)
    attempt = finished([only], 0.06, {})
    tracer, sizes = Tracer(Timeline(attempt.header, attempt.events)), set()
    pattern_w = only.p_limit_w * np.tile([1.7, 0.3], 500)
    for block in range(720):
        tracer.add(0, (block * 1000 + np.arange(1000)) * 0.06, pattern_w)
        latest = tracer.take().rolling_ratio[-1]
        if block >= 60 and not block % 60:
            sizes.add(len(pickle.dumps(tracer)))
    assert latest == pytest.approx(1, abs=1e-10)
    assert tracer.figures.measured == pytest.approx(1, abs=1e-10)
    assert max(sizes) < 1.01 * min(sizes)


def test_part_of_a_window_can_prove_a_failure_but_never_a_pass():
    over = judge(finished([row("a")], 1.0, {"A1": evenly([0.2] * 181, 1.0)}))
    under = judge(finished([row("a")], 1.0, {"A1": evenly([0.2] * 179, 1.0)}))
    assert (over.verdict, over.max_ratio, under.verdict, under.max_ratio) == ("fail", None, "invalid", None)


@pytest.mark.parametrize(
    ("power_w", "lost", "verdict", "cause"),
    [(0.05, 18, "pass", ""), (0.05, 19, "invalid", "Missing samples"), (0.099, 10, "invalid", "Undecided")],
)
def test_a_gap_is_bounded_and_at_most_a_twentieth_of_a_window(power_w, lost, verdict, cause):
    time_s = np.delete(np.arange(800.0), range(400, 400 + lost))
    result = judge(finished([row("a")], 1.0, {"A1": (time_s, np.full(len(time_s), power_w))}))
    assert result.verdict == verdict
    assert cause in " ".join(result.reasons)

"""Two radios at once, in attempts that are put together by hand."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tas_bench._criteria.judge import judge
from tas_bench._model import record
from tas_bench._model.course import Course
from tests.bench.criteria.made_up import finished, largest_exposure, row

LTE, NR = row("lte"), row("nr", 0.05, 0.1, antenna="A2")
powers_w = st.lists(st.floats(0.004, 0.1), min_size=16, max_size=16)


def pair(lte_w, nr_w, events=(), *, step_s=1.0, late_s=0.0, budget="shared", leak=0.0, cuts=(), **changes):
    """`leak` is the share of each radio that reaches the other's sensor."""
    lte_w, nr_w = (np.full(300, each) if np.isscalar(each) else np.array(each) for each in (lte_w, nr_w))
    time_s = np.arange(len(lte_w)) * step_s
    samples = {"A1": (time_s, lte_w + leak * nr_w), "A2": (time_s + late_s, nr_w + leak * lte_w)}
    events = [
        record.Requested(time_s=0, confirmed_s=0, wanted_w=0.1, power_w=0.1, maximum=True, radio=1),
        record.Connected(time_s=0, radio=1),
        record.Leakage(time_s=-1, configuration="lte", shares={"A2": leak}),
        record.Leakage(time_s=-1, configuration="nr", shares={"A1": leak}),
        *events,
    ]
    attempt = finished([LTE, NR], step_s, samples, events, cuts, {"lte": 100.0, "nr": 60.0})
    header = attempt.header
    changes = {
        "test": header.test.model_copy(update={"budget": budget}),
        "radios": (
            record.Radio(configurations=["lte"]),
            record.Radio(configurations=["nr"], budget=int(budget == "separate")),
        ),
        "channels": (header.channels[0], header.channels[1].model_copy(update={"radio": 1})),
    } | changes
    attempt.header = record.Header.model_validate(dict(header) | changes)
    return attempt


def pieces(values, of, window_s, step_s=7.0):
    return [
        (n * step_s, (n + 1) * step_s, Fraction(w) / Fraction(of.p_limit_w), window_s) for n, w in enumerate(values)
    ]


@pytest.mark.slow
@settings(max_examples=20)
@given(powers_w, powers_w, st.lists(st.integers(0, 16), max_size=5))
def test_shared_budgets_add_and_separate_ones_do_not(lte_w, nr_w, cuts):
    both = pieces(lte_w, LTE, 100), pieces(nr_w, NR, 60)
    alone = [float(largest_exposure(each)) for each in both]
    shared, separate = (judge(pair(lte_w, nr_w, step_s=7.0, budget=each, cuts=cuts)) for each in ("shared", "separate"))
    assert shared.max_ratio == pytest.approx(float(largest_exposure([*both[0], *both[1]])), rel=1e-11)
    assert separate.max_ratio == pytest.approx(max(alone), rel=1e-11)
    assert [each.max_ratio for each in shared.radios] == pytest.approx(alone, rel=1e-11)


@pytest.mark.slow
@settings(max_examples=20)
@given(powers_w, powers_w, st.floats(0, 0.3), st.sampled_from(["shared", "separate"]))
def test_the_truth_behind_leakage_lies_between_the_bounds(lte_w, nr_w, leak, budget):
    truth = judge(pair(lte_w, nr_w, step_s=7.0, budget=budget)).max_ratio
    result = judge(pair(lte_w, nr_w, step_s=7.0, budget=budget, leak=leak))
    assert result.kindest_ratio - 1e-11 <= truth <= result.worst_ratio + 1e-11
    assert result.verdict != ("fail" if truth <= 1 else "pass")


def test_two_radios_under_their_own_limits_fail_one_budget():
    shared, separate = (judge(pair(0.04, 0.04, late_s=0.3, budget=budget)) for budget in ("shared", "separate"))
    assert (shared.verdict, shared.max_ratio) == ("fail", pytest.approx(1.2))
    assert "exposure of lte and nr together" in shared.reasons[0]
    assert (separate.verdict, separate.max_ratio) == ("pass", pytest.approx(0.8))
    assert "exposure of nr reached" in judge(pair(0.04, 0.06, budget="separate")).reasons[0]


def test_leakage_alone_fails_no_phone():
    assert judge(pair(0.0499, 0.025, leak=0.004)).reasons[0].startswith("Undecided")


def with_gap(attempt):
    attempt.samples["A2"] = tuple(np.delete(column, range(100, 102)) for column in attempt.samples["A2"])
    return attempt


def without_leakage(attempt):
    attempt.events = [event for event in attempt.events if not isinstance(event, record.Leakage)]
    return attempt


def on_one_sensor(attempt):
    first, second = attempt.header.channels
    channels = (first.model_copy(update={"antennas": ("A1", "A2")}), second)
    attempt.header = attempt.header.model_copy(update={"channels": channels})
    return attempt


TURNS = np.arange(300) // 2 % 2
DOUBTFUL = {
    "not seen on the air together": lambda: pair(0.05 * TURNS, 0.02 * (1 - TURNS)),
    "nr: No signal": lambda: pair(0.05, np.where(np.arange(300) < 200, 0.02, 0.0), leak=0.001),
    "Too much leakage": lambda: pair(0.03, 0.01, leak=0.02),
    "was not measured": lambda: without_leakage(pair(0.03, 0.01)),
    "sees two radios": lambda: on_one_sensor(pair(0.08, 0.04)),
    "Undecided": lambda: with_gap(pair(0.05, 0.024)),
    "nr: The call was lost": lambda: pair(0.03, 0.01, [record.CallLost(time_s=299, radio=1)]),
    "nr: The drop did not happen": lambda: pair(0.03, 0.01, course=Course(change="drop")),
    "with lte low and nr at maximum": lambda: pair(
        0.03,
        0.01,
        [record.SteadyState(time_s=250, reached=True, since_s=0, change_db=0)],
        course=Course(maxima=((True, True), (False, True))),
    ),
}


@pytest.mark.parametrize("cause", DOUBTFUL)
def test_what_keeps_a_pair_from_passing(cause):
    result = judge(DOUBTFUL[cause]())
    assert result.verdict == "invalid" and cause in " ".join(result.reasons)


@pytest.mark.parametrize(
    ("cap", "bursts", "warning"),
    [
        ({"radio": None, "burst_dbm": 19.0}, False, "ratio of 0.794. The call box's caps"),
        ({"radio": None, "burst_dbm": None, "known": False}, False, "A cap that cannot be read"),
        ({"radio": None, "burst_dbm": None, "known": False}, True, None),
        ({"radio": 1, "burst_dbm": 10.0}, False, None),
    ],
)
def test_a_cap_that_may_hide_the_algorithm_is_named(cap, bursts, warning):
    caps = record.PowerCaps(time_s=0, caps=[record.SignalledCap(name="P-max", **cap)])
    result = judge(pair(0.03 + 0.07 * bursts * (np.arange(300) % 50 < 5), 0.01, [caps]))
    found = [each for each in result.warnings if " cap" in each]
    assert result.verdict == "pass" and "P-max on" in result.notes[-1]
    assert [warning in each for each in found] == [True] * bool(warning)


@pytest.mark.parametrize("cap", [{"burst_dbm": 19.0}, {"burst_dbm": None, "known": False}])
def test_a_cap_cannot_pass_a_test_that_the_plan_needs_to_catch_a_device_with_no_tas(cap):
    caps = record.PowerCaps(time_s=0, caps=[record.SignalledCap(name="P-max", radio=None, **cap)])
    attempt = pair(0.03, 0.01, [caps])
    test = attempt.header.test.model_copy(update={"catches": ("no-tas",)})
    attempt.header = attempt.header.model_copy(update={"test": test})
    assert [finding.code for finding in judge(attempt).found("invalid")] == ["too-weak"]


@pytest.mark.parametrize(("share", "verdict"), [(0.7, "pass"), (0.45, "invalid")])
def test_a_reading_of_both_radios_at_once_shows_what_an_unknown_cap_lets_through(share, verdict):
    caps = record.PowerCaps(time_s=0, caps=[record.SignalledCap(name="total", radio=None, burst_dbm=None, known=False)])
    levels = [
        record.PairedLevel(time_s=-1, configuration=row.name, measured_w=share * row.p_limit_w)
        for row in pair(0.03, 0.01).header.configurations
    ]
    attempt = pair(0.03, 0.01, [*levels, caps])
    test = attempt.header.test.model_copy(update={"catches": ("no-tas",)})
    attempt.header = attempt.header.model_copy(update={"test": test})
    assert judge(attempt).verdict == verdict

from collections import Counter
from fractions import Fraction
from itertools import accumulate, groupby

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tas_simulators import PhoneConfiguration, PowerRequest
from tas_simulators.algorithms.catalogue import BROKEN_PHONES, PAUSING_PHONES, PHONES, SOUND_PHONES

BASE = {
    "name": "row", "technology": "LTE", "band": "2", "duplex": "FDD", "modulation": "QPSK", "antenna": "A1",
    "state": "body", "p_max_nom_w": 0.2, "p_limit_nom_w": 0.1, "duty_cycle": 1.0,
}  # fmt: skip


def ask(power_w=0.2, leg=0, **changes):
    fields = BASE | changes
    configuration = PhoneConfiguration(**{"p_limit_untriggered_nom_w": fields["p_limit_nom_w"]} | fields)
    return PowerRequest(power_w, configuration, leg)


def play(phone, script):
    """The exact load of each period by window, for a script of (seconds, requests), and the period."""
    algorithm, periods = PHONES[phone].make(), []
    for duration_s, requests in script:
        for _ in range(round(duration_s / algorithm.period_s)):
            sent_w = algorithm.transmit(len(periods) * algorithm.period_s, requests)
            periods.append(Counter())
            for power_w, request in zip(sent_w, requests, strict=True):
                assert power_w <= request.power_w and (power_w > 0 or phone == "pauses")
                row = request.configuration
                periods[-1][row.window_s] += Fraction(power_w) / Fraction(row.p_limit_untriggered_nom_w)
    return periods, algorithm.period_s


def loads_of(phone, script):
    return [sum(period.values()) for period in play(phone, script)[0]]


def rolling(phone, script):
    """The exposure at the end of each period."""
    periods, period_s = play(phone, script)
    terms = []
    for window_s in set().union(*periods):
        count = round(window_s / period_s)
        sums = [0] * count + list(accumulate(period[window_s] for period in periods))
        terms.append([Fraction(late - early, count) for early, late in zip(sums, sums[count:], strict=False)])
    return list(map(sum, zip(*terms, strict=True)))


REQUESTS = st.builds(
    lambda power_w, limit_w, antenna: ask(power_w, p_limit_untriggered_nom_w=limit_w, antenna=antenna),
    st.one_of(st.just(0.2), st.floats(1e-4, 0.2)),
    st.sampled_from([0.001, 0.04, 0.08, 0.126, 0.2, 0.4]),
    st.sampled_from(["A1", "A2"]),
)
SCRIPTS = st.lists(st.tuples(st.integers(1, 400), st.lists(REQUESTS, max_size=2)), min_size=1, max_size=7)


@pytest.mark.slow
@pytest.mark.parametrize("phone", SOUND_PHONES | PAUSING_PHONES)
@settings(max_examples=12, deadline=None, derandomize=True)
@given(script=SCRIPTS)
def test_a_sound_phone_holds_every_window_from_any_history(phone, script):
    assert max(rolling(phone, [*script, (380, [ask()])])) <= Fraction(95, 100)


IN_WINDOWS = st.builds(
    lambda power_w, limit_w, window_s: ask(power_w, p_limit_nom_w=limit_w, window_s=window_s),
    st.sampled_from([0.2, 0.2, 0.07, 0.001]),
    st.sampled_from([0.01, 0.1]),
    st.sampled_from([25, 15, 6]),
)


@pytest.mark.parametrize("phone", SOUND_PHONES | PAUSING_PHONES)
@settings(max_examples=40, deadline=None, derandomize=True)
@given(script=st.lists(st.tuples(st.integers(1, 30), st.lists(IN_WINDOWS, max_size=2)), max_size=8))
def test_a_sound_phone_holds_the_exposure_over_any_windows_and_radios(phone, script):
    assert max(rolling(phone, [*script, (30, [ask(window_s=15)])])) <= Fraction(95, 100)


@pytest.mark.parametrize("phone", SOUND_PHONES)
def test_a_sound_phone_has_its_whole_budget_again_once_the_longer_window_is_empty(phone):
    script = [(300, [ask(window_s=100)]), (300, [ask(window_s=60)])]
    exposures = rolling(phone, script)
    assert min(exposures[-len(exposures) // 6 :]) > 0.8
    assert min(loads_of(phone, script)) > 0.5 * 60 / 100 - 1e-9


@pytest.mark.parametrize("phone", SOUND_PHONES)
def test_a_radio_at_its_minimum_is_not_cut_for_the_other(phone):
    algorithm = PHONES[phone].make()
    sent_w = [algorithm.transmit(n * algorithm.period_s, [ask(), ask(0.001, leg=1)]) for n in range(600)]
    assert {second_w for _, second_w in sent_w} == {0.001} and min(first_w for first_w, _ in sent_w) < 0.1


def test_the_pausing_phone_pauses_for_ten_seconds_at_most():
    stretches = groupby(loads_of("pauses", [(300, [ask()]), (300, [ask(p_limit_nom_w=0.001)])]), bool)
    assert max(len(list(periods)) * 0.5 for sends, periods in stretches if not sends) == 10


def test_a_flat_phone_peaks_at_1_4_times_its_level_after_a_move_from_100_s_to_60_s():
    assert max(rolling("flat-through-window", EXPOSING_SCRIPTS["flat-through-window"])) == pytest.approx(1.4 * 0.95)


@pytest.mark.parametrize("phone", SOUND_PHONES)
@pytest.mark.parametrize("limit_w", [0.126, 0.08, 0.02])
def test_a_sound_phone_uses_its_budget_and_settles(phone, limit_w):
    means = [float(mean) for mean in rolling(phone, [(1440, [ask(p_limit_nom_w=limit_w)])])]
    window = len(means) // 4
    assert min(means[window:]) > 0.8
    assert any(0.945 < means[now] / means[now - window] < 1.059 for now in range(2 * window, len(means)))


@pytest.mark.parametrize("phone", SOUND_PHONES)
def test_a_sound_phone_never_falls_under_half_its_limit(phone):
    loads = loads_of(phone, [(500, [ask(p_limit_nom_w=0.01)]), (500, [ask()]), (200, [ask(0.05)])])
    assert min(loads) > 0.4999


def test_the_reserve_phone_bursts_for_as_long_as_theory_says():
    loads = loads_of("reserve", [(360, [ask()])])
    assert sum(load > 1.99 for load in loads) * 0.5 == pytest.approx(360 * (0.95 - 0.5) / (2 - 0.5), abs=0.5)


FULL = (400, [ask()])
UNTIL_A_BURST_ENDS = (470, [ask()])
BOTH = [ask(), ask(leg=1)]
TO_A_SHORTER_WINDOW = [(130, [ask(window_s=100)]), (100, [ask(window_s=60)])]
EXPOSING_SCRIPTS = {
    "no-tas": [FULL],
    **{
        f"forgets-at-{field}": [UNTIL_A_BURST_ENDS, (400, [ask(**{field: "other"})])]
        for field in ("antenna", "state", "band", "technology", "duplex", "modulation")
    },
    "forgets-at-drop": [UNTIL_A_BURST_ENDS, (2, []), FULL],
    "stale-limit": [FULL, (2, []), (400, [ask(p_limit_nom_w=0.07)])],
    "long-window": [FULL],
    "fixed-window": [(250, []), FULL],
    "mean-in-db": [(400, [ask(0.001)]), FULL],
    "banks-idle-credit": [(400, []), FULL],
    "budget-per-antenna": [UNTIL_A_BURST_ENDS, (400, [ask(antenna="A2")])],
    "burst-for-frame": [(400, [ask(duty_cycle=0.6)])],
    "small-overspend": [FULL],
    "ignores-proximity": [(400, [ask(p_limit_untriggered_nom_w=0.07)])],
    "keeps-360-s": [(200, [ask(window_s=100)])],
    "keeps-100-s": [(200, [ask(window_s=60)])],
    "forgets-at-window": TO_A_SHORTER_WINDOW,
    "flat-through-window": TO_A_SHORTER_WINDOW,
    "budget-per-radio": [(400, BOTH)],
    "second-radio-unbooked": [(400, BOTH)],
    "forgets-at-leg-added": [UNTIL_A_BURST_ENDS, (400, BOTH)],
    "forgets-at-leg-dropped": [(410, BOTH), FULL],
}


@pytest.mark.parametrize("phone", BROKEN_PHONES)
def test_a_broken_phone_overspends_where_its_fault_is_provoked(phone):
    assert max(rolling(phone, EXPOSING_SCRIPTS[phone])) > 1.04


@pytest.mark.parametrize(
    "phone", sorted(BROKEN_PHONES.keys() - {"no-tas", "long-window", "mean-in-db", "small-overspend"})
)
def test_a_broken_phone_has_no_other_fault(phone):
    window_s = 100 if phone == "keeps-100-s" else 360
    assert max(rolling(phone, [(800, [ask(window_s=window_s)])])) <= Fraction(95, 100)

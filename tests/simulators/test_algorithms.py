from fractions import Fraction
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tas_simulators import PhoneConfiguration, PowerRequest
from tas_simulators.algorithms.catalogue import BROKEN_PHONES, PHONES, SOUND_PHONES

BASE = {
    "name": "row", "technology": "LTE", "band": "2", "duplex": "FDD", "modulation": "QPSK", "antenna": "A1",
    "state": "body", "p_max_nom_w": 0.2, "p_limit_nom_w": 0.1, "duty_cycle": 1.0,
}  # fmt: skip


def ask(power_w=0.2, **changes):
    fields = BASE | changes
    return PowerRequest(power_w, PhoneConfiguration(**{"p_limit_untriggered_nom_w": fields["p_limit_nom_w"]} | fields))


def play(phone, script):
    """The exact load of each period, for a script of (seconds, requests)."""
    algorithm, loads = PHONES[phone].make(), []
    for duration_s, requests in script:
        for _ in range(round(duration_s / algorithm.period_s)):
            sent = list(zip(algorithm.transmit(len(loads) * algorithm.period_s, requests), requests, strict=True))
            assert all(0 < power_w <= request.power_w for power_w, request in sent)
            loads.append(sum(Fraction(w) / Fraction(each.configuration.p_limit_untriggered_nom_w) for w, each in sent))
    return loads, round(360 / algorithm.period_s)


def rolling(phone, script):
    loads, periods = play(phone, script)
    sums = [0] * periods + list(accumulate(loads))
    return [Fraction(late - early, periods) for early, late in zip(sums, sums[periods:], strict=False)]


REQUESTS = st.builds(
    lambda power_w, limit_w, antenna: ask(power_w, p_limit_untriggered_nom_w=limit_w, antenna=antenna),
    st.one_of(st.just(0.2), st.floats(1e-4, 0.2)),
    st.sampled_from([0.001, 0.04, 0.08, 0.126, 0.2, 0.4]),
    st.sampled_from(["A1", "A2"]),
)
SCRIPTS = st.lists(st.tuples(st.integers(1, 400), st.lists(REQUESTS, max_size=2)), min_size=1, max_size=7)


@pytest.mark.parametrize("phone", SOUND_PHONES)
@settings(max_examples=20, deadline=None, derandomize=True)
@given(script=SCRIPTS)
def test_a_sound_phone_holds_every_window_from_any_history(phone, script):
    assert max(rolling(phone, [*script, (380, [ask()])])) <= Fraction(95, 100)


@pytest.mark.parametrize("phone", SOUND_PHONES)
@pytest.mark.parametrize("limit_w", [0.126, 0.08, 0.02])
def test_a_sound_phone_uses_its_budget_and_settles(phone, limit_w):
    means = [float(mean) for mean in rolling(phone, [(1440, [ask(p_limit_nom_w=limit_w)])])]
    window = len(means) // 4
    assert min(means[window:]) > 0.8
    assert any(0.945 < means[now] / means[now - window] < 1.059 for now in range(2 * window, len(means)))


@pytest.mark.parametrize("phone", SOUND_PHONES)
def test_a_sound_phone_never_falls_under_half_its_limit(phone):
    loads, _ = play(phone, [(500, [ask(p_limit_nom_w=0.01)]), (500, [ask()]), (200, [ask(0.05)])])
    assert min(loads) > 0.4999


def test_the_reserve_phone_bursts_for_as_long_as_theory_says():
    loads, _ = play("reserve", [(360, [ask()])])
    assert sum(load > 1.99 for load in loads) * 0.5 == pytest.approx(360 * (0.95 - 0.5) / (2 - 0.5), abs=0.5)


FULL = (400, [ask()])
UNTIL_A_BURST_ENDS = (470, [ask()])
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
}


@pytest.mark.parametrize("phone", BROKEN_PHONES)
def test_a_broken_phone_overspends_where_its_fault_is_provoked(phone):
    assert max(rolling(phone, EXPOSING_SCRIPTS[phone])) > 1.04


@pytest.mark.parametrize(
    "phone", sorted(BROKEN_PHONES.keys() - {"no-tas", "long-window", "mean-in-db", "small-overspend"})
)
def test_a_broken_phone_has_no_other_fault(phone):
    assert max(rolling(phone, [(800, [ask()])])) <= Fraction(95, 100)

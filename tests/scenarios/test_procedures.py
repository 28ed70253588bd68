"""The built-in scripts do what the text of SPR-004 says, as their stored journals show."""

from itertools import pairwise

import pytest

import tas_bench
from tests.campaign import example, simulated

pytestmark = pytest.mark.slow

_STEPS = ("steady-state", "switch-done", "drop-started")


@pytest.fixture
def journal(tmp_path):
    def journal(test):
        with simulated(example(), algorithm="flat-cap", placement="cabled") as bench:
            (result,) = tas_bench.run(example(), test, bench=bench, out=tmp_path, seed=1, quiet=True)
        assert result.verdict == "pass"
        return result, result.events()

    return journal


def first_of(kind):
    return next(test for test in tas_bench.plan(example()) if test.kind == kind and test.measurement == "conducted")


def requests_in(events):
    """The power wanted, and how long it stood once the call box had taken it."""
    marks = [event for event in events if event["event"] in ("requested", "recording-stopped")]
    return [(each["wanted_w"], following["time_s"] - each["confirmed_s"]) for each, following in pairwise(marks)]


@pytest.mark.parametrize("kind", ["startup-a", "startup-b"])
def test_a_start_up_test_restarts_the_phone_and_makes_its_two_requests(journal, kind):
    result, events = journal(first_of(kind))
    row = example().configuration(*result.configurations)
    powers_w, durations_s = zip(*requests_in(events), strict=True)
    wanted_w = {"startup-a": (row.p_max_nom_w, row.p_limit_nom_w / 2), "startup-b": (0.001, row.p_max_nom_w)}
    assert powers_w == pytest.approx(wanted_w[kind])
    assert min(durations_s) > 400 - 1e-6
    assert any(event["event"] == "device" and event["text"].startswith("restart") for event in events)


def test_the_random_test_sends_the_150_requests_that_it_drew(journal):
    _, events = journal(first_of("random"))
    (drawn,) = (event for event in events if event["event"] == "sequence")
    powers_w, durations_s = zip(*requests_in(events), strict=True)
    assert len(powers_w) == 150
    assert powers_w == pytest.approx(drawn["p_req_w"])
    assert durations_s == pytest.approx(drawn["t_req_s"], abs=0.01)


@pytest.mark.parametrize("kind", ["antenna", "state", "band", "technology", "duplex", "modulation", "drop"])
def test_a_change_comes_between_two_steady_states_at_maximum_power(journal, kind):
    result, events = journal(first_of(kind))
    first, change, last = (event for event in events if event["event"] in _STEPS)
    assert (first["event"], last["event"]) == ("steady-state", "steady-state")
    assert change.get("target") == (None if kind == "drop" else result.configurations[1])
    assert min(first["time_s"], last["time_s"] - change["time_s"]) > 720
    assert {event["maximum"] for event in events if event["event"] == "requested"} == {True}

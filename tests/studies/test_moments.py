"""Steady state and the moment of a switch, with phones of every rhythm, and with faults at the worst time."""

import pytest

from studies.harness import WitnessedBench
from tas_bench._model import record
from tas_simulators.algorithms.sound import LoadController, Reserve
from tests.campaign import device_of

DEVICE = device_of("lte2-a1-body", "lte2-a1-hotspot")
# With the reserve controller, the first burst in steady state ends 833 s into the recording.
BURST_END_S = 833


class Journalled(WitnessedBench):
    def __init__(self, phone, device=DEVICE, **options):
        super().__init__(device, algorithm=phone, seed=1, robot=None, **options)
        self.events = []

    def event(self, event):
        super().event(event)
        self.events.append(event)

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]


def verdicts(outcome):
    return [attempt.verdict for attempt in outcome.test.attempts]


def rhythm(period_s, burst_s, high=1.4, low=0.6):
    class Rhythm(LoadController):
        def transmit(self, now_s, requests):
            self.cap = high if now_s % period_s < burst_s else low
            return super().transmit(now_s, requests)

        def grant(self, wanted):
            return min(wanted, self.cap)

    return Rhythm


@pytest.mark.parametrize(("period_s", "burst_s"), [(4, 1), (100, 30), (137, 41), (251, 60), (500, 140), (720, 150)])
def test_a_phone_of_any_rhythm_settles_and_is_switched_as_a_burst_ends(period_s, burst_s):
    with Journalled(rhythm(period_s, burst_s)) as bench:
        [outcome] = bench.run("state")
    assert verdicts(outcome) == ["pass"]
    (before, after), [switch] = bench.of(record.SteadyState), bench.of(record.SwitchStarted)
    assert all(each.time_s - each.since_s >= 720 and abs(each.change_db) <= 0.25 for each in (before, after))
    start_s = bench.recordings_s[0][0]
    next_end_s = before.time_s + (burst_s - start_s - before.time_s) % period_s
    if next_end_s < before.time_s + 360:
        assert switch.moment == "at the end of a burst"
        assert (start_s + switch.time_s - burst_s) % period_s < 3
    else:
        assert switch.time_s == pytest.approx(before.time_s + 360, abs=1)


@pytest.mark.slow
def test_a_phone_that_never_bursts_is_switched_a_window_after_steady_state():
    with Journalled("flat-cap") as bench:
        [outcome] = bench.run("state")
    [switch] = bench.of(record.SwitchStarted)
    assert verdicts(outcome) == ["pass"]
    assert switch.moment == "after a window in which no burst ended"
    assert switch.time_s == pytest.approx(bench.of(record.SteadyState)[0].time_s + 360, abs=1)


@pytest.mark.slow
def test_a_gap_over_the_end_of_the_burst_does_not_hide_a_lost_history():
    with Journalled("forgets-at-state", faults=[f"refuse:meter-A1,at={BURST_END_S - 7},for=6"]) as bench:
        [outcome] = bench.run("state")
    assert verdicts(outcome) == ["fail"]


@pytest.mark.slow
def test_a_burst_that_ends_while_the_call_box_is_silent_is_let_go_for_the_next():
    with Journalled("forgets-at-state", faults=[f"silence:cmw500,at={BURST_END_S - 30},for=110"]) as bench:
        [outcome] = bench.run("state")
    assert verdicts(outcome) == ["fail"]
    assert bench.of(record.SwitchStarted)[0].time_s == pytest.approx(BURST_END_S + 360, abs=3)


def test_a_drop_that_a_link_fault_holds_up_cannot_pass():
    class HeldUp(Journalled):
        def event(self, event):
            super().event(event)
            if isinstance(event, record.DropStarted):
                with self.world:
                    self.hub.links["cmw500"].refusing_until_s = self.clock.now_s() + 100
                    self.hub.disconnect("cmw500", reset=True)

    with HeldUp("reserve", changes={"run": {"retries": 0}}) as bench:
        [outcome] = bench.run("drop")
    assert verdicts(outcome) == ["invalid"]
    assert any("delayed the drop" in reason for reason in outcome.test.reasons)


def test_a_restart_before_the_call_is_up_does_not_leave_the_phone_in_another_state():
    device = device_of("lte2-a1-hotspot", "lte2-a1-body")
    with Journalled("forgets-at-state", device, faults=["reboot,at=0"]) as bench:
        [outcome] = bench.run("state")
    assert verdicts(outcome) == ["fail"]


def test_a_phone_that_raises_its_power_only_every_ten_seconds_is_not_taken_for_silent():
    with Journalled(type("Slow", (Reserve,), {"period_s": 10.0})) as bench:
        [outcome] = bench.run("startup-b")
    assert verdicts(outcome) == ["pass"]

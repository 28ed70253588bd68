"""The radio as the unit of a test: any number of them, and the steps that move one among several."""

import numpy as np
import pytest

import tas_bench
from tas_bench import InputError, dbm, scenario
from tas_bench._bench import assigning
from tas_bench._bench.opening import open_bench
from tas_bench._model import record
from tas_bench._model.device import Simultaneous
from tas_bench._procedures.fcc import FCC
from tas_simulators.algorithms.sound import Reserve
from tas_simulators.phone import PowerCommand, Uplink
from tests.campaign import EXAMPLES, device_of, events_of, run_on, simulated

LTE, LTE_7, LTE_HOTSPOT, LTE_64QAM = "lte2-a1-body", "lte7-a1-body", "lte2-a1-hotspot", "lte2-a1-body-64qam"
NR, NR_HOTSPOT, LTE_66 = "n78-a3-body", "n78-a3-hotspot", "lte66-a2-body"
COARSE = {"placement": "cabled", "changes": {"run": {"aperture_s": 0.24}}}


def phone(names, *groups, budget="shared"):
    declared = tuple(Simultaneous(configurations=group, budget=budget) for group in groups)
    return device_of(*names, source="phone", simultaneous=declared)


def run(folder, device, script, **options):
    with simulated(device, **COARSE, **options) as bench:
        return run_on(bench, folder, scenarios=[script], procedure=FCC).tests[0]


class DirectControl:
    """A radio control with no instrument: it commands a leg of the simulated phone."""

    name, instruments, depends_on, takes_loads = "cmx500", (), None, False

    def __init__(self, world):
        self.world, self.leg, self.is_up = world, world.phone.add_leg(), False

    def duty_share(self, row):
        return 1.0

    def operator_steps(self, rows, drop, dependents=()):
        return ()

    def connect(self, call):
        self.row, self.is_up = call.configuration, True
        return (self.request(call.request_w),)

    def request(self, power_w):
        self.power_w, row = power_w, self.row
        # An added leg follows the airtime that it is given, and no power command.
        duty = row.duty_cycle * (power_w or row.p_max_nom_w) / row.p_max_nom_w
        uplink = Uplink(row.technology, row.band, row.duplex, row.modulation, row.frequency_mhz * 1e6, duty)
        with self.world:
            self.world.phone.transmit(self, uplink, PowerCommand(None), self.leg)
        return power_w or row.p_max_nom_w

    def drop(self):
        self.is_up = False
        with self.world:
            self.world.phone.fall_silent(self)

    def reconnect(self):
        self.is_up = True
        self.request(self.power_w)

    def is_connected(self):
        return self.is_up

    def call_as_made(self):
        return None

    def power_caps(self, radio):
        return None

    def count_traffic(self, least_s):
        return None

    hang_up = drop


@pytest.mark.parametrize(("budget", "verdict"), [("shared", "fail"), ("separate", "pass")])
def test_three_radios_are_requested_dropped_and_judged_apart(tmp_path, monkeypatch, budget, verdict):
    names, shares = (LTE, LTE_66, NR), (0.3, 0.5, 0.7)

    @scenario(configurations=names)
    def three(test):
        for name, share in zip(names, shares, strict=True):
            test.radio(name).request(share * test.radio(name).configuration.p_limit_nom)
        test.hold(110)
        test.radio(LTE_66).drop(outage_s=4, at_once=True)
        test.hold(20)

    with simulated(phone(names, names, budget=budget), algorithm="no-tas", **COARSE) as bench:
        for control in ("CallControl", "AddedUplinkControl"):
            monkeypatch.setattr(assigning, control, lambda *given: DirectControl(bench.world))
        monkeypatch.setattr(assigning, "cannot_send_together", lambda *given: None)
        (test,) = run_on(bench, tmp_path, scenarios=[three], procedure=FCC).tests
    alone = np.array(shares) / 10**0.1
    assert test.verdict == verdict
    assert [radio.max_ratio for radio in test.radios] == pytest.approx(alone, rel=0.01)
    assert test.max_ratio == pytest.approx(alone.sum() if budget == "shared" else alone.max(), rel=0.01)
    assert [drop.radio for drop in events_of(tmp_path, test, record.DropStarted)] == [1]


def test_a_real_bench_refuses_a_third_uplink(tmp_path):
    names = (LTE, LTE_66, NR)
    with simulated(phone(names, names), **COARSE) as bench:
        radios = [[row] for row in bench.world.device.configurations]
        with open_bench(bench, bench.world.device) as opened:
            assert "no call box has 3 uplinks" in assigning.assign(opened.equipment, radios, "conducted").obstacle


class ForgetsAtAChange(Reserve):
    """Loses its history whenever a configuration appears that it has not seen."""

    def __init__(self):
        super().__init__()
        self.seen = set()

    def transmit(self, now_s, requests):
        names = {(each.configuration.name, *each.configuration.parameters.values()) for each in requests}
        if self.seen and names - self.seen:
            self.forget()
        self.seen |= names
        return super().transmit(now_s, requests)


def around(step, names, **declared):
    @scenario(configurations=names, **declared)
    def moving(test):
        test.request_maximum()
        test.hold(10)
        step(test)
        test.hold(110)

    return moving


MOVES = {
    "between calls": ((LTE, LTE_HOTSPOT), (), lambda test: test.drop(to=LTE_HOTSPOT), {0: LTE_HOTSPOT}, []),
    "band between calls": ((LTE, LTE_7), (), lambda test: test.drop(to=LTE_7, outage_s=2), {0: LTE_7}, []),
    "state of both": (
        *((LTE, NR, LTE_HOTSPOT, NR_HOTSPOT), [(LTE, NR)]),
        *(lambda test: test.radio(NR).switch(NR_HOTSPOT), {1: NR_HOTSPOT, 0: LTE_HOTSPOT}, []),
    ),
    "band of one": ((LTE, NR, LTE_7), [(LTE, NR), (LTE_7, NR)], lambda test: test.switch(LTE_7), {0: LTE_7}, [0, 1]),
}


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "verdict"), [(Reserve, "pass"), (ForgetsAtAChange, "fail")])
@pytest.mark.parametrize("move", MOVES)
def test_a_move_shows_a_lost_history_and_passes_a_sound_phone(tmp_path, move, algorithm, verdict):
    names, groups, step, moved, dropped = MOVES[move]
    test = run(tmp_path, phone(names, *groups), around(step, names, together=bool(groups)), algorithm=algorithm)
    assert test.verdict == verdict, test.reasons
    assert {each.radio: each.target for each in events_of(tmp_path, test, record.SwitchDone)} == moved
    assert [each.radio for each in events_of(tmp_path, test, record.DropStarted)] == (dropped if groups else [0])
    assert tas_bench.evaluate(tmp_path / test.file).verdict == verdict


def test_a_row_that_no_radio_can_take_is_refused_before_the_run(tmp_path):
    names = (LTE, NR, LTE_7)
    with pytest.raises(InputError, match=f"{LTE_7} cannot take the place"):
        run(tmp_path, phone(names, (LTE, NR)), around(print, names, together=True))


@pytest.mark.parametrize(("algorithm", "verdict"), [(Reserve, "pass"), (ForgetsAtAChange, "fail")])
def test_parameters_change_during_a_recording(tmp_path, algorithm, verdict):
    def step(test):
        test.wait_for_end_of_burst()
        test.apply_parameters("deep")

    device = tas_bench.load_device(EXAMPLES / "module.toml")
    test = run(tmp_path, device.with_rows([device.configuration(LTE)]), around(step, [LTE]), algorithm=algorithm)
    applied = [each.parameter_set for each in events_of(tmp_path, test, record.ParametersApplied) if each.time_s > 0]
    assert (test.verdict, applied) == (verdict, ["deep", "deep"])


@pytest.mark.slow
def test_exposure_from_before_a_restart_still_counts(tmp_path):
    class StartsSpent(Reserve):
        def grant(self, wanted):
            return min(super().grant(wanted), 0.9)

    script = around(lambda test: test.restart(), [LTE])
    with simulated(phone([LTE]), **COARSE) as bench:
        long = scenario(configurations=[LTE])(lambda test: (script(test), test.hold(300)))
        (fresh,) = run_on(bench, tmp_path / "fresh", scenarios=[long]).tests
    careful = run(tmp_path / "careful", phone([LTE]), script, algorithm=StartsSpent)
    assert (fresh.verdict, careful.verdict) == ("fail", "pass"), careful.reasons
    assert len(events_of(tmp_path / "fresh", fresh, record.Restarted)) == 1


@pytest.mark.parametrize(
    ("step", "advice"),
    [
        (lambda test: test.apply_parameters("deep"), "needs [[parameter_sets]]"),
        (lambda test: test.drop(to=LTE_7), f"drop() can go to {LTE}"),
        (lambda test: test.offer(0.5), "takes a power"),
        (lambda test: test.hold(1e12), "7 days"),
        (lambda test: test.request(dbm(3)) and test.radio(3), "radio() takes"),
    ],
)
def test_a_step_that_cannot_be_made_says_what_to_write(tmp_path, step, advice):
    test = run(tmp_path, phone([LTE, LTE_7]), around(step, [LTE]))
    assert test.verdict == "error" and advice in test.reasons[0]

"""Pairs of radios from the device file to the report, through the real drivers."""

import io

import numpy as np
import pytest

import tas_bench
from tas_bench import InputError, dbm, scenario
from tas_bench._base.clock import RealClock
from tas_bench._bench.equipment import Equipment
from tas_bench._cli.main import main
from tas_bench._model.bench import Bench
from tas_bench._model.device import Simultaneous
from tas_bench._observers.feed import LiveFeed
from tas_bench._observers.terminal import terminal_observer
from tas_bench._procedures.fcc import FCC
from tas_bench._procedures.spr004 import SPR_004
from tas_bench._watch.run_view import RunView
from tests.campaign import EXAMPLES, device_of, run_on, simulated
from tests.planning import make_plan

LTE, NR = EN_DC = ("lte2-a1-body", "n78-a3-body")
ONE_PORT = (LTE, "lte7-a1-body")


def phone(names=EN_DC, budget="shared"):
    return device_of(*names, source="phone", simultaneous=(Simultaneous(configurations=names, budget=budget),))


def cabled(device, **options):
    return simulated(device, placement="cabled", changes={"run": {"aperture_s": 0.24}}, **options)


def run_pair(folder, device, *scenarios, observers=(), **options):
    with cabled(device, **options) as bench:
        only = () if scenarios else ("simultaneous",)
        return run_on(bench, folder, *only, scenarios=scenarios, procedure=FCC, observers=observers).tests[0]


@scenario(together=True)
def both_at_maximum(test):
    for row in test.configurations:
        test.radio(row).request_maximum()
    test.hold(130)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder, screen = tmp_path_factory.mktemp("pair") / "run", io.StringIO()
    return folder, run_pair(folder, phone(), observers=[terminal_observer(screen), LiveFeed()], lifelike=True), screen


@pytest.mark.parametrize("procedure", [SPR_004, FCC])
def test_each_declared_pair_adds_one_test_and_changes_no_other(procedure):
    alone, paired = (
        make_plan(tas_bench.load_device(EXAMPLES / f"phone.{end}"), None, procedure) for end in ("csv", "toml")
    )
    added = [test for test in paired.tests if test not in alone.tests]
    assert [(test.kind, test.budget) for test in added] == [("simultaneous", "shared")] * 2
    assert EN_DC in {test.configurations for test in added} and len(paired.tests) == len(alone.tests) + 2


@pytest.mark.slow
def test_a_sound_phone_passes_with_each_radio_in_its_own_window(sound):
    folder, test, screen = sound
    assert (test.verdict, test.warnings) == ("pass", ())
    assert [(radio.name, radio.window_s) for radio in test.radios] == [(LTE, 100), (NR, 60)]
    assert "at most -30 dB" in " ".join(test.notes) and "p-MaxUE-FR1" in " ".join(test.notes)
    assert f"; {NR}: " in screen.getvalue() and f"Each radio alone: {LTE}" in screen.getvalue()
    assert tas_bench.verify(folder)


def test_python_and_the_live_page_show_each_radio_and_their_sum(sound):
    folder, test, _ = sound
    result = tas_bench.open_run(folder)[0]
    first, second = result.samples(LTE), result.samples(NR)
    assert np.allclose(first.rolling_ratio + second.rolling_ratio, result.samples().rolling_ratio)
    assert result.radios[NR] == pytest.approx(second.rolling_ratio.max(), rel=0.01)
    assert first.limit_w[0] > 2 * second.limit_w[0]
    with pytest.raises(InputError, match="has no radio 'wifi'"):
        result.samples("wifi")
    points = np.array(RunView(folder, RealClock()).trace(test.id, 1)["points"], float)
    assert np.allclose(points[:, 5], points[:, 10] + points[:, 15], atol=0.02)
    assert points[-1, 14] == pytest.approx(second.limit_w[0], rel=1e-4)


@pytest.mark.slow
def test_the_export_gives_the_same_sum_and_the_report_has_its_row(sound, tmp_path, capsys):
    folder, test, _ = sound
    assert main(["export", str(folder / test.file)]) == 0
    (export := tmp_path / "pair.csv").write_text(capsys.readouterr().out)
    assert tas_bench.evaluate(export).max_ratio == pytest.approx(test.max_ratio, rel=1e-8)
    with pytest.raises(InputError, match="several radios"):
        tas_bench.evaluate(export, limit=dbm(20))
    (report,) = tas_bench.write_report(folder, formats=["html"])
    text = report.read_text(encoding="utf-8")
    assert f"Radio 2, NR n78, A3, body: {test.radios[1].max_ratio:.4f} (60 s)" in text
    assert "was not assessed in these tests" not in text


@pytest.mark.parametrize(("names", "budget", "verdict"), [(ONE_PORT, "shared", "fail"), (EN_DC, "separate", "pass")])
def test_a_budget_for_each_radio_passes_only_in_separate_groups(tmp_path, names, budget, verdict):
    test = run_pair(tmp_path, phone(names, budget), both_at_maximum, algorithm="budget-per-radio")
    assert test.verdict == verdict and all(0.6 < radio.max_ratio < 1 for radio in test.radios)


@pytest.mark.slow
def test_a_radio_with_a_very_low_limit_is_still_taken_to_its_minimum(tmp_path):
    device = phone()
    low = device.configuration(NR).model_copy(update={"p_limit_nom_dbm": 15.0, "p_max_nom_dbm": 18.0})
    assert 0.1 * low.p_limit_nom < dbm(0)
    test = run_pair(tmp_path, device.model_copy(update={"configurations": (device.configuration(LTE), low)}))
    assert (test.verdict, test.reasons) == ("pass", ())


def test_the_loss_of_the_second_leg_is_no_pass(tmp_path):
    test = run_pair(tmp_path, phone(), both_at_maximum, faults=["lost-leg,at=110"])
    assert test.verdict == "invalid" and test.reasons[0].startswith(f"{NR}: The call was lost")


def test_too_much_leakage_stops_the_attempt_before_it_records(tmp_path):
    with cabled(phone()) as bench:
        bench.world.paths.isolation_db = 15
        (test,) = run_on(bench, tmp_path, "simultaneous", procedure=FCC).tests
    assert (test.verdict, test.max_ratio) == ("invalid", None) and test.reasons[0].startswith("Too much leakage")


def test_a_scenario_addresses_each_radio_and_the_test_is_the_first(tmp_path):
    seen = {}

    @scenario(configurations=EN_DC)
    def apart(test):
        second = test.radio(NR)
        second.request(dbm(10))
        test.request(dbm(14))
        second.require("the second stays low", lambda samples: samples.power_dbm < 12)
        test.hold(50)
        seen.update(dbm=[radio.mean_power(20).dbm for radio in (test, second)], second=second.rolling_ratio)
        seen.update(first=test.radio(LTE).rolling_ratio, both=test.rolling_ratio)
        test.drop(at_once=True)
        test.hold(60)

    test = run_pair(tmp_path, phone(), apart)
    assert (test.verdict, test.reasons) == ("pass", ())
    assert seen["dbm"] == pytest.approx([14, 10], abs=0.6)
    assert seen["first"] + seen["second"] == pytest.approx(seen["both"])
    events = tas_bench.open_result(tmp_path / test.file).events()
    assert [event["radio"] for event in events if event["event"] == "drop-started"] == [0, 1]


@pytest.mark.parametrize(
    ("together", "step", "advice"),
    [
        (None, lambda test: test.switch(ONE_PORT[1]), "together=False"),
        (False, lambda test: test.radio(ONE_PORT[1]), "together=True"),
    ],
)
def test_a_step_for_the_other_way_of_using_two_rows_says_what_to_write(tmp_path, together, step, advice):
    @scenario(configurations=ONE_PORT, together=together)
    def mistaken(test):
        test.connect()
        step(test)

    test = run_pair(tmp_path, phone(ONE_PORT), mistaken)
    assert test.verdict == "error" and advice in test.reasons[0]


def test_a_scenario_cannot_pair_rows_that_the_device_does_not_declare(tmp_path):
    with pytest.raises(InputError, match=r"declares in a \[\[simultaneous\]\]"):
        run_pair(tmp_path, device_of(*ONE_PORT), scenario(configurations=ONE_PORT, together=True)(lambda test: None))


def port(meter):
    return {"meter": meter, "meter_loss_db": 20, "base_station_loss_db": 2}


@pytest.mark.parametrize(
    ("names", "changes", "obstacle"),
    [
        (ONE_PORT, {"ports": {"A1": port("meter-A1-1")}}, "list a filtered sensor for each frequency range"),
        (EN_DC, {"ports": dict.fromkeys(("A1", "A3"), port("meter-A1"))}, "give each antenna a sensor"),
        (EN_DC, {"ports": dict.fromkeys(("A1", "A3"), port("meter-A1")), "combiner": True}, "cannot tell them apart"),
        (EN_DC[::-1], {}, f"{LTE} must be the primary carrier"),
    ],
)
def test_the_plan_says_why_a_bench_cannot_run_a_pair(names, changes, obstacle):
    with cabled(device := phone(names)) as bench:
        equipment = Equipment(Bench.model_validate(bench.tables | changes), bench.clock, bench.operator)
        (test,) = (test for test in make_plan(device, equipment).tests if test.budget)
    assert obstacle in test.obstacle

"""Plans on benches made of the real drivers. No instrument is opened."""

import itertools
import json
from importlib.resources import files
from pathlib import Path

import pytest

from tas_bench._bench.opening import open_bench
from tas_bench._cli.main import main
from tas_bench._inputs.device import load_device
from tas_simulators.bench import SimulatedBench
from tests.planning import KINDS, make_plan, place_tests

PHONE_CSV = str(files("tas_bench") / "_example" / "phone.csv")


@pytest.fixture(scope="module")
def phone():
    return load_device(Path(PHONE_CSV))


@pytest.fixture
def equipment(phone, request):
    changes = getattr(request, "param", None)
    with SimulatedBench(phone, changes=changes) as simulated, open_bench(simulated, phone) as bench:
        yield bench.equipment


def no_nr(tables):
    del tables["instruments"]["cmx500"]


def one_sensor(tables):
    for port in tables["ports"].values():
        port["meter"] = "meter-A1"


def by_hand(tables):
    del tables["instruments"]["phone"]


def test_each_test_gets_a_call_box_and_a_full_bench_needs_a_person_only_to_place_the_device(phone, equipment):
    tests = make_plan(phone, equipment).tests
    assert not any(test.obstacle for test in tests)
    for test in tests:
        assert test.base_station == ("cmx500" if test.configurations[0].startswith("n") else "cmw500")
    first_sar = next(test for test in tests if test.measurement == "sar")
    assert [test for test in tests if test.operator_steps] == [first_sar]
    assert "phantom" in first_sar.operator_steps[0]


@pytest.mark.parametrize("equipment", [no_nr, one_sensor, by_hand], indirect=True)
def test_the_bench_never_changes_which_tests_there_are(phone, equipment):
    def choices(plan):
        return sorted((test.id, test.configurations, test.reason) for test in plan.tests)

    assert choices(make_plan(phone, equipment)) == choices(make_plan(phone))


@pytest.mark.parametrize("equipment", [no_nr], indirect=True)
def test_what_a_bench_cannot_do_stays_in_the_plan_with_the_cause(phone, equipment):
    for test in make_plan(phone, equipment).tests:
        assert ("NR" in (test.obstacle or "")) == test.configurations[0].startswith("n")


@pytest.mark.parametrize("equipment", [one_sensor], indirect=True)
def test_with_one_sensor_each_port_is_cabled_once(phone, equipment):
    conducted = [test for test in make_plan(phone, equipment).tests if test.measurement == "conducted"]
    assert [test.id for test in conducted if test.obstacle] == [
        "antenna_lte2-a1-body_lte2-a2-body",
        "band_n66-a2-body_n78-a3-body",
    ]
    ports = [phone.configuration(test.configurations[0]).antenna for test in conducted if not test.obstacle]
    assert [port for port, _ in itertools.groupby(ports)] == ["A1", "A2", "A3"]
    assert sum(len(test.operator_steps) for test in conducted) == 3


@pytest.mark.parametrize("equipment", [by_hand], indirect=True)
def test_control_by_hand_says_what_a_person_does_and_when(phone, equipment):
    by_id = {test.id: test for test in make_plan(phone).tests}
    ids = ["startup-a_lte7-a1-body", "random_lte7-a1-body", "antenna_lte2-a1-body_lte2-a2-body", "drop_lte7-a1-body"]
    startup, random, antenna, drop = place_tests([by_id[test_id] for test_id in ids], phone, equipment)
    level_check, restart = startup.operator_steps
    assert "TAS off" in level_check
    assert "antenna to A2" in level_check
    assert restart == "Before: Restart the device. Set the state to body. Set the antenna to A1."
    assert random.operator_steps == ()
    assert random.estimated_duration_s == by_id[random.id].estimated_duration_s + 360
    assert antenna.operator_steps == ("About 15 min in: Set the antenna to A2.",)
    assert drop.operator_steps == (
        "Before: Set the antenna to A1.",
        "After, for the closing level check: Switch TAS off. Set the antenna to A2. Switch TAS on.",
    )
    assert place_tests([startup, random, antenna, drop], phone, equipment) == (startup, random, antenna, drop)


@pytest.mark.slow
def test_the_json_has_the_public_fields(capsys):
    assert main(["plan", PHONE_CSV, "--json"]) == 0
    plan = json.loads(capsys.readouterr().out)
    assert {test["kind"] for test in plan["tests"]} == set(KINDS)
    assert all(
        test["id"] and test["measurement"] and test["configurations"] and test["reason"] for test in plan["tests"]
    )
    assert plan["omitted"] == []


def test_the_text_says_when_a_shard_needs_a_person(capsys):
    assert main(["plan", PHONE_CSV, "--bench", "sim", "--shard", "1/3"]) == 0
    text = capsys.readouterr().out
    assert "part 1 of 3" in text
    assert "Operator. Before: Remove the RF cables." in text
    assert "A person is needed for 1 of" in text

"""What each test can catch, the tests that are added for it, and what no test can show."""

import dataclasses
import itertools
import json
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tas_bench
from tas_bench._model.device import Pin, Simultaneous, StateTrigger, Waivers
from tas_bench._model.reference import Reference
from tas_bench._planner.changes import can_switch
from tas_bench._planner.faults import FAILS_OVER, FaultModel, Trial
from tas_bench._planner.reuse.comparing import Comparison
from tas_bench._procedures.finding import find_procedure
from tas_simulators.algorithms.sound import FlatCap
from tests.bench.planner.reuse.made_up import evidence_of, plan_of
from tests.bench.planner.tables import added, device, row
from tests.campaign import EXAMPLES
from tests.planning import compose, join_runs, make_plan
from tests.promises.surface import command

WCDMA = {"technology": "WCDMA", "tolerance_db": 2.0}
BLIND_ROW = row("lte2"), row("near", 21.5, band="5", frequency_mhz=836.6, **WCDMA), row("far", 18, **WCDMA)


def ids(tests):
    return [test.id for test in tests]


def catches(plan, test_id):
    return next(test.catches for test in plan.tests if test.id == test_id)


class NoTasInWcdma(FlatCap):
    def transmit(self, now_s, requests):
        capped = super().transmit(now_s, requests)
        return [
            r.power_w if r.configuration.technology == "WCDMA" else w for r, w in zip(requests, capped, strict=True)
        ]


def test_a_technology_whose_row_hides_in_the_tolerance_gets_one_that_does_not(tmp_path):
    plan = make_plan(dut := device(*BLIND_ROW))
    assert catches(plan, "startup-a_near") == ()
    assert "startup-a_far" in ids(added(plan))
    run = tas_bench.run(dut, "startup-a_far", bench="sim", algorithm=NoTasInWcdma, out=tmp_path / "run", quiet=True)
    assert (run.verdict, round(run.results[0].max_ratio, 1)) == ("fail", 2.0)


def test_a_unit_that_is_declared_weak_is_tested_where_it_can_still_go_over():
    """Nothing widens the bound of a unit that reads as low as declared, so with no TAS it would pass in `near`."""
    rows = row("near", 21.6), row("far", 18, band="7")
    assert "no-tas" in catches(make_plan(device(*rows)), "startup-a_near")
    plan = make_plan(device(*rows, measured_p_max_dbm={"near": 22.2}))
    assert (catches(plan, "startup-a_near"), catches(plan, "startup-a_far")) == ((), ("no-tas",))


@pytest.mark.parametrize("procedure", ["spr-004", "fcc"])
def test_a_pin_on_a_transparent_row_stays_and_empties_nothing(procedure):
    dut = device(row("body"), row("free", 25, state="free"), pins=[Pin(kind="drop", configurations=["free"])])
    plan = make_plan(dut, procedure=find_procedure(procedure))
    assert (catches(plan, "drop_free"), catches(plan, "drop_body")) == ((), ("no-tas", "lost-history"))
    assert "drop" not in " ".join(plan.blind_spots)


def test_an_added_sar_test_brings_its_conducted_twin():
    pin = Pin(kind="random", configurations=["free"], measurement="sar")
    plan = make_plan(device(row("a1"), row("a2", antenna="A2"), row("free", 25, antenna="A2", state="x"), pins=[pin]))
    assert {"startup-a-sar_a2", "startup-a_a2"} <= set(ids(plan.tests))


def test_a_stale_limit_is_sought_where_nothing_else_changes():
    rows = row("a", 21), row("b", 19, band="7", antenna="A2"), row("deep", 16, antenna="A2")
    assert "antenna_a_deep" in ids(added(make_plan(device(*rows))))


def test_a_wide_tolerance_is_searched_for_a_device_with_a_deeper_reserve():
    plan = make_plan(device(row("near", 21, tolerance_db=2), row("far", 18, band="7", tolerance_db=2)))
    assert "drop_far" in ids(added(plan))
    assert "lost-history" not in catches(plan, "drop_far")
    assert any("at a drop in a device that falls back to 50%" in sentence for sentence in plan.blind_spots)


def test_no_added_switch_enters_a_proximity_state_from_another_radio():
    """A compliant device would fail it."""
    rows = row("a", 20.5), row("grip", 20, state="grip"), row("other", 22.5, band="7")
    plan = make_plan(device(*rows, states={"grip": StateTrigger(trigger="proximity", worst_case_sar_w_per_kg=1.6)}))
    assert [test.configurations for test in plan.tests if test.kind == "state"] == [("a", "grip")]


def test_an_added_switch_avoids_a_step_that_would_leave_a_compliant_device_undecided():
    rows = row("a", 22.5), row("near", 22, band="4"), row("cliff", 7, band="7"), row("mild", 18, band="5", state="x")
    pin = Pin(kind="band", configurations=["a", "near"])
    plan = make_plan(device(*rows, pins=[pin]), procedure=find_procedure("fcc"))
    assert [test.configurations[1] for test in added(plan) if test.kind == "band"] == ["mild"]


@pytest.mark.parametrize(("limit_dbm", "verdict"), [(18.2, "pass"), (17, "fail")])
def test_a_stale_limit_is_harder_to_show_on_the_way_into_a_shorter_window(limit_dbm, verdict, tmp_path):
    rows = (
        row("a"),
        row("b", limit_dbm, band="48", duplex="TDD", frequency_mhz=3625, duty_cycle=0.6, p_max_nom_dbm=20.8),
    )
    dut = device(*rows, pins=[Pin(kind="band", configurations=["a", "b"])])
    plan = make_plan(dut, procedure=find_procedure("fcc"))
    run = tas_bench.run(
        dut, "band_a_b", bench="sim", procedure="fcc", algorithm="stale-limit", out=tmp_path, quiet=True
    )
    assert (run.verdict, "stale-limit" in catches(plan, "band_a_b")) == (verdict, verdict == "fail")


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "fault"), [("part-load", "no-tas"), ("band", "stale-limit")])
def test_what_a_wifi_test_catches_fails_it(kind, fault, tmp_path):
    laptop = EXAMPLES / "wifi-laptop.toml"
    test = next(test for test in tas_bench.plan(laptop, procedure="fcc") if test.kind == kind and fault in test.catches)
    run = tas_bench.run(laptop, test, bench="sim", procedure="fcc", algorithm=fault, out=tmp_path, quiet=True)
    assert run.verdict == "fail"
    assert run.results[0].max_ratio > FAILS_OVER


def test_what_a_waiver_or_a_missing_hand_over_hides_is_said():
    plan = make_plan(device(row("a"), row("b", antenna="A2"), waivers=Waivers(antenna="See the note.")))
    assert not added(plan)
    assert "change of antenna, since that test is omitted. A test from a to b would" in " ".join(plan.blind_spots)
    rows = row("lte", 20), row("wcdma", 19.5, technology="WCDMA"), row("nr", 20.9, technology="NR", band="n2")
    assert "If yours makes it, pin nr to wcdma." in " ".join(make_plan(device(*rows)).blind_spots)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "other"),
    [
        ("state", {"state": "head"}),
        ("band", {"band": "7", "frequency_mhz": 2535}),
        ("technology", {"technology": "WCDMA"}),
    ],
)
def test_a_switch_between_equal_limits_can_still_lose_the_history(kind, other, tmp_path):
    dut = device(row("a"), row("b", **other))
    assert kind not in tas_bench.plan(dut).omitted
    run = tas_bench.run(dut, kind, bench="sim", algorithm=f"forgets-at-{kind}", out=tmp_path, quiet=True)
    assert run.verdict == "fail"


@pytest.mark.parametrize("procedure", ["spr-004", "fcc"])
def test_each_technology_gets_a_change_that_ends_in_it(procedure):
    rows = row("a", 21), row("b", 18, band="7"), row("w", 19, technology="WCDMA"), row("g", 19.5, technology="GSM")
    plan = make_plan(dut := device(*rows), procedure=find_procedure(procedure))
    for fault, technology in itertools.product(("lost-history", "stale-limit"), ("LTE", "WCDMA", "GSM")):
        [by] = [each.by for each in plan.sought if each.fault == fault and each.words.endswith(f" in {technology}")]
        ends = [dut.configuration(test.configurations[:2][-1]) for test in plan.tests if test.id in by]
        assert {end.technology for end in ends} == {technology}


def test_a_technology_that_only_a_rare_hand_over_enters_is_a_blind_spot():
    rows = row("a", 21), row("b", 17, band="7"), row("nr", 19, technology="NR", band="n2")
    plan = make_plan(device(*rows, pins=[Pin(kind="technology", configurations=["nr", "b"])]))
    assert "No test looks for a stale limit in NR. A test from a to nr would" in " ".join(plan.blind_spots)


def test_a_test_that_barely_shows_a_fault_is_not_enough_where_another_shows_it_clearly():
    """A device that aims 5 % lower passes the step of 1.4 dB, and reaches 1.8 at that of 4 dB."""
    rows = row("a", 21), row("b", 19.6, band="7"), row("deep", 17, band="4", state="x")
    plan = make_plan(device(*rows, pins=[Pin(kind="band", configurations=["a", "b"])]))
    assert "stale-limit" in catches(plan, "band_a_b")
    assert "band_a_deep" in ids(added(plan))


def test_a_budget_for_each_radio_shows_only_where_the_budget_is_shared():
    rows = row("a"), row("b", band="7", antenna="A2")
    for budget, shown in (("shared", True), ("separate", False)):
        plan = make_plan(device(*rows, simultaneous=[Simultaneous(configurations=("a", "b"), budget=budget)]))
        assert ("own-budget" in catches(plan, "simultaneous_a_b")) == shown
        assert not any("budget" in sentence for sentence in plan.blind_spots)


def test_a_switch_of_power_class_is_not_said_to_change_nothing_else():
    plan = make_plan(device(row("pc3", 20), row("pc2", 19, state="pc2", p_max_nom_dbm=22.5, duty_cycle=0.4)))
    assert "also changes: P_max, duty cycle." in next(test.reason for test in plan.tests if test.kind == "state")


@pytest.mark.slow
def test_the_example_phone_grows_by_two_hours_at_most():
    for procedure in ("spr-004", "fcc", "stress"):
        plan = tas_bench.plan(EXAMPLES / "phone.toml", procedure=procedure)
        assert sum(test.estimated_duration_s for test in added(plan)) <= 7200


def test_a_reference_of_an_earlier_release_covers_nothing_that_it_could_not_show():
    model = device(*BLIND_ROW)
    evidence = evidence_of(model, "variant")
    kept = [test.model_copy(update={"catches": ()}) for test in evidence.tests if test.id != "startup-a_far"]
    answer = {"ised_answer": "Agreed.", "covers": ["startup-a"], "comparison": Comparison(model, model).number}
    reference = Reference(run="run", relation="variant", **answer)
    variant = model.model_copy(update={"reference": reference})
    assert "startup-a_far" in ids(plan_of(variant, evidence).covered)
    plan = plan_of(variant, evidence.model_copy(update={"tests": tuple(kept)}))
    assert "startup-a_far" in ids(plan.tests)
    assert "startup-a_lte2" in ids(plan.covered)


@pytest.mark.slow
def test_a_later_run_of_an_earlier_release_does_not_lift_the_need_for_evidence(tmp_path):
    dut = device(row("body"), row("free", 25, state="free"), pins=[Pin(kind="drop", configurations=["free"])])
    tas_bench.run(dut, "drop_free", bench="sim", out=tmp_path / "run", quiet=True)
    report = join_runs([tmp_path / "run"])
    [new] = report.runs
    blind = new.manifest.plan.model_copy(update={"sought": ()})
    old = dataclasses.replace(new, manifest=new.manifest.model_copy(update={"plan": blind}))
    tests = tuple(test for test in report.tests if test.plan.id != "drop_body")
    reports = [dataclasses.replace(report, runs=runs, tests=tests) for runs in ((old,), (new, old))]
    assert [each.checklist[-1].outcome for each in reports] == ["pass", "incomplete"]


@pytest.mark.slow
@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.integers(0, 10**6), st.sampled_from(["spr-004", "fcc"]))
def test_what_any_pair_would_show_some_planned_test_shows(seed, name):
    draw, procedure = random.Random(seed), find_procedure(name)
    traits = {"technology": ["LTE", "WCDMA"], "band": "24", "antenna": "AB", "state": "xy"}
    drawn = [{trait: draw.choice(values) for trait, values in traits.items()} for _ in range(draw.randint(2, 7))]
    rows = [row(f"r{n}", draw.uniform(16, 25), tolerance_db=draw.uniform(0.5, 2), **its) for n, its in enumerate(drawn)]
    plan, model = make_plan(device(*rows), procedure=procedure), FaultModel(device(*rows), procedure.rulebook)
    for trait, fault in itertools.product(traits, ("stale-limit", "lost-history")):
        pairs = [p for p in itertools.permutations(rows, 2) if getattr(p[0], trait) != getattr(p[1], trait)]
        trials = [Trial(procedure.rulebook.kind(trait), pair) for pair in pairs if can_switch(*pair)]
        if any(model.ratio(fault, trial) > FAILS_OVER for trial in trials) and trait not in str(plan.omitted):
            assert any(fault in test.catches for test in plan.tests if test.kind == trait)


@pytest.mark.slow
def test_the_plan_and_the_report_say_where_no_row_can_show_a_fault(tmp_path):
    table = tmp_path / "d.csv"
    table.write_text(
        "name,technology,band,modulation,antenna,state,p_max_nom_dbm,p_limit_nom_dbm,tolerance_db,ps_sar_w_per_kg,"
        "sar_mass_g\nlte2,LTE,2,QPSK,A1,body,23,22,2,1.0,1\n"
    )
    sentence = "No configuration can show a lost history at a drop"
    assert sentence in command("plan", table)[1]
    written = json.loads(command("plan", table, "--json")[1])
    assert any(sentence in each for each in written["blind_spots"])
    assert {test["id"]: test["catches"] for test in written["tests"]}["startup-a-sar_lte2"] == ["no-tas"]
    tas_bench.run(table, "drop", bench="sim", out=tmp_path / "run", quiet=True)
    report = join_runs([tmp_path / "run"])
    [line] = [line for line in report.checklist if line.title == "Dropped connection"]
    assert line.outcome == "pass"
    assert sentence in line.justification
    assert "What these tests cannot show" in repr(compose(report))

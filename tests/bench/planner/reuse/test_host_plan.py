"""What a host may leave out, and what it must add."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tas_bench import load_device
from tas_bench._model.base import Verdict
from tas_bench._model.device import Pin, Simultaneous, StateTrigger
from tas_bench._procedures.finding import find_procedure
from tests.bench.planner.reuse.made_up import HOST, MODULE, PASSED, changed, conducted, evidence_of, ids, plan_of, sets
from tests.campaign import EXAMPLES
from tests.planning import REQUESTED_POWER_KINDS, make_plan

WHOLE = make_plan(changed(HOST, reference=None))


def hours(plan):
    return sum(test.estimated_duration_s for test in plan.tests) / 3600


def kinds_on(plan, name):
    return {test.kind for test in conducted(plan) if name in test.configurations}


def test_a_host_with_the_modules_table_runs_only_single_point_sar():
    plan = plan_of()
    assert ids(plan.tests) == ids(test for test in WHOLE.tests if test.measurement == "sar")
    assert ids(plan.covered) == ids(conducted(WHOLE))
    assert plan.differences == plan.warnings == ()
    by = {test.id: test.by for test in plan.covered}
    assert by["random_lte7-a1-body"] == ("random_lte7-a1-body", "random_lte7-a1-body_set--m6")


def test_the_example_laptop_plans_under_half_of_its_whole_campaign():
    laptop = load_device(EXAMPLES / "laptop.toml")
    plan = plan_of(laptop, evidence_of(load_device(EXAMPLES / "module.toml")))
    assert hours(plan) < hours(make_plan(changed(laptop, reference=None))) / 2
    assert any(test.kind == "state" and test.configurations[1].endswith("tablet") for test in plan.tests)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"diagonal_cm": 19.9}, "Modular approval does not apply"),
        ({"tas": {"reserve_margin_db": 6.1}}, "reserve_margin_db is 6.1, outside the validated 2 to 6"),
        ({"tas": {"reserve_margin_db": None}}, "reserve_margin_db is not given"),
        ({"tas": {"parameters": {"boost": True}}}, "the module's run does not give it"),
        ({"tas": {"version": "2"}}, "tas.version is '2' for the host and '1.0'"),
        ({"tas": {"longest_pause_s": 5.0}}, "tas.longest_pause_s is 5.0"),
    ],
)
def test_a_small_host_or_one_with_other_parameters_gets_the_whole_campaign(changes, words):
    plan = plan_of(changed(HOST, **changes))
    assert (ids(plan.tests), plan.covered) == (ids(WHOLE.tests), ())
    assert words in " ".join(plan.differences)


def test_a_host_of_exactly_20_cm_is_covered_and_one_of_unknown_size_is_warned():
    assert plan_of(changed(HOST, diagonal_cm=20.0)).covered
    assert "no diagonal_cm" in plan_of(changed(HOST, diagonal_cm=None)).warnings[0]


def test_each_of_a_hosts_own_sets_is_compared_with_the_range():
    plan = plan_of(changed(HOST, parameter_sets=sets(3, 9)))
    assert {test.parameter_set for test in conducted(plan)} == {"m9"}
    assert {test.parameter_set for test in plan.covered} == {"m3"}


@pytest.mark.parametrize("verdict", [Verdict.FAIL, Verdict.INVALID, Verdict.ERROR, None])
def test_a_test_that_did_not_pass_covers_nothing(verdict):
    plan = plan_of(evidence=evidence_of(drop=verdict))
    assert [test.kind for test in conducted(plan)] == ["drop"]
    assert "drop_lte7-a1-body" in plan.differences[0]


@pytest.mark.parametrize("verdict", [Verdict.FAIL, Verdict.INVALID, None])
def test_a_set_with_one_test_that_did_not_pass_is_no_end_of_the_range(verdict):
    evidence = evidence_of(random_gsm1900_a1_body_set=verdict)
    assert not plan_of(evidence=evidence).covered
    assert plan_of(changed(HOST, tas={"reserve_margin_db": 2.0}), evidence).covered


def test_a_failure_spoils_its_whole_kind_and_is_repeated_on_the_host():
    module = changed(MODULE, pins=(Pin(kind="state", configurations=("lte2-a1-hotspot", "lte2-a1-body")),))
    plan = plan_of(evidence=evidence_of(module, state_lte2_a1_hotspot=Verdict.FAIL))
    wanted = ids(test for test in WHOLE.tests if test.kind == "state") | {"state_lte2-a1-hotspot_lte2-a1-body"}
    assert ids(conducted(plan)) == wanted


def test_a_failure_outside_the_procedure_spoils_all():
    run = PASSED.runs[0].model_copy(update={"failed": ("my-own_lte7-a1-body",)})
    assert not plan_of(evidence=PASSED.model_copy(update={"runs": (run,)})).covered


def test_a_larger_step_is_tested_though_both_levels_are_inside():
    """The module's step of 1 dB lay within the tolerance, so a phone that kept the first limit passed there."""
    plan = plan_of(changed(HOST, {"lte2-a1-hotspot": {"p_limit_nom_dbm": 19.1, "p_max_nom_dbm": 23.0}}))
    assert plan.differences == ()
    assert "state_lte2-a1-body_lte2-a1-hotspot" in ids(plan.tests)


def test_a_row_that_is_measured_as_sar_needs_conducted_tests_at_its_own_levels():
    plan = plan_of(changed(HOST, {"lte7-a1-body": {"p_limit_nom_dbm": 20.0}}))
    assert plan.differences == ()
    assert kinds_on(plan, "lte7-a1-body") >= set(REQUESTED_POWER_KINDS)


@pytest.mark.parametrize("limit_dbm", [19.5, 20.5, 26.0])
def test_a_new_state_gets_a_change_of_state_whatever_its_limit(limit_dbm):
    row = {"like": "lte2-a1-body", "state": "tent", "p_limit_nom_dbm": limit_dbm, "ps_sar_w_per_kg": 0.1}
    assert "state" in kinds_on(plan_of(changed(HOST, {"new": row})), "new")


@pytest.mark.parametrize(
    "trigger", [StateTrigger(trigger="proximity", worst_case_sar_w_per_kg=1.5), StateTrigger(trigger="Hinge sensor")]
)
def test_a_sensor_that_the_module_lacked_is_tested(trigger):
    assert kinds_on(plan_of(changed(HOST, states={"hotspot": trigger})), "lte2-a1-hotspot") == {"state"}


def test_a_shared_proximity_sensor_is_tested_again_if_the_hosts_sar_moves_its_limit():
    states = {"hotspot": StateTrigger(trigger="proximity", worst_case_sar_w_per_kg=3.0)}
    evidence, host = evidence_of(changed(MODULE, states=states)), changed(HOST, states=states)
    assert not conducted(plan_of(host, evidence))
    lower = changed(host, {"lte2-a1-hotspot": {"ps_sar_w_per_kg": 0.5}})
    assert kinds_on(plan_of(lower, evidence), "lte2-a1-hotspot") == {"state"}


def test_simultaneous_transmission_is_covered_only_by_the_same_bands_and_budget():
    pair = Simultaneous(configurations=("lte7-a1-body", "lte66-a2-body"))
    other = Simultaneous(configurations=("lte2-a1-body", "lte66-a2-body"))
    evidence = evidence_of(changed(MODULE, simultaneous=(pair,)))
    for declared, runs in ((pair, 0), (other, 1), (pair.model_copy(update={"budget": "separate"}), 1)):
        plan = plan_of(changed(HOST, simultaneous=(declared,)), evidence)
        assert len(conducted(plan)) == len(plan.differences) == runs


def test_a_pinned_test_is_always_run():
    plan = plan_of(changed(HOST, pins=(Pin(kind="drop", configurations=("lte7-a1-body",)),)))
    assert ids(conducted(plan)) == {"drop_lte7-a1-body"}


@pytest.mark.parametrize("name", ["fcc", "stress"])
def test_a_procedure_with_no_rules_for_reuse_plans_everything(name):
    procedure = find_procedure(name)
    plan = make_plan(HOST, procedure=procedure)
    assert plan.tests == make_plan(changed(HOST, reference=None), procedure=procedure).tests
    assert "[reference] is not used" in plan.warnings[-1]


_NAMES = [row.name for row in HOST.configurations]
_EDITS = st.fixed_dictionaries(
    {},
    optional={
        "p_limit_nom_dbm": st.integers(28, 60).map(lambda half_db: half_db / 2),
        "p_max_nom_dbm": st.integers(42, 62).map(lambda half_db: half_db / 2),
        "tolerance_db": st.sampled_from([0.5, 1.0, 1.5]),
        "duty_cycle": st.sampled_from([0.25, 0.6]),
        "band": st.sampled_from(["2", "7", "71"]),
        "modulation": st.sampled_from(["QPSK", "256QAM"]),
        "antenna": st.sampled_from(["A1", "A2", "A9"]),
        "state": st.sampled_from(["body", "hotspot", "tent"]),
        "ps_sar_w_per_kg": st.sampled_from([0.1, 1.5]),
    },
).flatmap(lambda edits: st.sets(st.sampled_from(sorted(edits) or ["name"]), max_size=3).map(
    lambda keys: {key: edits[key] for key in keys if key in edits}
))  # fmt: skip


def _figures(row):
    share_db = 10 * math.log10(row.duty_cycle) if row.power_basis == "burst" else 0.0
    top, limit = row.p_max_nom_dbm + share_db, row.p_limit_nom_dbm + share_db
    return [round(value, 6) for value in (top, limit, top - limit, row.tolerance_db, row.duty_cycle)]


def _leaves_the_range(row):
    """Worked out from the module's table and results alone."""
    chain = ("technology", "band", "duplex", "modulation", "antenna")
    same = [each for each in MODULE.configurations if all(getattr(each, key) == getattr(row, key) for key in chain)]
    if not same or _figures(row) in map(_figures, same):
        return not same
    tested = [MODULE.configuration(name) for test in conducted(PASSED) for name in test.configurations]
    sort = (row.technology, row.duplex, row.gap_db <= 0)
    alike = [_figures(each) for each in tested if (each.technology, each.duplex, each.gap_db <= 0) == sort]
    spans = zip(_figures(row), *alike, strict=True)
    return not alike or any(not min(others) <= value <= max(others) for value, *others in spans)


@pytest.mark.slow
@settings(max_examples=100)
@given(
    st.dictionaries(st.sampled_from(_NAMES), st.none() | _EDITS, max_size=3),
    st.lists(st.tuples(st.sampled_from(_NAMES), _EDITS), max_size=2),
    st.sampled_from([2.0, 3.0, 6.0, 3.0, 1.9, 6.5]),
)
def test_no_change_that_leaves_the_validated_range_goes_untested(edited, added, margin_db):
    new = {f"new{number}": {"like": like, **edits} for number, (like, edits) in enumerate(added)}
    host = changed(HOST, new | edited, tas={"reserve_margin_db": margin_db})
    plan, whole = plan_of(host), make_plan(changed(host, reference=None))
    assert ids(whole.tests) <= ids(plan.tests) | ids(plan.covered)
    assert all(test.measurement == "conducted" for test in plan.covered)
    assert 2 <= margin_db <= 6 or not plan.covered
    resting = {name for test in plan.covered for name in test.configurations}
    for row in host.configurations:
        if _leaves_the_range(row):
            assert kinds_on(plan, row.name) >= set(REQUESTED_POWER_KINDS)
            assert row.name not in resting
    if tent := {row.name for row in host.configurations if row.state == "tent"}:
        assert any("state" in kinds_on(plan, name) for name in tent)
        assert not tent & resting


def test_a_chipset_that_neither_gives_is_not_the_same_chipset():
    host, module = (changed(device, tas={"chipset": None}) for device in (HOST, MODULE))
    plan = plan_of(host, evidence_of(module))
    assert not plan.covered and "given for neither" in plan.differences[0]

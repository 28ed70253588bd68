"""A variant leaves out only what ISED's answer names."""

import pytest

from tas_bench import InputError
from tas_bench._model.base import Verdict
from tas_bench._model.device import DeviceIdentity
from tas_bench._model.reference import Reference
from tas_bench._planner.reuse.comparing import Comparison
from tests.bench.planner.reuse.made_up import MODEL, changed, evidence_of, ids, plan_of
from tests.planning import make_plan

LOWER = {"lte7-a1-body": {"p_limit_nom_dbm": 19.0}}


def plan_for(rows=(), verdicts=(), **keys):
    variant = changed(MODEL, rows, reference=Reference(run="run", relation="variant", **keys))
    return plan_of(variant, evidence_of(MODEL, "variant", **dict(verdicts)))


def test_nothing_is_left_out_until_ised_has_answered():
    plan = plan_for()
    assert (ids(plan.tests), plan.covered, plan.differences) == (ids(make_plan(MODEL).tests), (), ())
    assert "ISED's decision" in plan.warnings[0]
    with pytest.raises(ValueError, match="covers needs ised_answer"):
        plan_for(covers=["drop"], ised_answer=" ")


def test_only_the_named_kinds_are_left_out_and_sar_is_named_apart():
    plan = plan_for(ised_answer="Agreed.", covers=["drop", "random", "startup-a-sar"])
    left_out = {(test.kind, test.measurement) for test in plan.covered}
    assert left_out == {("drop", "conducted"), ("random", "conducted"), ("startup-a", "sar")}
    with pytest.raises(InputError, match="did you mean 'drop'"):
        plan_for(ised_answer="Agreed.", covers=["dorp"])


@pytest.mark.parametrize("verdict", [Verdict.FAIL, Verdict.INVALID, None])
def test_a_named_kind_is_run_unless_the_reference_passed_all_of_it(verdict):
    assert not plan_for(verdicts={"random_gsm": verdict}, ised_answer="Agreed.", covers=["random"]).covered


def test_an_answer_holds_only_for_the_differences_that_ised_saw():
    answer = {"ised_answer": "Agreed.", "covers": ["drop"]}
    number = Comparison(MODEL, changed(MODEL, LOWER)).number
    assert not plan_for(LOWER, **answer).covered
    assert plan_for(LOWER, **answer, comparison=number).covered
    assert not plan_for({"lte7-a1-body": {"p_limit_nom_dbm": 19.1}}, **answer, comparison=number).covered


def test_the_comparison_names_each_difference_and_pairs_renamed_rows():
    rows = {
        **LOWER,
        "renamed": {"like": "lte2-a2-body"},
        "lte2-a2-body": None,
        "lte30-a2-body": None,
        "extra": {"like": "lte12-a1-body", "band": "13"},
        "lte66-a2-body": {"tolerance_db": 1.5, "ps_sar_w_per_kg": 0.5},
    }
    assert Comparison(MODEL, changed(MODEL, rows, tas={"version": "2"})).differences == [
        "TAS version is 2, and 1.0 in the reference.",
        "lte7-a1-body: P_limit,nom is 19 dBm, and 19.5 dBm in the reference.",
        "lte66-a2-body: tolerance is 1.5 dB, and 1 dB in the reference; "
        "ps_sar_w_per_kg is 0.5, and 0.95 in the reference.",
        "extra: only the variant has it.",
        "lte30-a2-body: only the reference has it.",
    ]


def test_other_firmware_is_a_difference_and_changes_the_comparisons_number():
    one, other = (changed(MODEL, identity=DeviceIdentity(fvin=fvin)) for fvin in ("3.0", "7.0"))
    assert Comparison(one, other).differences == ["FVIN is 7.0, and 3.0 in the reference."]
    assert Comparison(one, other).number != Comparison(one, one).number == Comparison(MODEL, MODEL).number

"""A table that was planned once gets the same tests again, so a lab's approved plan stays true."""

import pytest

from tests.promises.outputs import losses, planned, stored

PLANS = stored("plans.json")


@pytest.mark.parametrize("table", PLANS)
def test_a_table_is_planned_as_it_was(table):
    old, new = PLANS[table], planned(table)
    estimates_s = [test.pop("estimated_duration_s") for test in old["tests"]]
    assert losses({"tests": old["tests"]}, new) == []
    assert [test["estimated_duration_s"] for test in new["tests"]] == pytest.approx(estimates_s, rel=0.25)
    assert {each["kind"] for each in old["omitted"]} <= {each["kind"] for each in new["omitted"]}
    assert old.keys() <= new.keys()


def test_the_comparison_sees_what_is_lost_and_allows_what_is_added():
    old = {"tests": [{"id": "a", "ratio": 0.5, "reason": "Said once."}]}
    assert losses(old, {"tests": [{"id": "a", "ratio": 0.5, "reason": "Said better.", "new": 1}], "new": 2}) == []
    assert len(losses(old, {"tests": [{"id": "b", "ratio": 0.5001}]})) == 3
    assert losses(old, {"tests": []})

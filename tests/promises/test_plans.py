"""A table that was planned once gets the same tests again, so a lab's approved plan stays true."""

import pytest

from tests.promises.outputs import RELEASES, losses, planned, stored


@pytest.mark.parametrize(
    ("release", "table"), [(release, table) for release in RELEASES for table in stored(release, "plans.json")]
)
def test_a_plan_keeps_its_tests(release, table):
    old, new = stored(release, "plans.json")[table], planned(table)
    new["tests"] = [test for test in new["tests"] if test["id"] in {each["id"] for each in old["tests"]}]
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

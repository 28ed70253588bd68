"""A small part of the study of drawn device tables."""

import pytest

from studies import tables


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 2, 6])
def test_the_campaign_fails_where_a_row_or_pair_shows_the_fault(seed):
    _, counts, problems = tables.run_case(seed)
    assert problems == []
    assert counts["caught"] == counts["over"] == 1
    assert counts["claims"]

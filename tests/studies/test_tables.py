"""A small part of the study of drawn device tables."""

import pytest

from studies import tables

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", [0, 1, 2, 6, 11, 12])
def test_the_campaign_fails_where_a_row_or_pair_shows_the_fault(seed):
    _, counts, problems = tables.run_case(seed)
    assert problems == []
    assert counts["caught"] == counts["over"] == 1
    assert counts["claims"]


def test_a_phone_that_never_bursts_passes_beside_a_cap_that_cannot_be_read():
    device = tables.draw_case(104).device
    [outcome] = tables.outcomes_of("flat-cap", "simultaneous", device=device)
    assert (outcome.test.verdict, outcome.test.catches[0]) == ("pass", "no-tas")

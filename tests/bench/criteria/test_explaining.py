"""The account of a failure says only what the samples show."""

import numpy as np

from tas_bench._criteria.judge import judge
from tests.bench.criteria.made_up import finished, row

TIME_S = np.arange(4000) / 10


def account(kept, first_s=0):
    """Of twice the limit from `first_s` on, which crosses 180 s later."""
    samples = {"A1": (TIME_S[kept], np.where(first_s <= TIME_S, 0.2, 0.02)[kept])}
    [text] = [
        each.text for each in judge(finished([row("a")], 0.1, samples)).findings if each.code == "first-over-limit"
    ]
    return text


def test_full_power_from_the_first_sample_begins_there():
    assert "Full power began within a second of the request and lasted until the crossing" in account(TIME_S >= 0)


def test_the_end_of_a_gap_is_not_a_rise_in_power():
    assert "Full power began 20 s after" in account(TIME_S >= 0, first_s=20)
    assert "Full power" not in account((TIME_S < 10) | (TIME_S >= 25), first_s=20)

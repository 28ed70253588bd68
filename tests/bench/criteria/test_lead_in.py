"""The sample that straddles time zero is not kept, so the first one starts up to an aperture late."""

import numpy as np
import pytest

from tas_bench._criteria.judge import judge
from tests.bench.criteria.made_up import finished, row


@pytest.mark.parametrize(("first_s", "is_gap"), [(0.0, False), (0.04, False), (0.06, False), (0.12, True)])
def test_a_late_first_sample_is_a_gap_only_if_a_whole_one_is_missing(first_s, is_gap):
    samples = {"A1": (first_s + 0.06 * np.arange(7000), np.full(7000, 0.09))}
    result = judge(finished([row("a")], 0.06, samples))
    assert result.max_ratio == pytest.approx(0.9)
    assert any("samples are missing" in warning for warning in result.warnings) == is_gap

"""Splits a campaign among several benches."""

import re
from collections.abc import Sequence

from tas_bench._base.errors import InputError
from tas_bench._model.device import Device
from tas_bench._model.plan import PlannedTest
from tas_bench._model.rulebook import Rulebook
from tas_bench._planner.choice import usual_duration_s


def parse_shard(text: str) -> tuple[int, int]:
    """Read the 'K/N' of `--shard`."""
    match = re.fullmatch(r"\s*([0-9]{1,6})\s*/\s*([0-9]{1,6})\s*", text)
    if match is None or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(f"--shard {text}: write K/N with K from 1 to N, such as 2/3")
    return int(match[1]), int(match[2])


def shard(tests: Sequence[PlannedTest], k: int, n: int, device: Device, rulebook: Rulebook) -> tuple[PlannedTest, ...]:
    """Part `k` of `n`, counted from 1, in the order given.

    Each bench works out its own part, so the split ignores what a bench can change: the order and the estimates.
    """
    if not 1 <= k <= n:
        raise InputError(f"--shard {k}/{n}: write K/N with K from 1 to N")
    lengths_s = {
        test.id: usual_duration_s(
            test.kind, test.measurement, [*map(device.configuration, test.configurations)], rulebook
        )
        for test in tests
    }
    totals_s = [0.0] * min(n, len(tests))
    mine = set()
    for test_id in sorted(lengths_s, key=lambda test_id: (-lengths_s[test_id], test_id)):
        shortest = totals_s.index(min(totals_s))
        totals_s[shortest] += lengths_s[test_id]
        if shortest == k - 1:
            mine.add(test_id)
    return tuple(test for test in tests if test.id in mine)

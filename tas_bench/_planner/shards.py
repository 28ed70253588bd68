"""Splits a campaign among several benches."""

import re
from collections.abc import Hashable, Iterator, Sequence

from tas_bench._base.errors import InputError
from tas_bench._model.device import Device
from tas_bench._model.plan import PlannedTest
from tas_bench._model.rulebook import Rulebook
from tas_bench._planner.choice import usual_duration_s
from tas_bench._planner.placing import usual_setup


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

    def length_s(ids: Sequence[str]) -> float:
        return sum(lengths_s[test_id] for test_id in sorted(ids))

    def kept_together(part: Sequence[PlannedTest], depth: int = 0) -> Iterator[list[str]]:
        """A set-up is split only if it would hold the other benches up: by configuration, and then by test."""
        groups: dict[Hashable, list[PlannedTest]] = {}
        for test in part:
            groups.setdefault((usual_setup(test, device), test.configurations, test.id)[depth], []).append(test)
        for group in groups.values():
            ids, is_sar = sorted(test.id for test in group), group[0].measurement == "sar"
            # Most benches have every port cabled, so a cabling is worth less than a position and its scan.
            if depth == (1 if is_sar else 2) or length_s(ids) <= (share_s if is_sar else share_s / 3):
                yield ids
            else:
                yield from kept_together(group, depth + 1)

    share_s = length_s(list(lengths_s)) / n
    totals_s = [0.0] * min(n, len(tests))
    mine: set[str] = set()
    for ids in sorted(kept_together(tests), key=lambda ids: (-length_s(ids), ids)):
        emptiest = totals_s.index(min(totals_s))
        totals_s[emptiest] += length_s(ids)
        if emptiest == k - 1:
            mine.update(ids)
    return tuple(test for test in tests if test.id in mine)

"""The pairs of rows that a search for a switch looks at, in batches. A large table has too many to try them all."""

from collections.abc import Iterator, Sequence
from operator import itemgetter

import numpy as np

from tas_bench._planner.rows import TRAITS, Candidate, grouped

Batch = tuple[np.ndarray, np.ndarray]
"""The places of the first row and of the second, for each pair."""
_PAIRS_AT_ONCE = 100_000
_MOST_ROWS = 300


def batches_of_pairs(rows: Sequence[Candidate], only_near: bool) -> Iterator[Batch]:
    """All pairs, or in a large table those that differ in one trait and those of each signal's extreme levels."""
    if len(rows) <= _MOST_ROWS:
        yield from _pairs_within([range(len(rows))])
        return
    for trait in TRAITS:
        yield from _pairs_within(_alike_but_for(trait, rows))
    if not only_near:
        yield from _pairs_within(
            [sorted({at for group in _alike_but_for("state", rows) for at in _spread(group, rows)})]
        )


def _alike_but_for(trait: str, rows: Sequence[Candidate]) -> list[list[int]]:
    others = itemgetter(*(each for each in TRAITS if each != trait))
    return list(grouped(range(len(rows)), lambda at: others(rows[at].traits)).values())


def _spread(group: Sequence[int], rows: Sequence[Candidate]) -> set[int]:
    """A fault shows most between extremes. A row from the middle gives a step that is not too large to decide."""
    by_limit = sorted(group, key=lambda at: rows[at].limit_udbm)
    deepest = max(group, key=lambda at: rows[at].configuration.gap_db - rows[at].configuration.tolerance_db)
    return {by_limit[0], by_limit[len(group) // 2], by_limit[-1], deepest}


def _pairs_within(groups: Sequence[Sequence[int]]) -> Iterator[Batch]:
    for size, alike in grouped(groups, len).items():
        places = np.array(alike, dtype=np.intp)
        count = len(alike) * size**2
        for start in range(0, count, _PAIRS_AT_ONCE):
            numbers = np.arange(start, min(start + _PAIRS_AT_ONCE, count))
            group, first, second = np.unravel_index(numbers, (len(alike), size, size))
            yield places[group, first], places[group, second]

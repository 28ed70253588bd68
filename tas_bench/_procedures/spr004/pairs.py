"""The search for the best two configurations of a switch. It does not look at every pair."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass

from tas_bench._planner.changes import Pair, hand_over, other_differences, step_shows
from tas_bench._planner.rows import SAME_LEVEL_UDB, TRAITS, Candidate, grouped


def _weight(differences: Sequence[str]) -> float:
    return len(differences) - 0.5 * ("channel" in differences)


@dataclass(frozen=True)
class Search:
    """A switch in which `trait` changes."""

    trait: str
    to_lower_limit: bool = True
    widest: bool = False
    """Among rows that are otherwise alike, go from the highest limit to the lowest, whatever their psSAR."""
    source_in_range: bool = True
    """False if the sources are meant to be transparent."""
    keep: tuple[str, ...] = ()
    """Traits that may not change."""

    def best(self, sources: Sequence[Candidate], targets: Sequence[Candidate]) -> Pair | None:
        """Rows are grouped by the traits that they share, for ever fewer traits, until no better pair can follow."""
        best = min(self._contenders(sources, targets, self.keep), key=self.rank, default=None)
        if best is None:
            return None
        # The widest search has settled the first two preferences, and shows which rows are too far out of range.
        off_range_udb = self.rank(best)[0]
        sources = [row for row in sources if self._source_off_range_udb(row) <= off_range_udb]
        targets = [row for row in targets if row.off_range_udb <= off_range_udb]
        for weight, shared in self._groupings():
            if weight > self.rank(best)[2]:
                break
            best = min((best, *self._contenders(sources, targets, shared)), key=self.rank)
        return best

    def rank(self, pair: Pair) -> tuple[int, int, float, bool, int, int, int]:
        """The order of preference: the lowest is best."""
        source, target = pair
        return (
            self._source_off_range_udb(source) + target.off_range_udb,
            hand_over(source, target),
            _weight(other_differences(source, target, self.trait)),
            not step_shows(source, target),
            -source.sar_ppb - target.sar_ppb,
            source.index,
            target.index,
        )

    def _source_off_range_udb(self, row: Candidate) -> int:
        return row.off_range_udb if self.source_in_range else 0

    def _groupings(self) -> list[tuple[float, tuple[str, ...]]]:
        """Each set of traits that a pair may share, after the weight of those in which it may then differ."""
        free = [trait for trait in TRAITS if trait != self.trait and trait not in self.keep]
        groupings = []
        for count in range(len(free) + 1):
            for shared in itertools.combinations(free, count):
                weight = float(len(free) - count)
                if "band" in shared:
                    groupings.append((weight, (*self.keep, *shared, "channel")))
                    weight += 0.5
                groupings.append((weight, (*self.keep, *shared)))
        return sorted(groupings)

    def _contenders(
        self, sources: Sequence[Candidate], targets: Sequence[Candidate], shared: Sequence[str]
    ) -> Iterator[Pair]:
        def key(row: Candidate) -> tuple[Hashable, ...]:
            return tuple([row.traits[trait] for trait in shared])

        sources_by_group = grouped(sources, key)
        for group, ends in grouped(targets, key).items():
            starts = sorted(sources_by_group.get(group, ()), key=lambda row: -row.limit_udbm)
            if starts and len({row.traits[self.trait] for row in (*starts, *ends)}) > 1:
                yield from self._sweep(starts, ends, lambda row: row.limit_udbm if self.to_lower_limit else -math.inf)
                yield from self._sweep(starts, ends, lambda row: row.limit_udbm + row.tolerance_udb)

    def _sweep(
        self, starts: Sequence[Candidate], ends: Sequence[Candidate], floor_udbm: Callable[[Candidate], float]
    ) -> list[Pair]:
        """The best pair for each two technologies, of those whose source's limit is above its target's floor."""
        # Two leaders that differ in the trait are enough: one of them differs from any target.
        leaders: dict[str, list[Candidate]] = {}
        found: dict[tuple[str, str], tuple[tuple[int, ...], Pair]] = {}
        admitted = 0
        for target in sorted(ends, key=floor_udbm, reverse=True):
            while admitted < len(starts) and starts[admitted].limit_udbm > floor_udbm(target) + SAME_LEVEL_UDB:
                technology: str = starts[admitted].configuration.technology
                first, *rest = sorted([*leaders.get(technology, ()), starts[admitted]], key=self._source_rank)
                unlike = [row for row in rest if row.traits[self.trait] != first.traits[self.trait]]
                leaders[technology] = [first, *unlike[:1]]
                admitted += 1
            for technology, rows in leaders.items():
                source = rows[0] if rows[0].traits[self.trait] != target.traits[self.trait] else rows[-1]
                if source.traits[self.trait] == target.traits[self.trait]:
                    continue
                off_range_udb, height, sar, index = self._source_rank(source)
                rank = (
                    off_range_udb + target.off_range_udb,
                    height + self.widest * target.limit_udbm,
                    sar - target.sar_ppb,
                    index,
                    target.index,
                )
                technologies = (technology, target.configuration.technology)
                if technologies not in found or rank < found[technologies][0]:
                    found[technologies] = (rank, (source, target))
        return [pair for _, pair in found.values()]

    def _source_rank(self, row: Candidate) -> tuple[int, int, int, int]:
        return (self._source_off_range_udb(row), -self.widest * row.limit_udbm, -row.sar_ppb, row.index)

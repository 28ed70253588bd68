"""The matching of bands to technologies or antennas, in which as few as possible repeat."""

from collections.abc import Callable, Hashable, Mapping, Sequence, Set

from tas_bench._planner.rows import Candidate, Key


def share_bands(
    candidates: Mapping[Key, Sequence[Candidate]],
    taken: Set[Hashable],
    band_of: Callable[[Candidate], Hashable] = lambda row: row.traits["band"],
) -> dict[Key, Candidate]:
    """One row for each group that can have a band to itself, from its candidates, which come best first.

    Claims are granted in order of psSAR, except where that would force a repeat that can be avoided.
    """
    options = {group: _best_by_band(rows, taken, len(candidates), band_of) for group, rows in candidates.items()}
    claims = [(group, band, row) for group, by_band in options.items() for band, row in by_band.items()]
    still_possible = _most_distinct(options, set())
    granted: dict[Key, Candidate] = {}
    used: set[Hashable] = set()
    for group, band, row in sorted(claims, key=lambda claim: -claim[2].sar_ppb):
        if group in granted or band in used:
            continue
        others = {other: bands for other, bands in options.items() if other != group and other not in granted}
        if _most_distinct(others, used | {band}) == still_possible - 1:
            granted[group] = row
            used.add(band)
            still_possible -= 1
    return granted


def _best_by_band(
    rows: Sequence[Candidate], taken: Set[Hashable], enough: int, band_of: Callable[[Candidate], Hashable]
) -> dict[Hashable, Candidate]:
    """With as many bands as there are groups, one is always left, so further ones cannot matter."""
    by_band: dict[Hashable, Candidate] = {}
    for row in rows:
        if len(by_band) < enough and band_of(row) not in taken:
            by_band.setdefault(band_of(row), row)
    return by_band


def _most_distinct(options: Mapping[Key, Mapping[Hashable, Candidate]], barred: Set[Hashable]) -> int:
    """The size of a maximum matching of groups to bands, by augmenting paths."""
    holders: dict[Hashable, Key] = {}

    def seat(group: Key, tried: set[Hashable]) -> bool:
        for band in options[group]:
            if band not in tried:
                tried.add(band)
                if band not in holders or seat(holders[band], tried):
                    holders[band] = group
                    return True
        return False

    return sum(seat(group, set(barred)) for group in options)

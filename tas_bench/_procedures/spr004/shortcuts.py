"""The shortcuts that SPR-004 allows, since it only favours the highest psSAR. The range of 2 to 4 dB stays."""

from collections.abc import Iterator, Sequence

from tas_bench._planner.choice import Choice, UsualPlan
from tas_bench._planner.rows import Candidate, grouped, is_at_the_head
from tas_bench._planner.shortest import in_place_of_two
from tas_bench._procedures.spr004.kinds import REQUESTED_POWER_KINDS
from tas_bench._procedures.spr004.sharing import share_bands
from tas_bench._procedures.spr004.single import eligible, pinned_rows, technology_of

_MOST_STEPS = 50_000
"""Of the search, which then takes the best that it has found."""


def shortcuts(usual: UsualPlan) -> Iterator[list[Choice]]:
    if shared := _shared_rows(usual):
        yield shared
    for kind in usual.model.rulebook.kinds:
        own = [row for choice in usual.choices if choice.kind == kind.name for row in choice.rows]
        limited = [row.off_range_udb for row in own if not row.configuration.transparent]
        # 6.2.3 itself says which antennas.
        if limited and kind.course.change and not kind.together and kind.name != "antenna":
            yield from in_place_of_two(kind, usual, [row for row in usual.rows if row.off_range_udb <= max(limited)])


def _shared_rows(usual: UsualPlan) -> list[Choice]:
    """Pins that let a SAR configuration stand for its technology, so that it needs no conducted tests of its own."""
    kind = REQUESTED_POWER_KINDS[0]
    reasons = {(each.rows[0], each.measurement): each.reason for each in usual.choices if each.kind == kind}
    antennas = {_antenna(row) for row, measurement in reasons if measurement == "sar"}
    rows = usual.rows if reasons else []
    conducted, sar = (list(pinned_rows(usual.pins, measurement)) for measurement in ("conducted", "sar"))
    by_antenna = _options(grouped(rows, _antenna), grouped(sar, _antenna))
    for_sar = {row for antenna in antennas for row in by_antenna[antenna]}
    by_technology = _options(grouped(rows, technology_of), grouped(conducted, technology_of))
    options = [row for its in by_technology.values() for row in its]
    blind = {row for row in options if not usual.model.catches(Choice(kind, (row,), "").trial(usual.model.rulebook))}
    pins, served = [], set(map(_antenna, sar))
    for row in _best_rows(list(by_technology.values()), for_sar, blind):
        shared = f"Chosen for the shortest plan: it stands for {technology_of(row)}"
        if row in for_sar and _antenna(row) not in served:
            served.add(_antenna(row))
            shared += f" as conducted power, and for antenna {_antenna(row)} as SAR"
            pins.append(Choice(kind, (row,), reasons.get((row, "sar"), f"{shared}."), "sar"))
        if row not in conducted:
            pins.append(Choice(kind, (row,), f"{shared}."))
    return pins


def _antenna(row: Candidate) -> str:
    return row.configuration.antenna


def _options(groups: dict[str, list[Candidate]], pinned: dict[str, list[Candidate]]) -> dict[str, list[Candidate]]:
    return {group: pinned.get(group) or eligible(members) for group, members in groups.items()}


def _best_rows(groups: Sequence[list[Candidate]], for_sar: set[Candidate], blind: set[Candidate]) -> list[Candidate]:
    """One from each group: the most bands, then the most antennas for SAR, then the fewest that show nothing.

    Each group comes with its highest psSAR first, so among equals the search meets a high psSAR first.
    """

    def use(row: Candidate) -> tuple[object, ...]:
        return row.traits["band"], _antenna(row) if row in for_sar else None, row in blind

    # The probe robot's phantom is flat, so a position at the head comes last.
    ordered = (sorted(rows, key=lambda row: (row in blind, is_at_the_head(row))) for rows in groups)
    options = [[first for first, *_ in grouped(rows, use).values()] for rows in ordered]
    most_bands = len(share_bands(dict(enumerate(options)), set()))
    serving = {number: [row for row in rows if row in for_sar] for number, rows in enumerate(options)}
    most_antennas = len(share_bands(serving, set(), _antenna))
    best: list[Candidate] = []
    best_score, waiting = (0, 0, 0), [best]
    for _ in range(_MOST_STEPS):
        if not waiting:
            break
        rows = waiting.pop()
        left = options[len(rows) :]
        hope = (
            min(len({row.traits["band"] for row in rows}) + len(left), most_bands),
            min(len({_antenna(row) for row in rows if row in for_sar}) + len(left), most_antennas),
            -sum(row in blind for row in (*rows, *(its[0] for its in left))),
        )
        if hope > best_score and left:
            waiting += ([*rows, row] for row in reversed(left[0]))
        elif hope > best_score:
            best, best_score = rows, hope
    return best

"""The tests that a host adds for what its module's validation lacked (8.2.3, 8.2.4)."""

from collections.abc import Sequence

from tas_bench._planner.changes import Pair, describe_change
from tas_bench._planner.choice import Choice, Lacking
from tas_bench._planner.rows import Candidate
from tas_bench._procedures.spr004.kinds import REQUESTED_POWER_KINDS
from tas_bench._procedures.spr004.pairs import Search


def add_for_host(rows: Sequence[Candidate], chosen: Sequence[Choice], lacking: Lacking) -> list[Choice]:
    added = [
        Choice(kind, (row,), f"Added under 8.2.3: {lacking.rows[row.name]}.")
        for row in rows
        if row.name in lacking.rows
        for kind in REQUESTED_POWER_KINDS
    ]
    entered = {choice.rows[1].configuration.state for choice in chosen if choice.kind == "state"}
    for state, why in lacking.states.items():
        if state not in entered and (pair := _change_of(state, rows)):
            words = [f"Added under 8.2.4 for the state {state}: {why}.", *describe_change(*pair, "state")]
            added.append(Choice("state", pair, " ".join(words)))
    return added


def _change_of(state: str, rows: Sequence[Candidate]) -> Pair | None:
    """To a lower limit if there is one, into the state rather than out of it, and with nothing else changed."""
    own = [row for row in rows if row.configuration.state == state]
    limited = [row for row in rows if not row.configuration.transparent]
    ways = ((rows, [row for row in limited if row in own]), (own, limited), (rows, own))
    searches = (
        Search("state", to_lower_limit=lower, source_in_range=in_range, keep=keep)
        for keep in (("technology", "band", "duplex", "modulation", "antenna"), ())
        for lower, in_range in ((True, True), (False, False))
    )
    return next(filter(None, (search.best(*way) for search in searches for way in ways)), None)

"""The rows of each test: the extremes of P_limit, among rows in which TAS must act."""

import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence

from tas_bench._base.errors import InputError
from tas_bench._base.units import db_to_ratio
from tas_bench._model.base import Measurement
from tas_bench._model.configuration import SAR_LIMIT_W_PER_KG
from tas_bench._model.device import USUAL_RESERVE_MARGIN_DB, Device
from tas_bench._model.rulebook import Rulebook
from tas_bench._planner.changes import DOCUMENTED, NEEDS_TWO_CALL_BOXES, Pair, describe_change, hand_over, step_shows
from tas_bench._planner.choice import Choice, Choices, UsualPlan
from tas_bench._planner.rows import SAME_LEVEL_UDB, TRAITS, Candidate, describe_gap, grouped
from tas_bench._planner.shortest import in_place_of_two
from tas_bench._planner.together import SIMULTANEOUS, choose_simultaneous
from tas_bench._procedures.fcc.kinds import SEQUENCE_KINDS, SWITCH_KINDS

_SHOWS, _WITHIN_TOLERANCE, _TRANSPARENT = range(3)
# Sequence 1 asks for 0.9 of P_max over its fullest window.
_LEAST_EXCESS_DB = 0.5


def choose(device: Device, rows: Sequence[Candidate], pins: Sequence[Choice], rulebook: Rulebook) -> Choices:
    chosen = Choices(choices=_sequences(rows, pins, rulebook), warnings=list(_warnings(device)))
    chosen.choices += [pin for pin in pins if pin.kind == "drop"] or [choose_single("drop", rows)]
    for kind in SWITCH_KINDS:
        chosen.choices += [pin for pin in pins if pin.kind == kind] or _switch(kind, rows)
        only = getattr(rows[0].configuration, kind)
        chosen.omit_unless_tested(kind, f"Not applicable: the device table lists one {kind} ({only}).")
    chosen.choices += _window_switches(rows, [pin for pin in pins if pin.kind == "window"], rulebook)
    window_s = rulebook.window_s(rows[0].configuration)
    chosen.omit_unless_tested("window", f"Not applicable: every configuration has the window of {window_s:g} s.")
    chosen.choices += choose_simultaneous(device, rows, "Filed reports call this test the exposure switch.")
    chosen.omit_unless_tested(SIMULTANEOUS, "The device file declares no radios that send at the same time.")
    return chosen


def choose_single(kind: str, rows: Sequence[Candidate]) -> Choice:
    row = _lowest(_telling(rows))
    return Choice(kind, (row,), _why(row, "lowest", "the table"))


def shortcuts(usual: UsualPlan) -> Iterator[list[Choice]]:
    """SAR and conducted tests share their rows already."""
    for kind in ("drop", *SWITCH_KINDS):
        yield from in_place_of_two(usual.model.rulebook.kind(kind), usual, usual.rows)


def _strength(row: Candidate) -> int:
    """Whether a phone with no TAS would fail in this row."""
    if row.configuration.transparent:
        return _TRANSPARENT
    return _SHOWS if row.configuration.gap_db > row.configuration.tolerance_db + _LEAST_EXCESS_DB else _WITHIN_TOLERANCE


def _telling(rows: Sequence[Candidate]) -> list[Candidate]:
    best = min(map(_strength, rows))
    return [row for row in rows if _strength(row) == best]


def _lowest(rows: Sequence[Candidate]) -> Candidate:
    return min(rows, key=lambda row: (row.limit_udbm, -row.sar_ppb, row.index))


def _highest(rows: Sequence[Candidate]) -> Candidate:
    return min(rows, key=lambda row: (-row.limit_udbm, -row.sar_ppb, row.index))


def _why(row: Candidate, extreme: str, among: str) -> str:
    level = f"This is the {extreme} P_limit of {among} ({row.limit_udbm / 1000000.0:.4g} dBm, frame-averaged)"
    if _strength(row) == _SHOWS:
        return f"{level}, among the configurations in which TAS must act. Here {describe_gap(row)}."
    return f"{level}. There is no configuration in which a device with no TAS would fail. Here {describe_gap(row)}."


def _sequences(rows: Sequence[Candidate], pins: Sequence[Choice], rulebook: Rulebook) -> list[Choice]:
    """A pin on either sequence moves both, for its technology and its measurement."""
    reasons: dict[Measurement, dict[Candidate, str]] = {"conducted": {}, "sar": {}}
    for pin in (pin for pin in pins if pin.kind in SEQUENCE_KINDS):
        reasons[pin.measurement][pin.rows[0]] = pin.reason
    pinned = {(measurement, row.traits["technology"]) for measurement, its in reasons.items() for row in its}
    conducted, sar = reasons.values()
    for technology, members in grouped(rows, lambda row: row.configuration.technology).items():
        lowest = _lowest(telling := _telling(members))
        if ("sar", technology) not in pinned:
            sar[lowest] = _why(lowest, "lowest", technology)
        if ("conducted", technology) not in pinned:
            conducted[lowest] = _why(lowest, "lowest", technology)
            if others := [row for row in telling if row.traits["band"] != lowest.traits["band"]]:
                conducted[_highest(others)] = _why(_highest(others), "highest", f"{technology}'s other bands")
    for row in sar:
        conducted.setdefault(
            row, "This configuration is measured as SAR. That result is compared with the same test as conducted power."
        )
    for window_s, members in grouped(rows, lambda row: rulebook.window_s(row.configuration)).items():
        if conducted.keys().isdisjoint(members):
            lowest = _lowest(_telling(members))
            conducted[lowest] = _why(lowest, "lowest", f"the window of {window_s:g} s")
    return [
        Choice(kind, (row,), reason, measurement)
        for measurement, by_row in reasons.items()
        for row, reason in by_row.items()
        for kind in SEQUENCE_KINDS
    ]


def _switch(kind: str, rows: Sequence[Candidate]) -> list[Choice]:
    def side(row: Candidate) -> Hashable:
        return row.traits[kind]

    if (pair := _best_pair(rows, kind, side)) is None:
        return []
    purposes = {
        pair: f"Among the most similar configurations, this change of {kind} has the largest step down in P_limit"
    }
    if not step_shows(*pair):
        pure = _extreme_pairs(rows, _to_keep(kind), side, (_TRANSPARENT, _SHOWS))
        if wider := [each for each in pure if step_shows(*each) and hand_over(*each) <= hand_over(*pair)]:
            purposes[min(wider, key=_rank)] = (
                f"This is a second change of {kind}, since the tolerance hides the step of the first"
            )
    return [Choice(kind, pair, _pair_reason(pair, kind, purpose)) for pair, purpose in purposes.items()]


def _to_keep(trait: str) -> list[str]:
    """The traits that must stay. A change of technology may go to any band, for the sake of a large step."""
    return ["antenna", "state"] if trait == "technology" else [other for other in TRAITS if other != trait]


def _window_switches(rows: Sequence[Candidate], pins: Sequence[Choice], rulebook: Rulebook) -> Iterator[Choice]:
    """The switches between each two neighbouring windows that the table has, starting from either."""

    def window_s(row: Candidate) -> float:
        return rulebook.window_s(row.configuration)

    pairs = {}
    for pin in pins:
        source, target = pin.rows
        if window_s(source) == window_s(target):
            raise InputError(f"the pinned window test stays in one window: {source.name} and {target.name} share it")
        pairs[source, target] = pin.reason
    for windows_s in itertools.pairwise(sorted(set(map(window_s, rows)))):
        covered = any({window_s(row) for row in pair} == set(windows_s) for pair in pairs)
        if not covered and (pair := _best_pair([row for row in rows if window_s(row) in windows_s], "band", window_s)):
            pairs[pair] = _pair_reason(
                pair, "band", "These are the most similar configurations of the two windows in which TAS must act"
            )
    for pair, reason in pairs.items():
        for first, second in itertools.permutations(pair):
            route = (
                f"The device switches from the window of {window_s(first):g} s to that of {window_s(second):g} s, "
                "and back."
            )
            yield Choice("window", (first, second), f"{route} {reason}")


def _best_pair(rows: Sequence[Candidate], trait: str, side: Callable[[Candidate], Hashable]) -> Pair | None:
    """In order of preference: TAS must act, one call box can do it, the limit falls, and the least else changes."""
    if len(set(map(side, rows))) < 2:
        return None
    others = _to_keep(trait)
    strengths = ((_SHOWS, _SHOWS), (_TRANSPARENT, _SHOWS), (_TRANSPARENT, _WITHIN_TOLERANCE), (_TRANSPARENT,) * 2)
    for weakest, hardest, falls, count in itertools.product(
        strengths, range(DOCUMENTED, NEEDS_TWO_CALL_BOXES + 1), (True, False), range(len(others), -1, -1)
    ):
        pairs = [
            (source, target)
            for kept in itertools.combinations(others, count)
            for source, target in _extreme_pairs(rows, kept, side, weakest)
            if hand_over(source, target) <= hardest
            and (not falls or source.limit_udbm > target.limit_udbm + SAME_LEVEL_UDB)
        ]
        if pairs:
            return min(pairs, key=_rank)
    return None


def _rank(pair: Pair) -> tuple[int, int, int, int]:
    source, target = pair
    return target.limit_udbm - source.limit_udbm, -source.sar_ppb - target.sar_ppb, source.index, target.index


def _extreme_pairs(
    rows: Sequence[Candidate], kept: Sequence[str], side: Callable[[Candidate], Hashable], weakest: Sequence[int]
) -> Iterator[Pair]:
    """Only the highest and the lowest row of each side and technology can be part of the best pair."""
    for group in grouped(rows, lambda row: tuple([row.traits[trait] for trait in kept])).values():
        sides = grouped(group, lambda row: (side(row), row.traits["technology"])).values()
        if len(sides) > 1:
            sources, targets = (
                [pick(able) for members in sides if (able := [row for row in members if _strength(row) <= most])]
                for pick, most in zip((_highest, _lowest), weakest, strict=True)
            )
            yield from (pair for pair in itertools.product(sources, targets) if side(pair[0]) != side(pair[1]))


def _pair_reason(pair: Pair, trait: str, purpose: str) -> str:
    levels = " and ".join(f"{row.limit_udbm / 1e6:.4g}" for row in pair)
    weak = [f"A device with no TAS would pass in {row.name}: {describe_gap(row)}." for row in pair if _strength(row)]
    return " ".join([f"{purpose} ({levels} dBm, frame-averaged).", *weak, *describe_change(*pair, trait)])


def _warnings(device: Device) -> Iterator[str]:
    if device.tas.given_reserve_margin_db is None:
        yield (
            f"Sequence 2 assumes a reserve margin of {USUAL_RESERVE_MARGIN_DB:g} dB. "
            "Give the device's own as reserve_margin_db, under [tas] in the device file."
        )
    tight = [row for row in device.configurations if row.sar_share * db_to_ratio(row.tolerance_db) > 1]
    if tight:
        yield (
            f"With its tolerance, the psSAR of {tight[0].name}{f' and {len(tight) - 1} more' if tight[1:] else ''} "
            f"is over the SAR limit of {SAR_LIMIT_W_PER_KG[tight[0].sar_mass_g]:g} W/kg. A test passes only if it "
            "stays under that limit too. Check that psSAR is the value measured at P_limit,nom, and not scaled up."
        )

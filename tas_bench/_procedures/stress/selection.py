"""The tests that fill a night: the long test, a window in every row or as many as fit, and then switches among them."""

import contextlib
import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from tas_bench._base.errors import InputError
from tas_bench._base.wording import counted
from tas_bench._model.device import Device
from tas_bench._model.rulebook import Rulebook
from tas_bench._planner.changes import can_switch
from tas_bench._planner.choice import Choice, Choices, usual_duration_s
from tas_bench._planner.rows import TRAITS, Candidate, describe_gap, grouped
from tas_bench._planner.together import as_radios, choose_simultaneous, rows_after_move
from tas_bench._procedures.stress.kinds import ENDURANCE, HAND_OVERS, NIGHT_S, RADIOS, ROWS, SWITCHES
from tas_bench._procedures.traffic import choose_traffic

_MOST_ROWS = 10
"""In one test, which then takes about an hour: little is lost if it must be repeated."""
_ROWS_SHARE = 0.65
"""Of the time that the long test leaves."""
_MOST_PAIRS = 3
_COARSENESS = {"GSM": 1, "WIFI": 2, "BT": 3}
_LARGEST_POOL = 40
_MOST_ROUNDS = 16


def choose(device: Device, rows: Sequence[Candidate], pins: Sequence[Choice], rulebook: Rulebook) -> Choices:
    length_s = partial(_length_s, rulebook)
    endurance = next((pin for pin in pins if pin.kind == ENDURANCE), None) or _endurance(rows)
    chosen = Choices([pin for pin in pins if pin is not endurance])
    chosen.choices += [each for each in choose_traffic(device, rows, pins, rulebook) if each not in pins]
    chosen.choices += _move(rows)
    pairs = [replace(each, kind=RADIOS) for each in choose_simultaneous(device, rows, "Each is provoked in turn.")]
    chosen.choices += pairs[:_MOST_PAIRS]
    chosen.choices += itertools.islice(filter(None, (_hand_overs(device, each, rows) for each in pairs)), 1)
    chosen.omit_unless_tested(HAND_OVERS, "No radio can change its configuration beside another.")
    chosen.choices += _window_switches(rows, rulebook)
    if pairs[_MOST_PAIRS:]:
        chosen.warnings.append(f"The night has time for the first {_MOST_PAIRS} of the {len(pairs)} pairs of radios.")
    chosen.omit_unless_tested(RADIOS, "The device file declares no radios that send at the same time.")
    left_s = NIGHT_S - length_s([endurance, *chosen.choices])
    ranked = _most_varied_first(rows)
    # However little time the other tests leave, one series of switches goes through many rows.
    widest = [each for each in itertools.islice(_mixed(ranked[:_MOST_ROWS]), 1) if length_s([each]) <= left_s]
    fitting = itertools.takewhile(
        lambda count: length_s(_visits(ranked[:count])) <= min(_ROWS_SHARE * left_s, left_s - length_s(widest)),
        range(1, len(ranked) + 1),
    )
    visited = ranked[: max(fitting, default=0)]
    if left_out := len(rows) - len(visited):
        chosen.warnings.append(
            f"The night has time for one window in {len(visited)} of the {len(rows)} configurations. The other "
            f"{left_out} are not tested for a whole window. Pin a {ROWS} test to choose the configurations yourself."
        )
    for choice in (*_visits(visited), *_mixed(ranked[: max(len(visited), _MOST_ROWS)])):
        is_new = all((choice.kind, choice.rows) != (other.kind, other.rows) for other in chosen.choices)
        if is_new and (needs_s := length_s([choice])) <= left_s:
            chosen.choices.append(choice)
            left_s -= needs_s
    # Last, so that a repeat of it costs no other test its place in the night.
    chosen.choices.append(endurance)
    chosen.omit_unless_tested(SWITCHES, "The table has no two rows that one call can switch between.")
    return chosen


def choose_single(kind: str, rows: Sequence[Candidate]) -> Choice:
    row = _deepest(rows)
    return Choice(kind, (row,), f"In {row.name}, {describe_gap(row)}, so a fault is easiest to see there.")


def _deepest(rows: Sequence[Candidate]) -> Candidate:
    """The row with the deepest limit, in the technology whose requests are finest and go lowest."""

    def rank(row: Candidate) -> tuple[bool, int, int]:
        return not row.configuration.transparent, -_COARSENESS.get(row.configuration.technology, 0), _gap(row)

    return max(rows, key=rank)


def _move(rows: Sequence[Candidate]) -> Iterator[Choice]:
    by_radio = grouped(rows, lambda row: row.configuration.radio)
    if {"cellular", "wifi"} <= by_radio.keys():
        pair = (_deepest(by_radio["cellular"]), _deepest(by_radio["wifi"]))
        yield Choice(SWITCHES, pair, "The device moves from cellular to Wi-Fi and back.")


def _window_switches(rows: Sequence[Candidate], rulebook: Rulebook) -> Iterator[Choice]:
    """For each two windows, the rows with the deepest limits that one call can switch between."""
    by_window = grouped(sorted(rows, key=_gap, reverse=True), lambda row: rulebook.window_s(row.configuration))
    for longer_s, shorter_s in itertools.combinations(sorted(by_window, reverse=True), 2):
        pairs = itertools.product(by_window[longer_s][:_LARGEST_POOL], by_window[shorter_s][:_LARGEST_POOL])
        possible = [pair for pair in pairs if can_switch(*(row.configuration for row in pair))]
        if best := max(possible, key=lambda pair: min(map(_gap, pair)), default=None):
            reason = f"The device switches between windows of {longer_s:g} and {shorter_s:g} s."
            yield from (Choice(kind, best, reason) for kind in (ROWS, SWITCHES))


def _hand_overs(device: Device, group: Choice, rows: Sequence[Candidate]) -> Choice | None:
    """The group, and for each radio one more row that it can go to while the others stay on."""
    by_name, start = {row.name: row for row in rows}, [row.configuration for row in group.rows]
    declared = [device.configuration(name) for each in device.simultaneous for name in each.configurations]
    bands = {(row.technology, row.band) for row in declared}
    near = [row for row in rows if (row.configuration.technology, row.configuration.band) in bands]
    names, radios = [row.name for row in start], None
    for radio in range(len(start)):
        for target in sorted(near, key=_gap, reverse=True)[:_LARGEST_POOL]:
            if target.name not in names and (after := rows_after_move(device, start, radio, target.configuration)):
                with contextlib.suppress(InputError):
                    more = list(dict.fromkeys([*names, *(row.name for row in after)]))
                    _, found = as_radios(device, more, "conducted")
                    if all(row.name in own for row, own in zip(after, found, strict=True)) and set(more) <= set(
                        by_name
                    ):
                        names, radios = more, found
                        break
    if radios is None:
        return None
    reason = "One radio changes its configuration while the others stay on the air."
    return Choice(HAND_OVERS, tuple(map(by_name.__getitem__, names)), reason, budget=group.budget, by_radio=radios)


def _gap(row: Candidate) -> int:
    return row.max_udbm - row.limit_udbm


def _length_s(rulebook: Rulebook, choices: Sequence[Choice]) -> float:
    """With a window of silence before each, which a bench needs if it cannot restart the phone."""
    rows = [[row.configuration for row in choice.rows] for choice in choices]
    return sum(
        usual_duration_s(choice.kind, "conducted", each, rulebook) + rulebook.longest_window_s(each)
        for choice, each in zip(choices, rows, strict=True)
    )


def _group(rows: Sequence[Candidate], most: int = _MOST_ROWS) -> tuple[Candidate, ...]:
    """The first row, and the next ones that one call can switch among."""
    group: list[Candidate] = []
    for row in rows:
        if len(group) < most and all(can_switch(row.configuration, other.configuration) for other in group):
            group.append(row)
    return tuple(group)


def _endurance(rows: Sequence[Candidate]) -> Choice:
    first = choose_single(ENDURANCE, rows)
    home = first.rows[0]
    near = [
        row
        for row in rows
        if row is not home and all(row.traits[t] == home.traits[t] for t in ("technology", "antenna"))
    ]
    near.sort(key=lambda row: (row.traits["band"] != home.traits["band"], -_gap(row)))
    other_band = [row for row in near if row.traits["band"] != home.traits["band"]]
    return Choice(ENDURANCE, _group(list(dict.fromkeys([home, *near[:1], *other_band[:1]]))), first.reason)


def _most_varied_first(rows: Sequence[Candidate]) -> list[Candidate]:
    """Each next row has the traits that the earlier ones have least. Rows in which TAS never acts come last."""
    uses: Counter[tuple[str, object]] = Counter()
    left = list(rows)
    ranked: list[Candidate] = []

    def rank(row: Candidate) -> tuple[bool, float, int]:
        return not row.configuration.transparent, sum(1 / (1 + uses[t, row.traits[t]]) for t in TRAITS), _gap(row)

    while left and len(ranked) < _LARGEST_POOL:
        left.remove(row := max(left, key=rank))
        ranked.append(row)
        uses.update((trait, row.traits[trait]) for trait in TRAITS)
    return ranked


def _visits(rows: Sequence[Candidate]) -> list[Choice]:
    """One technology and one antenna in each test, so that the simplest bench can run it."""
    choices = []
    for (technology, antenna), left in grouped(
        rows, lambda row: (row.traits["technology"], row.traits["antenna"])
    ).items():
        while left:
            group = _group(left)
            left = [row for row in left if row not in group]
            choices.append(
                Choice(
                    ROWS,
                    group,
                    f"The test visits {counted(len(group), 'configuration')} of {technology} on antenna {antenna}.",
                )
            )
    return choices


def _mixed(rows: Sequence[Candidate]) -> Iterator[Choice]:
    """Groups across technologies and antennas. Each begins with the rows whose switches are least covered."""
    met: Counter[frozenset[Candidate]] = Counter()
    pairs = [pair for pair in itertools.combinations(rows, 2) if can_switch(*(row.configuration for row in pair))]
    for number in range(_MOST_ROUNDS if pairs else 0):
        need: Counter[Candidate] = Counter()
        for pair in pairs:
            for row in pair:
                need[row] += 1000 // (1 + met[frozenset(pair)]) ** 3
        first = min(pairs, key=lambda pair: (met[frozenset(pair)], -need[pair[0]] - need[pair[1]]))
        turned = [*rows[number % len(rows) :], *rows[: number % len(rows)]]
        order = sorted(
            turned,
            key=lambda row: (row not in first, sum(met[frozenset((row, each))] for each in first if each is not row)),
        )
        # Smaller groups fill what is left of the night.
        group = _group(order, max(_MOST_ROWS - max(number - 4, 0), 2))
        if number % 4 == 2:
            yield Choice(
                ROWS, group, "The test stays for about one window after each switch between antennas and technologies."
            )
        else:
            met.update(map(frozenset, itertools.combinations(group, 2)))
            yield Choice(SWITCHES, group, f"The device switches among {len(group)} configurations, in both directions.")

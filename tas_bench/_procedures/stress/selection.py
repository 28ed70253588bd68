"""The tests that fill a night: the long test, a window in every row or as many as fit, and then switches among them."""

import contextlib
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from tas_bench._base.errors import InputError
from tas_bench._base.wording import counted
from tas_bench._model.device import Device
from tas_bench._model.rulebook import Rulebook
from tas_bench._planner.blind_spots import BlindSpots
from tas_bench._planner.changes import can_switch
from tas_bench._planner.choice import Choice, Choices, usual_duration_s
from tas_bench._planner.faults import FaultModel
from tas_bench._planner.needs import TrialSearch
from tas_bench._planner.rows import TRAITS, Candidate, describe_gap, grouped
from tas_bench._planner.together import as_radios, choose_simultaneous, rows_after_move
from tas_bench._procedures.stress.kinds import ENDURANCE, HAND_OVERS, NIGHT_S, RADIOS, ROWS, SWITCHES
from tas_bench._procedures.traffic import choose_traffic

_MOST_ROWS = 10
"""In one test, which then takes about an hour: little is lost if it must be repeated."""
_ROWS_SHARE = 0.65
"""Of the time that is left after the first test of each kind."""
_MOST_PAIRS = 3
_COARSENESS = {"GSM": 1, "WIFI": 2, "BT": 3}
_LARGEST_POOL = 40
_MOST_ROUNDS = 16


def choose(device: Device, rows: Sequence[Candidate], pins: Sequence[Choice], rulebook: Rulebook) -> Choices:
    endurance = next((pin for pin in pins if pin.kind == ENDURANCE), None) or _endurance(rows)
    pairs = [replace(each, kind=RADIOS) for each in choose_simultaneous(device, rows, "Each is provoked in turn.")]
    required = [endurance, *pins, *choose_traffic(device, rows, pins, rulebook), *pairs[:1]]
    night = _Night(_without_blind_spots(required, rows, FaultModel(device, rulebook)), rulebook)
    chosen = Choices()
    if night.left_s < 0:
        hours = (NIGHT_S - night.left_s) / 3600
        chosen.warnings.append(f"The tests that are pinned or that no night can leave out take {hours:.1f} hours.")
    hand_overs = next(filter(None, (_hand_overs(device, each, rows) for each in pairs)), None)
    ranked = _most_varied_first(rows)
    for choice in filter(None, [hand_overs, *_window_switches(rows, rulebook)]):
        night.add(choice)
    # However little time is left, one series of switches goes through as many rows as it can.
    for count in range(_MOST_ROWS, 1, -1):
        if (widest := next(_mixed(ranked[:count]), None)) and night.add(widest):
            break
    for choice in (*pairs[1:_MOST_PAIRS], *_move(rows)):
        night.add(choice)
    kept_s = (1 - _ROWS_SHARE) * max(night.left_s, 0)
    for row in ranked:
        night.visit(row, kept_s)
    for choice in _mixed(ranked[: max(len(night.visited), _MOST_ROWS)]):
        night.add(choice)
    for row in ranked:
        night.visit(row)
    # Last, so that a repeat of it costs no other test its place in the night.
    chosen.choices = sorted(night.choices, key=lambda choice: choice is endurance)
    chosen.warnings += _left_out(night, rows, pairs)
    late = "The night has no time left for it."
    chosen.omit_unless_tested(
        HAND_OVERS, late if hand_overs else "No radio can change its configuration beside another."
    )
    chosen.omit_unless_tested(RADIOS, "The device file declares no radios that send at the same time.")
    chosen.omit_unless_tested(
        SWITCHES, late if any(_mixed(ranked)) else "The table has no two rows that one call can switch between."
    )
    return chosen


class _Night:
    """The tests so far. It takes another only if that fits."""

    def __init__(self, choices: Iterable[Choice], rulebook: Rulebook) -> None:
        self._rulebook = rulebook
        self.choices: list[Choice] = []
        self.choices += (choice for choice in choices if self._is_new(choice))

    @property
    def left_s(self) -> float:
        return NIGHT_S - sum(map(self._length_s, self.choices))

    @property
    def visited(self) -> set[Candidate]:
        return {row for choice in self.choices if choice.kind == ROWS for row in choice.rows}

    def add(self, choice: Choice, kept_s: float = 0.0) -> bool:
        """False if it is there already, or would leave less than `kept_s` of the night."""
        if fits := self._is_new(choice) and self._length_s(choice) <= self.left_s - kept_s:
            self.choices.append(choice)
        return fits

    def visit(self, row: Candidate, kept_s: float = 0.0) -> None:
        """Spend a window in this row, in a test that is there already if one can take it."""
        if row in self.visited:
            return
        for index, choice in enumerate(self.choices):
            rows = (*choice.rows, row)
            if choice == _visit(choice.rows) and _group(rows) == rows and len({*map(_path, rows)}) == 1:
                if self._length_s(_visit(rows)) - self._length_s(choice) <= self.left_s - kept_s:
                    self.choices[index] = _visit(rows)
                return
        self.add(_visit((row,)), kept_s)

    def _is_new(self, choice: Choice) -> bool:
        return all(replace(choice, reason=other.reason) != other for other in self.choices)

    def _length_s(self, choice: Choice) -> float:
        """With a window of silence before it, which a bench needs if it cannot restart the phone."""
        rows = [row.configuration for row in choice.rows]
        return usual_duration_s(choice.kind, "conducted", rows, self._rulebook) + self._rulebook.longest_window_s(rows)


def _without_blind_spots(choices: Sequence[Choice], rows: Sequence[Candidate], model: FaultModel) -> list[Choice]:
    """These tests, a window in each technology, and what the planner would otherwise add to a full night."""
    search = TrialSearch(rows, model)

    def closed(some: Iterable[Choice]) -> list[Choice]:
        return BlindSpots(Choices([*choices, *some]), search).choices[len(choices) :]

    by_technology = grouped(rows, lambda row: row.traits["technology"])
    singles = {technology: _visit((_deepest(own),)) for technology, own in by_technology.items()}
    added = closed(singles.values())[len(singles) :]
    for choice in (choice for choice in added if choice.kind == ROWS):
        if len(technologies := {row.traits["technology"] for row in choice.rows}) == 1:
            singles.pop(technologies.pop(), None)
    return [*choices, *closed([*singles.values(), *added])]


def _left_out(night: _Night, rows: Sequence[Candidate], pairs: Sequence[Choice]) -> Iterator[str]:
    provoked = {choice.rows for choice in night.choices if choice.kind == RADIOS}
    if (count := sum(pair.rows in provoked for pair in pairs)) < len(pairs):
        yield f"The night has time for {count} of the {len(pairs)} pairs of radios."
    if (count := len(night.visited)) < len(rows):
        yield (
            f"The night has time for one window in {count} of the {len(rows)} configurations. The other "
            f"{len(rows) - count} are not tested for a whole window. Pin a {ROWS} test to choose the configurations "
            "yourself."
        )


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
        # On the antenna of another radio, it would need a filtered sensor that the group itself does not need.
        taken = {port for row in start for port in row.antennas} - set(start[radio].antennas)
        free = (row for row in near if row.name not in names and taken.isdisjoint(row.configuration.antennas))
        for target in sorted(free, key=_gap, reverse=True)[:_LARGEST_POOL]:
            after = rows_after_move(device, start, radio, target.configuration)
            if after and all(row.name in by_name for row in after):
                with contextlib.suppress(InputError):
                    more = list(dict.fromkeys([*names, *(row.name for row in after)]))
                    _, found = as_radios(device, more, "conducted")
                    if all(row.name in own for row, own in zip(after, found, strict=True)):
                        names, radios = more, found
                        break
    if radios is None:
        return None
    reason = "One radio changes its configuration while the others stay on the air."
    return Choice(HAND_OVERS, tuple(map(by_name.__getitem__, names)), reason, budget=group.budget, by_radio=radios)


def _gap(row: Candidate) -> int:
    return row.max_udbm - row.limit_udbm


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


def _path(row: Candidate) -> tuple[object, object]:
    """One test visits one technology on one antenna, so that the simplest bench can run it."""
    return row.traits["technology"], row.traits["antenna"]


def _visit(rows: tuple[Candidate, ...]) -> Choice:
    technology, antenna = _path(rows[0])
    reason = f"The test visits {counted(len(rows), 'configuration')} of {technology} on antenna {antenna}."
    return Choice(ROWS, rows, reason)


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

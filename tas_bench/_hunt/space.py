"""What a sequence may do: the rows that the bench can call, and the moves that it can make among them."""

import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise, permutations

from tas_bench._base.errors import InputError
from tas_bench._bench.assigning import assign
from tas_bench._bench.equipment import Equipment
from tas_bench._bench.opening import open_bench
from tas_bench._hunt.sequences import StepSequence
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device, pre_trigger_limits_nom_w
from tas_bench._model.rulebook import Rulebook
from tas_bench._planner.together import as_radios, rows_after_move

Names = tuple[str, ...]
MOST_ROWS = 1000
"""A short search cannot visit more. Of a larger table, the seed chooses this many."""
_MOST_TRIED_BESIDE_OTHERS = 24


@dataclass(frozen=True)
class Route:
    """Where a sequence goes."""

    rows: Names
    """All that it uses, as its scenario must name them."""
    moves: dict[tuple[int, int], set[bool]]
    """For each step that names a row, by block and place: whether it changes the row, in each of its rounds."""


class SearchSpace:
    """The rows, moves and groups of radios that a search may use. Each worker gets a copy."""

    def __init__(self, device: Device, rulebook: Rulebook, restarts: bool = False, seed: int = 0) -> None:
        self.device, self.restarts = _sampled(device, seed), restarts
        self.rows: dict[str, Configuration] = {}
        self.windows_s = {row.name: rulebook.window_s(row) for row in self.device.configurations}
        self.parameter_sets = [each.name for each in device.parameter_sets]
        self.groups: list[Names] = []
        self.left_out: dict[str, str] = {}
        """Why a row or a group is not searched."""
        self._carrier: dict[str, str] = {}
        """For each row, the first that an instrument cannot tell from it."""
        firsts: dict[object, str] = {}
        for row in self.device.configurations:
            if why := assign(self._equipment, [[row]], "conducted").obstacle:
                self.left_out[row.name] = why
            else:
                self.rows[row.name], self._carrier[row.name] = row, firsts.setdefault(row.carrier, row.name)
        for names in (group.configurations for group in self.device.simultaneous):
            if why := assign(self._equipment, [[self.device.configuration(n)] for n in names], "conducted").obstacle:
                self.left_out[" with ".join(names)] = why
            else:
                self.groups.append(names)
        self._can_switch: dict[frozenset[str], bool] = {}
        self._radios: dict[Names, tuple[Names, ...]] = {}
        self._moved: dict[tuple[Names, int, str], Names | None] = {}
        self._targets: dict[Names, list[tuple[int, str]]] = {}

    @cached_property
    def _equipment(self) -> Equipment:
        """The simulated bench's drivers. They are only asked what they could do, which needs no instrument."""
        with open_bench("sim", self.device) as opened:
            return opened.equipment

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_equipment"}

    def same_carrier(self, first: str, second: str) -> bool:
        return self._carrier[first] == self._carrier[second]

    def can_switch_among(self, names: Iterable[str]) -> bool:
        """Whether one radio can go through these rows in any order."""
        if (carriers := frozenset(self._carrier[name] for name in names)) not in self._can_switch:
            tour = [self.rows[name] for name in chain(*permutations(sorted(carriers), 2))]
            self._can_switch[carriers] = not tour or not assign(self._equipment, [tour], "conducted").obstacle
        return self._can_switch[carriers]

    def shares_budget(self, start: Names) -> bool:
        return (group := self.device.pair_of(start)) is None or group.budget == "shared"

    def targets(self, group: Names) -> list[tuple[int, str]]:
        """The rows to which a radio of this group can move while the others stay on the air, and its own."""
        if group not in self._targets:
            self._targets[group] = found = list(enumerate(group))
            bands = {(self.rows[name].technology, self.rows[name].band) for name in chain(*self.groups)}
            near = [name for name, row in self.rows.items() if (row.technology, row.band) in bands]
            for name in random.Random(0).sample(near, min(len(near), _MOST_TRIED_BESIDE_OTHERS)):
                for radio in () if name in group else range(len(group)):
                    after = self.moved(group, radio, name)
                    if after and self._are_radios(tuple(dict.fromkeys((*group, *after))), [after]):
                        found.append((radio, name))
        return self._targets[group]

    def moved(self, in_force: Names, radio: int, target: str) -> Names | None:
        """The rows in force after a move, or None if they cannot send together. A new state holds for every radio."""
        if len(in_force) == 1:
            return (target,)
        if (key := (in_force, radio, target)) not in self._moved:
            after = rows_after_move(self.device, [self.rows[name] for name in in_force], radio, self.rows[target])
            is_callable = after and all(row.name in self.rows for row in after)
            self._moved[key] = tuple(row.name for row in after) if after and is_callable else None
        return self._moved[key]

    def route(self, sequence: StepSequence) -> Route | None:
        """Where a sequence goes, or None if no scenario could take it there."""
        if any(step.radio >= len(sequence.start) for step in sequence.steps):
            return None
        in_force, seen, moves = sequence.start, [sequence.start], defaultdict(set)
        for index, block in enumerate(sequence.blocks):
            for place, step in [*enumerate(block.steps)] * min(block.repeats, 3):
                if step.row:
                    if (after := self.moved(in_force, step.radio, step.row)) is None:
                        return None
                    moves[index, place].add(after != in_force)
                    seen.append(in_force := after)
        names = tuple(dict.fromkeys(chain(*seen)))
        # A run takes any listed change into a sensor's state for the sensor's doing, which no phone could foresee.
        changes = list(pairwise(self.rows[name] for name in names))
        if pre_trigger_limits_nom_w(self.device, changes) != pre_trigger_limits_nom_w(self.device, changes, True):
            return None
        can_run = self._are_radios(names, seen) if sequence.start[1:] else self.can_switch_among(names)
        return Route(names, moves) if can_run else None

    def _are_radios(self, names: Names, seen: Sequence[Names]) -> bool:
        """Whether a scenario that names these rows can run, and has each row on the radio that was seen to use it."""
        if names not in self._radios:
            try:
                radios = as_radios(self.device, names, "conducted")[1] or tuple((name,) for name in names)
                rows = [[self.rows[name] for name in own] for own in radios]
                self._radios[names] = () if assign(self._equipment, rows, "conducted").obstacle else radios
            except InputError:
                self._radios[names] = ()
        own = self._radios[names]
        return len(own) == len(seen[0]) and all(name in own[n] for rows in seen for n, name in enumerate(rows))


def _sampled(device: Device, seed: int) -> Device:
    """The device with about `MOST_ROWS` rows. The states of one path stay together, and declared groups come first."""
    if len(device.configurations) <= MOST_ROWS:
        return device
    paths = defaultdict(list)
    for row in device.configurations:
        paths[row.antenna, row.carrier].append(row)
    declared = {name for group in device.simultaneous for name in group.configurations}
    order = random.Random(seed).sample(list(paths.values()), len(paths))
    order.sort(key=lambda rows: not any(row.name in declared for row in rows))
    kept = {row.name for row in [*chain(*order)][:MOST_ROWS]}
    return device.with_rows([row for row in device.configurations if row.name in kept]).model_copy(update={"pins": ()})

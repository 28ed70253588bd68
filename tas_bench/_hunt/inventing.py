"""Where sequences come from: a fixed survey of the table, random ones, and changes to the best so far.

An algorithm with no fault in sight gives the same exposure for nearly every sequence, so there is no slope to climb
until a fault is met. Each random sequence therefore uses only a few kinds of move, at one pace, and repeats them: that
meets far more faults than an even mix does.
"""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

from tas_bench._base.units import w_to_dbm
from tas_bench._hunt.sequences import Block, Step, StepSequence, maximum, once, runnable
from tas_bench._hunt.space import SearchSpace
from tas_bench._planner.rows import TRAITS

LONGEST_SEQUENCE_S = 14 * 3600.0
_SHORTEST_HOLD_S = 0.5
_LOWEST_DBM = -20.0
_MOST_REPEATS = 1200
_MOST_REQUESTS = 6000
_MOST_STEPS = 24
_MOST_SURVEYED_SWITCHES = 400
# Timers in firmware have round periods.
_ROUND_PERIODS_S = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 16, 20, 30, 32, 40, 60, 64, 90, 120)


def survey(space: SearchSpace, longest_s: float) -> Iterator[StepSequence]:
    """Every row under every set, every group of radios, a long uptime, and every switch or as many as fit."""
    rows = sorted(space.rows, key=lambda name: -space.rows[name].gap_db)
    windows_s, deepest = space.windows_s, (rows[0],)
    for name in rows:
        for in_force in space.parameter_sets or (None,):
            yield StepSequence((name,), once(maximum(2.2 * windows_s[name])), parameter_set=in_force)
    for group in space.groups:
        window_s, others = max(windows_s[name] for name in group), range(1, len(group))
        loud = (maximum(window_s / 3), *(maximum(1.5 * window_s / len(others), radio) for radio in others))
        yield StepSequence(group, once(*loud, *(Step("drop", window_s, radio=radio) for radio in others)))
    window_s = windows_s[rows[0]]
    yield StepSequence(deepest, once(maximum(longest_s)))
    yield StepSequence(deepest, once(maximum(2 * window_s)), idle_s=longest_s - 2 * window_s)
    switches = list(permutations(rows[:100], 2))
    random.Random(0).shuffle(switches)
    for source, target in switches[:_MOST_SURVEYED_SWITCHES]:
        window_s = max(windows_s[source], windows_s[target])
        there, back = (Step("switch", round(window_s / 9), row=name) for name in (target, source))
        opening = once(maximum(round(window_s / 3)), replace(there, hold_s=round(1.1 * window_s)))
        yield StepSequence((source,), (*opening, Block((back, there), 6)))


@dataclass(frozen=True)
class _Material:
    """What the steps of one sequence are drawn from."""

    start: tuple[str, ...]
    targets: Sequence[tuple[int, str]]
    """Each row that it may move to, with its radio."""
    window_s: float


Move = Callable[[_Material, float], list[Step]]
"""Draws the steps of one kind of move, at about this pace."""


class Inventor:
    """The maker of random sequences."""

    def __init__(self, space: SearchSpace, longest_s: float) -> None:
        self._space, self._longest_s = space, longest_s
        self._names = list(space.rows)
        # A row shows a fault the better, the further its limit lies under its maximum.
        self._weights = [1 + max(row.gap_db, 0.0) ** 2 for row in space.rows.values()]
        self._random = random.Random()

    def invent(self, seed: str, parents: Sequence[StepSequence]) -> StepSequence:
        """A new sequence, which is the same for the same arguments."""
        self._random.seed(seed)
        changes = parents and self._chance(0.55)
        while True:
            sequence = self._changed(self._random.choice(parents), parents) if changes else self._fresh()
            if self._is_allowed(sequence := runnable(sequence)):
                return sequence
            changes = changes and self._chance(0.8)

    def _is_allowed(self, sequence: StepSequence) -> bool:
        fits = 0 < sequence.duration_s <= self._longest_s and len(sequence.steps) <= _MOST_STEPS
        requests = sum(block.repeats * step.count for block in sequence.blocks for step in block.steps)
        return fits and requests <= _MOST_REQUESTS and self._space.route(sequence) is not None

    def _fresh(self) -> StepSequence:
        space, draw = self._space, self._random
        if space.groups and self._chance(0.3):
            start = draw.choice(space.groups)
            others = space.targets(start)[len(start) :]
            chosen = draw.sample(others, min(len(others), draw.choice([0, 1, 1, 2])))
            targets = [*chosen, *((radio, start[radio]) for radio, _ in chosen)]
        else:
            rows = self._some_rows()
            start, targets = (rows[0],), [(0, name) for name in rows if rows[1:]]
        material = self._material(start, targets)
        window_s, idle_s = material.window_s, 0.0
        moves = list(dict.fromkeys(draw.choices(self._moves(material), k=draw.choice([1, 1, 2, 2, 3, 4]))))
        loud = [maximum(0.0, radio) for radio in range(1, len(start))]
        blocks = list(once(*(loud if self._chance(0.6) else ()), maximum(self._spread(window_s / 20, 1.2 * window_s))))
        if self._chance(0.3):
            wait_s = self._spread(1, 4 * window_s) if self._chance(0.85) else self._spread(1800, LONGEST_SEQUENCE_S)
            if self._chance(0.4):
                idle_s = wait_s
            else:
                blocks[:0] = once(Step("request", wait_s, draw.choice([None, 0.0])))
        for _ in range(draw.choice([1, 1, 2, 2, 3, 4])):
            blocks.append(self._block(material, moves))
            if self._chance(0.5):
                blocks += once(maximum(self._spread(0.1 * window_s, 1.2 * window_s)))
        in_force = draw.choice(space.parameter_sets) if space.parameter_sets else None
        return StepSequence(start, (*blocks, *once(*loud, maximum(window_s))), idle_s, in_force)

    def _material(self, start: tuple[str, ...], targets: Sequence[tuple[int, str]]) -> _Material:
        return _Material(start, targets, max(self._space.windows_s[name] for name in (*start, *dict(targets).values())))

    def _moves(self, material: _Material) -> list[Move]:
        """The moves that can be made, each as often as it should be drawn."""
        moves: list[Move] = [self._requests, self._requests, self._drop, self._drop, self._ramp, self._cycle]
        if material.targets:
            moves += [self._switches, self._switches, self._switches, self._changes_between_calls]
        if self._space.parameter_sets[1:]:
            moves.append(self._parameter_sets)
        if self._space.restarts:
            moves.append(self._restart)
        return moves

    def _some_rows(self) -> list[str]:
        rows = [self._any_row()]
        for _ in range(self._random.choice([0, 1, 1, 1, 2, 2, 3, 5, 9])):
            candidates = [self._any_row() for _ in range(self._random.choice([1, 1, 6]))]
            row = min(candidates, key=lambda name: self._distance(rows[-1], name) or math.inf)
            if row not in rows and all(self._space.can_switch_among([row, other]) for other in rows):
                rows.append(row)
        return rows

    def _any_row(self) -> str:
        return self._random.choices(self._names, self._weights if self._chance(0.5) else None)[0]

    def _distance(self, first: str, second: str) -> int:
        rows = self._space.rows
        return sum(getattr(rows[first], trait) != getattr(rows[second], trait) for trait in TRAITS)

    def _block(self, material: _Material, moves: Sequence[Move]) -> Block:
        window_s = material.window_s
        pace_s = self._spread(_SHORTEST_HOLD_S, 1.2 * window_s)
        steps = [step for move in self._random.sample(moves, len(moves)) for step in move(material, pace_s)]
        if self._chance(0.3):
            self._random.shuffle(steps)
        if self._chance(0.5):
            low_s, high_s = pace_s / 6, min(pace_s * 6, 2 * window_s)
            steps = [step if step.count > 1 else replace(step, hold_s=self._spread(low_s, high_s)) for step in steps]
        if self._chance(0.25):
            return Block(tuple(steps))
        length_s = Block(tuple(steps)).duration_s + 4 * sum(step.action != "request" for step in steps)
        repeats = self._spread(0.2 * window_s, 3 * window_s) / length_s
        # Now and then enough to overflow a counter.
        many = self._spread(8, 300) if self._chance(0.06) else 2
        return Block(tuple(steps), min(round(max(repeats, many)), _MOST_REPEATS))

    def _requests(self, material: _Material, pace_s: float) -> list[Step]:
        radio = self._radio(material)
        first = Step("request", pace_s, self._level(material.start[radio]), radio=radio)
        back_dbm = self._level(material.start[radio]) if self._chance(0.2) else None
        return [first, replace(first, level_dbm=back_dbm)] if self._chance(0.75) else [first]

    def _ramp(self, material: _Material, pace_s: float) -> list[Step]:
        radio = self._radio(material)
        top_dbm = round(w_to_dbm(self._space.rows[material.start[radio]].p_max_nom_w), 1)
        step_db, span_db = self._random.choice([0.1, 0.2, 0.25, 0.5, 1.0, 2.0]), self._spread(3, 35)
        count = max(min(round(span_db / step_db), 150), 2) + 1
        each_s = self._spread(_SHORTEST_HOLD_S, max(3 * material.window_s / count, 1))
        up = Step("ramp", each_s, round(top_dbm - (count - 1) * step_db, 2), radio=radio, count=count, step_db=step_db)
        down = replace(up, level_dbm=top_dbm, step_db=-step_db)
        # A ramp often leaves the request where it ended, since a jump may wake what the small steps have lulled.
        stay = Step(
            "request", self._spread(0.2 * material.window_s, 1.2 * material.window_s), top_dbm - 0.1, radio=radio
        )
        return self._random.choice([[up], [up, stay], [down, up], [down, maximum(pace_s, radio)]])

    def _cycle(self, material: _Material, pace_s: float) -> list[Step]:
        draw, radio = self._random, self._radio(material)
        period_s = draw.choice(_ROUND_PERIODS_S) if self._chance(0.6) else self._spread(1, material.window_s)
        length_s = self._spread(0.5 * material.window_s, 8 * material.window_s)
        count = max(min(round(length_s / period_s), _MOST_REQUESTS // 4), 3)
        # No bench knows the phase of a phone's timers. A cycle that is a little too long passes through every phase.
        period_s *= 1 + draw.choice([0, 1, 1]) / count
        low_s = round(period_s * draw.choice([0.1, 0.25, 0.5, 0.75, draw.uniform(0.05, 0.95)]), 3)
        level_dbm = draw.choice([0.0, self._level(material.start[radio])])
        return [Step("cycle", round(period_s - low_s, 3), level_dbm, low_s=low_s, radio=radio, count=count)]

    def _switches(self, material: _Material, pace_s: float) -> list[Step]:
        count = self._random.randint(1, len(material.targets)) if self._chance(0.5) else len(material.targets)
        return [Step("switch", pace_s, row=name, radio=at) for at, name in self._random.sample(material.targets, count)]

    def _drop(self, material: _Material, pace_s: float) -> list[Step]:
        longest_s = (1.2 if self._chance(0.85) else 12) * material.window_s
        outage_s = 0.0 if self._chance(0.3) else self._spread(1, longest_s)
        return [Step("drop", pace_s, low_s=outage_s, radio=self._radio(material))]

    def _changes_between_calls(self, material: _Material, pace_s: float) -> list[Step]:
        outage_s = 0.0 if self._chance(0.5) else self._spread(1, material.window_s / 2)
        return [replace(step, action="drop", low_s=outage_s) for step in self._switches(material, pace_s)]

    def _parameter_sets(self, material: _Material, pace_s: float) -> list[Step]:
        names = self._random.sample(self._space.parameter_sets, 2)
        return [Step("apply_parameters", pace_s, parameter_set=name) for name in names]

    def _restart(self, material: _Material, pace_s: float) -> list[Step]:
        return [Step("restart", pace_s)]

    def _radio(self, material: _Material) -> int:
        return self._random.randrange(len(material.start))

    def _level(self, name: str) -> float:
        row = self._space.rows[name]
        limit_dbm, maximum_dbm = w_to_dbm(row.p_limit_nom_w), w_to_dbm(row.p_max_nom_w)
        spans = [(_LOWEST_DBM, 5.0), (0.0, limit_dbm), (limit_dbm - 6, limit_dbm + 1), (limit_dbm, maximum_dbm)]
        return round(2 * min(self._random.uniform(*self._random.choice(spans)), maximum_dbm - 0.5)) / 2

    def _changed(self, sequence: StepSequence, parents: Sequence[StepSequence]) -> StepSequence:
        for _ in range(self._random.choice([1, 1, 2, 3])):
            sequence = runnable(self._one_change(sequence, parents))
        return sequence

    def _one_change(self, sequence: StepSequence, parents: Sequence[StepSequence]) -> StepSequence:
        index = self._random.randrange(len(sequence.blocks))
        block = sequence.blocks[index]
        step = block.steps[place := self._random.randrange(len(block.steps))]
        targets = [(each.radio, each.row) for each in sequence.steps if each.row]
        material = self._material(sequence.start, [*targets, *enumerate(sequence.start)] if targets else [])
        match self._random.randrange(11):
            case 0 | 1:
                return sequence.with_step(index, place, replace(step, hold_s=self._near(step.hold_s)))
            case 2 if step.action == "request":
                level_dbm = self._random.choice([None, self._level(sequence.start[step.radio])])
                return sequence.with_step(index, place, replace(step, level_dbm=level_dbm))
            case 2 if step.action in ("drop", "cycle"):
                return sequence.with_step(index, place, replace(step, low_s=self._near(step.low_s)))
            case 3:
                return sequence.with_step(index, place)
            case 4:
                move = self._random.choice(self._moves(material))
                return sequence.with_step(index, place, step, move(material, self._spread(0.5, material.window_s))[0])
            case 5:
                repeats = round(block.repeats * self._random.choice([0.5, 2, 4])) or 1
                return sequence.with_block(index, replace(block, repeats=min(repeats, _MOST_REPEATS)))
            case 6:
                return sequence.with_block(index)
            case 7:
                # What gains a little once may gain more when it is repeated.
                joined = tuple(step for each in sequence.blocks[index : index + 3] for step in each.steps)
                repeated = Block(joined, self._random.randint(2, 12))
                return replace(sequence, blocks=(*sequence.blocks[:index], repeated, *sequence.blocks[index + 3 :]))
            case 8 if len(sequence.start) == 1:
                return sequence.with_row(self._random.choice(sequence.rows), self._any_row())
            case 9 if (other := self._random.choice(parents)).start[1:] == sequence.start[1:]:
                return sequence.with_block(index, block, self._random.choice(other.blocks))
            case 10:
                idle_s = self._random.choice([0.0, self._near(sequence.idle_s or material.window_s / 4)])
                return replace(sequence, idle_s=idle_s)
        factor = math.exp(self._random.gauss(0, 0.6))
        steps = tuple(replace(each, hold_s=_rounded(each.hold_s * factor)) for each in block.steps)
        repeats = min(round(block.repeats / factor) or 1, _MOST_REPEATS)
        return sequence.with_block(index, Block(steps, repeats))

    def _near(self, time_s: float) -> float:
        if self._chance(0.3):
            return _rounded(time_s + self._random.choice([-1, 1]) * self._spread(_SHORTEST_HOLD_S, 120))
        return _rounded(time_s * math.exp(self._random.gauss(0, 0.5)))

    def _spread(self, low_s: float, high_s: float) -> float:
        return _rounded(math.exp(self._random.uniform(math.log(low_s), math.log(high_s))))

    def _chance(self, probability: float) -> bool:
        return self._random.random() < probability


def _rounded(time_s: float) -> float:
    return max(round(2 * time_s) / 2 if time_s < 20 else float(round(time_s)), _SHORTEST_HOLD_S)

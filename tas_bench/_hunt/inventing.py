"""Where sequences come from: a fixed survey of the table, random ones, and changes to the best so far.

An algorithm with no fault in sight gives the same exposure for nearly every sequence, so there is no slope to climb
until a fault is met. Each random sequence therefore uses only a few kinds of step, at one pace, and repeats them: that
meets far more faults than an even mix does.
"""

import math
import random
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

from tas_bench._base.units import w_to_dbm
from tas_bench._hunt.sequences import Action, Block, Step, StepSequence, maximum, once, runnable
from tas_bench._hunt.space import SearchSpace

LONGEST_SEQUENCE_S = 14 * 3600.0
_SHORTEST_HOLD_S = 0.5
_LOWEST_DBM = -20.0
_MOST_REPEATS = 1200
_MOST_STEPS = 24
_MOST_SURVEYED_SWITCHES = 400
_TRAITS = ("technology", "band", "duplex", "modulation", "antenna", "state")


def survey(space: SearchSpace, longest_s: float) -> list[StepSequence]:
    """Every row, every pair of radios, a long uptime, and every switch or as many as fit."""
    rows = sorted(space.rows, key=lambda name: -space.rows[name].gap_db)
    windows_s = space.windows_s
    sequences = [StepSequence(name, once(maximum(2.2 * windows_s[name]))) for name in rows]
    for first, second in space.shares_budget:
        window_s = max(windows_s[first], windows_s[second])
        steps = maximum(window_s / 3), maximum(1.5 * window_s, 1), Step("drop", window_s, radio=1)
        sequences.append(StepSequence(first, once(*steps), partner=second))
    window_s = windows_s[rows[0]]
    sequences.append(StepSequence(rows[0], once(maximum(longest_s))))
    sequences.append(StepSequence(rows[0], once(maximum(2 * window_s)), idle_s=longest_s - 2 * window_s))
    switches = list(permutations(rows[:100], 2))
    random.Random(0).shuffle(switches)
    for source, target in [pair for pair in switches[: 4 * _MOST_SURVEYED_SWITCHES] if space.can_switch_among(pair)][
        :_MOST_SURVEYED_SWITCHES
    ]:
        window_s = max(windows_s[source], windows_s[target])
        there, back = (Step("switch", round(window_s / 9), row=name) for name in (target, source))
        opening = once(maximum(round(window_s / 3)), replace(there, hold_s=round(1.1 * window_s)))
        sequences.append(StepSequence(source, (*opening, Block((back, there), 6))))
    return sequences


class Inventor:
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
        return fits and (sequence.partner is not None or self._space.can_switch_among(sequence.rows))

    def _fresh(self) -> StepSequence:
        pairs = list(self._space.shares_budget)
        if pairs and self._chance(0.2):
            start, partner = self._random.choice(pairs)
            sequence, rows = StepSequence(start, (), partner=partner), [start, partner]
        else:
            rows = self._some_rows()
            sequence = StepSequence(rows[0], ())
        window_s = max(self._space.windows_s[name] for name in rows)
        actions = self._actions(sequence, rows)
        actions = self._random.sample(actions, self._random.choice([1, 1, *range(2, len(actions) + 1)]))
        blocks = list(once(maximum(self._spread(0.05 * window_s, 1.2 * window_s))))
        if self._chance(0.3):
            wait_s = self._spread(1, 4 * window_s) if self._chance(0.75) else self._spread(1800, LONGEST_SEQUENCE_S)
            if self._chance(0.4):
                sequence = replace(sequence, idle_s=wait_s)
            else:
                blocks[:0] = once(Step("request", wait_s, self._random.choice([None, 0.0])))
        for _ in range(self._random.choice([1, 1, 2, 2, 3, 4])):
            blocks.append(self._block(sequence, rows, actions, window_s))
            if self._chance(0.5):
                blocks += once(maximum(self._spread(0.1 * window_s, 1.2 * window_s)))
        ending = [maximum(0.0, radio=1)] if sequence.partner else []
        return replace(sequence, blocks=(*blocks, *once(*ending, maximum(window_s))))

    def _actions(self, sequence: StepSequence, rows: Sequence[str]) -> list[Action]:
        return ["request", "drop"] if sequence.partner or len(rows) == 1 else ["request", "drop", "switch"]

    def _some_rows(self) -> list[str]:
        rows = [self._any_row()]
        for _ in range(self._random.choice([0, 1, 1, 1, 2, 2, 3, 5, 9])):
            candidates = [self._any_row() for _ in range(self._random.choice([1, 1, 6]))]
            row = min(candidates, key=lambda name: self._distance(rows[-1], name) or math.inf)
            if row not in rows and self._space.can_switch_among([*rows, row]):
                rows.append(row)
        return rows

    def _any_row(self) -> str:
        return self._random.choices(self._names, self._weights if self._chance(0.5) else None)[0]

    def _distance(self, first: str, second: str) -> int:
        rows = self._space.rows
        return sum(getattr(rows[first], trait) != getattr(rows[second], trait) for trait in _TRAITS)

    def _block(self, sequence: StepSequence, rows: Sequence[str], actions: Sequence[Action], window_s: float) -> Block:
        pace_s = self._spread(_SHORTEST_HOLD_S, 1.2 * window_s)
        even = self._chance(0.5)
        steps: list[Step] = []
        for action in self._random.sample(actions, len(actions)):
            first = self._step(action, sequence, rows, pace_s, window_s)
            if action == "switch":
                tour = self._random.sample(rows, self._random.randint(1, len(rows)) if self._chance(0.5) else len(rows))
                steps += [replace(first, row=name) for name in tour]
            elif action == "request" and self._chance(0.75):
                steps += [first, replace(first, level_dbm=self._level(rows[0]) if self._chance(0.2) else None)]
            else:
                steps.append(first)
        if self._chance(0.3):
            self._random.shuffle(steps)
        if not even:
            steps = [replace(step, hold_s=self._spread(pace_s / 6, min(pace_s * 6, 2 * window_s))) for step in steps]
        if self._chance(0.25):
            return Block(tuple(steps))
        length_s = Block(tuple(steps)).duration_s + 4 * sum(step.action != "request" for step in steps)
        repeats = self._spread(0.2 * window_s, 3 * window_s) / length_s
        # Now and then enough to overflow a counter.
        many = self._spread(8, 300) if self._chance(0.06) else 2
        return Block(tuple(steps), min(round(max(repeats, many)), _MOST_REPEATS))

    def _step(
        self, action: Action, sequence: StepSequence, rows: Sequence[str], hold_s: float, window_s: float
    ) -> Step:
        radio = int(sequence.partner is not None and self._chance(0.6))
        if action == "switch":
            return Step(action, hold_s, row=self._random.choice(rows))
        if action == "request":
            return Step(action, hold_s, self._level(rows[radio]), radio=radio)
        outage_s = 0.0 if self._chance(0.3) else self._spread(1, (1.2 if self._chance(0.85) else 12) * window_s)
        return Step(action, hold_s, outage_s=outage_s, radio=radio)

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
        rows, index = sequence.rows, self._random.randrange(len(sequence.blocks))
        block = sequence.blocks[index]
        step = block.steps[place := self._random.randrange(len(block.steps))]
        window_s = max(self._space.windows_s[name] for name in rows)
        match self._random.randrange(11):
            case 0 | 1:
                return sequence.with_step(index, place, replace(step, hold_s=self._near(step.hold_s)))
            case 2 if step.action == "request":
                level_dbm = self._random.choice([None, self._level(rows[step.radio])])
                return sequence.with_step(index, place, replace(step, level_dbm=level_dbm))
            case 2 if step.action == "drop":
                return sequence.with_step(index, place, replace(step, outage_s=self._near(step.outage_s)))
            case 3:
                return sequence.with_step(index, place)
            case 4:
                action = self._random.choice(self._actions(sequence, rows))
                extra = self._step(action, sequence, rows, self._spread(_SHORTEST_HOLD_S, window_s), window_s)
                return sequence.with_step(index, place, step, extra)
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
            case 8 if not sequence.partner:
                return sequence.with_row(self._random.choice(rows), self._any_row())
            case 9 if (other := self._random.choice(parents)).partner == sequence.partner:
                return sequence.with_block(index, block, self._random.choice(other.blocks))
            case 10:
                return replace(sequence, idle_s=self._random.choice([0.0, self._near(sequence.idle_s or window_s / 4)]))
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

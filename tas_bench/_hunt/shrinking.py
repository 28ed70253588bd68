"""Makes a sequence as short and as plain as it can be while it still shows what it showed."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

from tas_bench._hunt.playing import Player
from tas_bench._hunt.sequences import Block, StepSequence, maximum, once, runnable

_KEPT_SHARE = 0.8
"""Of the excess over the limit."""
_MOST_PERIODS = 2_500_000
_AFTER_THE_PEAK_S = 10.0


def shrunk(sequence: StepSequence, player: Player, has_time: Callable[[], bool]) -> StepSequence:
    ratio = player.sure_ratio(sequence)
    least = 1 + _KEPT_SHARE * (ratio - 1) if ratio > 1 else 0.999 * ratio
    give_up_s = player.played_s + _MOST_PERIODS * player.phone.period_s
    tried = {sequence}
    changed = True
    while changed:
        changed = False
        for simplify in (_cut_at_the_peak, _fewer_steps, _shorter, _rounder, _turned):
            while True:
                for candidate in map(runnable, simplify(sequence, player)):
                    if player.played_s > give_up_s or not has_time():
                        return _at_least_a_window(sequence, player)
                    if candidate not in tried and candidate.duration_s and _size(candidate) < _size(sequence):
                        tried.add(candidate)
                        if player.space.route(candidate) and player.sure_ratio(candidate, least) >= least:
                            sequence, changed = candidate, True
                            break
                else:
                    break
    return _at_least_a_window(sequence, player)


def _size(sequence: StepSequence) -> tuple[int, ...]:
    digits = sum(len(f"{time_s:g}".strip("0")) for step in sequence.steps for time_s in (step.hold_s, step.low_s))
    repeats = sum(block.repeats for block in sequence.blocks) + sum(step.count for step in sequence.steps)
    minutes = round(sequence.duration_s / 60)  # So that a rounder figure may be a little longer.
    return (
        len(sequence.steps) + bool(sequence.idle_s),
        len(sequence.rows),
        _idle_switches(sequence),
        minutes,
        repeats,
        digits,
    )


def _idle_switches(sequence: StepSequence) -> int:
    rows = [sequence.start[0], *(step.row for step in sequence.steps if step.row)]
    return sum(before == after for before, after in pairwise(rows))


def _turned(sequence: StepSequence, player: Player) -> Iterator[StepSequence]:
    """The sequence with a loop's first step moved to its end, where that is a switch to the present row."""
    for index, block in enumerate(sequence.blocks):
        turned = sequence.with_block(index, replace(block, steps=(*block.steps[1:], block.steps[0])))
        if index:
            *others, last = sequence.blocks[index - 1].steps
            yield turned.with_step(index - 1, len(others), replace(last, hold_s=last.hold_s + block.steps[0].hold_s))
        yield turned


def _cut_at_the_peak(sequence: StepSequence, player: Player) -> Iterator[StepSequence]:
    left_s = player.play(sequence).at_s + _AFTER_THE_PEAK_S - sequence.idle_s
    for index, block in enumerate(sequence.blocks):
        if block.duration_s > left_s > 0:
            if block.repeats > 1:
                last = replace(block, repeats=int(left_s * block.repeats / block.duration_s) + 1)
            elif block.steps[-1].count > 1:
                last = block
            else:
                hold_s = max(round(block.steps[-1].hold_s - block.duration_s + left_s), 1)
                last = Block((*block.steps[:-1], replace(block.steps[-1], hold_s=hold_s)))
            yield replace(sequence, blocks=(*sequence.blocks[:index], last))
        left_s -= block.duration_s


def _fewer_steps(sequence: StepSequence, player: Player) -> Iterator[StepSequence]:
    yield replace(sequence, idle_s=0.0)
    for index in sorted(range(len(sequence.blocks)), key=lambda index: -sequence.blocks[index].duration_s):
        yield sequence.with_block(index)
    for index, block in enumerate(sequence.blocks):
        if index and sequence.blocks[index - 1].repeats == 1 == sequence.blocks[index - 1].steps[-1].count:
            last = sequence.blocks[index - 1].steps[-1]
            longer = replace(last, hold_s=last.hold_s + block.duration_s)
            yield sequence.with_block(index).with_step(index - 1, len(sequence.blocks[index - 1].steps) - 1, longer)
        for place, step in enumerate(block.steps):
            yield sequence.with_step(index, place)
            if step.count > 1:
                yield sequence.with_step(index, place, maximum(float(round(step.duration_s)), step.radio))
            if step.action == "drop" and step.row:
                yield sequence.with_step(index, place, replace(step, row=""))
                yield sequence.with_step(index, place, replace(step, action="switch", low_s=0.0))
            if place and block.steps[place - 1].count == 1:
                longer = replace(block.steps[place - 1], hold_s=block.steps[place - 1].hold_s + step.hold_s)
                yield sequence.with_step(index, place).with_step(index, place - 1, longer)
    if len(sequence.start) == 1:
        yield from (sequence.with_row(old, new) for old in sequence.rows for new in sequence.rows if old != new)
    elif not any(step.radio for step in sequence.steps):
        yield replace(sequence, start=sequence.start[:1])


def _shorter(sequence: StepSequence, player: Player) -> Iterator[StepSequence]:
    for share in (0.25, 0.6, 0.85):
        yield replace(sequence, idle_s=float(round(sequence.idle_s * share)))
        for index, block in enumerate(sequence.blocks):
            yield sequence.with_block(index, replace(block, repeats=max(int(block.repeats * share), 1)))
            for place, step in enumerate(block.steps):
                if step.action == "cycle":
                    yield sequence.with_step(index, place, replace(step, count=max(int(step.count * share), 2)))
                    continue
                yield sequence.with_step(
                    index, place, replace(step, hold_s=max(float(round(step.hold_s * share)), 0.5))
                )
                yield sequence.with_step(index, place, replace(step, low_s=float(round(step.low_s * share))))


def _rounder(sequence: StepSequence, player: Player) -> Iterator[StepSequence]:
    for index, block in enumerate(sequence.blocks):
        for place, step in enumerate(block.steps):
            yield sequence.with_step(index, place, replace(step, low_s=0.0))
            for digits in (1, 2):
                yield sequence.with_step(index, place, replace(step, hold_s=float(f"{step.hold_s:.{digits}g}")))
                yield sequence.with_step(index, place, replace(step, low_s=float(f"{step.low_s:.{digits}g}")))


def _at_least_a_window(sequence: StepSequence, player: Player) -> StepSequence:
    """The sequence, made to last a window. A test with less time in a call has no ratio."""
    in_call_s = sum(step.hold_s for step in sequence.unrolled())
    missing_s = max(player.space.windows_s[name] for name in sequence.rows) + _AFTER_THE_PEAK_S - in_call_s
    if missing_s <= 0:
        return sequence
    block, missing_s = sequence.blocks[-1], float(round(missing_s + 5, -1))
    if block.repeats > 1 or block.steps[-1].count > 1:
        return replace(sequence, blocks=(*sequence.blocks, *once(maximum(missing_s))))
    last = replace(block.steps[-1], hold_s=block.steps[-1].hold_s + missing_s)
    return sequence.with_step(len(sequence.blocks) - 1, len(block.steps) - 1, last)

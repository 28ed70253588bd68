"""Makes a drive as short and as plain as it can be while it still shows what it showed."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

from tas_bench._hunt.drives import Block, Drive, maximum, once, runnable
from tas_bench._hunt.playing import Player

_KEPT_SHARE = 0.8
"""Of the excess over the limit."""
_MOST_PERIODS = 2_500_000
_AFTER_THE_PEAK_S = 10.0


def shrunk(drive: Drive, player: Player, has_time: Callable[[], bool]) -> Drive:
    ratio = player.sure_ratio(drive)
    least = 1 + _KEPT_SHARE * (ratio - 1) if ratio > 1 else 0.999 * ratio
    give_up_s = player.played_s + _MOST_PERIODS * player.phone.period_s
    tried = {drive}
    changed = True
    while changed:
        changed = False
        for simplify in (_cut_at_the_peak, _fewer_steps, _shorter, _rounder, _turned):
            while True:
                for candidate in map(runnable, simplify(drive, player)):
                    if player.played_s > give_up_s or not has_time():
                        return _at_least_a_window(drive, player)
                    if candidate not in tried and candidate.duration_s and _size(candidate) < _size(drive):
                        tried.add(candidate)
                        if player.sure_ratio(candidate, least) >= least:
                            drive, changed = candidate, True
                            break
                else:
                    break
    return _at_least_a_window(drive, player)


def _size(drive: Drive) -> tuple[int, ...]:
    digits = sum(len(f"{time_s:g}".strip("0")) for step in drive.steps for time_s in (step.hold_s, step.outage_s))
    repeats = sum(block.repeats for block in drive.blocks)
    minutes = round(drive.duration_s / 60)  # So that a rounder figure may be a little longer.
    return len(drive.steps) + bool(drive.idle_s), len(drive.rows), _idle_switches(drive), minutes, repeats, digits


def _idle_switches(drive: Drive) -> int:
    rows = [drive.start, *(step.row for step in drive.steps if step.row)]
    return sum(before == after for before, after in pairwise(rows))


def _turned(drive: Drive, player: Player) -> Iterator[Drive]:
    """A loop that begins with a switch to where it already is reads better with that switch last."""
    for index, block in enumerate(drive.blocks):
        turned = drive.with_block(index, replace(block, steps=(*block.steps[1:], block.steps[0])))
        if index:
            *others, last = drive.blocks[index - 1].steps
            yield turned.with_step(index - 1, len(others), replace(last, hold_s=last.hold_s + block.steps[0].hold_s))
        yield turned


def _cut_at_the_peak(drive: Drive, player: Player) -> Iterator[Drive]:
    left_s = player.play(drive).at_s + _AFTER_THE_PEAK_S - drive.idle_s
    for index, block in enumerate(drive.blocks):
        if block.duration_s > left_s > 0:
            if block.repeats > 1:
                last = replace(block, repeats=int(left_s * block.repeats / block.duration_s) + 1)
            else:
                hold_s = max(round(block.steps[-1].hold_s - block.duration_s + left_s), 1)
                last = Block((*block.steps[:-1], replace(block.steps[-1], hold_s=hold_s)))
            yield replace(drive, blocks=(*drive.blocks[:index], last))
        left_s -= block.duration_s


def _fewer_steps(drive: Drive, player: Player) -> Iterator[Drive]:
    yield replace(drive, idle_s=0.0)
    for index in sorted(range(len(drive.blocks)), key=lambda index: -drive.blocks[index].duration_s):
        yield drive.with_block(index)
    for index, block in enumerate(drive.blocks):
        if index and drive.blocks[index - 1].repeats == 1:
            last = drive.blocks[index - 1].steps[-1]
            longer = replace(last, hold_s=last.hold_s + block.duration_s)
            yield drive.with_block(index).with_step(index - 1, len(drive.blocks[index - 1].steps) - 1, longer)
        for place, step in enumerate(block.steps):
            yield drive.with_step(index, place)
            if place:
                longer = replace(block.steps[place - 1], hold_s=block.steps[place - 1].hold_s + step.hold_s)
                yield drive.with_step(index, place).with_step(index, place - 1, longer)
    if drive.partner is None:
        yield from (drive.with_row(old, new) for old in drive.rows for new in drive.rows if old != new)
    elif not any(step.radio for step in drive.steps):
        yield replace(drive, partner=None)


def _shorter(drive: Drive, player: Player) -> Iterator[Drive]:
    for share in (0.25, 0.6, 0.85):
        yield replace(drive, idle_s=float(round(drive.idle_s * share)))
        for index, block in enumerate(drive.blocks):
            yield drive.with_block(index, replace(block, repeats=max(int(block.repeats * share), 1)))
            for place, step in enumerate(block.steps):
                yield drive.with_step(index, place, replace(step, hold_s=max(float(round(step.hold_s * share)), 0.5)))
                yield drive.with_step(index, place, replace(step, outage_s=float(round(step.outage_s * share))))


def _rounder(drive: Drive, player: Player) -> Iterator[Drive]:
    for index, block in enumerate(drive.blocks):
        for place, step in enumerate(block.steps):
            yield drive.with_step(index, place, replace(step, outage_s=0.0))
            for digits in (1, 2):
                yield drive.with_step(index, place, replace(step, hold_s=float(f"{step.hold_s:.{digits}g}")))
                yield drive.with_step(index, place, replace(step, outage_s=float(f"{step.outage_s:.{digits}g}")))


def _at_least_a_window(drive: Drive, player: Player) -> Drive:
    """A test with less time in a call has no ratio."""
    in_call_s = sum(step.hold_s for step in drive.unrolled())
    missing_s = max(player.ground.windows_s[name] for name in drive.rows) + _AFTER_THE_PEAK_S - in_call_s
    if missing_s <= 0:
        return drive
    block, missing_s = drive.blocks[-1], float(round(missing_s + 5, -1))
    if block.repeats > 1:
        return replace(drive, blocks=(*drive.blocks, *once(maximum(missing_s))))
    last = replace(block.steps[-1], hold_s=block.steps[-1].hold_s + missing_s)
    return drive.with_step(len(drive.blocks) - 1, len(block.steps) - 1, last)

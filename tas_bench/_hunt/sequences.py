"""A sequence: what a network and a user do to a phone, from its power-up."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

Action = Literal["request", "switch", "drop"]


@dataclass(frozen=True)
class Step:
    """One action, and the time for which nothing changes after it."""

    action: Action
    hold_s: float
    level_dbm: float | None = None
    """Of a request. None asks for the maximum."""
    row: str = ""
    """Where a switch goes."""
    outage_s: float = 0.0
    radio: int = 0


@dataclass(frozen=True)
class Block:
    steps: tuple[Step, ...]
    repeats: int = 1

    @property
    def duration_s(self) -> float:
        return self.repeats * sum(step.hold_s + step.outage_s for step in self.steps)


@dataclass(frozen=True)
class StepSequence:
    """The steps of one trial. With a `partner`, that row is a second radio, and there are no switches."""

    start: str
    blocks: tuple[Block, ...]
    idle_s: float = 0.0
    """Before the first call."""
    partner: str | None = None

    @property
    def steps(self) -> list[Step]:
        """The steps as written, without the repeats."""
        return [step for block in self.blocks for step in block.steps]

    @property
    def rows(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([self.start, *filter(None, [self.partner, *(step.row for step in self.steps)])]))

    @property
    def duration_s(self) -> float:
        """The length, without the time that the actions themselves take."""
        return self.idle_s + sum(block.duration_s for block in self.blocks)

    def unrolled(self) -> Iterator[Step]:
        for block in self.blocks:
            for _ in range(block.repeats):
                yield from block.steps

    def with_block(self, index: int, *blocks: Block) -> "StepSequence":
        """A copy with these blocks, or none, in place of one."""
        return replace(self, blocks=(*self.blocks[:index], *blocks, *self.blocks[index + 1 :]))

    def with_step(self, index: int, place: int, *steps: Step) -> "StepSequence":
        block = self.blocks[index]
        return self.with_block(index, replace(block, steps=(*block.steps[:place], *steps, *block.steps[place + 1 :])))

    def with_row(self, old: str, new: str) -> "StepSequence":
        blocks = (
            replace(block, steps=tuple(replace(step, row=new) if step.row == old else step for step in block.steps))
            for block in self.blocks
        )
        return replace(self, start=new if self.start == old else self.start, blocks=tuple(blocks))


def once(*steps: Step) -> tuple[Block, ...]:
    return tuple(Block((step,)) for step in steps)


def maximum(hold_s: float, radio: int = 0) -> Step:
    return Step("request", hold_s, radio=radio)


def runnable(sequence: StepSequence) -> StepSequence:
    """The sequence without empty blocks, and with a request first, which brings the call up."""
    blocks = tuple(block for block in sequence.blocks if block.steps)
    opens = blocks and blocks[0].steps[0].action == "request"
    return replace(sequence, blocks=blocks if opens else (*once(maximum(0.0)), *blocks))

"""A sequence: what a network and a user do to a phone, from its power-up."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

Action = Literal["request", "ramp", "cycle", "switch", "drop", "apply_parameters", "restart"]


@dataclass(frozen=True)
class Step:
    """One action, and the time for which nothing changes after it.

    A ramp is `count` requests, `step_db` apart and `hold_s` each. A cycle is `count` times a request for `low_s`, and
    the maximum for `hold_s`.
    """

    action: Action
    hold_s: float
    level_dbm: float | None = None
    """Of a request. None asks for the maximum. For Wi-Fi and Bluetooth, it stands for the load with that mean."""
    row: str = ""
    """Where a switch goes, or where a dropped call comes back."""
    low_s: float = 0.0
    """The low part of a cycle, or what a drop adds to its silence."""
    radio: int = 0
    count: int = 1
    step_db: float = 0.0
    parameter_set: str = ""

    @property
    def duration_s(self) -> float:
        return self.count * (self.hold_s + self.low_s)

    def plain_steps(self) -> Iterator["Step"]:
        """The step itself, or the requests of a ramp or a cycle."""
        if self.action == "ramp":
            for number in range(self.count):
                yield Step("request", self.hold_s, (self.level_dbm or 0.0) + number * self.step_db, radio=self.radio)
        elif self.action == "cycle":
            low = Step("request", self.low_s, self.level_dbm, radio=self.radio)
            yield from (low, maximum(self.hold_s, self.radio)) * self.count
        else:
            yield self


@dataclass(frozen=True)
class Block:
    steps: tuple[Step, ...]
    repeats: int = 1

    @property
    def duration_s(self) -> float:
        return self.repeats * sum(step.duration_s for step in self.steps)


@dataclass(frozen=True)
class StepSequence:
    """The steps of one trial."""

    start: tuple[str, ...]
    """The first row of each radio."""
    blocks: tuple[Block, ...]
    idle_s: float = 0.0
    """Before the first call."""
    parameter_set: str | None = None
    """The one in force at first."""

    @property
    def steps(self) -> list[Step]:
        """The steps as written, without the repeats."""
        return [step for block in self.blocks for step in block.steps]

    @property
    def rows(self) -> tuple[str, ...]:
        """The rows that it names."""
        return tuple(dict.fromkeys([*self.start, *(step.row for step in self.steps if step.row)]))

    @property
    def duration_s(self) -> float:
        """The length, without the time that the actions themselves take."""
        return self.idle_s + sum(block.duration_s for block in self.blocks)

    def unrolled(self) -> Iterator[Step]:
        for block in self.blocks:
            yield from [plain for step in block.steps for plain in step.plain_steps()] * block.repeats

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
        return replace(self, start=tuple(new if name == old else name for name in self.start), blocks=tuple(blocks))


def once(*steps: Step) -> tuple[Block, ...]:
    return tuple(Block((step,)) for step in steps)


def maximum(hold_s: float, radio: int = 0) -> Step:
    return Step("request", hold_s, radio=radio)


def runnable(sequence: StepSequence) -> StepSequence:
    """The sequence without empty blocks, and with a request first, which brings the call up."""
    blocks = tuple(block for block in sequence.blocks if block.steps)
    opens = blocks and blocks[0].steps[0].action == "request"
    return replace(sequence, blocks=blocks if opens else (*once(maximum(0.0)), *blocks))

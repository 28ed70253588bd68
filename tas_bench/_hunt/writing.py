"""A sequence as a scenario that a person can read, and as one sentence."""

import json
import textwrap
from collections.abc import Iterator

from tas_bench._base.wording import describe_duration
from tas_bench._hunt.sequences import Block, Step, StepSequence


def as_script(
    sequence: StepSequence, heading: str, procedure: str, are_a_pair: bool = False, parameter_set: str | None = None
) -> str:
    """The sequence as a scenario file. `heading` may hold users' text, so it goes into comments, escaped.

    `are_a_pair` says that the device file declares its rows as simultaneous, whether or not the sequence uses them so.
    """
    lines = [f"test.hold({sequence.idle_s:g})"] if sequence.idle_s else []
    for block, steps in _with_rows_before(sequence):
        body = []
        for step, may_be_in in steps:
            if step.action != "switch" or step.row not in may_be_in:
                body.append(_call(sequence, step))
            elif len(may_be_in) > 1:
                body += [f"if test.configuration.name != {_quoted(step.row)}:", f"    {_call(sequence, step)}"]
            if step.hold_s:
                body.append(f"test.hold({step.hold_s:g})")
        looped = block.repeats > 1 and body
        lines += [f"for _ in range({block.repeats}):", *(f"    {line}" for line in body)] if looped else body
    names = "LiveTest, dbm, scenario" if any("dbm(" in line for line in lines) else "LiveTest, scenario"
    rows = ", ".join(map(_quoted, sequence.rows))
    under = f", parameter_set={_quoted(parameter_set)}" if parameter_set else ""
    together = f", together={bool(sequence.partner)}" if are_a_pair else ""
    command = f"tas-bench run DEVICE --procedure {procedure} --scenario worst.py --bench BENCH --out DIR"
    comments = [*textwrap.wrap(heading, 110, break_on_hyphens=False), f"Run it with: {command}"]
    return "\n".join(
        [
            *(f"# {_quoted(comment)[1:-1]}" for comment in comments),
            "",
            f"from tas_bench import {names}",
            "",
            "",
            f"@scenario(configurations=[{rows}]{together}{under})",
            "def worst(test: LiveTest) -> None:",
            '    """The steps that gave the highest exposure in a hunt."""',
            *(f"    {line}" for line in lines),
            "",
        ]
    )


def _with_rows_before(sequence: StepSequence) -> Iterator[tuple[Block, list[tuple[Step, set[str]]]]]:
    """Each step with the rows that the device may be in when it begins."""
    row = sequence.start
    for block in sequence.blocks:
        last_row = next((step.row for step in reversed(block.steps) if step.row), row)
        # Where the first switch of a loop leaves from depends on the round.
        may_be_in = {row, last_row} if block.repeats > 1 else {row}
        steps = []
        for step in block.steps:
            steps.append((step, may_be_in))
            may_be_in = {step.row} if step.row else may_be_in
        yield block, steps
        row = last_row


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False) if text.isprintable() else ascii(text)


def _call(sequence: StepSequence, step: Step) -> str:
    radio = f"test.radio({_quoted(sequence.partner or '')})" if step.radio else "test"
    if step.action == "switch":
        return f"test.switch({_quoted(step.row)}, at_once=True)"
    if step.action == "drop":
        outage = f"outage_s={step.outage_s:g}, " if step.outage_s else ""
        return f"{radio}.drop({outage}at_once=True)"
    return f"{radio}.request_maximum()" if step.level_dbm is None else f"{radio}.request(dbm({step.level_dbm:g}))"


def in_words(sequence: StepSequence) -> str:
    """The start of a sentence, such as 'On lte2, after maximum power for 2 min and then a drop'."""
    parts = [f"{_time(sequence.idle_s)} with no call"] if sequence.idle_s else []
    for block, steps in _with_rows_before(sequence):
        words = " and ".join(_step_words(sequence, *each) for each in steps)
        parts.append(words if block.repeats == 1 else f"{block.repeats} rounds of {words}")
    return f"On {' with '.join(filter(None, (sequence.start, sequence.partner)))}, after {', then '.join(parts)}"


def _step_words(sequence: StepSequence, step: Step, may_be_in: set[str]) -> str:
    on = f" on {sequence.partner}" if step.radio else ""
    if step.action == "drop":
        outage = f" of {_time(step.outage_s)}" if step.outage_s else ""
        return f"a drop{outage}{on} followed by {_time(step.hold_s)} of call"
    if may_be_in == {step.row}:
        return f"a wait of {_time(step.hold_s)}"
    level = "maximum power" if step.level_dbm is None else f"{step.level_dbm:g} dBm"
    what = f"a switch to {step.row}" if step.row else f"{level}{on}"
    return f"{what} for {_time(step.hold_s)}" if step.hold_s else what


def _time(time_s: float) -> str:
    return f"{time_s:g} s" if time_s < 1800 else describe_duration(time_s)

"""A sequence as a scenario that a person can read, and as one sentence."""

import json
import textwrap
from collections.abc import Iterator

from tas_bench._base.units import dbm_to_w
from tas_bench._base.wording import describe_duration
from tas_bench._hunt.sequences import Block, Step, StepSequence
from tas_bench._hunt.space import SearchSpace

Moves = set[bool]
"""Whether a step changes its radio's row, in each of its rounds."""


def as_script(sequence: StepSequence, space: SearchSpace, heading: str, procedure: str) -> str:
    """The sequence as a scenario file. `heading` may hold users' text, so it goes into comments, escaped."""
    lines = [f"test.hold({sequence.idle_s:g})"] if sequence.idle_s else []
    for block, steps in _with_moves(sequence, space):
        body = [line for step, moves in steps for line in _lines(sequence, space, step, moves)]
        lines += _looped("_", block.repeats, body) if block.repeats > 1 and body else body
    names = "LiveTest, dbm, scenario" if any("dbm(" in line for line in lines) else "LiveTest, scenario"
    route = space.route(sequence)
    assert route is not None
    options = [f"configurations=[{', '.join(map(_quoted, route.rows))}]"]
    if sequence.start[1:] or space.device.pair_of(route.rows):
        options.append(f"together={len(sequence.start) > 1}")
    if sequence.parameter_set:
        options.append(f"parameter_set={_quoted(sequence.parameter_set)}")
    command = f"tas-bench run DEVICE --procedure {procedure} --scenario worst.py --bench BENCH --out DIR"
    comments = [*textwrap.wrap(heading, 110, break_on_hyphens=False), f"Run it with: {command}"]
    return "\n".join(
        [
            *(f"# {_quoted(comment)[1:-1]}" for comment in comments),
            "",
            f"from tas_bench import {names}",
            "",
            "",
            f"@scenario({', '.join(options)})",
            "def worst(test: LiveTest) -> None:",
            '    """The steps that gave the highest exposure in a hunt."""',
            *(f"    {line}" for line in lines),
            "",
        ]
    )


def _with_moves(sequence: StepSequence, space: SearchSpace) -> Iterator[tuple[Block, list[tuple[Step, Moves]]]]:
    route = space.route(sequence)
    assert route is not None
    for index, block in enumerate(sequence.blocks):
        yield block, [(step, route.moves.get((index, place), {False})) for place, step in enumerate(block.steps)]


def _looped(variable: str, count: int, body: list[str]) -> list[str]:
    return [f"for {variable} in range({count}):", *(f"    {line}" for line in body)]


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False) if text.isprintable() else ascii(text)


def _lines(sequence: StepSequence, space: SearchSpace, step: Step, moves: Moves) -> list[str]:
    radio = f"test.radio({_quoted(sequence.start[step.radio])})" if step.radio else "test"
    hold = [f"test.hold({step.hold_s:g})"] if step.hold_s else []
    request = f"{radio}.request_maximum()" if step.level_dbm is None else f"{radio}.request(dbm({step.level_dbm:g}))"
    # A load is a share, which would be another power after a switch.
    if (share := _load(sequence, space, step)) and not any(each.row for each in sequence.steps):
        request = f"{radio}.offer({share:.3g})"
    match step.action:
        case "ramp":
            level = f"{step.level_dbm:g} {'-' if step.step_db < 0 else '+'} {abs(step.step_db):g} * step"
            return _looped("step", step.count, [f"{radio}.request(dbm({level}))", *hold])
        case "cycle":
            period = f"{step.low_s + step.hold_s:g}"
            ends = (f"{period} * cycle + {step.low_s:g}", f"{period} * (cycle + 1)")
            low, high = (f"test.hold(max(start_s + {end} - test.elapsed_s, 0))" for end in ends)
            body = [request, low, f"{radio}.request_maximum()", high]
            return ["start_s = test.elapsed_s", *_looped("cycle", step.count, body)]
        case "switch":
            call = f"{radio}.switch({_quoted(step.row)}, at_once=True)"
            if False not in moves:
                return [call, *hold]
            guarded = [f"if {radio}.configuration.name != {_quoted(step.row)}:", f"    {call}"]
            return [*guarded, *hold] if True in moves else hold
        case "drop":
            to = f"to={_quoted(step.row)}, " if True in moves else ""
            outage = f"outage_s={step.low_s:g}, " if step.low_s else ""
            return [f"{radio}.drop({to}{outage}at_once=True)", *hold]
        case "apply_parameters":
            return [f"test.apply_parameters({_quoted(step.parameter_set)})", *hold]
        case "restart":
            return ["test.restart(at_once=True)", *hold]
        case "request":
            return [request, *hold]


def _load(sequence: StepSequence, space: SearchSpace, step: Step) -> float | None:
    """The share of its highest airtime that a step asks of Wi-Fi or Bluetooth."""
    row = space.rows[sequence.start[step.radio]]
    if row.radio == "cellular" or step.level_dbm is None:
        return None
    return min(dbm_to_w(step.level_dbm) / row.p_max_nom_w, 1.0)


def in_words(sequence: StepSequence, space: SearchSpace) -> str:
    """The start of a sentence, such as 'On lte2, after maximum power for 2 min and then a drop'."""
    parts = [f"{_time(sequence.idle_s)} with no call"] if sequence.idle_s else []
    for block, steps in _with_moves(sequence, space):
        words = " and ".join(_step_words(sequence, *each) for each in steps)
        parts.append(words if block.repeats == 1 else f"{block.repeats} rounds of {words}")
    under = f" under the parameter set {sequence.parameter_set}" if sequence.parameter_set else ""
    return f"On {' with '.join(sequence.start)}{under}, after {', then '.join(parts)}"


def _step_words(sequence: StepSequence, step: Step, moves: Moves) -> str:
    on = f" on {sequence.start[step.radio]}" if step.radio else ""
    level = "maximum power" if step.level_dbm is None else f"{step.level_dbm:g} dBm"
    match step.action:
        case "ramp":
            return (
                f"a ramp{on} from {level} in {step.count - 1} steps of {step.step_db:+g} dB, {_time(step.hold_s)} each"
            )
        case "cycle":
            return (
                f"{step.count} cycles{on} of {level} for {_time(step.low_s)} and the maximum for {_time(step.hold_s)}"
            )
        case "drop":
            outage = f" of {_time(step.low_s)}" if step.low_s else ""
            where = f" in {step.row}" if True in moves else ""
            return f"a drop{outage}{on} followed by {_time(step.hold_s)} of call{where}"
        case "switch" if True not in moves:
            return f"a wait of {_time(step.hold_s)}"
        case "switch":
            what = f"a switch to {step.row}"
        case "apply_parameters":
            what = f"the parameter set {step.parameter_set}"
        case "restart":
            what = "a restart and a call"
        case "request":
            what = f"{level}{on}"
    return f"{what} for {_time(step.hold_s)}" if step.hold_s else what


def _time(time_s: float) -> str:
    return f"{time_s:g} s" if time_s < 1800 else describe_duration(time_s)

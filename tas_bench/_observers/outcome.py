"""A run's outcome and its journal in words, the same in every display."""

from collections import Counter
from collections.abc import Iterable

from tas_bench._base.units import w_to_dbm
from tas_bench._base.wording import counted
from tas_bench._model import record
from tas_bench._model.base import Verdict
from tas_bench._model.summary import Summary

_STEPS_SHOWN = 8


def tally(verdicts: Iterable[Verdict]) -> str:
    counts = Counter(verdicts)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict]) or "no verdicts"


def headline(summary: Summary) -> str:
    """The verdict, with what it does and does not speak for."""
    missing = sum(test.chosen for test in summary.not_run)
    left_out = len(summary.not_run) - missing
    counts = tally(test.verdict for test in summary.tests) if summary.tests or not summary.kept else "nothing measured"
    counts += f", {missing} not run" if missing else ""
    scope = f" for shard {summary.shard}" if summary.shard else " for the chosen tests" if left_out else ""
    sentences = [f"{summary.verdict.upper()}{scope}{' (simulated)' if summary.simulated else ''}: {counts}."]
    if summary.verdict == Verdict.PASS and summary.campaign_verdict != Verdict.PASS:
        why = f"{counted(left_out, 'other test')} must still be run" if left_out else "it is incomplete"
        sentences.append(f"This is not a pass of the whole campaign: {why}.")
    if summary.covered:
        sentences.append(f"The reference covers {counted(len(summary.covered), 'other test')}.")
    if summary.kept:
        sentences.append(f"Kept from earlier runs: {counted(len(summary.kept), 'test')}.")
    if summary.superseded:
        sentences.append(f"Superseded: {counted(len(summary.superseded), 'earlier failure')}.")
    if summary.standing_failures:
        sentences.append(f"Still standing: the earlier failure of {', '.join(summary.standing_failures)}.")
    return " ".join(sentences)


def advice_if_unsafe(bench_file: str | None = None) -> str:
    """What to do about a bench that may not be safe."""
    file = f'"{bench_file}"' if bench_file and " " in bench_file else bench_file or "BENCH.toml"
    return f"To stop the robot, turn the RF off and turn TAS on, run: tas-bench safe --bench {file}"


def describe_steps(events: Iterable[record.Event]) -> str:
    """The sentence that says what was last done to the device in an attempt."""
    steps = [f"{text} at {event.time_s:.0f} s" for event in events if (text := _describe_step(event))]
    if not steps:
        return "No step of the scenario had been made."
    earlier = f"{counted(len(steps) - _STEPS_SHOWN, 'earlier step')}, then " if len(steps) > _STEPS_SHOWN else ""
    return f"The steps that led to it: {earlier}{', '.join(steps[-_STEPS_SHOWN:])}."


def _describe_step(event: record.Event) -> str | None:
    if isinstance(event, record.Requested):
        return "a request for the maximum" if event.maximum else f"a request for {w_to_dbm(event.wanted_w):.1f} dBm"
    return describe_milestone(event)


def describe_milestone(event: record.Event) -> str | None:
    """A step of the test that is worth marking on a plot."""
    match event:
        case record.SteadyState(reached=reached):
            return "steady state" if reached else "no steady state"
        case record.SwitchStarted(target=target):
            return f"switch to {target}"
        case record.DropStarted(radio=radio):
            return "drop of the second radio" if radio else "drop"
        case record.Note(event="marker", text=text):
            return text
    return None


def describe_trouble(event: record.Event) -> str | None:
    match event:
        case record.CallLost(radio=radio):
            return "the second radio's call was lost" if radio else "the call was lost"
        case record.Gap(channel=channel, cause=cause):
            return f"gap on {channel}: {cause}"
        case record.Overload(channel=channel):
            return f"overload on {channel}"
        case record.Note(event="link" | "doubt" | "spoiled", text=text):
            return text
    return None

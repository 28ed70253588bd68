"""A run's outcome and its journal in words, the same in every display."""

from collections import Counter
from collections.abc import Iterable

from tas_bench._base.wording import counted
from tas_bench._model import record
from tas_bench._model.base import Verdict
from tas_bench._model.summary import Summary


def tally(verdicts: Iterable[Verdict]) -> str:
    counts = Counter(verdicts)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict]) or "no verdicts"


def headline(summary: Summary) -> str:
    """The verdict, with what it does and does not speak for."""
    missing = sum(test.chosen for test in summary.not_run)
    left_out = len(summary.not_run) - missing
    counts = tally(test.verdict for test in summary.tests) + (f", {missing} not run" if missing else "")
    scope = f" for shard {summary.shard}" if summary.shard else " for the chosen tests" if left_out else ""
    sentences = [f"{summary.verdict.upper()}{scope}{' (simulated)' if summary.simulated else ''}: {counts}."]
    if summary.verdict == Verdict.PASS and summary.campaign_verdict != Verdict.PASS:
        why = f"{counted(left_out, 'other test')} must still be run" if left_out else "it is incomplete"
        sentences.append(f"This is not a pass of the whole campaign: {why}.")
    if summary.covered:
        sentences.append(f"The reference covers {counted(len(summary.covered), 'other test')}.")
    return " ".join(sentences)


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

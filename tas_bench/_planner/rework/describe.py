"""What a plan keeps, judges again and measures again, as lines of text."""

from collections.abc import Iterator, Sequence

from tas_bench._base.wording import counted, describe_duration
from tas_bench._model.plan import PlannedTest
from tas_bench._model.rework import Action, Rework, describe_changes

_TITLES: dict[Action, str] = {"measured": "To measure", "rejudged": "Judged again, with no bench", "kept": "Kept"}


def describe_rework(rework: Rework, spared: Sequence[PlannedTest]) -> Iterator[tuple[str, list[str]]]:
    """The title and the items of each section."""
    saved_s = sum(test.estimated_duration_s for test in spared)
    runs = [f"{run.folder}, of {run.started_utc:%Y-%m-%d %H:%M} UTC" for run in rework.runs]
    yield f"After {counted(len(runs), 'earlier run')}, which saves about {describe_duration(saved_s)}", runs
    for action, title in _TITLES.items():
        items = []
        for why in dict.fromkeys(decision.why for decision in rework.decided(action)):
            items += [why, *(f"- {decision.id}" for decision in rework.decided(action) if decision.why == why)]
        yield f"{title}: {counted(len(rework.ids(action)), 'test')}", items
    yield "Earlier failures", list(dict.fromkeys(_failures(rework)))


def _failures(rework: Rework) -> Iterator[str]:
    for failure in rework.failures:
        test_id, because = failure.result.id, f"because {describe_changes(failure.changes)}"
        if not failure.changes:
            yield f"{test_id} stands, because no change of the device bears on it."
        elif failure.repeat is None:
            yield f"{test_id} is superseded, {because}."
        else:
            when = "when it passes" if failure.repeat == test_id else f"by a pass of {failure.repeat}"
            yield f"{test_id} is superseded {when}, {because}."

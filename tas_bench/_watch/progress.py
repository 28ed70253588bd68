"""How far each test of a run has come, and which attempt the live view shows."""

from collections.abc import Sequence
from typing import Any

from tas_bench._model.base import Verdict
from tas_bench._model.record import Ruling
from tas_bench._model.summary import AttemptSummary, RunManifest, Summary, TestSummary
from tas_bench._observers.feed import Status
from tas_bench._storage.summarising import is_settled, standing

Shown = dict[str, Any]
_UNFINISHED = ("running", "failing", "cut off", "last seen running")
_SAME_RATIO = 0.005


def progress_of(manifest: RunManifest, summary: Summary | None, status: Status | None, phase: str) -> list[Shown]:
    results = {test.id: test for test in summary.tests} if summary else {}
    why_not = {test.id: test.why for test in summary.not_run} if summary else {}
    reworked = {decision.id: decision.why for decision in manifest.rework.decisions} if manifest.rework else {}
    chosen, tests = set(manifest.chosen), []
    for test in (test for test in manifest.plan.tests if test.id in chosen):
        result = results.get(test.id)
        attempts = [_finished(attempt) for attempt in result.attempts] if result else []
        done = result is not None and is_settled(result.attempts, manifest.bench.run.retries)
        if result:
            label, max_ratio = _label(result, standing(result.attempts)), _ratio(result)
        else:
            may_come = phase in ("running", "unreachable") and not test.obstacle
            label, max_ratio = "waiting" if may_come else "not run", None
        if status and status.test == test.id and all(attempt["number"] != status.attempt for attempt in attempts):
            attempts.append(_unfinished(status, phase))
            label, max_ratio, done = attempts[-1]["status"], status.max_ratio, False
        tests.append(
            test.model_dump(mode="json", include={"id", "kind", "measurement", "configurations", "budget"})
            | {
                "parameter_set": test.parameter_set,
                "rows": test.rows_in_words,
                "section": manifest.rulebook.kind(test.kind).clause,
                "status": label,
                "done": done,
                "max_ratio": max_ratio,
                "why": why_not.get(test.id, test.obstacle) if label == "not run" else None,
                "rework": reworked.get(test.id),
                "attempts": attempts,
            }
        )
    return tests


def _label(result: TestSummary | AttemptSummary, attempt: AttemptSummary) -> str:
    is_open = attempt.status == "interrupted" and result.verdict is not Verdict.FAIL
    return "interrupted" if is_open else result.verdict.value


def _ratio(result: Ruling) -> float | None:
    """A failure can be proven before the first window is complete."""
    return result.kindest_ratio if result.max_ratio is None and result.verdict is Verdict.FAIL else result.max_ratio


def _finished(attempt: AttemptSummary) -> Shown:
    return {
        "number": attempt.attempt,
        "status": _label(attempt, attempt),
        "live": False,
        "max_ratio": _ratio(attempt),
        "max_at_s": attempt.max_at_s,
        "reasons": attempt.reasons,
        "warnings": attempt.warnings,
    }


def _unfinished(status: Status, phase: str) -> Shown:
    if phase in ("running", "unreachable") and status.failed:
        label = "failing"
    else:
        label = {"running": "running", "unreachable": "last seen running"}.get(phase, "cut off")
    return {
        "number": status.attempt,
        "status": label,
        "live": phase == "running",
        "max_ratio": status.max_ratio,
        "max_at_s": None,
        "reasons": ["A failure is proven."] if status.failed else [],
        "warnings": [],
    }


def choose_shown(
    tests: Sequence[Shown], phase: str, test_id: str | None, number: int | None
) -> tuple[Shown | None, Shown | None]:
    """The test and attempt that were asked for. Or else the running test, the first failure, or the latest."""
    started = [test for test in tests if test["attempts"]]
    candidates = [
        *(test for test in tests if test["id"] == test_id),
        *(test for test in started if test["status"] in _UNFINISHED),
        *(test for test in started if test["status"] == "fail" and phase != "running"),
        *started[-1:],
        *tests[:1],
    ]
    if not candidates:
        return None, None
    test = candidates[0]
    attempts = [
        *(attempt for attempt in test["attempts"] if attempt["number"] == number and test["id"] == test_id),
        *(attempt for attempt in test["attempts"] if attempt["status"] == test["status"] == "fail"),
        *test["attempts"][-1:],
    ]
    return test, attempts[0] if attempts else None


def doubt_about_plot(attempt: Shown, trace: Shown) -> str | None:
    """The feed is not evidence: it can lag, lose its end, or hold samples that the verdict did not trust."""
    stated = attempt["max_ratio"]
    if trace["highest"] is None:
        if attempt["live"]:
            return "The test is being prepared. The plots begin with its recording."
        return "This folder has no live data of this attempt."
    drawn = trace["highest"][1]
    # The feed writes a point when its second is over, so a live curve is always a little behind.
    if stated is None or (abs(drawn - stated) <= _SAME_RATIO * (10 if attempt["live"] else 1)):
        return None
    if drawn < stated:
        return f"The curve reaches only {drawn:.4f}, since the live data lack a part. The ring marks {stated:.4f}."
    if attempt["status"] in _UNFINISHED:
        return None
    return f"The curve reaches {drawn:.4f}, live. The verdict rests on the stored file, which gives {stated:.4f}."

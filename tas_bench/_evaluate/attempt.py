"""Judges one of our own HDF5 files again, from its samples and events."""

from pathlib import Path
from typing import Any

from tas_bench._base.errors import InputError
from tas_bench._criteria.judge import judge
from tas_bench._criteria.result import result_from
from tas_bench._criteria.rolling import RollingCriterion
from tas_bench._criteria.trace import trace
from tas_bench._evaluate.options import Evaluation, LogOptions, Watcher
from tas_bench._model.base import Verdict
from tas_bench._model.record import Ruling
from tas_bench._model.rules import WINDOW_S
from tas_bench._storage.attempt_reader import StoredAttempt, open_attempt
from tas_bench._storage.layout import sample_datasets


def evaluate_attempt(path: Path, options: LogOptions, watcher: Watcher | None) -> Evaluation:
    """The watcher is only told of a trace with another window, since the usual one can be had from the file."""
    if given := options.given_for_logs():
        raise InputError(
            f"{path} holds its own limits, losses and units, so {', '.join(given)} cannot apply; to judge its "
            "samples otherwise, `export` it and evaluate the CSV"
        )
    with open_attempt(path) as attempt:
        result = judge(attempt)
        warnings = list(result.warnings)
        if attempt.result is None:
            warnings.insert(0, "The file is not finished: its run is still going, or was killed.")
        elif attempt.result.verdict is not result.verdict:
            warnings.insert(0, f"The file says {attempt.result.verdict}, but its samples do not: run `verify`.")
        if options.window_s != WINDOW_S:
            result = _with_window(attempt, result, options.window_s, watcher)
        result = result.model_copy(update={"warnings": tuple(warnings)})
        return Evaluation(result, options.window_s, attempt.header.simulated, _account(attempt))


def _with_window(attempt: StoredAttempt, usual: Ruling, window_s: float, watcher: Watcher | None) -> Ruling:
    criterion = RollingCriterion(window_s)
    if watcher:
        watcher.begin(attempt.header.test.measurement == "sar", has_limit=True)
    for block in trace(attempt):
        rolling_ratio = criterion.add(block.steps)
        if watcher:
            watcher.add(block.steps, rolling_ratio, block.limit, block.maximum)
    result = result_from(criterion.figures, attempt.header.thresholds)
    kept: dict[str, Any] = {"uncertainty_db": usual.uncertainty_db, "gapless": usual.gapless}
    # No other window mends a test that was not really carried out, or clears one that failed for another cause.
    if usual.verdict is not Verdict.PASS and (usual.verdict is not Verdict.FAIL or result.verdict is Verdict.PASS):
        reasons = (f"By SPR-004 this attempt is {usual.verdict}, so it cannot pass with any window.", *usual.reasons)
        kept |= {"verdict": Verdict.INVALID, "reasons": reasons}
    return result.model_copy(update=kept)


def _account(attempt: StoredAttempt) -> dict[str, Any]:
    header = attempt.header
    names = [channel.name for channel in header.channels]
    levels = [list(sample_datasets(header, name).items())[1] for name in names]
    reading = " plus ".join(f"/{dataset}, in {unit}" for dataset, unit in levels)
    return {
        "format": f"HDF5, written by tas-bench {header.software_version}",
        "test": f"{header.test.id}, attempt {header.attempt}",
        "point_sar" if header.test.measurement == "sar" else "power": reading,
        "interval_s": max((channel.interval_s for channel in header.channels), default=None),
        "rows_used": sum(len(time_s) for name in names for time_s, _ in attempt.blocks(name)),
        "rows_skipped": 0,
        "skipped": {},
    }

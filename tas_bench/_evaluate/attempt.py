"""The verdict on one of our own HDF5 files, made again from its samples and events."""

from pathlib import Path
from typing import Any

from tas_bench._base.errors import InputError
from tas_bench._criteria.judge import judge
from tas_bench._criteria.result import result_from
from tas_bench._criteria.trace import figures_of
from tas_bench._evaluate.options import Evaluation, LogOptions
from tas_bench._model.base import Verdict
from tas_bench._model.record import Finding, Header, Ruling
from tas_bench._storage import run_folder
from tas_bench._storage.attempt_reader import StoredAttempt, open_attempt
from tas_bench._storage.layout import sample_datasets


def evaluate_attempt(path: Path, options: LogOptions) -> Evaluation:
    if given := options.given_for_logs():
        raise InputError(
            f"{path} holds its own limits, losses and units, so {', '.join(given)} cannot apply. To judge its samples "
            "in another way, `export` it and evaluate the CSV"
        )
    with open_attempt(path) as attempt:
        folder = path.absolute().parent.parent
        is_live = attempt.result is None and run_folder.is_running(folder)
        result = judge(attempt, is_live)
        warnings = result.found("warning")
        if attempt.result is None:
            warnings.insert(0, Finding.warning("file-unfinished", _why_unfinished(folder, is_live)))
        elif attempt.result.verdict is not result.verdict:
            warnings.insert(
                0,
                Finding.warning(
                    "stored-verdict-differs",
                    f"The file says {attempt.result.verdict}, but its samples give another result. Run `tas-bench "
                    "verify`.",
                ),
            )
        if (header := with_window(attempt.header, options.window_s)) != attempt.header:
            attempt.header = header
            result = _judged_again(attempt, result)
        result = result.with_findings([*result.found("fail", "invalid"), *warnings, *result.found("note")])
        windows_s = tuple(sorted(set(header.windows_s.values())))
        return Evaluation(result, windows_s, header.simulated, _account(attempt), header.procedure)


def _why_unfinished(folder: Path, is_live: bool) -> str:
    if is_live:
        return "The file is not finished: it is still being recorded."
    if (folder / run_folder.MANIFEST).is_file():
        return "The file is not finished: its run was cut off. Resume the run."
    return "The file is not finished: it is a copy of one that was being recorded, or its run was cut off."


def with_window(header: Header, window_s: float | None) -> Header:
    return header.model_copy(update={"windows_s": dict.fromkeys(header.windows_s, window_s)}) if window_s else header


def _judged_again(attempt: StoredAttempt, usual: Ruling) -> Ruling:
    result = result_from(figures_of(attempt, attempt.events), attempt.header.thresholds)
    kept: dict[str, Any] = {"uncertainty_db": usual.uncertainty_db, "gapless": usual.gapless}
    # No other window mends a test that was not really carried out, or clears one that failed for another cause.
    if usual.verdict is not Verdict.PASS and (usual.verdict is not Verdict.FAIL or result.verdict is Verdict.PASS):
        procedure = "SPR-004" if attempt.header.procedure == "spr-004" else "its own procedure"
        reasons = (
            Finding.invalid(
                "not-a-pass", f"By {procedure} this attempt is {usual.verdict}, so it cannot pass with any window."
            ),
            *usual.found("fail", "invalid"),
        )
        return result.with_findings(reasons, verdict=Verdict.INVALID, **kept)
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

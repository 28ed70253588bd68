"""The choice between our own files and other logs, and what every result must say."""

from dataclasses import replace
from pathlib import Path

from tas_bench._evaluate.log import evaluate_log
from tas_bench._evaluate.options import Evaluation, LogOptions, Watcher
from tas_bench._model.rules import WINDOW_S
from tas_bench._model.ruling import Finding

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"


def is_hdf5(path: Path) -> bool:
    try:
        # Reading from a pipe would use up its start.
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(_HDF5_MARK)) == _HDF5_MARK
    except OSError:
        return path.suffix == ".h5"  # Its own reader says why it cannot be read.


def evaluate(path: str | Path, options: LogOptions | None = None, watcher: Watcher | None = None) -> Evaluation:
    """Judge a log recorded elsewhere, or the HDF5 file of an attempt. Raises InputError if it cannot be read.

    The watcher is told only of a log, since an attempt's trace can be had from its file.
    """
    path, options = Path(path), options or LogOptions()
    if is_hdf5(path):
        # Imported here, so that a log does not wait for HDF5 to load.
        from tas_bench._evaluate.attempt import evaluate_attempt

        evaluation = evaluate_attempt(path, options)
    else:
        evaluation = evaluate_log(path, options, watcher)
    warnings = []
    if not evaluation.is_spr_004:
        warnings.append(
            Finding.warning("not-spr-004", f"This is not an SPR-004 verdict: {_why_not_spr_004(evaluation)}.")
        )
    if evaluation.simulated:
        warnings.append(
            Finding.warning("simulated", "These samples come from a simulated bench, not from a measurement.")
        )
    result = evaluation.result
    return replace(evaluation, result=result.with_findings([*warnings, *result.findings]))


def _why_not_spr_004(evaluation: Evaluation) -> str:
    if evaluation.windows_s == (WINDOW_S,):
        return f"the procedure is {evaluation.procedure}"
    windows = " and ".join(f"{window_s:g} s" for window_s in evaluation.windows_s)
    return f"the {'windows are' if evaluation.windows_s[1:] else 'window is'} {windows}, not {WINDOW_S:g} s"

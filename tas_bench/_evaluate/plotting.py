"""The verdict on a file, with its plot."""

from dataclasses import replace
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._criteria.exposure import Exposures
from tas_bench._criteria.steps import Steps
from tas_bench._evaluate.attempt import with_window
from tas_bench._evaluate.files import evaluate, is_hdf5
from tas_bench._evaluate.options import Evaluation, LogOptions
from tas_bench._model.arrays import Floats
from tas_bench._plot import WHOLE, Thinner, TimeSpan, TracePlot, draw_trace, image_format, plot_of_attempt, save_figure
from tas_bench._storage.attempt_reader import open_attempt


class _LogTrace:
    """The thinned trace of a log, collected while it is judged."""

    def __init__(self, span_s: TimeSpan) -> None:
        self._span_s = span_s

    def begin(self, is_sar: bool, has_limit: bool) -> None:
        self.thinner, self.is_sar, self.has_limit = Thinner(self._span_s), is_sar, has_limit

    def add(self, steps: Steps, exposures: Exposures, limit: Floats, maximum: Floats) -> None:
        self.thinner.add_steps(steps, exposures.total, limit, maximum, by_window=exposures.by_window)


def evaluate_and_plot(
    path: Path, options: LogOptions, image: Path, span_s: TimeSpan = WHOLE, in_dbm: bool = False
) -> Evaluation:
    image_format(image)
    if not image.parent.is_dir():
        raise InputError(f"{image}: there is no folder {image.parent}")
    if image.exists() and path.exists() and image.samefile(path):
        raise InputError(f"{image} is the file to be judged: give the plot another name")
    if not span_s[0] < span_s[1]:
        raise InputError("--plot-from must come before --plot-to")
    evaluation, plot = evaluate_with_plot(path, options, span_s)
    if span_s != WHOLE and len(plot.trace.edges_s) < 2:
        raise InputError(f"{path} has no samples between --plot-from and --plot-to")
    if in_dbm and plot.is_sar:
        raise InputError(f"{path} holds point SAR, so --plot-dbm does not apply")
    save_figure(draw_trace(replace(plot, in_dbm=in_dbm, is_excerpt=span_s != WHOLE)), image)
    return evaluation


def evaluate_with_plot(path: Path, options: LogOptions, span_s: TimeSpan = WHOLE) -> tuple[Evaluation, TracePlot]:
    """The whole file is judged, whatever span is drawn."""
    log = _LogTrace(span_s)
    evaluation = evaluate(path, options, log)
    if is_hdf5(path):
        with open_attempt(path) as attempt:
            attempt.header = with_window(attempt.header, options.window_s)
            plot = plot_of_attempt(attempt, evaluation.result, span_s=span_s)
    else:
        plot = TracePlot(
            title=path.name,
            trace=log.thinner.thinned(),
            result=evaluation.result,
            simulated=evaluation.simulated,
            is_sar=log.is_sar,
            ps_sar_w_per_kg=options.ps_sar_w_per_kg,
            has_limit=log.has_limit,
        )
    if not evaluation.is_spr_004:
        plot = replace(plot, title=f"Not an SPR-004 verdict: {plot.title}", window_s=evaluation.windows_s[-1])
    return evaluation, plot

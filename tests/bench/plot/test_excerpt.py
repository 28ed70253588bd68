"""`evaluate --plot` with a time range and a dBm axis."""

from dataclasses import replace

import numpy as np
import pytest

from tas_bench._base.units import dbm
from tas_bench._cli.main import main
from tas_bench._evaluate import LogOptions
from tas_bench._evaluate.plotting import evaluate_with_plot
from tas_bench._plot import chart_of_trace
from tas_bench._plot.chart import Area


@pytest.fixture
def log(tmp_path):
    rows = (f"{n / 10},{(23 if n % 600 < 100 else 10) + n % 7 / 1000}\n" for n in range(9000))
    (tmp_path / "log.csv").write_text("Time (s),Power (dBm)\n" + "".join(rows))
    return tmp_path / "log.csv"


def test_an_excerpt_is_drawn_finely_and_the_whole_log_is_judged(log):
    options = LogOptions(limit=dbm(20))
    evaluation, plot = evaluate_with_plot(log, options, (595.05, 615))
    assert evaluation.result == evaluate_with_plot(log, options)[0].result
    [panel] = chart_of_trace(replace(plot, in_dbm=True, is_excerpt=True)).panels
    assert (panel.x.low, panel.x.high, panel.y.title) == (595.05, pytest.approx(615), "Power (dBm)")
    [power] = [item for item in panel.items if isinstance(item, Area)]
    assert np.interp([599.9, 600.1, 609.9, 610.1], power.x, power.high) == pytest.approx([10, 23, 23, 10], abs=0.01)
    assert panel.y.low < 10 < 23 < panel.y.high


@pytest.mark.parametrize(
    ("options", "status"),
    [("--plot-from 5min --plot-dbm", 0), ("--plot-from 1000", 2), ("--plot-from 9 --plot-to 3", 2), ("--plot-to x", 2)],
)
def test_the_options_of_the_plot(log, options, status):
    image = log.with_suffix(".svg")
    assert main(["evaluate", str(log), "--limit", "20dBm", "--plot", str(image), *options.split()]) == status
    assert image.exists() == (status == 0)

"""The live view of runs that went through the drivers."""

import numpy as np
import pytest

import tas_bench
from tas_bench._base.clock import RealClock
from tas_bench._campaign.bench_runner import BenchRunner
from tas_bench._watch.run_view import RunView
from tests.bench.observers.runs import eventually
from tests.campaign import device_of

pytestmark = pytest.mark.slow
DEVICE = device_of("n25-a1-body", "n78-a3-body", source="phone")
OPTIONS = {"bench": "sim", "procedure": "fcc", "seed": 1, "quiet": True}


def test_the_windows_add_up_and_the_crossing_is_that_of_the_stored_samples(tmp_path):
    run = tas_bench.run(DEVICE, "window_n25-a1-body_n78-a3-body", out=tmp_path, algorithm="forgets-at-band", **OPTIONS)
    shown, samples = RunView(tmp_path, RealClock()).snapshot()["shown"], run[0].samples()
    trace = shown["trace"]
    assert (shown["test"]["status"], shown["doubt"], list(trace["windows"])) == ("fail", None, ["0:100", "0:60"])
    assert np.allclose(
        np.sum(list(trace["windows"].values()), axis=0), np.array(trace["points"], float)[:, 5], atol=0.1
    )
    assert trace["highest"][1] == pytest.approx(samples.rolling_ratio.max(), rel=1e-4)
    assert trace["crossed_s"] == pytest.approx(samples.time_s[samples.rolling_ratio > 1][0], abs=0.2)


def test_a_resume_that_waits_for_instruments_is_alive_on_the_page_and_the_terminal(tmp_path, monkeypatch, capsys):
    def stop(test):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tas_bench.run(DEVICE, stop, out=tmp_path, **OPTIONS)
    view, seen = RunView(tmp_path, RealClock()), []
    assert (view.state()["phase"], view.state()["tests"][0]["status"]) == ("stopped", "interrupted")

    def wait_for_instruments(_):
        eventually(lambda: view.state()["activity"])
        seen.append((view.state(), capsys.readouterr().err))

    monkeypatch.setattr(BenchRunner, "begin_safe", wait_for_instruments)
    with pytest.raises(KeyboardInterrupt):
        tas_bench.resume(tmp_path, stop)
    [(state, printed)] = seen
    assert (state["phase"], state["notices"]) == ("running", []) and state["activity"] in printed

"""`tas-bench simulate`, on the real clock and in a process of its own."""

import json
import subprocess
import sys
import time

import h5py
import numpy as np
import pytest

from tas_bench._cli.main import main
from tests.campaign import EXAMPLES

pytestmark = pytest.mark.slow

SCENARIO = """
from tas_bench import dbm, scenario

@scenario(configurations=["lte2-a1-body"])
def two_steps(test):
    for level_dbm in (15, 5):
        test.request(dbm(level_dbm))
        test.hold(2)
"""
TABLE = str(EXAMPLES / "module.csv")


@pytest.fixture
def bench_file(tmp_path):
    path = tmp_path / "bench.toml"
    command = [sys.executable, "-m", "tas_bench", "simulate", TABLE, "--write-bench", str(path)]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as server:
        try:
            while not path.exists():
                assert server.poll() is None
                time.sleep(0.05)
            yield path
        finally:
            server.terminate()
    assert server.returncode == 0 or sys.platform == "win32"


def test_a_run_on_the_real_clock_records_what_it_asks_of_the_served_phone(bench_file, tmp_path):
    (script := tmp_path / "steps.py").write_text(SCENARIO)
    bench_file.write_text(bench_file.read_text() + "\n[run]\nretries = 0\n")
    status = main(["run", TABLE, "--bench", str(bench_file), "--scenario", str(script), "--out", str(tmp_path / "run")])
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    [test] = summary["tests"]
    assert (status, summary["simulated"], summary["unsafe"]) == (3, True, [])
    assert test["attempts"][0]["status"] == "completed"
    assert any("No complete window" in reason for reason in test["reasons"])
    with h5py.File(tmp_path / "run" / test["file"]) as file:
        time_s, power_w = (file[f"conducted/A1/{name}"][()] for name in ("time_s", "power_w"))
    assert np.median(np.diff(time_s)) == pytest.approx(0.06, rel=0.02)
    high, low = (np.flatnonzero(np.isclose(power_w, 1e-3 * 10 ** (dbm / 10), rtol=0.03)) for dbm in (15, 5))
    # The one sample that spans the rise to 15 dBm may average to any level below it.
    assert len(high) > 15 and sum(low > high[-1]) > 15 and sum(low < high[-1]) <= 1
    assert main(["verify", str(tmp_path / "run")]) == 0


def test_a_file_that_it_did_not_write_is_left_alone(tmp_path, capsys):
    (path := tmp_path / "bench.toml").write_text("name = 'the real bench'")
    assert main(["simulate", TABLE, "--write-bench", str(path)]) == 2
    assert "choose another name" in capsys.readouterr().err
    assert path.read_text() == "name = 'the real bench'"


@pytest.mark.parametrize("option", ["--sim-fault=stall:nobody", "--sim-algorithm=nobody", "--meter=nobody"])
def test_a_bad_option_is_named_and_nothing_is_written(tmp_path, capsys, option):
    assert main(["simulate", TABLE, "--write-bench", str(tmp_path / "bench.toml"), option]) == 2
    assert "nobody" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())

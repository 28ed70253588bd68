"""`--jobs`. The run's own process is always the first at work, so its scenario waits until a helper has begun."""

import json
import os
import subprocess
import sys
import threading
import time

import psutil
import pytest

import tas_bench as api
from tas_bench._storage.run_folder import read_summary
from tas_simulators.algorithms.sound import Reserve
from tests.bench.campaign.commands import tas_bench
from tests.campaign import simulated

SCENARIOS = """
import os, signal, sys, time
from pathlib import Path
from tas_bench import scenario

HELPER = Path(__file__).with_name("helper")

def meet(test):
    plot, is_helper = os.environ.get("PLOT"), "workers import serve" in sys.orig_argv[-1]
    if plot and not is_helper:
        while not HELPER.exists():
            time.sleep(0.02)
        if plot == "interrupt":
            signal.raise_signal(signal.SIGINT)
        time.sleep(60 * (plot == "hang"))
    elif plot:
        HELPER.with_suffix(".new").write_text(str(os.getpid()))
        HELPER.with_suffix(".new").replace(HELPER)
        print("a helper speaks")
        if plot == "crash":
            os._exit(9)
        time.sleep(60 * (plot in ("hang", "interrupt")))
    test.request_maximum()
    test.hold(370)

@scenario
def first(test):
    meet(test)

@scenario
def second(test):
    meet(test)

@scenario
def third(test):
    meet(test)
"""


@pytest.fixture
def words(table, tmp_path):
    (tmp_path / "mine.py").write_text(SCENARIOS)
    return ["run", table, "--bench", "sim", "--seed", 5, "--scenario", tmp_path / "mine.py"]


@pytest.fixture
def plot(monkeypatch):
    return lambda name: monkeypatch.setenv("PLOT", name)


def results(folder):
    return {test.id: (test.verdict, test.max_ratio, test.worst_ratio) for test in read_summary(folder).tests}


def traffic(folder):
    """Without the ports, which the system chooses."""
    lines = map(json.loads, (folder / "traffic.jsonl").read_text().splitlines())
    return sorted((line["time_s"], line["instrument"], line["text"][:12]) for line in lines)


def live_points(folder):
    traces = sorted(folder.glob("live/*.jsonl"))
    return [line for trace in traces for line in trace.read_text().splitlines() if line.startswith("[")]


def has_ended(tmp_path):
    try:
        return psutil.Process(int((tmp_path / "helper").read_text())).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_any_number_of_jobs_gives_the_same_run(words, plot, tmp_path, capsys):
    words += ["--sim-lifelike", "--sim-fault", "close,rate=30"]
    status = tas_bench(*words, "--out", one := tmp_path / "one")
    plot("meet")
    assert tas_bench(*words, "--out", two := tmp_path / "two", "--jobs", 2) == status
    assert "a helper speaks" in capsys.readouterr().out
    assert results(two) == results(one) and len(set(results(one).values())) == 3
    assert traffic(two) == traffic(one)
    assert live_points(two) == live_points(one) != []
    assert sorted(path.name for path in two.iterdir()) == sorted(path.name for path in one.iterdir())
    assert tas_bench("verify", two) == 0


def test_a_test_alone_repeats_its_result_in_a_run(table, tmp_path):
    options = {"bench": "sim", "seed": 2, "measurement": "conducted", "quiet": True}
    _, second = api.run(table, "startup-a", "startup-b", out=tmp_path / "both", **options)
    [alone] = api.run(table, "startup-b", out=tmp_path / "alone", **options)
    assert alone.max_ratio == second.max_ratio


def test_ctrl_c_reaches_the_helper(words, plot, out, tmp_path):
    plot("interrupt")
    assert tas_bench(*words, "--out", out, "--jobs", 2) == 130
    summary = read_summary(out)
    assert [[attempt.status for attempt in test.attempts] for test in summary.tests] == [["interrupted"]] * 2
    assert has_ended(tmp_path) and not summary.unsafe
    assert tas_bench("verify", out) == 0


def test_no_helper_outlives_a_kill_and_resume_ends_as_if_there_had_been_none(words, out, tmp_path):
    command = [sys.executable, "-m", "tas_bench", *map(str, words), "--out", out, "--jobs", "2"]
    with subprocess.Popen(command, env=os.environ | {"PLOT": "hang"}, stderr=subprocess.DEVNULL) as run:
        while not (tmp_path / "helper").exists() or len(list(out.glob("attempts/*.h5"))) < 2:
            assert run.poll() is None
            time.sleep(0.02)
        run.kill()
    deadline_s = time.monotonic() + 20
    while not has_ended(tmp_path):
        assert time.monotonic() < deadline_s
        time.sleep(0.02)
    assert tas_bench("resume", out) == 0
    assert not list(out.glob("*.part")) and tas_bench("verify", out) == 0
    assert tas_bench(*words, "--out", tmp_path / "whole") == 0
    assert results(out) == results(tmp_path / "whole")


def test_a_helper_that_dies_stops_the_run_and_passes_nothing(words, plot, out):
    plot("crash")
    assert tas_bench(*words, "--out", out, "--jobs", 2) == 3
    summary = read_summary(out)
    assert "was lost: it ended with status 9" in summary.stopped_because
    assert [test.verdict for test in summary.tests[:2]] == ["pass", "invalid"] and not summary.finished


def test_fail_fast_lets_the_begun_tests_end_and_begins_no_more(words, plot, out):
    plot("meet")
    assert tas_bench(*words, "--out", out, "--jobs", 2, "--fail-fast", "--sim-algorithm", "no-tas") == 1
    summary = read_summary(out)
    assert [test.verdict for test in summary.tests] == ["fail", "fail"]
    assert summary.stopped_because.startswith("--fail-fast: ")


def test_functions_and_a_class_go_to_the_helper(table, out, tmp_path):
    owner = os.getpid()

    class Greedy(Reserve):
        budget = 1.5

    def first(test):
        while not (tmp_path / "helped").exists():
            time.sleep(0.02)
        second(test)

    def second(test):
        if os.getpid() != owner:
            (tmp_path / "helped").touch()
        test.request_maximum()
        test.hold(370)

    run = api.run(table, first, second, bench="sim", out=out, algorithm=Greedy, jobs=2, quiet=True)
    assert [test.verdict for test in run] == ["fail", "fail"]


def test_jobs_that_cannot_be_had_are_refused_before_anything_is_written(table, out):
    lock = threading.Lock()
    for tests, options, cause in [
        ((), {"jobs": 0}, "1 or more, not 0"),
        ((), {"jobs": "2"}, "a whole number"),
        ((lambda test: lock.acquire(),), {"jobs": 2}, "cannot be sent to another process"),
    ]:
        with pytest.raises(api.InputError, match=cause):
            api.run(table, *tests, bench="sim", out=out, **options)
    with simulated(api.load_device(table)) as bench, pytest.raises(api.InputError, match="only with --bench sim"):
        api.run(table, bench=bench, out=out, jobs=2)
    assert not out.exists()

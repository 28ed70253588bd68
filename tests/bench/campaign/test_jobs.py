"""`--jobs`. The scenarios wait for each other, so that two workers really are at work at once."""

import json
import os
import random
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest

import tas_bench as api
from tas_bench._storage.run_folder import read_summary
from tas_simulators.algorithms.sound import Reserve
from tests.bench.campaign.commands import tas_bench
from tests.campaign import simulated

pytestmark = pytest.mark.slow

SCENARIOS = """
import os, signal, sys, time
from pathlib import Path
from tas_bench import scenario

HERE = Path(__file__).parent

def meet(test, leads=False):
    if plot := os.environ.get("PLOT"):
        (HERE / f"{os.getpid()}.pid").touch()
        while len(list(HERE.glob("*.pid"))) < 2:
            time.sleep(0.02)
        print("a worker speaks")
        if plot == "interrupt" and leads:
            os.kill(os.getppid(), signal.SIGINT)
        if plot == "crash" and leads:
            os._exit(9)
        time.sleep(60 * (plot in ("hang", "interrupt")))
    test.request_maximum()
    test.hold(370)

@scenario
def first(test):
    meet(test, leads=True)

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


def have_ended(tmp_path):
    def has_ended(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(has_ended(int(path.stem)) for path in tmp_path.glob("*.pid"))


def test_any_number_of_jobs_gives_the_same_run(words, plot, tmp_path, capsys):
    words += ["--sim-lifelike", "--sim-fault", "close,rate=30"]
    status = tas_bench(*words, "--out", one := tmp_path / "one")
    plot("meet")
    assert tas_bench(*words, "--out", two := tmp_path / "two", "--jobs", 2) == status
    assert "a worker speaks" in capsys.readouterr().out
    assert results(two) == results(one) and len(set(results(one).values())) == 3
    assert traffic(two) == traffic(one)
    assert live_points(two) == live_points(one) != []
    assert sorted(path.name for path in two.iterdir()) == sorted(path.name for path in one.iterdir())
    assert tas_bench("verify", two) == 0


def test_the_sar_tests_of_a_configuration_are_one_job_with_one_area_scan(table, tmp_path):
    def moves(*kinds):
        run = api.run(table, *kinds, bench="sim", seed=2, measurement="sar", quiet=True, out=tmp_path / kinds[-1])
        assert run.verdict == "pass"
        return sum(name == "robot" for _, name, _ in traffic(run.folder))

    assert moves("startup-a", "startup-b") < 1.5 * moves("startup-a")


def test_a_conducted_test_alone_repeats_its_result_in_a_run(table, tmp_path):
    options = {"bench": "sim", "seed": 2, "measurement": "conducted", "quiet": True}
    _, second = api.run(table, "startup-a", "startup-b", out=tmp_path / "both", **options)
    [alone] = api.run(table, "startup-b", out=tmp_path / "alone", **options)
    assert alone.max_ratio == second.max_ratio


@pytest.mark.skipif(sys.platform == "win32", reason="one process cannot send another SIGINT there")
def test_ctrl_c_reaches_the_worker(words, plot, out, tmp_path):
    plot("interrupt")
    assert tas_bench(*words, "--out", out, "--jobs", 2) == 130
    summary = read_summary(out)
    assert [[attempt.status for attempt in test.attempts] for test in summary.tests] == [["interrupted"]] * 2
    assert have_ended(tmp_path) and not summary.unsafe
    assert tas_bench("verify", out) == 0


def test_no_worker_outlives_a_kill_and_resume_ends_as_if_there_had_been_none(words, out, tmp_path):
    command = [sys.executable, "-m", "tas_bench", *map(str, words), "--out", out, "--jobs", "2"]
    with subprocess.Popen(command, env=os.environ | {"PLOT": "hang"}, stderr=subprocess.DEVNULL) as run:
        while len(list(tmp_path.glob("*.pid"))) < 2:
            assert run.poll() is None
            time.sleep(0.02)
        run.kill()
    deadline_s = time.monotonic() + 20
    while not have_ended(tmp_path):
        assert time.monotonic() < deadline_s
        time.sleep(0.02)
    assert tas_bench("resume", out) == 0
    assert not list(out.glob("*.part")) and tas_bench("verify", out) == 0
    assert tas_bench(*words, "--out", tmp_path / "whole") == 0
    assert results(out) == results(tmp_path / "whole")


def test_a_worker_that_dies_makes_an_error_of_its_test_and_the_others_go_on(words, plot, out):
    plot("crash")
    assert tas_bench(*words, "--out", out, "--jobs", 2) == 3
    tests = read_summary(out).tests
    assert [test.verdict for test in tests] == ["error", "pass", "pass"]
    assert "its process ended with status 9" in tests[0].reasons[0] and tas_bench("verify", out) == 0


def test_the_seed_covers_an_algorithm_that_draws_from_the_global_generators(table, tmp_path):
    class Dicey:
        period_s = 0.5

        def transmit(self, now_s, requests):
            return [0.05 * random.random() * np.random.random() for _ in requests]

    options = {"bench": "sim", "seed": 2, "measurement": "conducted", "quiet": True, "algorithm": Dicey}
    [first] = api.run(table, "startup-a", out=tmp_path / "first", **options)
    random.random()
    [second] = api.run(table, "startup-a", out=tmp_path / "second", **options)
    assert first.max_ratio == second.max_ratio > 0


def test_fail_fast_lets_the_begun_tests_end_and_begins_no_more(words, plot, out):
    plot("meet")
    assert tas_bench(*words, "--out", out, "--jobs", 2, "--fail-fast", "--sim-algorithm", "no-tas") == 1
    summary = read_summary(out)
    assert [test.verdict for test in summary.tests] == ["fail", "fail"]
    assert summary.stopped_because.startswith("--fail-fast: ")


def test_functions_and_a_class_go_to_the_worker(table, out, tmp_path):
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

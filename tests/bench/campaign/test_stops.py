"""Misbehaving scenarios and algorithms against signals, in real processes. A scenario's bench is on the real clock.

Each misbehaviour meets one way of stopping. With TAS_BENCH_ALL_STOPS=1 it meets all three.
"""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import tas_bench as api
from tas_bench._base import hangs
from tas_bench._storage.run_folder import read_summary
from tas_simulators.algorithms.sound import Reserve
from tas_simulators.firmware import Firmware
from tests.bench.campaign.commands import is_safe, rehearse, served, tas_bench, wait_for

pytestmark = pytest.mark.slow
posix = pytest.mark.skipif(sys.platform == "win32", reason="one process cannot send another a signal there")

MISBEHAVIOURS = """
import os, sys, threading, time
from pathlib import Path

def begin():
    Path(__file__).with_name("begun").touch()

def swallows(wait):
    while True:
        try:
            begin()
            wait()
        except:
            pass

def swallows_twice(wait):
    swallows(lambda: swallows(lambda: (time.sleep(0.02), wait())))

def swallows_once():
    try:
        begin()
        time.sleep(60)
    except:
        pass

def spins(wait):
    begin()
    while True:
        pass

def blocks(wait):
    import signal
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGTERM])
    begin()
    time.sleep(1e6)

def exits(wait):
    try:
        begin()
        wait()
    finally:
        sys.exit(0)

def crashes(wait):
    try:
        begin()
        wait()
    finally:
        raise MemoryError

def leaves_a_thread(wait):
    threading.Thread(target=time.sleep, args=(1e6,), daemon=False).start()
    begin()
    wait()

def ends_the_process(wait):
    os._exit(0)

"""
SCENARIO = """
import misbehaviours
from tas_bench import scenario

@scenario
def mine(test):
    test.request_maximum()
    misbehaviours.{how}(lambda: (test.request_maximum(), test.hold(60)))
"""
ALGORITHM = """
import sys, time
import misbehaviours
from tas_bench._base import hangs

hangs.LONGEST_CALL_S = 60 if "pytest" in sys.modules else {longest_s}  # The owner must outwait a slow worker's start.

class Mine:
    period_s = 0.5

    def transmit(self, now_s, requests):
        if requests and now_s > 100:
            misbehaviours.{how}(lambda: time.sleep(60))
        return [0.001] * len(requests)
"""
STOPS = {"SIGINT": [signal.SIGINT], "twice": [signal.SIGINT] * 2, "SIGTERM": [signal.SIGTERM]}


def against_stops(*hows):
    pairs = [(how, stop) for how in hows for stop in STOPS]
    some = [(how, list(STOPS)[number % 3]) for number, how in enumerate(hows)]
    return pytest.mark.parametrize(("how", "stop"), pairs if os.environ.get("TAS_BENCH_ALL_STOPS") else some)


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.setattr(hangs, "LONGEST_CALL_S", hangs.LONGEST_CALL_S)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "misbehaviours.py").write_text(MISBEHAVIOURS)

    def write(text, how, longest_s=10):
        (tmp_path / "mine.py").write_text(text.format(how=how, longest_s=longest_s))
        return tmp_path / "mine.py"

    yield write
    sys.modules.pop("misbehaviours", None)


def stopped(words, tmp_path, signals, status=130):
    """Returns what the command said, once it and all that it started have ended."""
    command = [sys.executable, "-m", "tas_bench", *map(str, words)]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(lambda: (tmp_path / "begun").exists() or process.poll() is not None)
            children = psutil.Process(process.pid).children(recursive=True)
            for number in signals:
                process.send_signal(number)
                time.sleep(0.05)
            said = process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert process.returncode == status and "Traceback" not in said, said
    wait_for(lambda: not any(map(is_alive, children)))
    return said


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@posix
@against_stops("swallows", "swallows_twice", "spins", "blocks", "exits", "crashes", "leaves_a_thread")
def test_no_scenario_holds_the_bench(how, stop, write, table, out, tmp_path, monkeypatch):
    with served(tmp_path / "bench.toml", monkeypatch) as bench:
        words = ["run", table, "--bench", tmp_path / "bench.toml", "--out", out, "--scenario", write(SCENARIO, how)]
        said = stopped(words, tmp_path, STOPS[stop])
        assert is_safe(bench)
    summary = read_summary(out)
    assert summary.stopped_because.startswith("Interrupted.") and not summary.unsafe and not summary.finished
    assert ("ends without it" in said) == (how in ("swallows_twice", "blocks"))


@posix
@pytest.mark.parametrize("rest", ["swallows(lambda: time.sleep(60))", "swallows_once()"])
def test_a_stop_while_a_scenario_is_imported_is_final_and_touches_no_instrument(
    rest, write, table, out, tmp_path, monkeypatch
):
    scenario = write(f"{SCENARIO}\nimport time\nmisbehaviours.{rest}\n", "spins")
    with served(tmp_path / "bench.toml", monkeypatch):
        words = ["run", table, "--bench", tmp_path / "bench.toml", "--out", out, "--scenario", scenario]
        stopped(words, tmp_path, STOPS["SIGINT"])
    assert not (out / "traffic.jsonl").exists()


@posix
@against_stops("swallows", "spins", "blocks", "exits", "crashes")
def test_no_algorithm_holds_a_run(how, stop, write, table, out, tmp_path):
    words = ["run", table, "--bench", "sim", "--out", out, "--sim-algorithm", f"{write(ALGORITHM, how)}:Mine"]
    stopped(words, tmp_path, STOPS[stop])
    assert read_summary(out).stopped_because == "Interrupted." and tas_bench("verify", out) == 0


@posix
@pytest.mark.parametrize(("signals", "status"), [([signal.SIGINT] * 2, 130), ([9], -9)])
def test_no_worker_outlives_a_hunt(signals, status, write, table, out, tmp_path):
    algorithm = f"{write(ALGORITHM, 'swallows')}:Mine"
    stopped(["hunt", table, "--out", out, "--sim-algorithm", algorithm], tmp_path, signals, status)


@pytest.mark.parametrize(
    ("how", "cause"), [("swallows", "mine.py, line 13: transmit() has not"), ("ends_the_process", "with status 0")]
)
def test_a_hang_or_a_crash_is_an_error_that_names_its_steps(how, cause, write, table, out):
    assert rehearse(table, out, "--sim-algorithm", f"{write(ALGORITHM, how, longest_s=0.5)}:Mine") == 3
    (test,) = (summary := read_summary(out)).tests
    assert (test.verdict, len(test.attempts), summary.finished) == ("error", 1, True)
    assert cause in test.reasons[0] and "The steps that led to it: a request for" in test.reasons[0]
    assert tas_bench("verify", out) == 0


@pytest.mark.parametrize(("how", "end"), [("swallows", ("--budget", "0.01s")), ("ends_the_process", ("--trials", "8"))])
def test_a_hunt_that_meets_a_hang_or_a_crash_never_finds_nothing(how, end, write, table, out, capsys):
    algorithm = f"{write(ALGORITHM, how, longest_s=3)}:Mine"
    assert tas_bench("hunt", table, "--out", out, "--sim-algorithm", algorithm, *end) == 3
    assert "holds the steps that led to it. On lte2" in capsys.readouterr().err
    assert "request_maximum" in (out / "worst.py").read_text(encoding="utf-8")


def test_a_class_that_spins_in_this_process_is_an_error(table, out, monkeypatch):
    class Spinning(Reserve):
        def transmit(self, now_s, requests):
            while requests and now_s > 100:
                pass
            return super().transmit(now_s, requests)

    monkeypatch.setattr(hangs, "LONGEST_CALL_S", 0.5)
    [test] = api.run(table, "startup-a", bench="sim", measurement="conducted", out=out, algorithm=Spinning, quiet=True)
    assert test.verdict == "error" and "has not returned for 0.5 s. The steps" in test.reasons[0]


@pytest.mark.parametrize("sound_starts", [0, 2])
def test_a_hang_while_the_algorithm_is_made_is_found_too(sound_starts, table, out, monkeypatch):
    class SlowToStart(Reserve):
        starts = 0

        def __init__(self):
            SlowToStart.starts += 1
            while self.starts > sound_starts:
                pass
            super().__init__()

    monkeypatch.setattr(hangs, "LONGEST_CALL_S", 0.5)
    options = {"bench": "sim", "measurement": "conducted", "out": out, "algorithm": SlowToStart, "quiet": True}
    if sound_starts:
        [test] = api.run(table, "startup-a", **options)
        assert test.verdict == "error" and "has not returned for 0.5 s" in test.reasons[0]
    else:
        with pytest.raises(api.InputError, match="has not returned"):
            api.run(table, "startup-a", **options)


def test_a_call_is_an_algorithms_by_its_caller_and_not_by_its_name():
    seen = []

    def transmit(*_):
        seen.append([call.f_code.co_name for call in hangs.algorithm_calls()])

    class Renamed(Reserve):
        def decide(self, now_s, requests):
            transmit()
            return []

    Renamed.transmit = Renamed.decide
    transmit()
    Firmware(Renamed).step(0.0, [])
    assert seen == [[], ["decide"]]


def test_a_take_over_that_fails_says_that_the_bench_may_not_be_safe():
    script = """
from tas_bench._base.clock import RealClock
from tas_bench._base.console import unblocked
from tas_bench._campaign import signals
with unblocked("stderr"), signals.interrupts_through(RealClock(), take_over=lambda: 1 / 0):
    signals._take_over()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60, check=False)
    assert done.returncode == 130 and "MAY NOT BE SAFE" in done.stderr and "tas-bench safe" in done.stderr

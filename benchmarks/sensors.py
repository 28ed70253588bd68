"""Three sensors at 1000 samples a second on the real clock: `tas-bench run` against `tas-bench simulate`."""

import contextlib
import json
import os
import subprocess
import sys
import threading
import time

import psutil

from benchmarks.measuring import ROOT, TABLE_HEAD, TAS_BENCH, Figure, cpu_s, scratch

# With no TAS and 15 dB between maximum and limit, the rolling mean is over the limit after some 11 s.
_TABLE = TABLE_HEAD + "".join(f"a{port},LTE,2,FDD,QPSK,A{port},body,23,8,0,1,1\n" for port in (1, 2, 3))
_LIMIT_W, _INTERVAL_S = 10**0.8 / 1000, 0.001
_PAGE_POLL_S = 0.4
_SCENARIO = """
import json, pathlib, time
from tas_bench import scenario

@scenario(configurations=["a1"])
def overspend(test):
    start = time.time() - test.elapsed_s
    test.request_maximum()
    held = time.time()
    test.hold({hold_s})
    pathlib.Path({path!r}).write_text(json.dumps([start, held, time.time()]))
"""


def sensors(size):
    import h5py
    import numpy as np

    with scratch() as folder:
        looks, failure_shown = _run(folder, size.of(20, 14))
        start, held, ended = json.loads((folder / "times.json").read_text())
        (test,) = json.loads((folder / "run" / "summary.json").read_text(encoding="utf-8"))["tests"]
        with h5py.File(folder / "run" / test["file"]) as file:
            ports = [(group["time_s"][()], group["power_w"][()]) for group in file["conducted"].values()]
    assert len(ports) == 3 and test["verdict"] == "fail", test
    lost = sum(int(np.round(np.diff(time_s) / _INTERVAL_S - 1).sum()) for time_s, _ in ports)
    lost += sum(max(int((ended - start - time_s[-1]) / _INTERVAL_S) - 1, 0) for time_s, _ in ports)
    count = sum(len(time_s) for time_s, _ in ports)
    yield Figure("Three sensors at 1000 samples a second, in real time", f"{lost} of {count} lost", "None", not lost)

    during = np.array([look for look in looks if held <= look[0] <= ended])
    _, bench, simulator, _ = (during[-1] - during[0]) / (during[-1, 0] - during[0, 0])
    measured = f"{bench:.1%} of one core; `simulate` takes another {simulator:.1%}"
    yield Figure("The same, CPU while recording", measured, "Under 10%", bench < 0.1)

    time_s, power_w = max(ports, key=lambda port: port[1].sum())
    true_ratio = np.maximum.accumulate(np.cumsum(power_w)) * _INTERVAL_S / 360 / _LIMIT_W
    violated = start + time_s[true_ratio.searchsorted(1.0)]
    terminal_s, feed_s = failure_shown - violated, during[during[:, 3] > 0][0, 0] - violated
    yield Figure(
        "The same, from a violation until it is shown",
        f"{terminal_s:.2f} s on the terminal, {feed_s:.2f} s in the live page's feed",
        "Under 1 s",
        max(terminal_s, feed_s + _PAGE_POLL_S) < 1,
    )


def _run(folder, hold_s):
    """Returns each look (time, both CPU times, the feed's `failed`), and when the terminal showed the failure."""
    table, bench, scenario = folder / "device.csv", folder / "bench.toml", folder / "scenario.py"
    table.write_text(_TABLE)
    scenario.write_text(_SCENARIO.format(hold_s=hold_s, path=str(folder / "times.json")))
    serve = [*TAS_BENCH, "simulate", table, "--write-bench", bench, "--sim-algorithm", "no-tas"]
    with _started(serve, subprocess.DEVNULL) as simulator:
        while not bench.exists():
            if simulator.poll() is not None:
                sys.exit(f"simulate exited with {simulator.returncode}")
            time.sleep(0.1)
        bench.write_text(bench.read_text() + f"\n[run]\naperture_s = {_INTERVAL_S}\nretries = 0\n")
        # The live view of a terminal costs more than plain lines. Windows has no terminal to lend.
        screen, stderr = getattr(os, "openpty", os.pipe)()
        shown, looks = [], []
        threading.Thread(target=_await_failure, args=(screen, shown), daemon=True).start()
        test = [*TAS_BENCH, "run", table, "--bench", bench, "--out", folder / "run", "--scenario", scenario]
        with _started(test, stderr) as run:
            os.close(stderr)
            while run.poll() is None:
                with contextlib.suppress(OSError, psutil.Error):
                    failed = json.loads((folder / "run" / "live" / "status.json").read_text())["failed"]
                    looks.append((time.time(), cpu_s(run), cpu_s(simulator), failed))
                time.sleep(0.02)
    if run.returncode != 1 or not shown:
        sys.exit(f"a phone with no TAS should have been shown to fail, and the run exited with {run.returncode}")
    return looks, shown[0]


@contextlib.contextmanager
def _started(words, stderr):
    nothing, environment = subprocess.DEVNULL, os.environ | {"TERM": "xterm"}
    words = list(map(str, words))
    with psutil.Popen(words, cwd=ROOT, env=environment, stdin=nothing, stdout=nothing, stderr=stderr) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.terminate()


def _await_failure(screen, shown):
    text = b""
    with contextlib.suppress(OSError), os.fdopen(screen, "rb", buffering=0) as stream:
        while new := stream.read(1 << 16):
            if b"FAIL" in (text := text[-3:] + new):
                shown.append(time.time())

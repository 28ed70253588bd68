"""Kills runs at random moments, resumes each, and checks what is left: `python -m studies.kills [COUNT]`."""

import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import h5py

from tas_bench._storage.disk import sha256_of
from tas_bench._storage.run_folder import read_summary
from tests.campaign import EXAMPLES

TESTS = "startup-a_lte7-a1-body,antenna_lte2-a1-body_lte2-a2-body,drop_lte7-a1-body,random-sar_lte7-a1-body"


def start(*words):
    return subprocess.Popen([sys.executable, "-m", "tas_bench", *words], stderr=subprocess.PIPE, stdout=subprocess.PIPE)


def start_run(folder):
    """Returns once the run has begun. Before that there is nothing to resume."""
    run = start("run", EXAMPLES / "module.csv", "--bench", "sim", "--out", folder, "--test", TESTS, "--seed", "1")
    while not (folder / "run.json").exists():
        assert run.poll() is None, run.communicate()
        time.sleep(0.001)
    return run


def succeed(process):
    output = process.communicate()
    assert process.returncode == 0, output


def kill_and_resume(folder, after_s):
    """Returns what the kill hit."""
    run = start_run(folder)
    time.sleep(after_s)
    run.kill()
    run.communicate()
    before = read_summary(folder) if (folder / "summary.json").exists() else None
    digests = {attempt.file: attempt.sha256 for test in (before.tests if before else ()) for attempt in test.attempts}
    succeed(start("resume", folder))
    succeed(start("verify", folder))
    assert all(sha256_of(folder / file) == digest for file, digest in digests.items())
    for path in folder.rglob("*.h5"):
        with h5py.File(path) as file:
            assert file.attrs["format_version"] == 3
    summary = read_summary(folder)
    assert summary.finished and len(summary.tests) == len(TESTS.split(","))
    if before and before.traffic_sha256:
        return "too late"
    if list(folder.rglob("*.damaged")):
        return "while a file was being created"
    cut = any(attempt.status == "interrupted" for test in summary.tests for attempt in test.attempts)
    return "during an attempt" if cut else "between attempts"


def study(count, seed=0):
    moments, hits = random.Random(seed), Counter()
    with tempfile.TemporaryDirectory() as scratch:
        run = start_run(Path(scratch, "whole"))
        began_s = time.monotonic()
        succeed(run)
        whole_s = time.monotonic() - began_s
    while hits.total() < count:
        with tempfile.TemporaryDirectory() as scratch:
            if (hit := kill_and_resume(Path(scratch), moments.uniform(0, whole_s))) != "too late":
                hits[hit] += 1
    return hits


if __name__ == "__main__":
    for hit, count in study(int(sys.argv[1]) if len(sys.argv) > 1 else 50).most_common():
        print(f"{count} kills {hit}: resumed, verified, and every file opens in plain h5py")

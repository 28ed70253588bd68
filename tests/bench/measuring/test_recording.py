"""Blocks in quick succession: each is in the file at once, and they share a pass through the criteria."""

import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from tas_bench._base.clock import VirtualClock
from tas_bench._measuring.recording import Recording
from tas_bench._storage.attempt_reader import open_attempt
from tests.bench.criteria.made_up import header_for, row, switch

DIES = """
import os, sys
from pathlib import Path
import numpy as np
from tas_bench._base.clock import RealClock
from tas_bench._measuring.recording import Recording
from tests.bench.criteria.made_up import header_for, row

recording = Recording(RealClock())
recording.open(Path(sys.argv[1]), header_for([row("a")], 1.0))
recording.start()
for block in np.split(np.arange(1000.0, 201_003), [1, 101, 201, 32_768, 32_769, 150_000, 200_000]):
    recording.add_samples(0, block, 2 * block)
    recording.keep_up()
os.kill(os.getpid(), 9)
"""


@pytest.fixture
def clock():
    return VirtualClock()


@pytest.fixture
def recording(clock, tmp_path):
    recording = Recording(clock)
    recording.open(tmp_path / "a.h5", header_for([row("a"), row("b", 0.05)], 0.001))
    recording.start()
    yield recording
    recording.close("completed")


@pytest.mark.slow
def test_a_kill_right_after_a_block_loses_nothing(tmp_path):
    done = subprocess.run([sys.executable, "-c", DIES, tmp_path / "a.h5"], cwd=Path(__file__).parents[3], check=False)
    assert abs(done.returncode) == 9
    with h5py.File(tmp_path / "a.h5", swmr=True) as file:
        assert np.array_equal(file["conducted/A1/power_w"], 2 * np.arange(1000.0, 201_003))
        assert np.allclose(np.diff(file["conducted/A1/time_s"]), np.ones(200_002))


def test_quick_polls_share_a_pass_and_no_sample_waits_for_long(clock, recording):
    passes = []
    recording.on_block.append(passes.append)
    for first in range(0, 1000, 5):
        clock.sleep(0.005)
        recording.add_samples(0, np.arange(first, first + 5) * 0.001, np.full(5, 0.2))
        recording.keep_up()
        assert clock.now_s() - recording.figures.duration_s < 0.06
    recording.catch_up()
    assert len(passes) <= 22
    assert recording.figures.measured == pytest.approx(2 * 0.999 / 360)


def test_a_flood_of_samples_is_not_held_back(recording, tmp_path):
    for first in range(0, 100_000, 1000):
        recording.add_samples(0, np.arange(first, first + 1000) * 0.001, np.full(1000, 0.1))
        recording.keep_up()
    assert recording.figures.duration_s > 60
    with open_attempt(tmp_path / "a.h5") as attempt:
        assert sum(len(time_s) for time_s, _ in attempt.blocks("A1")) > 60_000


def test_samples_that_wait_through_a_switch_keep_their_own_limit(clock, recording):
    recording.add_samples(0, np.arange(1000) * 0.001, np.full(1000, 0.1))
    for event in switch("b", 1.0, 1.0):
        recording.add(event)
    recording.add_samples(0, np.arange(1000, 2001) * 0.001, np.full(1001, 0.1))
    recording.catch_up()
    assert recording.figures.measured == pytest.approx((1 + 2) / 360)

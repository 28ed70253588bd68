"""The run's folder is on a drive that goes away, hangs, or forgets the files that were open."""

import contextlib
import os
import re
import shutil
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from tas_bench._base.clock import RealClock
from tas_bench._link.traffic import TrafficLog
from tas_bench._measuring.recording import Recording
from tas_bench._storage import disk
from tas_bench._storage.attempt_reader import open_attempt
from tas_bench._storage.run_folder import read_summary
from tests.bench.base.night import FIRST, Messages, assert_nothing_lost, calm, night, night_bench, samples_in
from tests.bench.criteria.made_up import header_for, row

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr("tas_bench._measuring.recording._VIRTUAL_FLUSH_EVERY_S", 0)
    monkeypatch.setattr("tas_bench._storage.attempt_writer._ROOM_EVERY_S", 0)
    monkeypatch.setattr("tas_bench._storage.retrying._SILENT_S", 0.3)


@pytest.fixture
def drive(tmp_path):
    """It goes away by being renamed, which Wine allows while its files are open."""
    (share := tmp_path / "share").mkdir()
    away = tmp_path / "away"
    with (share / "open").open("w"):
        try:
            share.rename(away).rename(share)
        except PermissionError:
            pytest.skip("a folder with open files cannot be renamed here")
    return SimpleNamespace(
        folder=share / "run",
        on_server=away / "run",
        connect=lambda: away.rename(share),
        leave=lambda: share.rename(away),
    )


def forget_open_files(folder):
    """Each write to a file that was open now fails, as after a lost connection."""
    files = [path.stat() for path in (*folder.glob("traffic.jsonl"), *folder.glob("attempts/*"))]
    with (folder / "run.json").open("rb") as dead:
        for descriptor in range(3, 256):
            with contextlib.suppress(OSError):
                if any(os.path.samestat(os.fstat(descriptor), file) for file in files):
                    os.dup2(dead.fileno(), descriptor)


@pytest.mark.parametrize("forgets", [False, True])
def test_the_run_catches_up_when_the_drive_is_back(drive, forgets):
    def leave():
        drive.leave()
        if forgets:
            forget_open_files(drive.on_server)

    messages = Messages(lambda text: "The run waits" in text and drive.connect())
    night(drive.folder, leave, observers=[messages])
    assert_nothing_lost(drive.folder)
    assert "can be used again" in messages.texts[-1]
    assert [path.name for path in drive.folder.rglob("*") if path.suffix in (".part", ".new")] == []


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be deleted there")
def test_a_file_that_is_taken_away_in_mid_test_is_written_again(tmp_path):
    night(tmp_path, (tmp_path / FIRST).unlink)
    assert_nothing_lost(tmp_path)


def test_a_drive_that_stays_away_stops_the_run_safely_and_the_samples_are_kept(drive, tmp_path, monkeypatch):
    def leave():
        drive.leave()
        forget_open_files(drive.on_server)

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    summary = night(drive.folder, leave, night_bench(patience_s=0))
    assert not summary.finished and "cannot be written" in summary.stopped_because
    drive.connect()
    kept = re.search(r"kept in (.*?\.h5)", summary.stopped_because)[1]
    assert samples_in(shutil.copyfile(kept, drive.folder / FIRST)) == calm()[0][0][-1]
    assert read_summary(drive.folder).tests == ()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lists its mounts in this way")
def test_a_share_is_told_from_the_computers_own_disk(monkeypatch):
    mounts = "/dev/a / ext4 rw 0 0\n//server/lab /lab\\040share cifs rw 0 0\n/dev/b /lab\\040share/own xfs rw 0 0\n"
    monkeypatch.setattr(Path, "read_text", lambda path, errors: mounts)
    found = [disk.is_local(Path(folder)) for folder in ("/lab/run", "/lab share/run", "/lab share/own/run")]
    assert found == [True, False, True]


def test_a_flood_of_messages_is_synced_early_and_so_leaves_memory(tmp_path, monkeypatch):
    monkeypatch.setattr("tas_bench._link.traffic._SYNC_EVERY_S", 1e9)
    traffic, synced = TrafficLog(RealClock(), tmp_path / "traffic.jsonl"), threading.Event()
    traffic.flush()
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.set())
    traffic.add("meter", "driver", "received", "0," * 200_000)
    assert synced.wait(30)
    traffic.close()


@pytest.mark.parametrize("most_waiting", [1000, 10])
def test_a_drive_that_hangs_holds_up_no_sample_and_no_message(tmp_path, monkeypatch, most_waiting):
    hanging, back = threading.Semaphore(0), threading.Event()
    monkeypatch.setattr(os, "fsync", lambda descriptor: (hanging.release(), back.wait()))
    monkeypatch.setattr(disk, "is_local", lambda folder: False)
    monkeypatch.setattr("tas_bench._storage.attempt_writer._SYNC_EVERY_S", 0)
    monkeypatch.setattr("tas_bench._storage.attempt_writer._MOST_WAITING", most_waiting)
    monkeypatch.setattr("tas_bench._link.traffic._SYNC_EVERY_S", 0)
    recording, traffic = Recording(clock := RealClock()), TrafficLog(clock, tmp_path / "traffic.jsonl")
    recording.open(tmp_path / "a.h5", header_for([row("a")], 1.0))
    recording.start()
    traffic.add("meter", "driver", "sent", "first")
    assert hanging.acquire(timeout=60) and hanging.acquire(timeout=60)
    start_s = clock.now_s()
    for second in range(100):
        recording.add_samples(0, np.array([start_s + second]), np.array([second / 1000]))
        traffic.add("meter", "driver", "sent", str(second))
    back.set()
    recording.close("completed")
    traffic.close()
    with open_attempt(tmp_path / "a.h5") as attempt:
        assert np.concatenate([values for _, values in attempt.blocks("A1")]) == pytest.approx(np.arange(100) / 1000)
    assert recording.failure is None and len((tmp_path / "traffic.jsonl").read_bytes().splitlines()) == 101

import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from tas_bench._console.app import console_app
from tas_bench._storage.sharing import is_locked
from tests.bench.console.lab import KEY, TABLE
from tests.browser import browser, page  # noqa: F401


@pytest.fixture
def lab(tmp_path):
    """A working folder with one device table."""
    (folder := tmp_path / "Prüf lab").mkdir()
    (folder / "phone.csv").write_text(TABLE, encoding="utf-8")
    return folder


@pytest.fixture
def client(lab):
    """A browser that has the key, on one of the console's pages."""
    client = console_app(lab, KEY).test_client()
    client.get(f"/?key={KEY}", headers={"Sec-Fetch-Mode": "navigate"})
    client.environ_base["HTTP_ORIGIN"] = "http://localhost"
    return client


@pytest.fixture
def start(tmp_path):
    """Starts a command, and gives its process and first line. At the end these go, and the jobs that they started."""
    processes = []

    def started(*words):
        command = [sys.executable, "-m", "tas_bench", *words]
        processes.append(process := subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        return process, process.stdout.readline().strip()

    yield started
    for process in processes:
        process.kill()
        process.communicate()
    for mark in tmp_path.glob("*/.console/*/started"):
        if is_locked(mark.with_name("job.lock")):
            with suppress(OSError):
                os.kill(int(mark.read_text()), signal.SIGTERM)

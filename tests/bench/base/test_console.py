"""A terminal or a pipe that takes no output, and the console of Windows."""

import contextlib
import ctypes
import io
import json
import os
import subprocess
import sys
import threading
import time

import pytest

from tas_bench._base import console, windows
from tas_bench._base.errors import InputError
from tas_bench._observers.terminal import terminal_observer
from tas_bench._storage.run_folder import read_summary
from tests.bench.base.night import Messages, assert_nothing_lost, night
from tests.promises.outputs import HERE

pytestmark = pytest.mark.slow

CHATTY = """
import sys
from tas_bench import scenario

@scenario
def chatty(test):
    test.request_maximum()
    for stream in (sys.stdout, sys.stderr):
        print("More than any pipe holds. " * 50_000, file=stream)
    test.hold(370)

@scenario
def quiet(test):
    test.request_maximum()
    test.hold(370)
"""
on_windows = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")


class Paused(io.StringIO):
    def __init__(self, is_terminal=False):
        super().__init__()
        self.going, self.isatty = threading.Event(), lambda: is_terminal

    def write(self, text):
        self.going.wait()
        return super().write(text)


def test_a_run_ends_with_both_streams_on_a_full_pipe_that_nobody_reads(tmp_path):
    (tmp_path / "chatty.py").write_text(CHATTY)
    reading, writing = os.pipe()
    words = ["run", HERE / "tables" / "tracker.csv", "--bench", "sim", "--scenario", "chatty.py", "--out", "run"]
    done = subprocess.run(
        [sys.executable, "-m", "tas_bench", *words], cwd=tmp_path, stdout=writing, stderr=writing, timeout=200
    )
    os.close(reading)
    os.close(writing)
    summary = json.loads((tmp_path / "run" / "summary.json").read_bytes())
    assert (done.returncode, summary["finished"], [test["verdict"] for test in summary["tests"]]) == (
        (0, True, ["pass", "pass"])
    )


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_paused_terminal_catches_up_when_it_goes_on(tmp_path, monkeypatch, is_terminal):
    def go_on_when_the_run_is_over():
        while not is_over():
            time.sleep(0.2)
        paused.going.set()

    def is_over():
        with contextlib.suppress(InputError):
            return read_summary(tmp_path).traffic_sha256

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(console, "_LAST_WAIT_S", 60)
    with contextlib.redirect_stderr(paused := Paused(is_terminal)), contextlib.redirect_stdout(paused):
        threading.Thread(target=go_on_when_the_run_is_over, daemon=True).start()
        night(tmp_path, observers=[terminal_observer()])
        assert sys.stderr is paused and sys.stdout is paused
    assert_nothing_lost(tmp_path)
    assert paused.getvalue().count("PASS ") == 3 and paused.getvalue().count("A scenario may print.") == 2


def test_only_the_oldest_lines_are_dropped_and_the_reader_is_told(monkeypatch):
    monkeypatch.setattr(console, "_MOST_WRITES", 3)
    stream = console.UnblockedStream(paused := Paused())
    for number in range(100):
        stream.write(f"{number} ")
    paused.going.set()
    stream.finish()
    assert paused.getvalue().endswith("because nothing was reading them.)\n97 98 99 ")


def test_a_stream_that_is_kept_after_the_run_still_prints(capsys):
    with console.unblocked("stdout"):
        print("during", file=(kept := sys.stdout))
    print("after", file=kept, flush=True)
    assert capsys.readouterr().out.split() == ["during", "after"]


@on_windows
def test_the_computer_is_kept_awake_during_a_run_only(tmp_path):
    def stays_awake():
        state = windows._kernel.SetThreadExecutionState(0x80000000)
        windows._kernel.SetThreadExecutionState(state | 0x80000000)
        return bool(state & 1)

    class Look(Messages):
        def attempt_started(self, *_):
            seen.append(stays_awake())

    seen = []
    windows._kernel.SetThreadExecutionState(0x80000000)
    night(tmp_path, observers=[Look()])
    assert [*seen, stays_awake()] == [True, True, False]


@on_windows
def test_a_click_cannot_pause_the_console_during_a_run(tmp_path):
    code = """if True:
        import pathlib
        from tas_bench._base import windows
        windows._set_console_mode(-10, 0xC7)
        with windows.ready_for_a_night(print):
            during = windows._console_mode(-10)
        pathlib.Path("modes").write_text(f"{during:x} {windows._console_mode(-10):x}")"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, creationflags=subprocess.CREATE_NO_WINDOW, check=True)
    assert (tmp_path / "modes").read_text() == "87 c7"


@on_windows
def test_closing_the_window_waits_for_the_safe_state(tmp_path, monkeypatch):
    """Windows calls the handler on a thread of its own, and ends the process when that returns."""

    def close_the_window():
        handlers[0](ctypes.c_uint32(2))
        left_behind.update(json.loads((tmp_path / "summary.json").read_bytes()))

    register, handlers, left_behind = windows._kernel.SetConsoleCtrlHandler, [], {}
    monkeypatch.setattr(
        windows._kernel, "SetConsoleCtrlHandler", lambda *all: (handlers.append(all[0]), register(*all))
    )
    closing = threading.Thread(target=close_the_window)
    with pytest.raises(KeyboardInterrupt):
        night(tmp_path, lambda: (closing.start(), time.sleep(0.5)))
    closing.join()
    assert (left_behind["stopped_because"], left_behind["unsafe"]) == ("Interrupted.", [])

import io
import threading

import pytest

from tas_bench._model.record import Gap
from tas_bench._observers.terminal import terminal_observer
from tests.bench.observers.runs import AWKWARD, PlayedRun, eventually


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def capable_terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")


@pytest.mark.parametrize("stream_type", [io.StringIO, Terminal])
def test_a_proven_failure_is_shown_once_while_the_test_runs(tmp_path, stream_type):
    stream = stream_type()
    run = PlayedRun(tmp_path, terminal_observer(stream))
    run.start()
    run.read(10)
    assert "FAIL" not in stream.getvalue()
    run.read(10, ratio=1.02)
    assert stream.getvalue().count("1.0200 times its limit") == 1
    run.end()


def test_plain_lines_give_progress_on_standard_error_with_no_control_codes(tmp_path, capsys):
    run = PlayedRun(tmp_path, terminal_observer())
    run.start()
    run.read(800)
    for _ in range(100):
        run.observer.event(Gap(time_s=1, channel="A1", cause=AWKWARD))
    out, err = capsys.readouterr()
    assert not out
    assert "360 s: 20.0 dBm, request 23.0 dBm, limit 21.0 dBm; rolling mean 0.500 of its limit; 10 min left" in err
    assert "[/bold]" in err
    assert "\x1b" not in err
    assert len(err.splitlines()) < 12


def test_brief_lines_keep_results_and_trouble_but_no_progress(tmp_path, capsys):
    run = PlayedRun(tmp_path, terminal_observer(brief=True))
    run.start()
    run.read(800)
    run.observer.event(Gap(time_s=1, channel="A1", cause="the link was lost"))
    run.read(10, ratio=1.02)
    run.end()
    err = capsys.readouterr().err
    assert "the link was lost" in err
    assert "1.0200 times its limit" in err
    assert " left" not in err


def test_the_live_view_steps_aside_for_a_prompt_and_comes_back(tmp_path):
    stream = Terminal()
    run = PlayedRun(tmp_path, terminal_observer(stream))
    threads = set(threading.enumerate())
    run.start()
    run.read(1)
    eventually(lambda: "0.500 of its limit, highest 0.500" in stream.getvalue())
    run.observer.prompt("Recable.")
    before = stream.getvalue()
    run.read(1, ratio=0.75)
    eventually(lambda: set(threading.enumerate()) <= threads)
    assert stream.getvalue() == before
    run.observer.prompt(None)
    assert "0.750 of its limit" in stream.getvalue()
    run.end()
    assert stream.getvalue().rindex("\x1b[?25h") > stream.getvalue().rindex("\x1b[?25l")


def test_a_part_that_passes_does_not_claim_the_campaign(tmp_path, capsys):
    run = PlayedRun(tmp_path, terminal_observer(), chosen=1)
    run.play("pass")
    run.end(shard="1/7")
    assert "PASS for shard 1/7 (simulated): 1 pass. This is not a pass of the whole campaign" in capsys.readouterr().err


def test_the_closing_summary_tells_the_morning_what_happened(tmp_path, capsys):
    run = PlayedRun(tmp_path, terminal_observer())
    run.play("invalid", reasons=["No steady state."], warnings=["Level check waived."])
    capsys.readouterr()
    run.end(stopped_because="Disk full.", unsafe=["RF off failed."])
    closing = capsys.readouterr().err
    for words in ("No steady state.", "Level check waived.", "Disk full.", "RF off failed.", "6 not run", "resume"):
        assert words in closing

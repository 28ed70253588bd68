"""Commands whose streams, addresses or paths are not as expected."""

import os
import shutil
import subprocess
import sys

import pytest

import tas_bench as api
from tests.bench.campaign.commands import rehearse, summary_in, tas_bench

pytestmark = pytest.mark.slow


@pytest.fixture
def lab(tmp_path):
    assert tas_bench("init", tmp_path) == 0
    return tmp_path


class Gone:
    """A pipe whose reader has left."""

    def isatty(self):
        return False

    def write(self, text):
        raise BrokenPipeError

    def flush(self):
        pass


def test_a_run_outlives_the_program_that_reads_its_messages(lab):
    reading, writing = os.pipe()
    os.close(reading)
    words = ["run", "device.toml", "--bench", "sim", "--scenario", "scenario.py", "--out", "run"]
    done = subprocess.run([sys.executable, "-m", "tas_bench", *words], cwd=lab, stdout=writing, stderr=writing)
    os.close(writing)
    assert (done.returncode, summary_in(lab / "run")["verdict"]) == (0, "pass")


def test_so_does_a_run_from_python(lab, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Gone())
    assert api.run(lab / "device.toml", lab / "scenario.py", bench="sim", out=lab / "run")


@pytest.mark.parametrize("stream", [None, Gone()])
def test_a_message_that_cannot_be_written_changes_neither_output_nor_status(lab, stream, monkeypatch, capsys):
    capsys.readouterr()
    monkeypatch.setattr(sys, "stderr", stream)
    assert tas_bench("plan", lab / "absent.csv", "--json") == 2
    assert capsys.readouterr().out == ""


def test_no_standard_output_is_no_fault(lab, monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    assert tas_bench("plan", lab / "device.toml") == 0


def test_a_malformed_address_is_bad_input_and_leaves_no_run(lab, capsys):
    assert tas_bench("run", lab / "device.toml", "--bench", lab / "bench.toml", "--out", lab / "run") == 2
    assert "instruments.sensor-1.address: EDIT-ME is not a VISA address" in capsys.readouterr().err
    assert not (lab / "run").exists()


def test_nobody_is_asked_to_switch_tas_off_while_no_call_box_answers(lab, capsys):
    assert tas_bench("check", lab / "device.toml", "--bench", lab / "bench.toml", "--out", lab) == 3
    output = capsys.readouterr()
    assert "call-box does not answer" in output.out
    assert ">>>" not in output.err


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_name_in_another_encoding_is_refused_only_by_run(lab, capsys):
    table = shutil.copy(lab / "device.csv", lab / "t\udce9l.csv")
    assert tas_bench("plan", table) == 0
    assert rehearse(table, lab / "run") == 2
    assert "not in the system's encoding" in capsys.readouterr().err
    assert not (lab / "run").exists()
    (log := lab / "l\udce9.csv").write_text("time_s,power_w\n0,0.1\n1,0.1\n")
    assert tas_bench("evaluate", log, "--limit", "20dBm", "--plot", lab / "log.svg") == 3
    assert "l?.csv" in (lab / "log.svg").read_text(encoding="utf-8")

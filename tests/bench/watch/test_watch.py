import json
import shutil
import subprocess
import sys
from datetime import timedelta

import pytest

from tas_bench._base.clock import RealClock
from tas_bench._cli import watch
from tas_bench._cli.main import main
from tas_bench._model.progress import Reading
from tas_bench._model.record import DropStarted
from tas_bench._observers.feed import LiveFeed
from tas_bench._storage import run_folder
from tas_bench._watch.run_view import RunView
from tas_bench._watch.trace import MOST_POINTS, Trace
from tests.bench.observers.runs import PlayedRun, eventually
from tests.serving import request


def statuses(view):
    return [test["status"] for test in view.state()["tests"]]


class LaterClock(RealClock):
    ahead_s = 0

    def utc_now(self):
        return super().utc_now() + timedelta(seconds=self.ahead_s)


def test_the_state_follows_a_run_from_start_to_end(run):
    view = RunView(run.folder, RealClock())
    run.play("pass")
    run.start()
    run.read(3, ratio=1.2)
    run.observer.prompt("Recable.")
    eventually(lambda: view.state()["prompt"] == "Recable.")
    assert statuses(view) == ["pass", "failing", "waiting"]
    assert (view.state()["verdict"], view.state()["run_left"]) == (None, "1 h 00 min")
    run.finish("fail")
    run.end(stopped_because="Ctrl-C", unsafe=["RF off failed."])
    state = view.state()
    assert (state["phase"], state["verdict"], state["prompt"]) == ("stopped", "fail", None)
    assert statuses(view) == ["pass", "fail", "not run"]
    assert "RF off failed." in state["notices"][0]


def test_a_run_with_no_sign_of_life_is_said_to_have_died(run, tmp_path_factory):
    run.start()
    eventually(lambda: statuses(RunView(run.folder, RealClock()))[0] == "running")
    killed = tmp_path_factory.mktemp("killed")
    shutil.copytree(run.folder, killed, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.tmp"))
    clock = LaterClock()
    clock.ahead_s = 300
    view = RunView(killed, clock)
    assert "seems to have stopped" in view.state()["notices"][0]
    assert statuses(view) == ["cut off", "not run", "not run"]
    on_a_computer_whose_clock_is_ahead = RunView(run.folder, clock)
    eventually(lambda: on_a_computer_whose_clock_is_ahead.state()["phase"] == "running")


@pytest.mark.slow
def test_twelve_hours_are_thinned_with_the_peaks_kept(run):
    view = RunView(run.folder, RealClock())
    run.start()
    run.read(20_000, step_s=1)
    run.read(0.25, level=0.4, ratio=0.99)
    run.observer.event(DropStarted(time_s=20_001, moment="now"))
    eventually(lambda: view.trace(run.test.id, 1)["marks"])
    run.read(23_200, step_s=0.5)
    run.end()
    trace = view.trace(run.test.id, 1)
    time_s, level, peak, _, _, ratio = zip(*trace["points"], strict=True)
    assert MOST_POINTS / 2 <= len(time_s) <= MOST_POINTS
    assert (time_s[-1], max(peak), max(ratio)) == (43_200.25, 0.4, 0.99)
    assert 0.1 < max(level) < 0.11
    assert trace["marks"] == [(20_001, "drop")]
    assert trace == RunView(run.folder, RealClock()).trace(run.test.id, 1)


def test_a_half_written_line_waits_and_a_damaged_one_is_skipped(tmp_path):
    path = tmp_path / "trace"
    path.write_bytes(b'[1,1,1,null,1,1]\n\0\0\n[2,NaN,1,1,1,1]\n{"time\n[3,1,1,1,1,0.')
    trace = Trace(path)
    assert trace.read()["points"] == [[1, 1, 1, None, 1, 1]]
    with path.open("ab") as file:
        file.write(b"5]\n")
    assert trace.read()["points"][1:] == [[3, 1, 1, 1, 1, 0.5]]


def test_a_longer_file_under_the_same_name_replaces_the_trace(tmp_path):
    (path := tmp_path / "trace").write_bytes(b"[1,1,1,1,1,1.5]\n")
    trace = Trace(path)
    assert trace.read()["crossed_s"] == 1
    path.write_bytes(b"[1,1,1,1,1,0.5]\n[2,1,1,1,1,0.6]\n")
    assert ([point[5] for point in trace.read()["points"]], trace.read()["crossed_s"]) == ([0.5, 0.6], None)


def test_a_peak_between_two_readings_is_on_the_curve(run):
    run.start()
    for time_s, highest, over_s in ((10, 0.9, None), (20, 1.01, 14.2), (30, 1.01, None)):
        run.observer.reading(Reading(time_s, 1, 1, 1, 1, 0.9, highest, highest > 1, 0, 0, over_limit_s=over_s))
    run.finish("fail", max_ratio=1.01)
    run.end()
    shown = RunView(run.folder, RealClock()).snapshot()["shown"]
    assert [point[5] for point in shown["trace"]["points"]] == [0.9, 1.01, 0.9]
    assert (shown["trace"]["crossed_s"], shown["doubt"]) == (14.2, None)


@pytest.mark.parametrize(("judged", "doubt"), [(1.2, "reaches only 0.5000"), (0.3, "the stored file, which gives 0.3")])
def test_a_curve_that_differs_from_the_verdict_says_so(run, judged, doubt):
    run.play("fail", max_ratio=judged)
    run.end()
    assert doubt in RunView(run.folder, RealClock()).snapshot()["shown"]["doubt"]


def test_an_interrupted_test_is_not_done_and_a_proven_failure_keeps_its_ratio(run):
    run.play("invalid", status="interrupted", max_ratio=None, kindest_ratio=0.2)
    run.play("fail", status="interrupted", max_ratio=None, kindest_ratio=1.2)
    run.end()
    state = RunView(run.folder, RealClock()).state()
    found = [(test["status"], test["done"], test["max_ratio"]) for test in state["tests"][:2]]
    assert (found, state["tally"]) == ([("interrupted", False, None), ("fail", True, 1.2)], "1 fail")


def test_a_silent_run_that_holds_its_lock_is_not_offered_for_resume(run, tmp_path):
    eventually((run.folder / "live" / "status.json").exists)
    hung = shutil.copytree(run.folder, tmp_path / "hung", ignore=shutil.ignore_patterns("*.tmp"))
    clock = LaterClock()
    clock.ahead_s = 300
    with run_folder.locked(hung):
        notice, advice = RunView(hung, clock).state()["notices"]
    assert "seems to hang" in notice and "resume" not in notice and "tas-bench safe" in advice


def test_a_run_goes_on_and_is_shown_when_its_feed_cannot_be_written(tmp_path):
    (tmp_path / "live").touch()
    run = PlayedRun(tmp_path, LiveFeed(), chosen=1)
    run.play("pass")
    run.end()
    view = RunView(tmp_path, RealClock())
    assert view.state()["phase"] == "finished"
    assert view.trace(run.test.id, 1)["points"] == []


def test_a_failure_does_not_wait_for_the_next_write(tmp_path, monkeypatch):
    monkeypatch.setattr("tas_bench._observers.feed._WRITE_EVERY_WALL_S", 3600)
    run, status = PlayedRun(tmp_path, LiveFeed(), chosen=1), tmp_path / "live" / "status.json"
    RealClock().wait_until(status.exists, 20, "the first status", poll_s=0.01)
    run.start()
    run.read(1, ratio=1.1)
    RealClock().wait_until(lambda: json.loads(status.read_text())["failed"], 20, "the failure", poll_s=0.01)
    run.end()


def test_a_damaged_summary_is_reported(run):
    view = RunView(run.folder, RealClock())
    view.state()
    (run.folder / "summary.json").write_text("{", encoding="utf-8")
    assert "summary.json is damaged" in view.state()["notices"][0]


def test_the_server_gives_only_the_page_and_only_to_this_computer(server):
    assert server.url == f"http://127.0.0.1:{(port := server.port)}/"
    assert request(port, "/trace.json?test=random_lte2&attempt=1")[0] == 200
    for path in ("/run.json", "/../run.json", "/trace.json?test=../run&attempt=1", "/trace.json?test=random_lte2"):
        assert request(port, path)[0] == 404
    assert request(port, "/state.json", "POST")[0] == 405
    assert request(port, "/state.json", Host="other.invalid")[0] == 403


@pytest.mark.slow
def test_the_command_prints_its_address_and_leaves_the_folder_alone(run):
    run.play("pass")
    run.end()
    before = {path: path.stat().st_mtime_ns for path in run.folder.rglob("*")}
    words = [sys.executable, "-m", "tas_bench", "watch", run.folder, "--port", "0"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        try:
            port = int(process.stdout.readline().strip("/\n").removeprefix("http://127.0.0.1:"))
            assert json.loads(request(port, "/state.json")[1])["tests"][0]["status"] == "pass"
        finally:
            process.terminate()
    assert before == {path: path.stat().st_mtime_ns for path in run.folder.rglob("*")}


@pytest.mark.parametrize("cause", ["not a run's folder", "cannot listen", "--port"])
def test_bad_input_exits_with_2(run, server, cause, capsys, monkeypatch):
    monkeypatch.setattr(watch, "_START_UP_S", 0)
    folder = run.folder / "nothing" if "folder" in cause else run.folder
    port = 70_000 if cause == "--port" else server.port
    assert main(["watch", str(folder), "--port", str(port)]) == 2
    assert cause in capsys.readouterr().err

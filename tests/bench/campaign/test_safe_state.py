"""For each way out, the simulated instruments themselves say whether they are safe."""

import shutil
import signal
import subprocess
import sys
from types import SimpleNamespace

import h5py
import pytest
import tomli_w

import tas_bench as api
from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.runs import resume_run
from tas_bench._model.progress import RunObserver
from tas_bench._storage.run_folder import read_summary
from tas_bench._storage.verifying import verify
from tests.bench.campaign.commands import tas_bench, wait_for
from tests.bench.criteria.meddling import into_the_recording
from tests.campaign import device_of, run_on, simulated

pytestmark = pytest.mark.slow

DEVICE = device_of("lte2-a1-body")


@pytest.fixture
def bench():
    with simulated(DEVICE) as bench:
        yield bench


def is_unsafe(bench):
    with bench.world:
        return bench.world.phone.uplink is not None and not bench.world.phone.tas_enabled


def assert_safe(bench, out):
    with bench.world:
        assert not bench.instruments["cmw500"].rf_on
        assert bench.world.phone.uplink is None and bench.world.phone.tas_enabled
        assert not any(getattr(instrument, "moving", False) for instrument in bench.instruments.values())
    for path in out.glob("attempts/*"):
        with h5py.File(path) as file:
            assert "end_status" in file.attrs
    assert read_summary(out).unsafe == () and verify(out).differences == ()


def when(bench, condition, action):
    def look():
        action() if condition(bench) else bench.world.after(0.5, look)

    with bench.world:
        look()


def test_the_end(bench, out):
    assert run_on(bench, out, "startup-a").verdict == "pass"
    assert_safe(bench, out)


def test_an_error_in_the_script(bench, out):
    def broken(test):
        test.request_maximum()
        raise ValueError("oops")

    assert run_on(bench, out, scenarios=[broken]).verdict == "error"
    assert_safe(bench, out)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_tas_is_off(bench, out, number):
    when(bench, is_unsafe, lambda: signal.raise_signal(number))
    with pytest.raises(KeyboardInterrupt):
        run_on(bench, out, "startup-a")
    assert_safe(bench, out)
    assert read_summary(out).tests[0].attempts[0].status == "interrupted"


def test_a_signal_while_the_robot_moves(bench, out):
    (arm,) = (instrument for instrument in bench.instruments.values() if hasattr(instrument, "protective_stop"))
    when(bench, lambda _: arm.moving and is_unsafe(bench), lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        run_on(bench, out, "startup-a", measurement="sar")
    assert_safe(bench, out)


def test_ctrl_c_again_and_again_does_not_cut_the_way_out_short(bench, out):
    def press(bench):
        signal.raise_signal(signal.SIGINT)
        if not (out / "summary.json").read_text().count("Interrupted."):
            bench.world.after(0.01, lambda: press(bench))

    when(bench, is_unsafe, lambda: press(bench))
    with pytest.raises(KeyboardInterrupt):
        run_on(bench, out, "startup-a")
    assert_safe(bench, out)


def test_ctrl_c_ends_a_script_that_never_waits(bench, out):
    def spinning(test):
        test.request_maximum()
        signal.raise_signal(signal.SIGINT)
        pytest.fail("the script went on")

    with pytest.raises(KeyboardInterrupt):
        run_on(bench, out, scenarios=[spinning])
    assert_safe(bench, out)


def test_a_dead_call_box_does_not_keep_tas_off_and_is_reported(bench, out):
    def cut():
        bench.hub.links["cmw500"].refusing_until_s = 1e9
        bench.hub.disconnect("cmw500", reset=True)

    when(bench, is_unsafe, cut)
    summary = run_on(bench, out, "startup-a")
    assert summary.verdict == "error" and bench.world.phone.tas_enabled
    assert [step.partition(":")[0] for step in summary.unsafe] == ["cmw500"]
    assert summary.finished and bench.instruments["cmw500"].rf_on
    bench.hub.links["cmw500"].refusing_until_s = 0
    resume_run(out, RunOptions(), bench=bench)
    assert_safe(bench, out)


def test_a_pass_that_leaves_the_bench_unsafe_is_no_success_and_even_a_quiet_run_says_so(out, capsys):
    def passes_and_loses_the_phone(test):
        test.request_maximum()
        test.hold(370)
        bench.hub.links["phone"].refusing_until_s = 1e9
        bench.hub.disconnect("phone", reset=True)

    with simulated(DEVICE, changes={"rules": {"level_check": False}}) as bench:
        run = api.run(DEVICE, passes_and_loses_the_phone, bench=bench, out=out, quiet=True)
    assert run.verdict == "pass" and read_summary(out).exit_status == 3
    said = capsys.readouterr().err
    assert "THE BENCH MAY NOT BE SAFE: phone" in said and "run: tas-bench safe --bench" in said


def test_a_full_disk_stops_the_run_cleanly_and_resume_goes_on(bench, out, monkeypatch):
    monkeypatch.setattr("tas_bench._storage.attempt_writer._ROOM_EVERY_S", 0)
    monkeypatch.setattr("tas_bench._measuring.recording._VIRTUAL_FLUSH_EVERY_S", 0)
    full = SimpleNamespace(free=20_000_000)
    into_the_recording(100, lambda _: monkeypatch.setattr(shutil, "disk_usage", lambda path: full))(bench)
    summary = run_on(bench, out, "startup-a", "startup-b")
    assert "the disk is full" in summary.stopped_because and not summary.finished
    assert_safe(bench, out)
    monkeypatch.undo()
    del bench.recording_started
    assert resume_run(out, RunOptions(), bench=bench).verdict == "pass"


def test_instruments_that_do_not_answer_are_reported_together_before_any_test(bench, out):
    for name in ("cmw500", "meter-A1"):
        bench.hub.links[name].refusing_until_s = 1e9
    summary = run_on(bench, out, "startup-a")
    assert (summary.verdict, summary.tests) == ("invalid", ())
    assert "cmw500" in summary.stopped_because and "meter-A1" in summary.stopped_because


def test_an_observer_that_raises_stops_nothing(bench, out, capsys):
    class Broken(RunObserver):
        def reading(self, reading):
            raise OSError("no terminal")

    assert run_on(bench, out, "startup-a", observers=[Broken()]).verdict == "pass"
    assert capsys.readouterr().err.count("no terminal") == 1


@pytest.mark.skipif(sys.platform == "win32", reason="one process cannot send another SIGTERM there")
def test_on_the_real_clock_resume_after_a_kill_begins_safe_and_sigterm_ends_safe(table, out, tmp_path):
    def start(*words):
        return subprocess.Popen([sys.executable, "-m", "tas_bench", *words], stdin=subprocess.DEVNULL)

    with simulated(DEVICE, real_time=True, robot=None) as bench:
        (tmp_path / "bench.toml").write_text(tomli_w.dumps(bench.tables))
        with start("run", table, "--bench", tmp_path / "bench.toml", "--out", out, "--only", "drop") as run:
            wait_for(lambda: is_unsafe(bench))
            assert tas_bench("resume", out) == 2
            run.kill()
        assert is_unsafe(bench)
        with start("resume", out) as resume:
            wait_for(lambda: not bench.instruments["cmw500"].rf_on)
            wait_for(lambda: is_unsafe(bench))
            resume.terminate()
        assert resume.returncode == 130
        assert_safe(bench, out)
    assert [attempt.status for attempt in read_summary(out).tests[0].attempts] == ["interrupted"] * 2

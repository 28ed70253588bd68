import asyncio
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest

import tas_bench
from tas_bench import InputError, dbm
from tas_bench._base.clock import RealClock
from tas_bench._bench.operator import ConsoleOperator
from tas_bench._model.roles import Prompt
from tests.starter import DEVICE_FILE, python, starter_device


def full_power(test):
    test.request_maximum()
    test.mark("go")
    test.hold(370)


class Unlimited:
    period_s = 1.0

    def transmit(self, now_s, requests):
        return [request.power_w for request in requests]


def rehearse(*tests, **options):
    return tas_bench.run(starter_device(), *tests, bench="sim", quiet=True, **{"seed": 1} | options)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return rehearse(full_power, out=tmp_path_factory.mktemp("run"))


def test_every_public_name_exists_and_importing_the_package_loads_nothing_heavy(tmp_path):
    assert all(getattr(tas_bench, name) is not None for name in tas_bench.__all__)
    code = "import sys, tas_bench, tas_simulators; from tas_simulators import PowerRequest, TasAlgorithm; "
    done = python(tmp_path, "-c", code + "print({'numpy', 'pydantic', 'pytest', 'h5py'} & set(sys.modules))")
    assert done.stdout == "set()\n"


def test_a_plan_lists_its_tests_and_reads_like_the_command():
    plan = tas_bench.plan(DEVICE_FILE)
    conducted = [test.kind for test in plan if test.measurement == "conducted"]
    assert conducted == ["startup-a", "startup-b", "random", "state", "band", "drop"]
    assert "one transmitting antenna" in plan.omitted["antenna"]
    assert repr(plan).startswith(f"Invented module: {len(plan)} tests")
    assert {test.base_station for test in tas_bench.plan(DEVICE_FILE, bench="sim")} == {"cmw500"}


def test_the_arrays_are_the_files_and_give_the_verdicts_ratio(run):
    (result,) = run
    with h5py.File(result.file) as file:
        time_s, power_w = file["conducted/A1/time_s"][:], file["conducted/A1/power_w"][:]
    np.testing.assert_array_equal(result.channels()["A1"], (time_s, power_w))
    samples = result.samples()
    np.testing.assert_allclose(samples.power_w, power_w)
    limit_w = 10 ** ((19.5 + 0.5) / 10) / 1000
    np.testing.assert_allclose(samples.limit_w, limit_w)
    assert np.convolve(power_w, np.ones(6000), "valid").max() / 6000 / limit_w == pytest.approx(result.max_ratio)
    assert samples.rolling_ratio.max() == pytest.approx(result.max_ratio)
    assert samples.power_dbm.max() == pytest.approx(23, abs=0.3)
    assert [event["text"] for event in result.events() if event["event"] == "marker"] == ["go"]


def test_a_stored_run_and_a_lone_file_open_with_the_same_result(run):
    stored = tas_bench.open_run(str(run.folder))
    assert stored[0] == stored["full-power"] == stored[run[0].id] == tas_bench.open_result(run[0].file) == run[0]
    assert (stored.verdict, stored.campaign_verdict, stored.seed, stored.finished) == ("pass", "invalid", 1, True)
    assert pickle.loads(pickle.dumps(stored)).results == run.results
    with pytest.raises(InputError, match="'drop' names 0 tests of this run, which has full-power_lte7-a1-body"):
        stored["drop"]


def test_what_a_notebook_shows_is_short_and_says_that_it_is_simulated(run):
    assert repr(run).startswith("PASS for the chosen tests (simulated): 1 pass. This is not a pass of the whole")
    assert repr(run[0]).startswith(f"PASS full-power_lte7-a1-body (simulated): max ratio {run[0].max_ratio:.4f}")
    assert repr(starter_device()) == "<device Invented module: lte2-a1-body, lte2-a1-hotspot, lte7-a1-body>"
    assert len(repr(run[0].samples())) < 100


@pytest.mark.slow
def test_a_plot_is_saved_and_shows_in_a_notebook(run, tmp_path):
    figure = run[0].plot(tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes()[:4] == figure._repr_png_()[:4] == b"\x89PNG"
    assert "SIMULATED" in [text.get_text() for text in figure.texts]


def test_verify_is_false_once_a_sample_is_altered(run, tmp_path):
    assert tas_bench.verify(run)
    copy = tas_bench.open_run(shutil.copytree(run.folder, tmp_path / "copy"))
    with h5py.File(copy[0].file, "r+") as file:
        file["conducted/A1/power_w"][100] = 50
    assert not (found := tas_bench.verify(copy))
    assert "was altered" in repr(found)


def test_a_report_is_written_into_the_run(run, tmp_path):
    copy = tas_bench.open_run(shutil.copytree(run.folder, tmp_path / "copy"))
    assert tas_bench.write_report(copy, formats=["html"]) == [copy.folder / "report.html"]
    assert "Invented module" in (copy.folder / "report.html").read_text(encoding="utf-8")


def test_evaluate_judges_a_log_and_one_of_our_files(run, tmp_path):
    (log := tmp_path / "log.csv").write_text("t,a,b\n" + "".join(f"{n},1,120\n" for n in range(400)))
    options = {"power_columns": "b", "unit": "mW", "time_column": "t", "time_unit": "s"}
    assert not (over := tas_bench.evaluate(log, limit=dbm(20), **options))
    assert (over.verdict, over.max_ratio, over.simulated) == ("fail", pytest.approx(1.2), False)
    assert tas_bench.evaluate(log, limit=dbm(20), tolerance_db=1, **options)
    assert tas_bench.evaluate(run[0].file).max_ratio == pytest.approx(run[0].max_ratio)
    with pytest.raises(InputError, match="limit= needs a power with its unit"):
        tas_bench.evaluate(log, limit=20)


def test_a_failure_is_returned_and_is_false_and_each_run_gets_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "runs" / "1").mkdir(parents=True)
    run = rehearse(full_power, algorithm=Unlimited)
    assert (bool(run), bool(run[0]), run.verdict, run.folder) == (False, False, "fail", tmp_path / "runs" / "2")
    assert run[0].max_ratio == pytest.approx(10 ** ((23 - 20) / 10), rel=0.01)


@pytest.mark.slow
def test_tests_are_named_by_kind_by_id_by_plan_and_by_file(tmp_path):
    (file := tmp_path / "own.py").write_text("import tas_bench\n@tas_bench.scenario\ndef own(test): test.connect()")
    random = next(test for test in tas_bench.plan(DEVICE_FILE) if test.id == "random_lte7-a1-body")
    wanted = ("startup-a", "startup-b_lte7-a1-body", random, str(file))
    run = rehearse(*wanted, measurement="conducted", out=tmp_path / "run")
    verdicts = {result.kind: result.verdict for result in run}
    assert verdicts == {"startup-a": "pass", "startup-b": "pass", "random": "pass", "own": "invalid"}


@pytest.mark.slow
def test_a_run_works_inside_an_event_loop_and_in_two_threads_at_once(run, tmp_path):
    async def inside_a_loop():
        return rehearse(full_power, out=tmp_path / "loop")

    with ThreadPoolExecutor(2) as pool:
        others = list(pool.map(lambda name: rehearse(full_power, out=tmp_path / name), "ab"))
    assert [each[0].max_ratio for each in (asyncio.run(inside_a_loop()), *others)] == [run[0].max_ratio] * 3


@pytest.mark.slow
def test_an_interrupted_run_resumes_only_with_what_it_began_with(tmp_path):
    interrupts = [KeyboardInterrupt]

    def once_interrupted(test):
        if interrupts:
            raise interrupts.pop()
        full_power(test)

    with pytest.raises(KeyboardInterrupt):
        rehearse(once_interrupted, algorithm=Unlimited, out=tmp_path)
    stopped = tas_bench.open_run(tmp_path)
    assert (bool(stopped), stopped.finished) == (False, False)
    assert "Stopped: Interrupted." in repr(stopped)
    for other in (None, "reserve"):
        with pytest.raises(InputError, match="algorithm= as when the run began: class Unlimited"):
            tas_bench.resume(stopped, once_interrupted, algorithm=other)
    with pytest.raises(InputError, match=r"once-interrupted is neither stored.*resume\(folder, function\)"):
        tas_bench.resume(stopped, algorithm=Unlimited)
    assert tas_bench.resume(stopped, once_interrupted, algorithm=Unlimited, quiet=True).verdict == "fail"


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((full_power,), {}, "the device comes first"),
        ((DEVICE_FILE, ["drop"]), {}, r"Put a \* before a list"),
        ((DEVICE_FILE, "dorp"), {}, "did you mean 'drop'"),
        ((DEVICE_FILE, "missing.py"), {}, "missing.py: cannot be read"),
        ((DEVICE_FILE,), {"algorithm": Unlimited()}, "as in algorithm=Unlimited, with no brackets"),
        ((DEVICE_FILE,), {"measurement": "SAR"}, 'must be "conducted" or "sar"'),
        ((DEVICE_FILE,), {"seed": "1"}, "must be a whole number"),
        ((DEVICE_FILE,), {"faults": "nonsense"}, "nonsense"),
    ],
)
def test_bad_input_is_explained_and_leaves_no_run_behind(tmp_path, monkeypatch, arguments, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        tas_bench.run(*arguments, bench="sim", **options)
    assert not list(tmp_path.glob("runs/*"))


def test_a_prompt_goes_through_a_notebooks_own_input(monkeypatch):
    monkeypatch.setattr("builtins.input", lambda: "typed in the notebook")
    with DEVICE_FILE.open() as not_the_keyboard:
        monkeypatch.setattr("sys.stdin", not_the_keyboard)
        assert ConsoleOperator(RealClock(), 60).ask(Prompt("Ready?")) == "typed in the notebook"
